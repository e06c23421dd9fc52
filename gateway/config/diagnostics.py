"""A problem in a file, as data: a stable code, a place and a hint."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Literal, Self

from msgspec import Struct

from gateway.core.errors import GatewayError

Severity = Literal["error", "warning"]


class Span(Struct, frozen=True, gc=False):
    """A place in a file. Lines and columns start at 1."""

    file: str
    line: int = 1
    column: int = 1
    length: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Diagnostic(Struct, frozen=True):
    severity: Severity
    code: str
    message: str
    file: str
    line: int
    column: int
    length: int
    hint: str

    @property
    def summary(self) -> str:
        return f"{self.file}:{self.line}: {self.message}"

    @classmethod
    def error(cls, code: str, message: str, at: Span, hint: str) -> Self:
        return cls("error", code, message, at.file, at.line, at.column, at.length, hint)

    @classmethod
    def warning(cls, code: str, message: str, at: Span, hint: str) -> Self:
        return cls("warning", code, message, at.file, at.line, at.column, at.length, hint)


class Unreadable(GatewayError):
    """A file cannot be read any further."""

    def __init__(self, code: str, message: str, at: Span, hint: str) -> None:
        super().__init__(message)
        self.diagnostic = Diagnostic.error(code, message, at, hint)


class Report(list[Diagnostic]):
    """Collects diagnostics, so that one run shows every problem."""

    def error(self, code: str, message: str, at: Span, hint: str) -> None:
        self.append(Diagnostic.error(code, message, at, hint))

    def warning(self, code: str, message: str, at: Span, hint: str) -> None:
        self.append(Diagnostic.warning(code, message, at, hint))

    @property
    def failed(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self)

    def in_order(self) -> tuple[Diagnostic, ...]:
        """Sort by place, dropping the repeats that a YAML alias causes."""
        return tuple(sorted(dict.fromkeys(self), key=lambda d: (d.file, d.line, d.column)))


def suggest(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """Hint at the nearest known name, or else give `otherwise`, or else list the names."""
    names = sorted(known)
    folded = {_fold(candidate): candidate for candidate in names}
    if close := get_close_matches(_fold(name), folded, n=1, cutoff=0.7):
        return f'did you mean "{folded[close[0]]}"?'
    if otherwise or not names:
        return otherwise or "there is none to choose from"
    return "expected one of: " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _fold(name: str) -> str:
    return name[:200].lower().replace("_", "").replace("-", "")
