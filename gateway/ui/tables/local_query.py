"""Filters, searches and sorts rows for a backend that cannot."""

from collections.abc import Callable
from datetime import tzinfo
from decimal import Decimal
from itertools import compress
from typing import Any

from gateway.config.access.projection import project
from gateway.config.access.visibility import TableView
from gateway.config.compiled import Table
from gateway.core import json
from gateway.core.turns import each_in_turns
from gateway.core.values import instant
from gateway.field_types.base import FieldType
from gateway.field_types.table import TEXT
from gateway.field_types.times import TimeShape, read_time
from gateway.ui.tables.query import ListRequest

Matcher = Callable[[Any], bool]


async def apply_query(
    items: list[Any], table: Table, view: TableView, request: ListRequest, zone: tzinfo
) -> list[Any]:
    """Apply whatever part of `request` was not sent to the backend."""
    for filter, criterion, wanted in request.criteria:
        if criterion.slot is None:
            value_of = _reading(view, filter.source.field, filter.type)
            if filter.source.type == "date_range":
                value_of = _as_instants(value_of, criterion.wanted.time, zone)
            items = await _kept(items, value_of, matcher(criterion.operator, wanted, zone))
    if request.text and table.paging.search is None:
        # Visible columns only, or a search would tell what a hidden one holds.
        names = _searched(view)
        cells = tuple(cell for cell in view.projection if cell[0] in names)
        contains = matcher("contains", [request.text], zone)
        items = await _kept(items, lambda item: [*project(item, cells).values()], contains)
    if request.sort and table.paging.sorting is None:
        value_of = _reading(view, request.sort)
        ranks = await each_in_turns(items, lambda item: _rank_of(value_of(item)))
        items = _by_rank(items, ranks, request.descending)
    return items


async def _kept(items: list[Any], value_of: Callable[[Any], Any], test: Matcher) -> list[Any]:
    return [*compress(items, await each_in_turns(items, lambda item: test(value_of(item))))]


def names_compared(table: Table, view: TableView, request: ListRequest) -> set[str]:
    """Return the values that `apply_query` needs of every row."""
    names = {f.source.field for f, criterion, _ in request.criteria if criterion.slot is None}
    names |= _searched(view) if request.text and table.paging.search is None else set()
    return names | ({request.sort} if request.sort and table.paging.sorting is None else set())


def _searched(view: TableView) -> set[str]:
    """Return the searchable columns, except joins that are fetched row by row."""
    names = {column.source.field for column in view.columns}
    if (derived := view.derived) is None:
        return names
    singly = {name for name, join in derived.joins.items() if not join.target.is_batch}
    return names - {name for name, value in derived.values.items() if singly & {*value.joins}}


def _reading(view: TableView, name: str, type: FieldType = TEXT) -> Callable[[Any], Any]:
    """Read a value less its hidden parts, which a filter could otherwise spell out."""
    cell = tuple(cell for cell in view.compared if cell[0] == name)
    return lambda item: type.from_wire(project(item, cell)[name])


def _as_instants(
    value_of: Callable[[Any], Any], shape: TimeShape | None, zone: tzinfo
) -> Callable[[Any], Any]:
    def read(item: Any) -> Any:
        moment = read_time(value := value_of(item), shape, zone)
        return moment.isoformat() if moment else value

    return read


def matcher(operator: str, wanted: list[str], zone: tzinfo) -> Matcher:
    """Read a filter's values once, so that a row's cost does not depend on them."""
    holds = _matcher_of_one("eq" if operator == "neq" else operator, wanted, zone)

    def passes(value: Any) -> bool:
        items = value if isinstance(value, list) else [value]
        return any(item is not None and holds(item) for item in items) != (operator == "neq")

    return passes


def _matcher_of_one(operator: str, wanted: list[str], zone: tzinfo) -> Matcher:
    if operator == "contains":
        part = wanted[0].casefold()
        return lambda value: part in json.as_text(value).casefold()
    if operator in ("eq", "in"):
        texts, numbers = set(wanted), set(map(json.number, wanted))
        return lambda v: json.as_text(v) in texts or (type(v) in (int, Decimal) and v in numbers)
    # A day as a bound takes in all of that day, as the user's clock has it.
    limit, bound = _rank(wanted[0]), instant(wanted[0], zone, end=operator == "lte")

    def is_within(value: Any) -> bool:
        left, right = _rank(text := json.as_text(value)), limit
        if bound and (at := instant(text, zone)):
            left, right = (1, at), (1, bound)
        return left[0] == right[0] and (left >= right if operator == "gte" else left <= right)

    return is_within


def in_order(items: list[Any], value_of: Callable[[Any], Any], descending: bool) -> list[Any]:
    return _by_rank(items, [_rank_of(value_of(item)) for item in items], descending)


def _by_rank(items: list[Any], ranks: list[Any], descending: bool) -> list[Any]:
    """Rows without a value come last in either direction."""
    filled = [index for index, rank in enumerate(ranks) if rank]
    filled.sort(key=ranks.__getitem__, reverse=descending)
    empty = [item for item, rank in zip(items, ranks, strict=True) if not rank]
    return [items[index] for index in filled] + empty


def _rank_of(value: Any) -> tuple[int, Any] | None:
    return None if value is None else _rank(json.as_text(value))


def _rank(text: str) -> tuple[int, Any]:
    """Numbers compare as numbers, times as times, and the rest as text without case."""
    if (number := json.number(text)) is not None:
        return 0, number
    if moment := instant(text):
        return 1, moment
    return 2, text.casefold()
