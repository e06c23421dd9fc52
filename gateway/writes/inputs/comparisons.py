"""Reads a value as the kind of thing that a field holds, or that a condition compares it with.

`"true"` is not `true` to CEL, though it is to many backends. A condition therefore gets each value
in the terms of its own literals, whatever the spelling in which the backend takes that value.
"""

from collections.abc import Iterable
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from typing import Any, Literal

from gateway.core import json
from gateway.core.values import instant, is_day, is_empty, truth
from gateway.core.violations import Violation

Kind = Literal["flag", "number", "text", "day"]

_COMPLAINTS: dict[Kind, str] = {
    "flag": "must be true or false",
    "number": "must be a number",
    "text": "must be text",
    "day": "must be a date, such as 2025-01-31",
}


def kind_of(literals: Iterable[Any]) -> Kind | None:
    """Return the kind that all these literals have. Null and empty text fit any."""
    kinds = {_kind(literal) for literal in literals if not is_empty(literal)}
    return "text" if kinds == {"text", "day"} else kinds.pop() if len(kinds) == 1 else None


def _kind(literal: Any) -> Kind:
    if isinstance(literal, str):
        return "day" if is_day(literal) else "text"
    return "flag" if isinstance(literal, bool) else "number"


def read_as(kind: Kind, zone: tzinfo, value: Any) -> Any:
    """Return the value as that kind, or unchanged if it is empty or has no such reading."""
    return value if (read := _reading(kind, zone, value)) is None else read


def misfit(kind: Kind, value: Any) -> Violation | None:
    if is_empty(value) or _reading(kind, UTC, value) is not None:
        return None
    return Violation((), "INVALID_TYPE", _COMPLAINTS[kind])


def _reading(kind: Kind, zone: tzinfo, value: Any) -> Any:
    if isinstance(value, list) and len(value) == 1:  # as one choice travels where a list is wanted
        [value] = value
    if is_empty(value) or not isinstance(value, str | int | Decimal):
        return None
    match kind:
        case "flag":
            return truth(value)
        case "number":
            return json.number(value) if isinstance(value, str) else _as_number(value)
        case "text":
            return json.as_text(value)
    return _as_day(value, zone)


def _as_number(value: int | Decimal) -> int | Decimal:
    return int(value) if isinstance(value, bool) else value


def _as_day(value: str | int | Decimal, zone: tzinfo) -> str | None:
    try:
        is_text = isinstance(value, str)
        moment = instant(str(value), zone) if is_text else datetime.fromtimestamp(int(value), UTC)
        return moment.astimezone(zone).date().isoformat() if moment else None
    except (OverflowError, ValueError, OSError):
        return None
