"""Compares JSON values, and shows how they differ."""

from difflib import unified_diff
from typing import Any

import msgspec

from gateway.core import json
from gateway.core.values import are_equal


def difference(what: str, expected: Any, actual: Any, *, partly: bool = False) -> str | None:
    if contains(actual, expected) if partly else are_equal(actual, expected):
        return None
    shown = _trimmed(actual, expected) if partly else actual
    lines = unified_diff(_lines(expected), _lines(shown), "expected", "actual", lineterm="")
    return "\n".join([f"{what} differs:", *(line for line in lines if not line.startswith("@@"))])


def contains(actual: Any, expected: Any) -> bool:
    """Tell whether `actual` has all that `expected` has.

    A list's items must come in the same order.
    """
    if isinstance(expected, dict):
        return isinstance(actual, dict) and all(
            key in actual and contains(actual[key], value) for key, value in expected.items()
        )
    if isinstance(actual, list) and isinstance(expected, list) and expected:
        rest = iter(actual)
        return all(any(contains(item, wanted) for item in rest) for wanted in expected)
    return are_equal(actual, expected)


def _trimmed(actual: Any, expected: Any) -> Any:
    """Leave out the keys that were not asked about, so that the diff shows only what matters."""
    if isinstance(actual, dict) and isinstance(expected, dict) and actual.keys() & expected.keys():
        return {key: _trimmed(actual[key], expected[key]) for key in expected if key in actual}
    if isinstance(actual, list) and isinstance(expected, list) and expected:
        return [
            _trimmed(item, expected[min(i, len(expected) - 1)]) for i, item in enumerate(actual)
        ]
    return actual


def _lines(value: Any) -> list[str]:
    return msgspec.json.format(json.encode(_sorted(value))).decode().splitlines()


def _sorted(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _sorted(value[key]) for key in sorted(value)}
    return [_sorted(item) for item in value] if isinstance(value, list) else value
