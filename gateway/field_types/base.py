"""What every type of field can do, as plain text does it."""

from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal
from typing import Any, ClassVar, Literal

from gateway.core import json
from gateway.core.values import are_equal, coerce, is_empty
from gateway.core.violations import Violation
from gateway.field_types.times import TimeShape
from gateway.field_types.wire import WireType

Schema = dict[str, Any]


@dataclass(frozen=True, eq=False)
class FieldType:
    name: str
    #: Where a definition may name it. A column's type is also a field's.
    place: Literal["column", "field", "filter"] = "column"
    #: The type and the operator of the filter that `filterable` gives its column.
    filter: tuple[str, str | None] = ("text", None)
    #: Its JSON Schema as an input, and in an answer of which no spec says anything.
    input_schema: Schema = field(default_factory=dict)
    answer_schema: Schema = field(default_factory=dict)
    #: What `--mock` makes up for it.
    sample_schema: Schema = field(default_factory=lambda: {"type": "string"})
    #: Whether its value is one of some ids, which a backend may want as text or in a list.
    is_choice: bool = False
    #: Whether it is never loaded, shown or published.
    is_secret: bool = False
    #: Whether it is sent along without being shown.
    is_hidden: bool = False

    #: What a condition reads it as, whatever the backend's spelling.
    read_as: ClassVar[Literal["flag", "number"] | None] = None
    #: What holds its `item`s or `fields`.
    container: ClassVar[Literal["list", "map"] | None] = None
    #: Whether `min_length` and `max_length` count its values.
    has_many: ClassVar[bool] = False
    is_file: ClassVar[bool] = False
    is_day: ClassVar[bool] = False
    #: Whether it is a day or a time.
    is_dated: ClassVar[bool] = False

    @property
    def is_number(self) -> bool:
        return self.read_as == "number"

    @property
    def is_read_back(self) -> bool:
        """Tell whether a saved record can be expected to show what was entered."""
        return not (self.is_secret or self.is_hidden or self.is_file)

    def to_wire(self, value: Any, wanted: WireType, zone: tzinfo, *, end: bool = False) -> Any:
        """Convert a value for a backend, where that loses nothing.

        A day that must become an instant becomes its first, or with `end` its last. What cannot be
        converted stays as it is, for the spec's rules to refuse.
        """
        if is_empty(value):
            return wanted.emptied(value)
        if isinstance(value, list):
            item = wanted.item or wanted
            return [v if is_empty(v) else self.to_wire(v, item, zone) for v in value]
        if wanted.item and wanted.types == {"array"} and self.is_choice:
            return self.to_wire([value], wanted, zone)
        return self.one_to_wire(value, wanted, zone, end)

    def one_to_wire(self, value: Any, wanted: WireType, zone: tzinfo, end: bool) -> Any:
        if isinstance(value, str):
            moment = wanted.moment(value, zone, end)
            return coerce(value, wanted.types) if moment is None else moment
        is_spelt_out = wanted.types == {"string"} and (self.is_number or self.is_choice)
        if type(value) in (int, Decimal) and is_spelt_out:
            return format(value, "f") if isinstance(value, Decimal) else str(value)
        is_whole = (
            isinstance(value, Decimal) and wanted.types == {"integer"} and value == int(value)
        )
        return int(value) if is_whole else value

    def needs_converting(self, types: frozenset[str]) -> bool:
        """Tell whether a backend's values of these JSON types must go through `from_wire`."""
        return False

    def from_wire(self, value: Any) -> Any:
        return value

    def same(self, a: Any, b: Any) -> bool:
        """Tell whether its control would show the two as one value."""
        if is_empty(a) or is_empty(b):
            return is_empty(a) and is_empty(b)
        if isinstance(a, dict | list) or isinstance(b, dict | list):
            return are_equal(a, b)
        if isinstance(a, json.Upload) or isinstance(b, json.Upload):
            return a is b
        return bool(self.meaning(a) == self.meaning(b))

    def meaning(self, value: Any) -> Any:
        """Return what two spellings of one single value have in common."""
        text = json.as_text(value)
        number = json.number(text) if self.is_number or isinstance(value, Decimal) else None
        return text if number is None else number

    def is_blank(self, value: Any) -> bool:
        return is_empty(value) or (isinstance(value, str) and not value.strip())

    def check(self, value: Any) -> Violation | None:
        """Say what is wrong with a value that is not blank, before the field's own rules do."""
        return None

    def on_clock(self, value: Any, shape: TimeShape | None, zone: tzinfo) -> Any:
        """Return a value as a table shows it to a user in `zone`."""
        return value

    def export(self, value: Any) -> str:
        """Write a value for a spreadsheet's cell."""
        if isinstance(value, Decimal):
            return format(value, "f")
        is_plain = isinstance(value, list) and not any(isinstance(v, dict | list) for v in value)
        return ", ".join(map(json.as_text, value)) if is_plain else json.as_text(value)
