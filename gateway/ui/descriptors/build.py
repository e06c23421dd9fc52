"""Builds the descriptors of pages and forms for one viewer."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from urllib.parse import quote

from msgspec.structs import asdict

from gateway.config.access.visibility import TableView, Viewer
from gateway.config.compiled import (
    Action,
    Block,
    Choices,
    Column,
    Command,
    Field,
    Filter,
    Form,
    Page,
    Table,
    View,
)
from gateway.config.format.fields import OptionDef, dependencies, members
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import readings
from gateway.config.masking import Mask
from gateway.config.subjects import RecordKind
from gateway.core.values import truth
from gateway.ui.descriptors.schema import (
    ActionDescriptor,
    BlockDescriptor,
    ChartDescriptor,
    ColumnDescriptor,
    Condition,
    Dependency,
    FieldDescriptor,
    FilterDescriptor,
    FormDescriptor,
    Link,
    MaskDescriptor,
    NamedView,
    Option,
    PageDescriptor,
    SectionDescriptor,
    StatDescriptor,
    TableDescriptor,
    Validation,
)


def describe_page(viewer: Viewer, page: Page) -> PageDescriptor:
    source = page.source
    rows = record = f"/ui/pages/{source.id}/data"
    if page.table and page.record:
        rows, record = f"{rows}/rows", f"{record}/record"
    has_requests = page.record and RecordKind.of(viewer.snapshot, page).workflows
    return PageDescriptor(
        id=source.id,
        title=source.title,
        route=source.route,
        layout=source.layout,
        table=_table(viewer, page.table, rows, f"/ui/pages/{source.id}") if page.table else None,
        sections=_sections(viewer, page) if page.sections else None,
        actions=_actions(viewer, viewer.actions(page.actions)),
        data_endpoint=record if page.record else None,
        loads_by_id=_loads_by_id(page),
        breadcrumb=list(source.breadcrumb) or None,
        refresh_interval=source.refresh_interval,
        blocks=[_block(viewer, page, b) for b in viewer.blocks(page)] if page.blocks else None,
        history_endpoint=f"/ui/pages/{source.id}/history" if viewer.may_see_history(page) else None,
        requests_endpoint=f"/ui/pages/{source.id}/requests" if has_requests else None,
    )


def _block(viewer: Viewer, page: Page, block: Block) -> BlockDescriptor:
    source, table = block.source, block.page.table
    base = f"/ui/pages/{page.source.id}/blocks/{source.id}"
    actions = _actions(viewer, viewer.actions(block.page.actions)) or None
    described = BlockDescriptor(
        source.id, source.title, block.kind, f"{base}/data", actions=actions
    )
    if stat := source.stat:
        described.stat = StatDescriptor(stat.field, stat.type, stat.format)
    elif table is None:
        described.sections = _sections(viewer, block.page)
    elif chart := source.chart:
        series = [column.source.field for column in viewer.table(table).columns[1:]]
        described.chart = ChartDescriptor(chart.type, chart.x, series, chart.format)
    else:
        described.table = _table(viewer, table, described.data_endpoint, base)
    return described


def describe_form(viewer: Viewer, form: Form, steps: Iterable[CompiledCall] = ()) -> FormDescriptor:
    """`steps` are the calls of a workflow that the form's values go to."""
    source = form.source
    targets = (action.target_of("command") for action in form.actions)
    commands = [viewer.snapshot.commands[id] for id in targets if id in viewer.snapshot.commands]
    commands = [c for c in commands if source.submit_command in (None, c.source.id)]
    is_partial = form.record is None and any(map(_changes_a_record, commands))
    calls = [] if is_partial else [*(command.call for command in commands), *steps]
    may_submit = viewer.snapshot.allows(viewer.access, "command", source.submit_command or "")
    return FormDescriptor(
        id=source.id,
        title=source.title,
        route=source.route,
        sections=_sections(viewer, form, calls),
        actions=_actions(viewer, viewer.actions(form.actions)),
        submit_command=source.submit_command if may_submit else None,
        data_endpoint=f"/ui/forms/{source.id}/data" if form.record else None,
        loads_by_id=_loads_by_id(form),
        partial=is_partial,
        success_route=source.success_route,
        success_message=source.success_message,
    )


def _changes_a_record(command: Command) -> bool:
    """Tell whether a value that it sends takes the place of one that is stored."""
    operation = command.call.binding.operation
    has_body = operation is not None and operation.method in ("PUT", "POST")
    is_at_record = bool(operation and has_body and operation.path.rstrip("/").endswith("}"))
    return command.edit == "patch" or (is_at_record and command.source.edit != "none")


def _loads_by_id(owner: View) -> bool:
    if (record := owner.record) is None or record.id_slot is not None:
        return True
    return any(r.root == "route" and r.path == ("id",) for _, r in readings(record.call.template))


def describe_options(options: Iterable[OptionDef]) -> list[Option]:
    return [Option(option.value, option.label, option.icon) for option in options]


def _table(viewer: Viewer, table: Table, endpoint: str, base: str) -> TableDescriptor:
    view, source, paging = viewer.table(table), table.source, table.paging
    page, _, block = base.partition("/blocks/")
    block = f"?block={block}" if block else ""
    reveal = f"{page}/reveal{block}"
    return TableDescriptor(
        columns=[_column(viewer, column, table, view, reveal) for column in view.columns],
        filters=[_filter(viewer, filter) for filter in view.filters],
        row_actions=_actions(viewer, view.row_actions),
        bulk_actions=_actions(viewer, view.bulk_actions) or None,
        data_endpoint=endpoint,
        page_size=min(source.page_size, paging.largest or source.page_size),
        default_sort=view.default_sort,
        default_sort_dir=source.sort_dir if view.default_sort else None,
        selectable=source.selectable or bool(view.bulk_actions),
        searchable=view.searchable,
        export_endpoint=f"{base}/export" if view.exportable else None,
        import_endpoint=f"{page}/import{block}" if view.import_key else None,
        batches_endpoint=f"{page}/batches{block}"
        if any(action.source.each for action in view.bulk_actions)
        else None,
        views=[*_views(table, view)] or None,
    )


def _views(table: Table, view: TableView) -> Iterator[NamedView]:
    """One that needs what is hidden from the user is left out, or it would show other rows."""
    shown = [column.source.field for column in view.columns]
    for each in table.source.views:
        if view.withheld.isdisjoint([*each.query, each.query.get("sort")]):
            columns = [name for name in each.columns if name in shown]
            yield NamedView(each.id, each.label, each.query, columns or None)


def _mask(viewer: Viewer, mask: Mask | None, reveal: str | None) -> MaskDescriptor | None:
    if mask is None:
        return None
    return MaskDescriptor(reveal if viewer.access.meets(mask.to_reveal) else None)


def _column(
    viewer: Viewer, column: Column, table: Table, view: TableView, reveal: str
) -> ColumnDescriptor:
    source, mask = column.source, view.masks.get(column.source.field)
    return ColumnDescriptor(
        id=source.field,
        label=source.label,
        type=source.type,
        sortable=column.sortable and not mask,
        filterable=source.filterable and not mask,
        desktop_only=source.visible == "desktop",
        format=source.format,
        width=source.width,
        link=Link(source.link.route, source.link.params or None) if source.link else None,
        status_map=source.status_map or None,
        edit_form=source.edit_form if source.field in viewer.writable(source.edit_form) else None,
        currency_field=source.currency_field,
        time=table.time_of(source.field, source.time) if column.type.is_dated else None,
        mask=_mask(viewer, mask, reveal),
        **_choices(viewer, None if mask else column.choices),
    )


def _filter(viewer: Viewer, filter: Filter) -> FilterDescriptor:
    source = filter.source
    return FilterDescriptor(
        id=source.field,
        label=source.label,
        type=source.type,
        operator=source.operator,
        default=source.default,
        backend_days=filter.has_backends_days,
        **_choices(viewer, filter.choices),
    )


def _choices(viewer: Viewer, choices: Choices | None) -> dict[str, Any]:
    if choices is None:
        return {}
    if choices.lookup_id is None:
        return {"options": describe_options(choices.static or ())}
    if not viewer.lookup(choices):
        return {"options": []}
    return {"options_endpoint": f"/ui/lookups/{quote(choices.lookup_id, safe=':')}"}


def _actions(viewer: Viewer, actions: Iterable[Action]) -> list[ActionDescriptor]:
    return [
        ActionDescriptor(
            id=source.id,
            label=source.label,
            type=source.type,
            icon=source.icon,
            style=source.style,
            command_id=source.command_id,
            navigate_to=source.navigate_to,
            form_id=source.form_id,
            workflow_id=source.workflow_id,
            params=source.params or None,
            confirmation=source.confirmation,
            conditions=[
                Condition(c.field, c.operator, c.effect, _operand(c.operator, c.value))
                for c in source.conditions
            ]
            or None,
            each=source.each,
            max_rows=action.most_rows,
            start_form=_start_form(viewer, source.workflow_id),
            is_batch=action.is_batch,
            all_matching=source.all_matching,
        )
        for action in actions
        for source in [action.source]
    ]


def _start_form(viewer: Viewer, workflow_id: str | None) -> str | None:
    workflow = viewer.snapshot.workflows.get(workflow_id or "")
    return workflow.source.start_form if workflow else None


def _operand(operator: str, value: Any) -> Any:
    return members(value) if operator in ("in", "not_in") else value


def _sections(
    viewer: Viewer, owner: View, calls: Sequence[CompiledCall] = ()
) -> list[SectionDescriptor]:
    view, (page, _, block) = viewer.record(owner), owner.source.id.partition("/")
    reveal = f"/ui/pages/{page}/reveal{block and f'?block={block}'}"

    def describe(field: Field) -> FieldDescriptor:
        described, name = _field(viewer, field, calls), field.source.field
        described.mask = _mask(
            viewer, view.masks.get(name), reveal if isinstance(owner, Page) else None
        )
        if owner.record and field.type.is_dated:
            described.time = owner.record.time_of(name, field.source.time)
        return described

    return [
        SectionDescriptor(
            id=section.source.id,
            title=section.source.title,
            fields=[*map(describe, section.fields)],
            layout=section.source.layout,
            columns=section.source.columns,
            collapsible=section.source.collapsible,
            collapsed=section.source.collapsed,
        )
        for section in view.sections
    ]


def _default(field: Field, calls: Sequence[CompiledCall]) -> Any:
    """Return the field's own default, or the spec's where that decides what a form sends.

    An untouched check box sends its default, and an emptied text sends a default of "".
    """
    if field.source.default is not None:
        return field.source.default
    defaults = (
        operation.shape_at(place).keyword("default")
        for call in calls
        if (operation := call.binding.operation)
        for place in call.places(field.path, ("input", "workflow"))
    )
    if field.type.read_as == "flag":
        return any(map(truth, defaults)) or None
    return "" if "" in defaults else None


def describe_field(viewer: Viewer, field: Field) -> FieldDescriptor:
    """Describe a value that is only shown."""
    return _field(viewer, field, ())


def _field(viewer: Viewer, field: Field, calls: Sequence[CompiledCall]) -> FieldDescriptor:
    source = field.source
    editable = viewer.access.meets(field.to_edit)
    return FieldDescriptor(
        id=source.field,
        label=source.label,
        type=source.type,
        required=field.is_required and editable,
        read_only=not editable,
        default=_default(field, calls),
        validation=Validation(**asdict(source.validation)) if source.validation else None,
        format=source.format,
        placeholder=source.placeholder,
        help_text=source.help_text,
        span=source.span,
        status_map=source.status_map or None,
        depends_on=[
            Dependency(d.field, d.condition, _operand(d.condition, d.value))
            for d in dependencies(source)
        ]
        or None,
        fields=[_field(viewer, f, ()) for f in viewer.fields(field.fields)]
        if field.fields
        else None,
        item=_field(viewer, field.item, ()) if field.item else None,
        currency_field=source.currency_field,
        time=source.time,
        mask=_mask(viewer, field.mask, None),
        decimals=source.decimals,
        **_choices(viewer, field.choices),
    )
