"""Conditions in CEL, which can read the values that it is given and do nothing else."""

from typing import Any

# The parser recurses, so a very long expression could exhaust the stack.
_LONGEST = 2000


def compile_condition(text: str) -> Any:
    """Return a program, or raise `ValueError` with the reason."""
    import cel  # slow to import, and most configurations have no condition

    if len(text) > _LONGEST:
        raise ValueError(f"a condition has at most {_LONGEST} characters")
    try:
        return cel.compile(text)
    except ValueError as error:
        reason = str(error).partition("ERROR: <input>:")[2].partition("\n")[0]
        raise ValueError(reason.partition(" expecting ")[0][:200] or "check its syntax") from None


def holds(program: Any, values: dict[str, Any]) -> bool:
    """Evaluate a condition, or raise `ValueError` with a reason that quotes no value."""
    try:
        result = program.execute(values)
    except KeyError as error:
        raise ValueError(f"it needs the value {error}") from None
    except Exception:  # the library maps CEL's errors to many of Python's
        raise ValueError("a value has the wrong type") from None
    if not isinstance(result, bool):
        raise ValueError("its result is neither true nor false")
    return result
