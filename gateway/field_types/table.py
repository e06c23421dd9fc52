"""The types of fields, columns and filters. The shell's are in `widgets/field-types.js`."""

from datetime import UTC, tzinfo
from typing import Any

from gateway.core import json
from gateway.core.values import is_day, truth
from gateway.core.violations import Violation
from gateway.field_types.base import FieldType, Schema
from gateway.field_types.times import TimeShape, read_time
from gateway.field_types.wire import WireType


class Number(FieldType):
    read_as = "number"


class Flag(FieldType):
    read_as = "flag"

    def one_to_wire(self, value: Any, wanted: WireType, zone: tzinfo, end: bool) -> Any:
        if (flag := truth(value)) is None:
            return super().one_to_wire(value, wanted, zone, end)
        return wanted.flags[flag] if wanted.types else value

    def needs_converting(self, types: frozenset[str]) -> bool:
        return bool(types - {"boolean"})

    def from_wire(self, value: Any) -> Any:
        return value if (flag := truth(value)) is None else flag

    def meaning(self, value: Any) -> Any:
        return self.from_wire(value)


class Day(FieldType):
    is_day = is_dated = True

    def on_clock(self, value: Any, shape: TimeShape | None, zone: tzinfo) -> Any:
        moment = read_time(value, shape, zone)
        return moment.date().isoformat() if moment else value


class Moment(FieldType):
    is_dated = True

    def meaning(self, value: Any) -> Any:
        return read_time(value, None, UTC) or super().meaning(value)

    def on_clock(self, value: Any, shape: TimeShape | None, zone: tzinfo) -> Any:
        moment = None if is_day(json.as_text(value)) else read_time(value, shape, zone)
        return moment.replace(tzinfo=None).isoformat(" ", "seconds") if moment else value


class Attachment(FieldType):
    is_file = True

    def meaning(self, value: Any) -> Any:
        """A file is known by its address, which may be signed anew for each read."""
        return json.as_text(value).partition("?")[0]


class SeveralChoices(FieldType):
    has_many = True

    def same(self, a: Any, b: Any) -> bool:
        if isinstance(a, list) and isinstance(b, list):
            return set(map(json.as_text, a)) == set(map(json.as_text, b))
        return super().same(a, b)


class ItemList(FieldType):
    container, has_many = "list", True

    def check(self, value: Any) -> Violation | None:
        return None if isinstance(value, list) else Violation((), "INVALID_TYPE", "must be a list")


class ItemMap(FieldType):
    container, has_many = "map", True

    def same(self, a: Any, b: Any) -> bool:
        return super().same(a or None, b or None)

    def is_blank(self, value: Any) -> bool:
        return value == {} or super().is_blank(value)

    def check(self, value: Any) -> Violation | None:
        is_map = isinstance(value, dict)
        return None if is_map else Violation((), "INVALID_TYPE", "must be an object")


_TEXT: Schema = {"type": "string"}
_FLAG: Schema = {"type": "boolean"}
_DAY, _WHOLE = _TEXT | {"format": "date"}, {"type": "integer"}
# A decimal number may travel as text.
_NUMERIC: dict[str, Any] = {
    "filter": ("number_range", None),
    "answer_schema": {"type": ["number", "string"]},
}
_DATED = ("date_range", None)

_ALL = [
    TEXT := FieldType("text"),
    Number("number", sample_schema=_WHOLE, **_NUMERIC),
    Number("currency", sample_schema={"type": "number"}, **_NUMERIC),
    Day("date", filter=_DATED, input_schema=_DAY, sample_schema=_DAY),
    MOMENT := Moment(
        "datetime",
        filter=_DATED,
        input_schema=_TEXT | {"description": "A time in ISO 8601. Without a zone, it is in UTC."},
        sample_schema=_TEXT | {"format": "date-time"},
    ),
    Flag("boolean", "column", ("boolean", None), _FLAG, _FLAG, _FLAG),
    FieldType("status", filter=("text", "eq")),
    FieldType("badge", filter=("text", "eq")),
    FieldType("link"),
    FieldType("image"),
    Number("progress", sample_schema=_WHOLE, **_NUMERIC),
    FieldType("reference", is_choice=True),
    FieldType("select", "field", is_choice=True),
    SeveralChoices("multi_select", "field", is_choice=True),
    FieldType("textarea", "field"),
    FieldType("rich_text", "field"),
    Attachment("file", "field"),
    FieldType("hidden", "field", is_choice=True, is_hidden=True),
    FieldType("password", "field", is_secret=True),
    ItemList("list", "field", sample_schema={"type": "array"}),
    ItemMap(
        "map",
        "field",
        input_schema={"type": "object", "additionalProperties": True},
        sample_schema={"type": "object"},
    ),
    Number("number_range", "filter"),
    FieldType(
        "date_range",
        "filter",
        input_schema=_TEXT | {"description": "A day, as 2026-01-31, or a time."},
    ),
]
TYPES = {each.name: each for each in _ALL}
