"""Filters, searches and sorts rows for a backend that cannot."""

from collections.abc import Callable
from datetime import tzinfo
from decimal import Decimal
from typing import Any

from gateway.config.access.projection import project
from gateway.config.access.visibility import TableView
from gateway.config.compiled import Table
from gateway.config.mapping.values import instant, to_flag
from gateway.core import json
from gateway.ui.tables.query import ListRequest


def apply_query(
    items: list[Any], table: Table, view: TableView, request: ListRequest, zone: tzinfo
) -> list[Any]:
    """Apply whatever part of `request` was not sent to the backend."""
    for filter, criterion, wanted in request.criteria:
        if criterion.slot is None:
            value_of = _reading(view, filter.source.field, filter.source.type == "boolean")
            items = [i for i in items if passes(value_of(i), criterion.operator, wanted, zone)]
    if request.text and table.paging.search is None:
        # Visible columns only, or a search would tell what a hidden one holds.
        names = _searched(view)
        cells = tuple(cell for cell in view.projection if cell[0] in names)
        items = [
            i
            for i in items
            if passes([*project(i, cells).values()], "contains", [request.text], zone)
        ]
    if request.sort and table.paging.sorting is None:
        items = in_order(items, _reading(view, request.sort), request.descending)
    return items


def names_compared(table: Table, view: TableView, request: ListRequest) -> set[str]:
    """The values that `apply_query` needs of every row."""
    names = {f.source.field for f, criterion, _ in request.criteria if criterion.slot is None}
    names |= _searched(view) if request.text and table.paging.search is None else set()
    return names | ({request.sort} if request.sort and table.paging.sorting is None else set())


def _searched(view: TableView) -> set[str]:
    """Less the columns that would take a call for each row."""
    names = {column.source.field for column in view.columns}
    if (derived := view.derived) is None:
        return names
    singly = {name for name, join in derived.joins.items() if join.target.paging is None}
    return names - {name for name, value in derived.values.items() if singly & {*value.joins}}


def _reading(view: TableView, name: str, is_flag: bool = False) -> Callable[[Any], Any]:
    """Less its hidden parts, which a filter could otherwise spell out letter by letter."""
    cell = tuple(cell for cell in view.compared if cell[0] == name)
    return lambda item: to_flag(project(item, cell)[name]) if is_flag else project(item, cell)[name]


def passes(value: Any, operator: str, wanted: list[str], zone: tzinfo) -> bool:
    if operator == "neq":
        return not passes(value, "eq", wanted, zone)
    return any(
        _holds(item, operator, wanted, zone)
        for item in (value if isinstance(value, list) else [value])
    )


def _holds(value: Any, operator: str, wanted: list[str], zone: tzinfo) -> bool:
    if value is None:
        return False
    text, operand = json.as_text(value), wanted[0]
    if operator == "contains":
        return operand.casefold() in text.casefold()
    if operator in ("eq", "in"):
        is_number = type(value) in (int, Decimal)
        return text in wanted or (is_number and value in map(json.number, wanted))
    left, right = _rank(text), _rank(operand)
    # A day as a bound takes in all of that day, as the user's clock has it.
    if (bound := instant(operand, zone, end=operator == "lte")) and (at := instant(text, zone)):
        left, right = (1, at), (1, bound)
    return left[0] == right[0] and (left >= right if operator == "gte" else left <= right)


def in_order(items: list[Any], value_of: Callable[[Any], Any], descending: bool) -> list[Any]:
    """Rows without a value come last in either direction."""
    filled = [item for item in items if value_of(item) is not None]
    empty = [item for item in items if value_of(item) is None]
    filled.sort(key=lambda item: _rank(json.as_text(value_of(item))), reverse=descending)
    return filled + empty


def _rank(text: str) -> tuple[int, Any]:
    """Numbers compare as numbers, times as times, and the rest as text without case."""
    if (number := json.number(text)) is not None:
        return 0, number
    if moment := instant(text):
        return 1, moment
    return 2, text.casefold()
