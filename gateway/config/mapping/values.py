"""Converts between what a control holds and what a schema takes."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from decimal import Decimal
from typing import Any, Self

from msgspec import Struct

from gateway.config.format.fields import NUMERIC_TYPES
from gateway.config.mapping.expressions import coerce
from gateway.config.openapi.schemas import acceptor
from gateway.config.openapi.shapes import Shape
from gateway.core import json
from gateway.core.paths import ABSENT

#: The ways to spell no and yes.
_FLAGS: tuple[tuple[Any, Any], ...] = (
    (False, True), (0, 1), ("false", "true"), ("0", "1"), ("no", "yes"), ("N", "Y"), ("n", "y"),
    ("No", "Yes"), ("NO", "YES"), ("off", "on"), ("False", "True"), ("FALSE", "TRUE"),
)  # fmt: skip
_TRUTH = {json.as_text(word): bool(index) for pair in _FLAGS for index, word in enumerate(pair)}
#: Formats of which "" is no value, though the gateway does not check them.
_NEVER_BLANK = ("decimal", "int32", "int64", "double", "float", "time", "duration", "binary")
_NUMERIC = (*NUMERIC_TYPES, "number_range")
_CHOSEN = ("select", "reference", "multi_select", "hidden")
_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


class WireType(Struct, frozen=True, kw_only=True):
    """What a schema takes in one place. The defaults take anything."""

    types: frozenset[str] = frozenset()
    format: str | None = None
    item: "WireType | None" = None
    #: The first of null, "", [] and {} that it allows, or ABSENT.
    empty: Any = None
    flags: tuple[Any, Any] = (False, True)

    @classmethod
    def of(cls, shape: Shape, *, is_item: bool = False) -> Self:
        accepts, format = acceptor(shape), shape.keyword("format")
        empties: list[Any] = [None, [], {}] if format in _NEVER_BLANK else [None, "", [], {}]
        return cls(
            types=shape.types,
            format=format if isinstance(format, str) else None,
            item=cls.of(shape.item, is_item=True)
            if "array" in shape.types and not is_item
            else None,
            empty=next((empty for empty in empties if accepts(empty)), ABSENT),
            flags=next((pair for pair in _FLAGS if all(map(accepts, pair))), _FLAGS[0]),
        )


def to_wire(value: Any, control: str, wanted: WireType, zone: tzinfo, *, end: bool = False) -> Any:
    """Convert what a field or filter of the type `control` holds, where that loses nothing.

    A day that must become an instant becomes its first, or with `end` its last. What cannot be
    converted stays as it is, for the spec's rules to refuse.
    """
    if is_empty(value):
        return _emptied(value, wanted)
    if isinstance(value, list):
        item = wanted.item or wanted
        return [v if is_empty(v) else to_wire(v, control, item, zone) for v in value]
    if wanted.item and wanted.types == {"array"} and control in _CHOSEN:
        return to_wire([value], control, wanted, zone)
    if control == "boolean" and (flag := truth(value)) is not None:
        return wanted.flags[flag] if wanted.types else value
    if isinstance(value, str) and (moment := _moment_for(value, wanted, zone, end)) is not None:
        return moment
    is_number = type(value) in (int, Decimal)
    if is_number and wanted.types == {"string"} and control in (*_NUMERIC, *_CHOSEN):
        return format(value, "f") if isinstance(value, Decimal) else str(value)
    if isinstance(value, Decimal) and wanted.types == {"integer"} and value == int(value):
        return int(value)
    return coerce(value, wanted.types) if isinstance(value, str) else value


def _emptied(value: Any, wanted: WireType) -> Any:
    if not wanted.types or (value == [] and "array" in wanted.types):
        return value
    if value == "" and "string" in wanted.types and wanted.format is None:
        return value
    return wanted.empty


def _moment_for(text: str, wanted: WireType, zone: tzinfo, end: bool) -> str | int | None:
    if wanted.format not in ("date", "date-time", "unix-time"):
        return None
    with suppress(OverflowError):  # the first and last days of the calendar
        if (moment := instant(text, zone, end=end)) is None:
            return None
        if wanted.format == "unix-time":
            return int(moment.timestamp())
        if wanted.format == "date" and not is_day(text):
            return moment.astimezone(zone).date().isoformat()
        if wanted.format == "date-time" and is_day(text):
            return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return None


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


def to_flag(value: Any) -> Any:
    """What a check box shows for a backend's value."""
    return value if (flag := truth(value)) is None else flag


def is_empty(value: Any) -> bool:
    return value is ABSENT or value is None or value == "" or value == []


def same(a: Any, b: Any, control: str = "") -> bool:
    """Whether a control of this type would show the two as one value."""
    if control == "map":
        a, b = a or None, b or None
    if is_empty(a) or is_empty(b):
        return is_empty(a) and is_empty(b)
    if control == "multi_select" and isinstance(a, list) and isinstance(b, list):
        return set(map(json.as_text, a)) == set(map(json.as_text, b))
    if isinstance(a, dict | list) or isinstance(b, dict | list):
        return _equal(a, b)
    return bool(_meaning(a, control) == _meaning(b, control))


def _meaning(value: Any, control: str) -> Any:
    if isinstance(value, json.Upload):
        return value
    text = json.as_text(value)
    if control == "boolean":
        return to_flag(value)
    if control in _NUMERIC or isinstance(value, Decimal):
        return text if (number := json.number(text)) is None else number
    if control == "datetime":
        return instant(text) or text
    # A file is known by its address, which may be signed anew for each read.
    return text.partition("?")[0] if control == "file" else text


def _equal(a: Any, b: Any) -> bool:
    """As JSON values, where Python takes `true` for 1."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_equal(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_equal, a, b))
    return isinstance(a, bool) == isinstance(b, bool) and bool(a == b)
