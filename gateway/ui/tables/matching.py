"""All of a table's rows that match a request, for exports and batches."""

from collections.abc import AsyncIterator, Callable, Collection
from typing import Any

from msgspec.structs import replace

from gateway.backends.by_id import key_of
from gateway.core.limits import Limits
from gateway.core.paths import pick
from gateway.core.turns import in_turns
from gateway.ui.tables.all_rows import AllRows
from gateway.ui.tables.listing import TableQuery
from gateway.ui.tables.local_query import apply_query, names_compared

_ASKED = 200


class MatchingRows:
    """Yields whole records in portions. Only a list that the gateway must sort is held whole."""

    def __init__(
        self,
        asked: TableQuery,
        limits: Limits,
        *,
        ids: Collection[str] | None = None,
        check_count: Callable[[int], None] = lambda _: None,
    ) -> None:
        """`check_count` is told the least number of rows so far known, and may raise."""
        self._asked, self._table, self._view = asked, asked.listing.table, asked.listing.view
        self._check_count, self._ids = check_count, None if ids is None else set(ids)
        self._unsorted = replace(asked.request, sort=None)
        compared = names_compared(self._table, self._view, self._unsorted)
        self._filters_locally = bool(compared or asked.read.rows) or ids is not None
        paging = self._table.paging
        size = None if paging.reads_all else min(paging.largest or _ASKED, _ASKED)
        # Its rows are bounded instead of its calls, but a backend may also send empty pages.
        most = max(limits.export_rows, limits.batch_rows) + limits.list_calls
        calls = limits.model_copy(update={"list_calls": most})
        self.all = AllRows(asked.read.walk_whole(size=size, is_bounded=False, limits=calls), paging)

    @property
    def total(self) -> int | None:
        """Return how many rows there will be, if the backend has said so."""
        return None if self._filters_locally else self.all.total

    async def __aiter__(self) -> AsyncIterator[list[Any]]:
        table, view, request = self._table, self._view, self._asked.request
        read, zone = self._asked.read, self._asked.read.context.zone
        sorts = request.sort and table.paging.sorting is None
        compared = names_compared(table, view, request)
        held, count = [], 0
        async for rows in self.all:
            async for items in in_turns(portions(self._selected(rows))):
                items = await read.derive(items, compared)
                items = await apply_query(items, table, view, self._unsorted, zone)
                self._check_count(max(count := count + len(items), self.total or 0))
                if sorts:
                    held += items
                else:
                    yield items
            if self._ids is not None and not self._ids:
                break
        only_sorted = replace(request, criteria=[], text=None)
        for items in portions(await apply_query(held, table, view, only_sorted, zone)):
            yield items

    def _selected(self, rows: list[Any]) -> list[Any]:
        if self._ids is None:
            return rows
        by_id = {key_of(pick(row, self._table.paths["id"], None)): row for row in rows}
        found = {id: row for id, row in by_id.items() if id in self._ids}
        self._ids -= found.keys()
        return [*found.values()]


def portions(items: list[Any], size: int = _ASKED) -> list[list[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
