"""Compiles tables: their source, columns and actions."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from gateway.config.compile.actions import compile_actions, names_in_actions, placeholders
from gateway.config.compile.batch_approvals import compile_batch_approval
from gateway.config.compile.bindings import bind, slot_shape
from gateway.config.compile.context import DomainContext
from gateway.config.compile.fields import compile_mask
from gateway.config.compile.filters import compile_filters
from gateway.config.compile.inputs import compile_call, route_inputs, route_names
from gateway.config.compile.items import locate_items
from gateway.config.compile.lookups import compile_choices
from gateway.config.compile.named_views import check_named_views
from gateway.config.compile.paging import compile_paging
from gateway.config.compile.sources import (
    NamedValue,
    backend_path,
    converted_among,
    field_paths,
    is_derived,
)
from gateway.config.compile.uses import declare_read
from gateway.config.compiled import Choices, Column, Table
from gateway.config.format.operations import DataSourceDef
from gateway.config.format.tables import ColumnDef, ImportDef, TableDef
from gateway.config.format.views import PageDef
from gateway.config.mapping.calls import Binding
from gateway.config.mapping.expressions import CONTEXT_KEYS, UNDECIDED
from gateway.config.mapping.sorting import allowed_sorts, spell
from gateway.config.openapi.shapes import Shape
from gateway.config.permissions import NOBODY, OPEN, Needs
from gateway.config.sources import Paging
from gateway.core import json
from gateway.core.paths import Path, dotted
from gateway.core.suggestions import suggest

_VISIBILITIES = {"always": OPEN, "desktop": OPEN, "hidden": NOBODY}


def compile_table(
    context: DomainContext, source: TableDef, page: PageDef, page_needs: Needs, whole: bool
) -> Table:
    data, mapping = source.data_source, source.data_source.mapping
    binding = bind(context, data)
    items, item = locate_items(context, binding, mapping, data)
    paging = compile_paging(context, binding, data, items, whole=whole)
    context.unique(source.columns, "field", "column")
    columns = tuple(_column(context, column, binding, paging, data) for column in source.columns)
    columns = tuple(_with_choices(context, column, page.id, page_needs) for column in columns)
    filters = compile_filters(context, source, columns, binding, paging, item, page.id, page_needs)
    filled = [None if paging.reads_all else paging.position, paging.size, paging.search]
    filled += [paging.sorting.slot, paging.sorting.direction] if paging.sorting else []
    criteria = [criterion for filter in filters for criterion in filter.criteria]
    filled += [criterion.slot for criterion in criteria]
    call = compile_call(
        context, binding, data, data.input, roots=("route",), reads=True, filled=filled
    )
    from_url = set(placeholders(page.route)) - {column.field for column in source.columns}
    uses = [use for use in _uses(source) if use[0] not in from_url or use[0] in item.members]
    paths, derivation = field_paths(context, data, item, uses)
    _check(context, source, columns, item)
    _check_masks(context, source, paths)
    if paging.search and not whole and source.search is None and binding.kind != "records":
        _warn_of_searching(context, columns, page_needs)
    fixed = call.build({"route": {}, "context": dict.fromkeys(CONTEXT_KEYS, ""), UNDECIDED: ""})
    for slot in (criterion.slot for criterion in criteria):
        if slot and slot.is_set(fixed):
            message = f'`input` fixes "{dotted(slot.path)}", so its filter has no effect'
            context.warning("unused-filter", message, context.at(data, "input"), "remove one")
    paths = {f.source.field: backend_path(data, f.source.field) for f in filters} | paths
    sort_words = {c.field: _sort_word(c, data) for c in source.columns if c.sort_as}
    if source.default_sort in derivation.values.keys() - sort_words and not _sorts_locally(paging):
        message = f'{binding.name} cannot sort by "{source.default_sort}", which it does not have'
        at = context.at(source, "default_sort")
        context.error("unsortable", message, at, "sort by one of its own fields")
    table = Table(
        source=source,
        call=call,
        route_names=route_names(call),
        route_inputs=route_inputs(call),
        paging=paging,
        items=items,
        item=item,
        to_search=context.needs(source.search) if source.search else OPEN,
        paths=paths,
        sort_words=sort_words,
        converted=converted_among(source.columns, paths, item),
        columns=columns,
        filters=filters,
        row_actions=compile_actions(context, source.row_actions),
        bulk_actions=compile_actions(context, source.bulk_actions, in_bulk=True),
        derivation=derivation,
        to_export=context.needs(source.export) if source.export else None,
        to_import=_to_import(context, source.import_) if source.import_ else None,
    )
    check_named_views(context, table)
    return declare_read(context, "table", table, data, mapping=(mapping, paging, criteria))


def _to_import(context: DomainContext, source: ImportDef) -> Needs:
    context.mention(source, "form_id", "form")
    context.mention(source, "create_form_id", "form")
    compile_batch_approval(context, source.approval)
    return context.needs(source)


def _sort_word(column: ColumnDef, data: DataSourceDef) -> Path:
    return (column.sort_as,) if column.sort_as else backend_path(data, column.field)


def _sorts_locally(paging: Paging) -> bool:
    return paging.reads_all and paging.sorting is None


def _with_choices(
    context: DomainContext, column: Column, page_id: str, page_needs: Needs
) -> Column:
    source, needs = column.source, page_needs + column.needs
    choices = compile_choices(context, source.lookup, page_id, f"{source.field}~label", needs)
    if column.sortable and choices and not source.sort_as and not _labels_follow_values(choices):
        message = f'"{source.field}" shows labels, but is sorted by the values behind them'
        hint = "remove `sortable`, or show a field or a join that holds the label"
        context.warning("unsortable", message, context.at(source, "sortable"), hint)
    return replace(column, choices=choices)


def _labels_follow_values(choices: Choices) -> bool:
    options = sorted(choices.static or (), key=lambda option: json.as_text(option.value).casefold())
    labels = [option.label.casefold() for option in options]
    return choices.lookup_id is None and labels == sorted(labels)


def _uses(source: TableDef) -> Iterator[NamedValue]:
    for column in source.columns:
        yield column.field, column, "field"
        for name in _link_fields(column):
            yield name, column.link, "route"
        if column.currency_field:
            yield column.currency_field, column, "currency_field"
    yield from names_in_actions(source.row_actions)
    yield from (use for use in names_in_actions(source.bulk_actions) if use[0] != "selected_ids")
    for filter in source.filters:
        if is_derived(source.data_source, filter.field):
            yield filter.field, filter, "field"
    if source.default_sort:
        yield source.default_sort, source, "default_sort"
    if source.import_:
        yield source.import_.match, source.import_, "match"


def _link_fields(column: ColumnDef) -> tuple[str, ...]:
    if (link := column.link) is None:
        return ()
    return tuple(link.params.get(name, name).strip("{}") for name in placeholders(link.route))


def _column(
    context: DomainContext, source: ColumnDef, binding: Binding, paging: Paging, data: DataSourceDef
) -> Column:
    sorting = paging.sorting
    can_sort = sorting is not None or paging.reads_all
    in_doubt = not can_sort or (binding.operation and sorting and not sorting.slot.declared)
    if source.sort_as and not sorting:
        at, hint = context.at(source, "sort_as", key=True), "it counts only with a `sort_param`"
        context.warning("unused-key", "`sort_as` has no effect here", at, hint)
    is_unknown = is_derived(data, source.field) and not source.sort_as
    if source.sortable and is_unknown and not _sorts_locally(paging):
        message = f'{binding.name} cannot sort by "{source.field}", which it does not have'
        context.warning("unsortable", message, context.at(source, "sortable"), "remove `sortable`")
        sorting, can_sort = None, False
    elif source.sortable and in_doubt and (binding.operation or binding.kind != "openapi"):
        message = f"{binding.name} pages its rows but has no parameter to sort them"
        hint = "name the right one as `pagination.sort_param`, or remove `sortable`"
        context.warning("unsortable", message, context.at(source, "sortable"), hint)
    if (
        source.sortable
        and sorting
        and (allowed := allowed_sorts(slot_shape(binding, sorting.slot)))
    ):
        sent = (spell(template, _sort_word(source, data)) for template in sorting.templates)
        if name := next((value for value in sent if value not in allowed), None):
            message = f'{binding.name} cannot sort by "{name}"'
            hint = suggest(name, map(str, allowed))
            context.warning("unsortable", message, context.at(source, "sortable"), hint)
    context.mention(source, "edit_form", "form")
    needs = _VISIBILITIES.get(source.visible)
    return Column(
        source=source,
        needs=context.permission(source, "visible") if needs is None else needs,
        sortable=source.sortable and can_sort,
        fields=(*_link_fields(source), *filter(None, [source.currency_field])),
        mask=compile_mask(context, source),
    )


def _check(
    context: DomainContext, source: TableDef, columns: tuple[Column, ...], item: Shape
) -> None:
    limits = context.environment.limits
    if source.page_size > limits.page_size:
        message = f"the page size passes {limits.describe('page_size')}"
        context.error("too-large", message, context.at(source, "page_size"), "lower it")
    hidden = {column.source.field for column in columns if column.needs == NOBODY}
    for name, owner, key in names_in_actions(source.row_actions):
        if name in hidden:
            message = f'"{name}" is a hidden column, so rows never hold it'
            hint = "remove the column: a row holds whatever its actions name"
            context.warning("hidden-field", message, context.at(owner, key), hint)
    data = source.data_source
    has_id = "id" in data.mapping.field_map or isinstance(item.find(("id",)), Shape)
    edits = source.import_ or any(column.edit_form for column in source.columns)
    if not has_id and (source.bulk_actions or source.selectable or edits):
        hint = "name the backend's key as `id` in `field_map`"
        context.warning(
            "unknown-field", "the rows have no id", context.at(data, "operation_id"), hint
        )


def _check_masks(context: DomainContext, source: TableDef, paths: Mapping[str, Path]) -> None:
    compared = {source.default_sort, *(filter.field for filter in source.filters)}
    for column in (column for column in source.columns if column.mask):
        at = context.at(column, "mask", key=True)
        if column.field != "id" and paths[column.field] == paths["id"]:
            hint = "name another member as `id`"
            context.error("invalid-value", "a record's id cannot be masked", at, hint)
        if column.sortable or column.filterable or column.field in compared:
            message = f'"{column.field}" is masked, so nobody can sort or filter on it'
            context.warning("hidden-field", message, at, "remove its sorting and its filter")


def _warn_of_searching(
    context: DomainContext, columns: tuple[Column, ...], page_needs: Needs
) -> None:
    """Which rows a search finds tells what a hidden column holds, if the backend searches that."""
    for column in columns:
        if column.mask or set(column.needs.permissions) - set(page_needs.permissions):
            message = f'the backend\'s search may reveal the hidden column "{column.source.field}"'
            hint = "set the table's `search: {capabilities: [...]}`, to [] if that is not searched"
            context.warning(
                "hidden-field-searched", message, context.at(column.source, "visible"), hint
            )
