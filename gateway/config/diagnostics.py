"""A problem in a file, as data: a stable code, a place and a hint."""

from collections.abc import Callable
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


#: Finds where a struct's key was written.
Locate = Callable[[object, str], Span]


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
