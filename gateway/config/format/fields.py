"""Fields, their choices and rules, and the sections that group them."""

from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

from msgspec import Meta

from gateway.config.format.base import Count, Entry, Id, Permission, Permissions, RuleIds, Value
from gateway.config.format.operations import InputDef, OperationDef
from gateway.config.format.services import PaginationDef
from gateway.core.texts import Text
from gateway.field_types.table import TYPES
from gateway.field_types.times import TimeShape

if TYPE_CHECKING:
    ColumnType: TypeAlias = str
    FieldTypeName: TypeAlias = str
else:
    ColumnType = Literal[*(name for name, each in TYPES.items() if each.place == "column")]
    FieldTypeName = Literal[*(name for name, each in TYPES.items() if each.place != "filter")]
Length = Annotated[int, Meta(ge=0, le=1_000_000_000)]
Time = Annotated[
    TimeShape | None,
    Meta(description="How the backend keeps a date or a time, if neither as ISO 8601 nor in UTC."),
]
CurrencyField = Annotated[
    str | None, Meta(description="The UI name of the value that holds an amount's currency code.")
]


class MaskDef(Entry, frozen=True, kw_only=True):
    """Shows only the end of a value, wherever it would appear."""

    keep_last: Annotated[int, Meta(ge=0, le=8)] = 0
    """How many characters stay. It is never more than half of them."""
    reveal: Permission | None = None
    """The permission to see one whole, for a reason that goes to the audit log."""


class OptionDef(Entry, frozen=True, kw_only=True):
    """One choice."""

    label: Text
    """What the user reads."""
    value: Value
    """What is sent."""
    icon: str | None = None
    """A Material icon's name."""


class OptionsDef(OperationDef, frozen=True, kw_only=True):
    """Where choices come from: a named lookup, a fixed list, or an operation."""

    lookup_id: Id | None = None
    """A lookup of any domain."""
    static: tuple[OptionDef, ...] | None = None
    """A fixed list."""
    items_path: str | None = None
    """Where the operation's answer holds the list."""
    label_field: str | None = None
    """The path of each choice's label."""
    value_field: str | None = None
    """The path of each choice's value."""
    search_field: str | None = None
    """The parameter that carries what the user has typed."""
    ids_param: str | None = None
    """The parameter that takes several values, by which their labels are found in one call."""
    by_id: OperationDef | None = None
    """Or else an operation that reads one choice. With neither, the list is read through."""
    input: InputDef | None = None
    pagination: PaginationDef | None = None
    rules: RuleIds = None


class ValidationDef(Entry, frozen=True, kw_only=True):
    """Rules that both the frontend and the gateway apply."""

    min_length: Length | None = None
    """The fewest characters, choices or items."""
    max_length: Length | None = None
    """The most characters, choices or items."""
    min: Decimal | None = None
    """The lowest number."""
    max: Decimal | None = None
    """The highest number."""
    pattern: str | None = None
    """A regular expression, as JavaScript reads it."""
    message: Text | None = None
    """Replaces the gateway's own message."""


class DependencyDef(Entry, frozen=True, kw_only=True):
    """Shows a field only while another has a certain value."""

    field: str
    """The other field."""
    condition: Literal["equals", "not_empty", "in"] = "equals"
    """How to compare."""
    value: Value = None
    """For `in`, a list or comma-separated text."""


class ItemDef(Entry, frozen=True, kw_only=True):
    """Each value of a list or a map."""

    type: FieldTypeName = "text"
    """How the frontend shows or asks for it."""
    validation: ValidationDef | None = None
    lookup: OptionsDef | None = None
    """The choices."""
    format: str | None = None
    """Free text for the frontend, such as a currency code."""


class FieldDef(Entry, frozen=True, kw_only=True):
    """A value on a detail page or in a form."""

    field: str
    """The UI name of the value."""
    label: Text
    """Its label."""
    type: FieldTypeName = "text"
    """How the frontend shows or asks for it."""
    required: bool = False
    """Whether a user who can fill it must."""
    default: Value = None
    """What a form without a record starts with. A check box takes it from the spec otherwise."""
    read_only: Permission = "false"
    """`true`, `false`, or the permission that allows editing."""
    visibility: Permission | None = None
    """The permission that shows it."""
    validation: ValidationDef | None = None
    lookup: OptionsDef | None = None
    """The choices."""
    format: str | None = None
    """Free text for the frontend, such as a currency code."""
    currency_field: CurrencyField = None
    decimals: Annotated[int, Meta(ge=0, le=30)] | None = None
    """The most decimals that the shell and an import take. An amount has its currency's."""
    time: Time = None
    mask: MaskDef | None = None
    placeholder: Text | None = None
    """Shown while it is empty."""
    help_text: Text | None = None
    """Shown below it."""
    span: Count | None = None
    """The grid columns that it covers."""
    status_map: dict[str, str] = {}
    """A style for each value."""
    depends_on: tuple[DependencyDef, ...] | DependencyDef = ()
    """Conditions that must all hold for it to be shown and required."""
    item: ItemDef | None = None
    fields: "tuple[FieldDef, ...]" = ()
    """For a list of objects: the fields of each, named by their paths in it."""


class SectionDef(Entry, frozen=True, kw_only=True):
    """A group of fields."""

    id: Id
    """Unique within its page or form."""
    title: Text
    """Its heading."""
    fields: tuple[FieldDef, ...]
    """Its fields."""
    layout: Literal["card", "grid", "tabs", "accordion"] | None = None
    """How the frontend arranges it."""
    columns: Count | None = None
    """The number of grid columns."""
    capabilities: Permissions = ()
    collapsible: bool = False
    """Whether it can be folded away."""
    collapsed: bool = False
    """Whether it starts folded."""


def dependencies(field: FieldDef) -> tuple[DependencyDef, ...]:
    return field.depends_on if isinstance(field.depends_on, tuple) else (field.depends_on,)


def members(value: object) -> list[object]:
    """Return the values of an `in` condition, which may be a list or comma-separated text."""
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return value if isinstance(value, list) else [value]
