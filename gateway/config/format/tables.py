"""Tables, with their columns and filters."""

from typing import Any, Literal

from msgspec import field

from gateway.config.format.actions import ActionDef
from gateway.config.format.approvals import BatchApprovalDef
from gateway.config.format.base import Count, Entry, Id, Permission, Permissions, Value
from gateway.config.format.fields import (
    ColumnType,
    CurrencyField,
    MaskDef,
    OptionDef,
    OptionsDef,
    Time,
)
from gateway.config.format.operations import DataSourceDef
from gateway.core.texts import Text

FilterType = Literal[
    "text", "select", "multi_select", "reference", "date_range", "number_range", "boolean"
]
FilterOperator = Literal["eq", "neq", "contains", "gte", "lte", "between", "in"]


class LinkDef(Entry, frozen=True, kw_only=True):
    """Where a cell leads."""

    route: str
    """A path with placeholders, such as `/orders/{id}`."""
    params: dict[str, str] = {}
    """The row's field for each placeholder whose name differs."""


class ColumnDef(Entry, frozen=True, kw_only=True):
    """A table's column."""

    field: str
    """The UI name of the value."""
    label: Text
    """The heading."""
    type: ColumnType = "text"
    """How the frontend shows it."""
    sortable: bool = False
    """Whether users may sort by it."""
    sort_as: str | None = None
    """The backend's word for sorting by it, if that is not the field's name."""
    filterable: bool = False
    """Whether `?field=` filters on it even without an entry in `filters`."""
    visible: Permission = "always"
    """`always`, `desktop`, `hidden` (from everybody), or the permission that shows it."""
    format: str | None = None
    """Free text for the frontend, such as a currency code."""
    currency_field: CurrencyField = None
    time: Time = None
    mask: MaskDef | None = None
    width: str | None = None
    """Free text for the frontend, such as `150px`."""
    link: LinkDef | None = None
    lookup: OptionsDef | None = None
    """The choices, whose labels are shown in place of its values."""
    status_map: dict[str, str] = {}
    """A style for each value."""
    edit_form: Id | None = None
    """A form that loads the row's record and has this field, by which a cell is edited in place."""


class RangeParams(Entry, frozen=True, kw_only=True):
    """The backend's names for the two ends of a range."""

    from_: str = field(name="from")
    """Carries the lower end."""
    to: str
    """Carries the upper end."""


class FilterDef(Entry, frozen=True, kw_only=True):
    """A way to narrow a table."""

    field: str
    """The UI name, and the query parameter. A range adds `_from` and `_to`."""
    label: Text
    """The control's label."""
    type: FilterType = "text"
    """The control."""
    operator: FilterOperator | None = None
    """Follows from the type if left out."""
    param: str | RangeParams | None = None
    """The backend's name, if it differs from the field's."""
    send: Any = None
    """What the parameter is sent, such as `$gte:{value}`. A range takes `from` and `to`."""
    options: OptionsDef | tuple[OptionDef, ...] | None = None
    """The choices."""
    lookup: OptionsDef | None = None
    """The same as `options`."""
    default: Value = None
    """What the frontend starts with."""


class ExportDef(Entry, frozen=True, kw_only=True):
    """Who may download all of a table's matching rows as CSV or XLSX."""

    capabilities: Permissions


class ImportDef(Entry, frozen=True, kw_only=True):
    """Who may change a table's records from a spreadsheet, and through which forms."""

    capabilities: Permissions
    form_id: Id
    """The form that edits one record. Each row of the file is sent as this form would send it."""
    match: str = "id"
    """The row's field by which a line of the file finds its record."""
    create_form_id: Id | None = None
    """The form that makes a record. Without it, a line that finds none is invalid."""
    approval: BatchApprovalDef | None = None


class TableSearchDef(Entry, frozen=True, kw_only=True):
    """Who may search a table by free text, which a backend may also look for in hidden columns."""

    capabilities: Permissions


class ViewDef(Entry, frozen=True, kw_only=True):
    """A table's rows under some filters, which users pick by a name."""

    id: Id
    """Unique within its table."""
    label: Text
    """Its name."""
    query: dict[str, Value] = {}
    """The filters' parameters, `q`, `sort` and `sort_dir`, as the table's address has them."""
    columns: tuple[str, ...] = ()
    """The columns that it shows. Without it, all."""


class TableDef(Entry, frozen=True, kw_only=True):
    """A paged list of rows."""

    data_source: DataSourceDef
    columns: tuple[ColumnDef, ...]
    """Its columns."""
    filters: tuple[FilterDef, ...] = ()
    """Its filters."""
    views: tuple[ViewDef, ...] = ()
    """Its named views."""
    search: TableSearchDef | None = None
    export: ExportDef | None = None
    import_: ImportDef | None = field(default=None, name="import")
    row_actions: tuple[ActionDef, ...] = ()
    """Buttons on each row."""
    bulk_actions: tuple[ActionDef, ...] = ()
    """Buttons for the selected rows, whose ids are sent as `selected_ids`."""
    default_sort: str | None = None
    """The field to sort by at first."""
    sort_dir: Literal["asc", "desc"] = "asc"
    """Its direction."""
    page_size: Count = 25
    """Rows on a page."""
    selectable: bool = False
    """Whether rows have check boxes."""
