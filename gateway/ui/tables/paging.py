"""Cuts one page out of a backend's list, whatever size the backend gives its own pages."""

from functools import partial
from typing import Any, NamedTuple, Self

import msgspec
from msgspec import Struct

from gateway.backends.answers import Answer, Invoke
from gateway.backends.list_reader import Bookmark, ListReader, parse_in_full
from gateway.config.access.projection import project, with_flags
from gateway.config.access.visibility import TableView, Viewer
from gateway.config.compiled import Table
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.limits import Limits
from gateway.core.paging import Pagination, Query, Window
from gateway.core.paths import ABSENT
from gateway.request.context import RequestContext
from gateway.store.keyring import Keyring
from gateway.telemetry.logs import log
from gateway.ui.derived import Deriver
from gateway.ui.tables.local_query import apply_query, names_compared
from gateway.ui.tables.numbered import Page, as_it_comes, by_number, by_offset, pagination_of
from gateway.ui.tables.query import ListRequest
from gateway.ui.tables.rows import RowReader


class Listing(NamedTuple):
    """A table as users with one access get it."""

    table: Table
    view: TableView
    reader: RowReader | None

    @classmethod
    def of(cls, table: Table, viewer: Viewer) -> Self:
        view = viewer.table(table)
        try:
            return cls(table, view, None if view.derived else RowReader(table, view.projection))
        except ValueError:
            return cls(table, view, None)

    def project(self, items: list[Any]) -> list[Any]:
        return [with_flags(project(item, self.view.projection), self.table.flags) for item in items]

    def parse(
        self, outgoing: Outgoing, context: RequestContext, answer: Answer
    ) -> tuple[Any, list[Any]]:
        """The reader takes the usual shape of an answer. Any other is read in full."""
        if self.reader and answer.ok and (read := self.reader.read(answer.content)):
            return read
        data, items = parse_in_full(self.table.items, outgoing, context)(answer)
        is_needed_whole = self.table.paging.reads_all or self.view.derived
        return data, items if is_needed_whole else self.project(items)


class TableQuery(Struct):
    """A request for a table's rows, checked and ready to be sent."""

    listing: Listing
    query: Query
    request: ListRequest
    outgoing: Outgoing
    deriver: Deriver | None


class _Cursor(Struct, frozen=True, array_like=True):
    """Where a page starts: at a bookmark, less the rows there that earlier pages have shown."""

    page: int
    bookmark: Bookmark
    skip: int


class Pager:
    def __init__(self, invoke: Invoke, keyring: Keyring, limits: Limits) -> None:
        self._invoke = invoke
        self._keyring = keyring
        self._limits = limits

    async def page(self, context: RequestContext, asked: TableQuery) -> Page:
        listing, request, outgoing = asked.listing, asked.request, asked.outgoing
        deriver = asked.deriver
        table, paging, window = listing.table, listing.table.paging, request.window
        parse, size = (
            partial(listing.parse, outgoing, context),
            None if paging.reads_all else window.size,
        )
        reader = ListReader(self._invoke, context, outgoing, paging, parse, self._limits, size)
        if paging.reads_all:
            items, is_whole = await self._read_all(reader)
            if deriver:  # a null in a value's place would put its row in the wrong place
                compared = names_compared(table, listing.view, request)
                items = await deriver.derive(items, compared, strict=True)
            items = apply_query(items, table, listing.view, request, context.zone)
            rows, pagination = items[window.slice], window.of(len(items))
            pagination.incomplete = not is_whole
        elif paging.method == "offset":
            rows, pagination = await by_offset(reader, window)
        elif paging.method == "page":
            cut = as_it_comes if paging.trusts_size else by_number
            rows, pagination = await cut(reader, window, paging.first_page or 0)
        else:
            seal = _seal(context, outgoing, window)
            rows, pagination = await self._by_cursor(reader, request, seal)
        if deriver or paging.reads_all:
            rows = listing.project(await deriver.derive(rows) if deriver else rows)
        if pagination.incomplete or _is_short(rows, pagination):
            facts = {"operation": outgoing.binding.name, "page": pagination.page}
            log.warning("backend has rows that cannot be reached", **facts, **context.log_fields)
        return rows, pagination

    async def _read_all(self, reader: ListReader) -> tuple[list[Any], bool]:
        """The rows, and whether they are all that the backend has."""
        items: list[Any] = []
        at: Bookmark | None = Bookmark()
        while at and reader.calls < self._limits.cursor_walk:
            if (step := await reader.advance(at)) is None:
                return items, True
            before, (batch, at) = at.before, step
            items += batch.rows
            if at is None:
                # Beside a record's own list, a bare `total` is more likely a sum of money.
                total = batch.total(before, unless="total") or 0
                return items, total <= len(items) and not batch.flag
        return items, False

    async def _by_cursor(self, reader: ListReader, request: ListRequest, seal: bytes) -> Page:
        """Start at the client's cursor, or else walk from the first row.

        Cursors are sealed, since they hold backend names and become backend parameters.
        """
        size = request.window.size
        start = _Cursor(request.window.page, Bookmark(), request.window.offset)
        if request.cursor:
            if (opened := self._keyring.open(request.cursor, seal)) is None:
                raise BadRequest("The cursor does not belong to this page, filter and sort order")
            start = msgspec.convert(json.decode(opened), _Cursor)
        elif start.page > self._limits.cursor_walk:
            raise BadRequest(
                f"Without a cursor, page passes {self._limits.describe('cursor_walk')}"
            )
        rows: list[Any] = []
        at: Bookmark | None = start.bookmark
        skip, total, is_stranded = start.skip, None, False
        while at and len(rows) < size and (step := await reader.advance(at)):
            batch, after = step
            total, stop = batch.total(at.before), skip + size - len(rows)
            rows += batch.rows[skip:stop]
            is_stranded = after is None and bool(batch.flag)
            # Where the page ends inside an answer, the next one reads that answer again.
            at, skip = (
                (at, stop) if stop < len(batch.rows) else (after, max(0, skip - len(batch.rows)))
            )
        pagination = pagination_of(Window(start.page, size), total, at is not None)
        pagination.has_more, pagination.incomplete = at is not None, is_stranded
        if at:
            cursor = json.encode(_Cursor(start.page + 1, at, skip))
            pagination.next_cursor = self._keyring.seal(cursor, seal)
        return rows, pagination


def _is_short(rows: list[Any], pagination: Pagination) -> bool:
    """Whether the backend counts rows for this page that it did not give."""
    expected = (pagination.total_items or 0) - (pagination.page - 1) * pagination.page_size
    return len(rows) < min(expected, pagination.page_size)


def _seal(context: RequestContext, outgoing: Outgoing, window: Window) -> bytes:
    asked = (outgoing.path, outgoing.query, None if outgoing.body is ABSENT else outgoing.body)
    owner = (str(outgoing.binding), context.user.tenant, context.user.subject)
    return json.digest([owner, asked, window.size]).encode()
