"""Reads plain values in their usual spellings."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from typing import Any

from gateway.core import json
from gateway.core.paths import ABSENT

#: The ways to spell no and yes.
FLAGS: tuple[tuple[Any, Any], ...] = (
    (False, True), (0, 1), ("false", "true"), ("0", "1"), ("no", "yes"), ("N", "Y"), ("n", "y"),
    ("No", "Yes"), ("NO", "YES"), ("off", "on"), ("False", "True"), ("FALSE", "TRUE"),
)  # fmt: skip
_TRUTH = {json.as_text(word): bool(index) for pair in FLAGS for index, word in enumerate(pair)}
_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


def is_day(text: str) -> bool:
    return _DAY.fullmatch(text) is not None


def instant(text: str, zone: tzinfo = UTC, *, end: bool = False) -> datetime | None:
    """Read a time, which is in UTC if it names no zone, or else bound a day in `zone`."""
    if text[4:5] == "-":
        with suppress(ValueError):
            if is_day(text):
                # Where clocks go back at midnight, a day ends in the second of two equal hours.
                bound = time.max.replace(fold=1) if end else time.min
                return datetime.combine(date.fromisoformat(text), bound, zone)
            moment = datetime.fromisoformat(text)
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None


def truth(value: Any) -> bool | None:
    """Read yes or no in any of its spellings. None if it is neither."""
    return _TRUTH.get(json.as_text(value)) if type(value) in (bool, int, str) else None


def is_empty(value: Any) -> bool:
    return value is ABSENT or value is None or value == "" or value == []


def are_equal(a: Any, b: Any) -> bool:
    """Compare as JSON values, where Python would take `true` for 1."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(are_equal(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(are_equal, a, b))
    return isinstance(a, bool) == isinstance(b, bool) and bool(a == b)


def coerce(value: Any, types: frozenset[str]) -> Any:
    """Convert between text and the scalar that it spells, if the spec wants the other."""
    if isinstance(value, json.Upload) and "array" in types:
        return [value]  # one part of a multipart request cannot say that it is a list
    if not isinstance(value, str):
        spelled = types - {"null"} == {"string"} and type(value) is int
        return str(value) if spelled else value
    if "string" in types:
        return value
    if "boolean" in types and value in ("true", "false"):
        return value == "true"
    if types & {"integer", "number"} and (number := json.number(value)) is not None:
        return number
    return value
