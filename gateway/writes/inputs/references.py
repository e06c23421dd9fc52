"""Holds a submitted reference to the row rules of the lookup that offers its choices."""

from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from gateway.backends.answers import Unchecked
from gateway.backends.by_id import key_of
from gateway.config.compiled import Field, Lookup
from gateway.config.format.fields import dependencies
from gateway.core import json
from gateway.core.errors import FieldError, Forbidden
from gateway.core.paging import Query
from gateway.core.paths import Path, flat, pick, places_in
from gateway.core.values import is_empty
from gateway.core.violations import Violation
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter

#: Finds those of a lookup's choices that have these values, by `key_of`, within the user's rules.
FindChoices = Callable[
    [RequestContext, Lookup, Sequence[Any], Query], Awaitable[Mapping[str, object]]
]

OUTSIDE = Violation((), complaint="has a value that you may not choose")


class ReferenceChecker:
    def __init__(self, find: FindChoices) -> None:
        self._find = find

    async def require_within_rules(
        self,
        context: RequestContext,
        fields: Sequence[Field],
        lookups: Mapping[str, Lookup],
        input: dict[str, Any],
        *,
        route: Mapping[str, Any] | None = None,
        beside: dict[str, Any] | None = None,
        stored: Any = None,
    ) -> None:
        """A value must suit one of the `fields` at its path. One that is `stored` there may stay.

        `beside` has the values that choices may depend on, if `input` has only those that changed.
        """
        offers: dict[Path, list[tuple[Field, Field, Lookup | None]]] = {}
        for field in fields:
            for path, part in field.with_children():
                choices = (part.item or part).choices
                lookup = lookups.get(choices.lookup_id or "") if choices else None
                offers.setdefault(path, []).append((field, part, _if_ruled(lookup, context)))
        errors: list[FieldError] = []
        for path, variants in offers.items():
            kept = {key_of(value) for value in _values(stored, path, variants[0][1])}
            wanted = [
                v for v in _values(input, path, variants[0][1]) if key_of(v) not in kept - {""}
            ]
            if not (wanted and all(lookup for _, _, lookup in variants)):
                continue
            for field, _, lookup in variants:
                assert lookup
                query = _query(field, fields, beside or input, route or {})
                wanted = await self._outside(context, lookup, wanted, query) if wanted else []
            field, part, _ = variants[0]
            errors += [OUTSIDE.of(field.source.field, part.source.label)] * bool(wanted)
        if errors:
            raise Forbidden("You may not refer to this record", details=errors)

    async def _outside(
        self, context: RequestContext, lookup: Lookup, values: list[Any], query: Query
    ) -> list[Any]:
        try:
            found = await self._find(context, lookup, values, query)
        except Unchecked:
            return []
        return [value for value in values if key_of(value) not in found]


def _if_ruled(lookup: Lookup | None, context: RequestContext) -> Lookup | None:
    """Return the lookup if a rule binds this user, less any cache, which may lack a new record."""
    if lookup is None or (data := lookup.data) is None:
        return None
    table = data.binding.table
    if not (RowFilter.of(data.row_rules, context) or RowFilter.of_table(table or "", context)):
        return None
    by_id = data.by_id and replace(data.by_id, cache=None)
    return replace(lookup, data=replace(data, cache=None, by_id=by_id))


def _values(input: Any, path: Path, field: Field) -> Iterator[Any]:
    for _, value in places_in(input, path):
        is_map = field.type.container == "map" and isinstance(value, dict)
        for each in flat(list(value.values()) if is_map else value):
            id = each.get("id", each) if isinstance(each, dict) else each  # if it was read whole
            yield from () if is_empty(id) else (id,)


def _query(
    field: Field, fields: Sequence[Field], input: dict[str, Any], route: Mapping[str, Any]
) -> Query:
    """Ask as the form does: with its route, and the fields on which this one depends."""
    paths = {each.source.field: each.path for each in fields}
    names = (each.field for each in dependencies(field.source))
    given = {**route, **{name: pick(input, paths.get(name, (name,)), None) for name in names}}
    return {
        name: [json.as_text(item) for item in flat(value)]
        for name, value in given.items()
        if not is_empty(value)
    }
