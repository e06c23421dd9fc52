"""All of a table's matching rows as a spreadsheet. It streams, and is never silently short."""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from contextlib import ExitStack
from datetime import datetime
from typing import Any

from gateway.config.compiled import Column
from gateway.config.format.tables import ColumnDef
from gateway.config.permissions import OPEN
from gateway.core.downloads import Download
from gateway.core.errors import BadRequest, Forbidden, Refusal
from gateway.core.limits import Limits
from gateway.core.paging import Query, first
from gateway.core.turns import each_in_turns
from gateway.store import audit
from gateway.ui.lookups import Lookups
from gateway.ui.tables.csv_text import Dialect
from gateway.ui.tables.labels import Labeller
from gateway.ui.tables.listing import TableQuery
from gateway.ui.tables.matching import MatchingRows, portions
from gateway.ui.tables.sheets import SHEETS

# The rows that are written before other requests get a turn.
_WRITTEN = 50


class Export:
    def __init__(
        self, lookups: Lookups, limits: Limits, id: str, asked: TableQuery, ids: list[str] | None
    ) -> None:
        """With `ids`, it holds only those of the matching rows."""
        self._limits, self._id = limits, id
        self._read, self._context, self._view = asked.read, asked.read.context, asked.listing.view
        self._table, self._query = asked.listing.table, asked.query
        self._format = self._option("format", [*SHEETS])
        self._dialect = Dialect(self._option("separator", ",;"), self._option("decimal", ".,"))
        self._columns = self._chosen(asked.query)
        self._labellers = [
            Labeller(lookups, self._context, column.choices, asked.query)
            for column in self._columns
        ]
        self._written = 0
        self._rows = MatchingRows(asked, limits, ids=ids, check_count=self._check_count)

    def _option(self, name: str, choices: Sequence[str]) -> str:
        """A table may have a filter of the same name, so each option has a second one."""
        usual = None if name in self._view.query_names(self._table) else first(self._query, name)
        if (value := first(self._query, f"_{name}") or usual or choices[0]) not in [*choices]:
            listed = ", ".join(each if each.isalpha() else f'"{each}"' for each in choices)
            raise BadRequest(f"{name} must be one of: {listed}")
        return value

    def _chosen(self, query: Query) -> list[Column]:
        columns = {column.source.field: column for column in self._view.columns}
        for name in (names := query.get("column[]", [*columns])):
            if name in self._view.withheld and name not in columns:
                raise Forbidden("You do not have permission to export this column")
            if name not in columns:
                raise BadRequest(f"column[] must be one of: {', '.join(columns)}")
        chosen = [columns[name] for name in dict.fromkeys(names)]
        if (key := self._view.import_key) and key not in names:  # or it could not be imported
            source = ColumnDef(field=key, label="ID" if key == "id" else key)
            usual = Column(source=source, needs=OPEN, sortable=False, fields=())
            chosen.insert(0, columns.get(key, usual))
        return chosen

    def _check_count(self, count: int) -> None:
        if count > self._limits.export_rows:
            limit = self._limits.describe("export_rows")
            raise BadRequest(f"The export's rows pass {limit}. Filter the table first.")

    async def begin(self) -> Download:
        day = datetime.now(self._context.zone).date()
        name = f"{self._id.replace('/', '-')}-{day}.{self._format}"
        download = await Download(name, SHEETS[self._format].media_type).begin(self._chunks())
        if self._rows.total is not None:
            download.headers = {"x-total-count": str(self._rows.total)}
        return download

    async def _chunks(self) -> AsyncGenerator[bytes, None]:
        headings = [
            (self._context.say(column.source.label), column.type) for column in self._columns
        ]
        with ExitStack() as leaving:
            sheet = SHEETS[self._format](headings, leaving, self._dialect)
            try:
                async for items in self._rows:
                    for rows in portions(await self._cells(items), _WRITTEN):
                        if chunk := sheet.add(rows):
                            yield chunk
                        self._written += len(rows)
                        await asyncio.sleep(0)
            except BaseException as error:  # which includes the user's going away
                code = error.code if isinstance(error, Refusal) else "CANCELLED"
                audit.record_soon(self._entry(error=code))
                raise
            await audit.record_after(self._entry())
            async for chunk in sheet.rest():
                yield chunk

    async def _cells(self, items: list[Any]) -> list[tuple[str, ...]]:
        names = [column.source.field for column in self._columns]
        items = await self._read.derive(items, names)
        rows, columns = await each_in_turns(items, self._read.project), []
        for name, column, labeller in zip(names, self._columns, self._labellers, strict=True):
            await labeller.learn(values := [row[name] for row in rows])
            if column.type.is_dated and self._context.names_zone:
                shape, zone = self._table.time_of(name, column.source.time), self._context.zone
                values = [column.type.on_clock(value, shape, zone) for value in values]
            columns.append(map(column.type.export, map(labeller.label, values)))
        return list(zip(*columns, strict=True))

    def _entry(self, **details: str) -> audit.AuditRecord:
        return audit.AuditRecord(
            event="page.exported",
            success=not details,
            resource_id=self._id,
            details={"rows": self._written, **details},
            **self._context.log_fields,
        )
