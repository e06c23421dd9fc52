"""Compiles search providers."""

from gateway.config.compile.actions import placeholders
from gateway.config.compile.bindings import bind, checked_slot, slot_for
from gateway.config.compile.context import DomainContext
from gateway.config.compile.inputs import compile_call
from gateway.config.compile.items import ids_path_of, locate_items
from gateway.config.compile.uses import declare_read
from gateway.config.compiled import Search
from gateway.config.format.domain import SearchDef
from gateway.config.sources import Paging

_ROLES = ("id", "title", "subtitle", "category", "icon", "score")


def compile_search(context: DomainContext, source: SearchDef) -> Search:
    domain, mapping = context.domain, source.result_mapping
    binding = bind(context, source.operation)
    term = checked_slot(context, binding, source.query_param, source, "query_param")
    size_name = binding.service.settings.pagination.size_param if binding.service else None
    sizes = (slot_for(binding, name) for name in (size_name, "limit", "page_size") if name)
    size = next((slot for slot in sizes if slot.declared), None)
    items, item = locate_items(context, binding, mapping, source.operation)
    paths = {
        role: context.path(text, mapping, f"{role}_field", shape=item)
        for role in _ROLES
        if (text := getattr(mapping, f"{role}_field")) is not None
    }
    if "score" not in paths and "score" in item.members:
        paths["score"] = ("score",)
    route = {
        f"{{{name}}}": context.path(name, mapping, "route", shape=item)
        for name in placeholders(mapping.route)
        if name != "id"
    }
    name = source.domain or domain.domain
    is_own = name.casefold() == domain.domain.casefold()
    columns = [column for page in domain.pages if page.table for column in page.table.columns]
    search = Search(
        source=source,
        needs=context.guarded(source, "search") + binding.needs,
        call=compile_call(
            context, binding, source.operation, source.input, roots=(), reads=True,
            filled=[term, size],
        ),
        term=term,
        size=size,
        items=items,
        item=item,
        paging=Paging(method="link", reads_all=True, ids=ids_path_of(binding, None)),
        paths=paths | route,
        essential=frozenset(route),  # each result's link would give the value away
        unshown=frozenset({"score"}),
        is_loose=True,
        domain=domain.domain if is_own else name,
        domain_label=domain.navigation.label if is_own and domain.navigation else name,
        icon=domain.navigation.icon if domain.navigation else None,
        styles={value: style for column in columns for value, style in column.status_map.items()},
    )  # fmt: skip
    return declare_read(context, "search", search, source, mapping=(term, mapping))
