"""Conditions and computed values in CEL, which can only read the values that it is given."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from gateway.config.diagnostics import Report, Span
from gateway.core.suggestions import suggest

if TYPE_CHECKING:
    from gateway.cel import Program
    from gateway.cel.evaluation import Evaluation

#: Among an `allow_if`'s values: what tells whether the user holds a permission. It is no CEL name.
HOLDS = "holds?"


def read_condition(text: str) -> "Program":
    """Read a condition without raising, since an earlier release may have accepted a stored one.

    A faulty part cannot be decided when it is reached, and the rest works.
    """
    from gateway import cel

    return cel.compile_expression(text)


def read_allow_if(text: str) -> tuple["Program", tuple[str, ...]]:
    """Read an `allow_if`. With it come the permissions that it asks `can()` about."""
    from gateway import cel

    asked: list[str] = []

    def can(run: "Evaluation", permission: Any) -> bool:
        return isinstance(permission, str) and bool(run.values[HOLDS](permission))

    def note(permission: str) -> str:
        asked.append(permission)
        return permission

    program = cel.compile_expression(text, {**cel.STANDARD, "can(_)": cel.Function(can, note)})
    return program, tuple(dict.fromkeys(asked))


def check_condition(text: str, variables: Collection[str], report: Report, at: Span) -> "Program":
    """Read a condition, and report what is wrong with it."""
    program = read_condition(text)
    for problem in program.problems:
        report.error("invalid-condition", "this is not a CEL expression", at, problem)
    for name in sorted(program.variables.difference(variables)):
        message = f'the condition cannot be decided when it needs "{name}"'
        report.warning("invalid-condition", message, at, suggest(name, variables))
    return program


def holds(program: Any, values: dict[str, Any]) -> bool:
    """Evaluate a condition, or raise `ValueError` with a reason that quotes no value."""
    result = program.evaluate(values)
    if not isinstance(result, bool):
        raise ValueError("its result is neither true nor false")
    return result


def is_formula(text: str) -> bool:
    return text.lstrip().startswith("=")


def read_formula(text: str) -> "Program":
    return read_condition(text.lstrip().removeprefix("=").strip())


def check_formula(text: str, variables: Collection[str], report: Report, at: Span) -> "Program":
    """Read a computed value, `= row.price * row.quantity`, and report what is wrong."""
    program = read_formula(text)
    for problem in program.problems:
        report.error("invalid-expression", "this is not a CEL expression", at, problem)
    for name in sorted(program.variables.difference(variables)):
        hint = suggest(name, variables)
        report.error("invalid-expression", f'there is no "{name}" here', at, hint)
    return program
