"""Filters, sorts and pages rows as the definitions expect the real backend to."""

from datetime import UTC
from functools import partial
from typing import Any

from gateway.authoring.mock.uses import Uses
from gateway.config.conventions import fold
from gateway.config.mapping.calls import Outgoing, Slot
from gateway.config.sources import Paging
from gateway.core import json
from gateway.core.paths import ABSENT, flat, pick, put
from gateway.ui.tables.local_query import in_order, matcher

_ROWS_MADE_TO_FIT = 3


def narrowed(rows: list[Any], outgoing: Outgoing, uses: Uses) -> list[Any]:
    criteria = {
        criterion.slot: (criterion.operator, table.paths[filter.source.field])
        for table in uses.tables
        for filter in table.filters
        for criterion in filter.criteria
        if criterion.slot
    }
    fixed = {**outgoing.path, **outgoing.query}
    for slot in (*criteria, *uses.terms, *(s for p in uses.pagings for s in _slots(p))):
        fixed.pop(slot.path[0], None)
    for name, value in fixed.items():
        rows = _belonging_to(rows, name, value, is_parent=name in outgoing.path)
    for slot, (operator, path) in criteria.items():
        if (value := slot.value_in(outgoing)) is not None:
            wanted = [json.as_text(each) for each in flat(value)]
            held = partial(_held, path=path, name=slot.path[-1])
            rows = [
                row
                for row in rows
                if held(row) is ABSENT or matcher(operator, wanted, UTC)(held(row))
            ]
    for term in {json.as_text(text) for slot in uses.terms if (text := slot.value_in(outgoing))}:
        rows = [row for row in rows if matcher("contains", [term], UTC)(_texts_of(row))]
    return _sorted(rows, outgoing, uses)


def _slots(paging: Paging) -> list[Slot]:
    sorting = (paging.sorting.slot, paging.sorting.direction) if paging.sorting else ()
    return [*filter(None, (paging.position, paging.size, *sorting))]


def _texts_of(row: Any) -> list[Any]:
    return [
        value
        for value in (row.values() if isinstance(row, dict) else [row])
        if isinstance(value, str)
    ]


def _member(row: Any, name: str) -> str | None:
    return (
        next((key for key in row if fold(key) == fold(name)), None)
        if isinstance(row, dict)
        else None
    )


def _held(row: Any, path: tuple[str, ...], name: str) -> Any:
    value = pick(row, path)
    return row[member] if value is ABSENT and (member := _member(row, name)) else value


def _belonging_to(rows: list[Any], name: str, value: Any, *, is_parent: bool) -> list[Any]:
    """Where a definition fixes a member, as for a customer's orders, some rows always have it."""
    member = _member(rows[0], name) if rows else None
    if (
        member is None
        or isinstance(value, dict | list)
        or (is_parent and "id" not in name.lower()[1:])
    ):
        return rows
    value = (
        json.number(value) or value
        if type(rows[0][member]) is int and isinstance(value, str)
        else value
    )
    if is_parent:
        return [put(row, (member,), value) for row in rows]
    found = [row for row in rows if json.as_text(pick(row, (member,), None)) == json.as_text(value)]
    return found or [put(row, (member,), value) for row in rows[:_ROWS_MADE_TO_FIT]]


def _sorted(rows: list[Any], outgoing: Outgoing, uses: Uses) -> list[Any]:
    """Sort the rows by the column and direction that would have made this very request."""
    for table in uses.tables:
        names = [c.source.field for c in table.columns if c.sortable] + [table.source.default_sort]
        orders = ((table.paths[n], descending) for n in names if n for descending in (False, True))
        for path, descending in orders if table.paging.sorting else ():
            assert table.paging.sorting
            table.paging.sorting.fill(tried := outgoing.copy(), path, descending)
            if (tried.query, tried.body) == (outgoing.query, outgoing.body):
                return in_order(rows, partial(pick, path=path, default=None), descending)
    return rows


def page_of(rows: list[Any], outgoing: Outgoing, uses: Uses) -> list[Any]:
    """A list that is not asked for by number comes whole."""
    for paging in (each for each in uses.pagings if each.is_numbered):
        position = paging.position and paging.position.value_in(outgoing)
        size = paging.size and paging.size.value_in(outgoing)
        if type(position) is not int and type(size) is not int:
            continue
        size = size if type(size) is int else len(rows)
        first = paging.first_offset if paging.method == "offset" else paging.first_page
        before = max(position - (1 if first is None else first), 0) if type(position) is int else 0
        start = before if paging.method == "offset" else before * size
        return rows[start : start + size]
    return rows
