"""List and detail pages for the operations that read."""

from typing import Any

from gateway.authoring.scaffold import listing
from gateway.authoring.scaffold.endpoints import Endpoint
from gateway.authoring.scaffold.members import (
    Member,
    display,
    field_map,
    members_of,
    options,
    shown,
)
from gateway.authoring.scaffold.naming import snake
from gateway.config.openapi.shapes import Shape
from gateway.config.plans import PAGING_NAMES

Yaml = dict[str, Any]

_MOST_COLUMNS, _MOST_FIELDS, _MOST_FILTERS = 6, 30, 4
_KEYS = ("id", "pk", "uuid", "uid", "key", "slug", "code", "name")


def pruned(**values: Any) -> Yaml:
    return {key: value for key, value in values.items() if value not in (None, [], {})}


def required_query(endpoint: Endpoint) -> list[str]:
    return [name for name, p in endpoint.operation.parameters["query"].items() if p.required]


def source_of(
    endpoint: Endpoint, members: list[Member], key: Member | None = None, **mapping: Any
) -> Yaml:
    operation = endpoint.operation
    path = {
        n: f"route.{ui}" for n, ui in zip(operation.path_names, endpoint.route_names, strict=True)
    }
    query = {name: f"route.{snake(name)}" for name in required_query(endpoint)}
    names = ({"id": key.written_path} if key and key.path != ("id",) else {}) | field_map(members)
    implied = list(path.values()) == ["route.id"] and not query and not listing.items_of(operation)
    return pruned(
        operation_id=endpoint.name,
        input=None if implied else pruned(path_params=path, query_params=query),
        mapping=pruned(**mapping, field_map=names),
    )


def key_of(item: Shape, parameter: str | None) -> Member | None:
    """The member that an item's path parameter takes: `slug` for `{slug}`, `id` for `{pet_id}`."""
    members = {m.name: m for m in members_of(item) if m.is_scalar}
    wanted = [snake(parameter), snake(parameter).rpartition("_")[2]] if parameter else []
    return next((members[name] for name in (*wanted, *_KEYS) if name in members), None)


def table_of(endpoint: Endpoint, place: Member | None, item: Shape, key: Member | None) -> Yaml:
    operation = endpoint.operation
    members = [m for m in members_of(item) if m.name != "id" or m.path == (key and key.path)]
    columns = shown(members, _MOST_COLUMNS) or [Member("value", (), item, False)]
    paging = listing.pagination(operation)
    is_paged = "style" in paging
    source = source_of(
        endpoint,
        columns,
        key,
        items_path=place.written_path if place else None,
        total_path=listing.total_path(operation) if is_paged else None,
    )
    sort = operation.parameters["query"].get(paging.get("sort_param", ""))
    enum = sort and (sort.shape.keyword("enum") or sort.shape.item.keyword("enum"))
    allowed = enum if isinstance(enum, list) else []

    def sortable(member: Member) -> bool:
        return (not allowed or member.written_path in allowed) if sort else not is_paged

    return pruned(
        data_source=source | pruned(pagination=paging),
        columns=[display(m) | ({"sortable": True} if sortable(m) else {}) for m in columns],
        filters=_filters(endpoint, {*paging.values(), *required_query(endpoint)}, columns),
    )


def _filters(endpoint: Endpoint, used: set[Any], columns: list[Member]) -> list[Yaml]:
    """The parameters that match a column, then those that offer a fixed choice."""
    names = {column.name for column in columns}
    parameters = {
        snake(name): Member(snake(name), (name,), parameter.shape, False)
        for name, parameter in endpoint.operation.parameters["query"].items()
        if name not in used and snake(name) not in PAGING_NAMES
    }
    useful = [
        m
        for m in parameters.values()
        if m.choices or (m.is_scalar and (m.name in names or m.type == "boolean"))
    ]
    filters = []
    for member in sorted(useful, key=lambda m: m.name not in names)[:_MOST_FILTERS]:
        type = "boolean" if member.type == "boolean" else "text"
        if member.choices:
            type = "select" if member.is_scalar else "multi_select"
        choices = {"static": options(member)} if member.choices else None
        param = member.path[0] if member.path[0] != member.name else None
        filters.append(
            pruned(field=member.name, label=member.label, type=type, param=param, options=choices)
        )
    return filters


def record_of(endpoint: Endpoint) -> Yaml | None:
    members = shown(members_of(endpoint.operation.answer), _MOST_FIELDS)
    if not members:
        return None
    section = {"id": "details", "title": "Details", "layout": "grid", "columns": 2}
    return {
        "data_source": source_of(endpoint, members),
        "sections": [section | {"fields": [display(member) for member in members]}],
    }
