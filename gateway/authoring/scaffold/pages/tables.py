"""The table of a list, and its entry in the global search."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.authoring.resources.envelopes import attributes_in
from gateway.authoring.resources.keys import IDS, title_of
from gateway.authoring.resources.members import SchemaMember, is_scalar, members_of
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import snake, words
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.pages import paging
from gateway.authoring.scaffold.pages.filters import filters_of
from gateway.authoring.scaffold.pages.inputs import asked_of
from gateway.authoring.scaffold.pages.values import Values, may_be_shown
from gateway.authoring.scaffold.writes.fields import is_long, value_type
from gateway.authoring.scaffold.yaml_text import Yaml, optional_path, pruned
from gateway.core.paths import written

_FEWEST_COLUMNS, _MOST_COLUMNS = 4, 7
# Each may take a call for every row.
_MOST_REFERENCES = 2
_STATES = ("status", "state", "type", "kind", "priority", "level")


def columns_of(resource: Resource, key: SchemaMember | None, draft: Draft) -> list[SchemaMember]:
    """What names a row comes first.

    The others are those most worth seeing, in the spec's order.
    """
    assert resource.listing
    row = resource.listing.item
    if is_scalar(row) or (row.types == {"array"} and is_scalar(row.item)):
        return [SchemaMember("value", (), row)]
    members = [
        m for m in members_of(row, envelope=attributes_in(row)) if may_be_shown(m, resource.thing)
    ]
    # Rows hold their key as `id`, so a member of that name needs another.
    members = [
        replace(m, name=snake(resource.thing, "id"))
        if key and key.path != m.path and m.name == "id"
        else m
        for m in members
    ]
    title = title_of(row, resource.thing)
    first = next((m for m in members if title and m.path == title.path), None)
    # A comment or a note has no title, and is known by its text.
    first = first or next((m for m in members if _is_plain_text(m) and is_long(m)), None)
    first = first or next((m for m in members if key and m.path == key.path), key)
    others = [m for m in members if m.kind in ("scalar", "list") and m != first]
    others = list({member.name: member for member in reversed(others)}.values())[::-1]
    references = [m for m in others if m.kind == "scalar" and draft.references.of(m, resource)]
    worth = {member: _worth(member, member in references[:_MOST_REFERENCES]) for member in others}
    best = sorted(others, key=worth.__getitem__)[: _MOST_COLUMNS - 1]
    useful = best[: max(sum(worth[member][0] < 2 for member in best), _FEWEST_COLUMNS - 1)]
    return [*filter(None, [first]), *(member for member in others if member in useful)]


def _worth(member: SchemaMember, is_reference: bool) -> tuple[int, bool]:
    """Rank a column: states, references, plain values, and last what is long, deep or an id."""
    last = "".join(words(member.name)[-1:])
    is_address = member.shape.keyword("format") in ("uri", "url", "binary") or last in (
        "url",
        "uri",
    )
    if (last in IDS and not is_reference) or is_long(member) or is_address:
        return 3, True
    if "." in member.name or member.kind == "list" or words(member.name)[:1] == ["updated"]:
        return 2, "." in member.name
    is_state = last in _STATES or bool(member.shape.options)
    # Of many switches, those with a long name are settings, which say little about a row.
    if member.shape.types == {"boolean"} and len(words(member.name)) > 2:
        return 2, True
    return (0 if is_state or is_reference else 1), not member.required


def table_of(
    resource: Resource,
    names: Sequence[str],
    key: SchemaMember | None,
    route: str | None,
    draft: Draft,
) -> Yaml | None:
    """Make a table whose first column leads to `route`. None if the spec names nothing in a row."""
    listing, members = resource.listing, columns_of(resource, key, draft)
    assert listing
    if not members:
        return None
    values = Values(draft, resource, listing.item)
    values.field_map |= {"id": key.written_path} if key and key.path != ("id",) else {}
    pagination = paging.pagination_of(listing)
    if ids := listing.ids_path:
        pagination["ids_path"] = written(ids)
    columns = []
    for member in members:
        column = values.column(member)
        if member.kind == "list":
            column = {"field": member.name, "label": member.label}
        is_own = column["field"] == member.name and member.kind == "scalar"
        can_sort = "style" not in pagination
        if (
            is_own
            and column.get("type") != "reference"
            and (can_sort or paging.is_listed_sort(listing, member.path))
        ):
            column["sortable"] = True
        columns.append(column)
    if route:
        columns[0]["link"] = {"route": route}
    sort, direction = paging.sort_parameters(listing)
    if "style" in pagination and any("sortable" in column for column in columns):
        pagination |= pruned(sort_param=sort, sort_dir_param=direction)
    taken = [*names, *(member.name for member in asked_of(listing, names))]
    filters = filters_of(resource, members, values, {*pagination.values(), sort, direction}, taken)
    if draft.existing.has_pagination:
        pagination = {"style": "none"} | pagination
    else:
        pagination = paging.without_defaults(pagination)
    source = values.source(listing, names, paging.items_path(listing))
    return {
        **pruned(
            data_source=source | pruned(pagination=pagination),
            columns=columns,
            filters=filters,
        ),
        "row_actions": [],
    }


def search_of(resource: Resource, route: str, draft: Draft) -> Yaml | None:
    """A hit leads to `route`, with the row's key or else its title for `{id}`."""
    listing, title = resource.listing, resource.title or resource.key
    assert listing
    term = paging.search_parameter(listing)
    if not (term and title) or listing.operation.path_names or asked_of(listing, ()):
        return None
    id = resource.key if resource.key and "?" not in route else title
    others = (m for m in columns_of(resource, resource.key, draft)[1:] if _is_plain_text(m))
    subtitle = next((m for m in others if not draft.references.of(m, resource)), None)
    return pruned(
        id=draft.claim("searches", draft.name_of(resource)),
        capabilities=draft.needs(draft.area_of(resource), "view"),
        operation={"operation_id": listing.name},
        query_param=None if term == "q" else term,
        result_mapping=pruned(
            items_path=optional_path(paging.items_path(listing)),
            id_field=id.written_path,
            title_field=title.written_path,
            subtitle_field=subtitle and subtitle.written_path,
            route=route,
        ),
    )


def _is_plain_text(member: SchemaMember) -> bool:
    return (
        "." not in member.name
        and member.kind == "scalar"
        and value_type(member.shape) == "text"
        and not member.shape.options
    )
