"""What a frontend is told about a page or form. Nothing here names a backend or a permission."""

from decimal import Decimal
from typing import Any

from msgspec import Struct

from gateway.config.format.actions import ConfirmationDef
from gateway.config.format.views import BreadcrumbDef
from gateway.core.texts import Text


class Option(Struct, omit_defaults=True):
    value: Any
    label: Text
    icon: str | None = None


class Link(Struct, omit_defaults=True):
    route: str
    params: dict[str, str] | None = None


class MaskDescriptor(Struct, omit_defaults=True):
    """Says that the value comes as text, of which only the end is shown."""

    #: Present if the user may see it whole. It takes `{id, field, reason}`.
    reveal_endpoint: str | None = None


class ColumnDescriptor(Struct, omit_defaults=True):
    id: str
    label: Text
    type: str
    sortable: bool
    filterable: bool = False
    desktop_only: bool = False
    format: str | None = None
    width: str | None = None
    link: Link | None = None
    status_map: dict[str, str] | None = None
    #: The labels of its values, or the lookup that has them.
    options: list[Option] | None = None
    options_endpoint: str | None = None
    #: The form through which the user may edit its cells.
    edit_form: str | None = None
    #: The row's value that holds the currency, which then counts in place of `format`.
    currency_field: str | None = None
    #: `local`, `epoch_seconds` or `epoch_milliseconds`.
    time: str | None = None
    mask: MaskDescriptor | None = None


class FilterDescriptor(Struct, omit_defaults=True):
    id: str
    label: Text
    type: str
    operator: str | None = None
    options: list[Option] | None = None
    options_endpoint: str | None = None
    default: Any = None
    #: Whether its days begin where the backend's do, which may not be where the user's do.
    backend_days: bool = False


class NamedView(Struct, omit_defaults=True):
    id: str
    label: Text
    query: dict[str, Any]
    #: Without it, all are shown.
    columns: list[str] | None = None


class Condition(Struct, omit_defaults=True):
    field: str
    operator: str
    effect: str
    value: Any = None


class ActionDescriptor(Struct, omit_defaults=True):
    id: str
    label: Text
    type: str
    icon: str | None = None
    style: str | None = None
    command_id: str | None = None
    navigate_to: str | None = None
    form_id: str | None = None
    workflow_id: str | None = None
    params: dict[str, Any] | None = None
    confirmation: ConfirmationDef | None = None
    conditions: list[Condition] | None = None
    #: Whether its command is to be run once for each selected row, and for how many at most.
    each: bool = False
    max_rows: int | None = None
    #: For a workflow, the form whose values it is started with, beside the `params`.
    start_form: str | None = None
    #: Whether it is planned at the table's `batches_endpoint`, and whether also for a query.
    is_batch: bool = False
    all_matching: bool = False


class TableDescriptor(Struct, omit_defaults=True):
    columns: list[ColumnDescriptor]
    filters: list[FilterDescriptor]
    row_actions: list[ActionDescriptor]
    data_endpoint: str
    page_size: int
    bulk_actions: list[ActionDescriptor] | None = None
    default_sort: str | None = None
    default_sort_dir: str | None = None
    selectable: bool = False
    searchable: bool = False
    #: Takes the same query as `data_endpoint`.
    export_endpoint: str | None = None
    #: Takes a file. Below its path, `/preview` reads one and `/template` gives an empty one.
    import_endpoint: str | None = None
    batches_endpoint: str | None = None
    views: list[NamedView] | None = None


class Validation(Struct, omit_defaults=True):
    min_length: int | None = None
    max_length: int | None = None
    min: Decimal | int | None = None
    max: Decimal | int | None = None
    pattern: str | None = None
    message: Text | None = None


class Dependency(Struct, omit_defaults=True):
    field: str
    condition: str
    value: Any = None


class FieldDescriptor(Struct, omit_defaults=True):
    id: str
    label: Text
    type: str
    required: bool
    read_only: bool = False
    #: What it starts with when no record is loaded.
    default: Any = None
    options: list[Option] | None = None
    options_endpoint: str | None = None
    validation: Validation | None = None
    format: str | None = None
    placeholder: Text | None = None
    help_text: Text | None = None
    span: int | None = None
    status_map: dict[str, str] | None = None
    depends_on: list[Dependency] | None = None
    #: For a list of objects, the fields of each. For another list or a map, each value.
    fields: "list[FieldDescriptor] | None" = None
    item: "FieldDescriptor | None" = None
    #: These three are as a column's.
    currency_field: str | None = None
    time: str | None = None
    mask: MaskDescriptor | None = None
    #: The most that may be typed.
    decimals: int | None = None


class SectionDescriptor(Struct, omit_defaults=True):
    id: str
    title: Text
    fields: list[FieldDescriptor]
    layout: str | None = None
    columns: int | None = None
    collapsible: bool = False
    collapsed: bool = False


class StatDescriptor(Struct, omit_defaults=True):
    field: str
    type: str
    format: str | None = None


class ChartDescriptor(Struct, omit_defaults=True):
    type: str
    x: str
    y: list[str]
    format: str | None = None


class BlockDescriptor(Struct, omit_defaults=True):
    id: str
    title: Text
    #: `table` and `chart` load rows, and `record` and `stat` one record.
    type: str
    data_endpoint: str
    table: TableDescriptor | None = None
    sections: list[SectionDescriptor] | None = None
    stat: StatDescriptor | None = None
    chart: ChartDescriptor | None = None
    actions: list[ActionDescriptor] | None = None


class PageDescriptor(Struct, omit_defaults=True):
    id: str
    title: Text
    route: str
    layout: str
    actions: list[ActionDescriptor]
    table: TableDescriptor | None = None
    sections: list[SectionDescriptor] | None = None
    data_endpoint: str | None = None
    #: False if its record is found by the route's own names, or by none, rather than by `id`.
    loads_by_id: bool = True
    breadcrumb: list[BreadcrumbDef] | None = None
    refresh_interval: float | None = None
    blocks: list[BlockDescriptor] | None = None
    #: Takes the same query as the record.
    history_endpoint: str | None = None
    #: Lists the record's open requests. It takes the same query too.
    requests_endpoint: str | None = None


class FormDescriptor(Struct, omit_defaults=True):
    id: str
    title: Text
    sections: list[SectionDescriptor]
    actions: list[ActionDescriptor]
    #: The command that needs the required fields. Without one, each of its commands does.
    submit_command: str | None = None
    route: str | None = None
    data_endpoint: str | None = None
    loads_by_id: bool = True
    #: Whether it changes a record that it does not load. What is left untouched must not be sent.
    partial: bool = False
    success_route: str | None = None
    success_message: Text | None = None
