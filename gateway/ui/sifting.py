"""Filters, searches and sorts rows for a backend that cannot."""

from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from gateway import wire
from gateway.config.paths import Path, pick
from gateway.config.plans import Table
from gateway.ui.queries import ListRequest
from gateway.ui.visibility import TableView, project

_DATE_LENGTH = len("2025-01-14")


def sift(items: list[Any], table: Table, view: TableView, request: ListRequest) -> list[Any]:
    """Apply whatever part of `request` was not sent to the backend."""
    fields = {c.name: f.source.field for f in view.filters for c in f.criteria}
    for criterion, wanted in request.criteria:
        if criterion.slot is None:
            path = table.paths[fields[criterion.name]]
            items = [i for i in items if _passes(pick(i, path, None), criterion.operator, wanted)]
    if request.text and table.paging.search is None:
        # Visible columns only, or a search would tell what a hidden one holds.
        names = {column.source.field for column in view.columns}
        cells = tuple(cell for cell in view.projection if cell[0] in names)
        items = [
            i for i in items if _passes([*project(i, cells).values()], "contains", [request.text])
        ]
    if request.sort and table.paging.sort is None:
        items = _sorted(items, table.paths[request.sort], request.descending)
    return items


def _passes(value: Any, operator: str, wanted: list[str]) -> bool:
    if operator == "neq":
        return not _passes(value, "eq", wanted)
    return any(
        _holds(item, operator, wanted) for item in (value if isinstance(value, list) else [value])
    )


def _holds(value: Any, operator: str, wanted: list[str]) -> bool:
    if value is None:
        return False
    text, operand = wire.as_text(value), wanted[0]
    if operator == "contains":
        return operand.casefold() in text.casefold()
    if operator in ("eq", "in"):
        is_number = type(value) in (int, Decimal)
        return text in wanted or (is_number and value in map(wire.number, wanted))
    if len(operand) == _DATE_LENGTH and _moment(operand):
        text = text[:_DATE_LENGTH]  # a day as a bound takes in all of that day
    left, right = _rank(text), _rank(operand)
    return left[0] == right[0] and (left >= right if operator == "gte" else left <= right)


def _sorted(items: list[Any], path: Path, descending: bool) -> list[Any]:
    """Rows without a value come last in either direction."""
    filled = [item for item in items if pick(item, path, None) is not None]
    empty = [item for item in items if pick(item, path, None) is None]
    filled.sort(key=lambda item: _rank(wire.as_text(pick(item, path))), reverse=descending)
    return filled + empty


def _rank(text: str) -> tuple[int, Any]:
    """Numbers compare as numbers, times as times, and the rest as text without case."""
    if (number := wire.number(text)) is not None:
        return 0, number
    if moment := _moment(text):
        return 1, moment
    return 2, text.casefold()


def _moment(text: str) -> datetime | None:
    if text[4:5] == "-":
        with suppress(ValueError):
            moment = datetime.fromisoformat(text)
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None
