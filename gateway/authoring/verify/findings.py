"""What a run has found, mended and had to leave unchecked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from msgspec import Struct

from gateway.authoring.verify.definitions import Definitions, Part, Patch, Yaml, apply, in_words
from gateway.config.diagnostics import Report, Span
from gateway.core.errors import GatewayError, Refusal


class CannotCheck(GatewayError):
    """There is no evidence either way, for the reason given."""


class Fix(NamedTuple):
    #: What it does, as an instruction.
    words: str
    carry_out: Callable[[], object]

    @classmethod
    def of(cls, owner: Yaml, patch: Patch) -> "Fix":
        return cls(in_words(patch), lambda: apply(owner, patch))


class Gap(Struct, frozen=True):
    """Something that could not be checked, or a record that could not be removed."""

    what: str
    reason: str
    file: str
    line: int


class Findings:
    def __init__(self, definitions: Definitions, *, fixes: bool, explores: bool) -> None:
        self._definitions = definitions
        #: Whether a fault is mended with the alternative that passes.
        self.fixes = fixes
        #: Whether the definitions are a fresh scaffold, to which whatever works may be added.
        self.explores = explores
        self.open = Report()
        self.fixed = Report()
        self.unchecked: list[Gap] = []
        self.left_over: list[Gap] = []
        self.notes: list[str] = []
        self.passed = 0

    def place(self, part: Part, mapping: Yaml | None = None, *keys: str) -> Span:
        at = self._definitions.at(mapping, *keys) if mapping else None
        return at or self._definitions.at(part.data, "id") or Span("definitions")

    def fault(self, code: str, message: str, at: Span, fix: Fix | str) -> None:
        """Note a fault with its fix, or with a hint where there is none."""
        if isinstance(fix, Fix) and self.fixes:
            fix.carry_out()
            self.fixed.warning(code, message, at, fix.words)
        else:
            hint = fix if isinstance(fix, str) else f"{fix.words}, or run with --fix"
            self.open.error(code, message, at, hint)

    def cannot_check(self, what: str, reason: str, at: Span) -> None:
        if (gap := Gap(what, reason, at.file, at.line)) not in self.unchecked:
            self.unchecked.append(gap)

    @contextmanager
    def checking(self, what: str, at: Span) -> Iterator[None]:
        """Run one check. Whatever keeps it from an answer is listed, and is never a pass."""
        try:
            yield
        except (CannotCheck, Refusal) as obstacle:
            self.cannot_check(what, reason_of(obstacle), at)


def reason_of(obstacle: Exception) -> str:
    return (obstacle.reason or obstacle.message) if isinstance(obstacle, Refusal) else str(obstacle)
