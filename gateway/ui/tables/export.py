"""All of a table's matching rows as CSV. It streams, and is never silently short."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from gateway.backends.by_id import key_of
from gateway.config.compiled import Choices, Column
from gateway.core.downloads import Download
from gateway.core.errors import BadRequest, Forbidden, Refusal
from gateway.core.limits import Limits
from gateway.core.paging import Query
from gateway.core.paths import flat
from gateway.core.turns import each_in_turns, in_turns
from gateway.store import audit
from gateway.ui.lookups import Lookups
from gateway.ui.tables import csv_text
from gateway.ui.tables.all_rows import AllRows
from gateway.ui.tables.listing import TableQuery
from gateway.ui.tables.local_query import apply_query, names_compared

# The rows that are asked for at once, and those that are written before other requests get a turn.
_ASKED, _WRITTEN = 200, 50


class Export:
    def __init__(self, lookups: Lookups, limits: Limits, id: str, asked: TableQuery) -> None:
        self._lookups, self._limits, self._id = lookups, limits, id
        self._read, self._context = asked.read, asked.read.context
        self._asked, self._table, self._view = asked, asked.listing.table, asked.listing.view
        self._columns = self._chosen(asked.query)
        self._labels: dict[str, dict[str, str]] = {}
        self._written = 0
        self._unsorted = replace(asked.request, sort=None)
        compared = names_compared(self._table, self._view, self._unsorted)
        self._filters_locally = bool(compared or asked.read.rows)
        paging = self._table.paging
        size = None if paging.reads_all else min(paging.largest or _ASKED, _ASKED)
        # Its rows are bounded instead of its calls, but a backend may also send empty pages.
        calls = limits.model_copy(update={"list_calls": limits.export_rows + limits.list_calls})
        walk = asked.read.walk_whole(size=size, is_bounded=False, limits=calls)
        self._rows = AllRows(walk, paging)

    def _chosen(self, query: Query) -> list[Column]:
        columns = {column.source.field: column for column in self._view.columns}
        for name in (names := query.get("column[]", [*columns])):
            if name in self._view.withheld:
                raise Forbidden("You do not have permission to export this column")
            if name not in columns:
                raise BadRequest(f"column[] must be one of: {', '.join(columns)}")
        return [columns[name] for name in dict.fromkeys(names)]

    async def begin(self) -> Download:
        day = datetime.now(self._context.zone).date()
        download = Download(f"{self._id.replace('/', '-')}-{day}.csv", "text/csv; charset=utf-8")
        await download.begin(self._chunks())
        if self._rows.total is not None and not self._filters_locally:
            download.headers = {"x-total-count": str(self._rows.total)}
        return download

    async def _chunks(self) -> AsyncGenerator[bytes, None]:
        head = csv_text.BOM + csv_text.lines([[column.source.label for column in self._columns]])
        try:
            async for items in self._matching():
                for rows in _portions(await self._cells(items), _WRITTEN):
                    yield head + csv_text.lines(rows)
                    head, self._written = b"", self._written + len(rows)
                    await asyncio.sleep(0)
        except BaseException as error:  # which includes the user's going away
            code = error.code if isinstance(error, Refusal) else "CANCELLED"
            audit.record_soon(self._entry(error=code))
            raise
        await audit.record_after(self._entry())
        yield head

    async def _matching(self) -> AsyncIterator[list[Any]]:
        """Only a list that the gateway must sort is held whole."""
        table, view, request, zone = (
            self._table,
            self._view,
            self._asked.request,
            self._context.zone,
        )
        sorts, deriver = request.sort and table.paging.sorting is None, self._read.deriver
        compared = names_compared(table, view, request)
        held, count = [], 0
        async for rows in self._rows:
            stated = 0 if self._filters_locally else self._rows.total or 0
            async for items in in_turns(_portions(rows)):
                items = await deriver.derive(items, compared, strict=True) if deriver else items
                items = await apply_query(items, table, view, self._unsorted, zone)
                if max(count := count + len(items), stated) > self._limits.export_rows:
                    limit = self._limits.describe("export_rows")
                    raise BadRequest(f"The export's rows pass {limit}. Filter the table first.")
                if sorts:
                    held += items
                else:
                    yield items
        only_sorted = replace(request, criteria=[], text=None)
        for items in _portions(await apply_query(held, table, view, only_sorted, zone)):
            yield items

    async def _cells(self, items: list[Any]) -> list[tuple[Any, ...]]:
        names, deriver = [column.source.field for column in self._columns], self._read.deriver
        items = await deriver.derive(items, names, strict=True) if deriver else items
        rows, columns = await each_in_turns(items, self._read.project), []
        for name, column in zip(names, self._columns, strict=True):
            values = [row[name] for row in rows]
            columns.append(
                map(column.type.export, await self._labelled(name, column.choices, values))
            )
        return list(zip(*columns, strict=True))

    async def _labelled(self, name: str, choices: Choices | None, values: list[Any]) -> list[Any]:
        if choices is None:
            return values
        context, own = self._context, {key_of(o.value): o.label for o in choices.static or ()}
        labels = self._labels.setdefault(name, own)
        lookup = context.snapshot.lookups.get(choices.lookup_id or "")
        unknown = [value for value in flat(values) if key_of(value) not in labels]
        if lookup and context.access.meets(lookup.needs) and any(map(key_of, unknown)):
            found = await self._lookups.labels(context, lookup, unknown, self._asked.query)
            labels |= dict.fromkeys(map(key_of, unknown), "")
            labels |= {key: option.label for key, option in found.items()}

        def label(value: Any) -> Any:
            if isinstance(value, list):
                return [*map(label, value)]
            return labels.get(key_of(value)) or value

        return [*map(label, values)]

    def _entry(self, **details: str) -> audit.AuditRecord:
        return audit.AuditRecord(
            event="page.exported",
            success=not details,
            resource_id=self._id,
            details={"rows": self._written, **details},
            **self._context.log_fields,
        )


def _portions(items: list[Any], size: int = _ASKED) -> list[list[Any]]:
    return [items[start : start + size] for start in range(0, len(items), size)]
