"""Evaluates an `allow_if`."""

from typing import Any

from gateway.config.conditions import HOLDS, holds
from gateway.config.guards import Guard
from gateway.core import json
from gateway.core.paths import changed
from gateway.request.context import RequestContext


def verdict(guard: Guard, record: Any, input: Any, context: RequestContext) -> bool | None:
    """Decide a condition, or return None if it cannot be decided, as without an input."""
    for path in guard.decimals:
        record = changed(record, path, as_number)
    values = {"context": context.variables_with_claims, HOLDS: context.access.holds}
    values |= {k: v for k, v in {"record": record, "input": input}.items() if v is not None}
    try:
        return holds(guard.condition, values)
    except ValueError:
        return None


def as_number(value: Any) -> Any:
    number = json.number(value) if isinstance(value, str) else None
    return value if number is None else number
