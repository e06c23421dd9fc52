"""Cuts one page out of a backend's list, whatever size the backend gives its own pages."""

from functools import partial
from typing import Any

import msgspec
from msgspec import Struct

from gateway.backends.answers import Invoke
from gateway.backends.list_reader import Bookmark, ListReader, Parse, parse_in_full
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.limits import Limits
from gateway.core.paging import Pagination, Window
from gateway.core.paths import ABSENT
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.store.keyring import Keyring
from gateway.telemetry.logs import log
from gateway.ui.tables.listing import RowOutsideRules, TableQuery
from gateway.ui.tables.local_query import apply_query, names_compared
from gateway.ui.tables.numbered import Page, as_it_comes, by_number, by_offset, pagination_of
from gateway.ui.tables.query import ListRequest

# The rows that are asked for at once where most may have to be dropped.
_MANY = 200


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
        listing, rows_allowed = asked.listing, asked.row_filter
        if rows_allowed and rows_allowed.admits_nothing:
            return [], asked.request.window.of(0)
        is_projected = False
        if listing.table.paging.reads_all:
            rows, pagination = await self._from_all(context, asked)
        elif rows_allowed and not _trusts_backend(context, asked):
            rows, pagination = await self._from_allowed(context, asked, rows_allowed)
        else:
            try:
                rows, pagination = await self._from_pages(context, asked)
                is_projected = not listing.needs_whole_rows
            except RowOutsideRules:
                assert rows_allowed
                context.snapshot.ignoring_rules.add(str(asked.outgoing.binding))
                rows, pagination = await self._from_allowed(context, asked, rows_allowed)
        if not is_projected:
            rows = await listing.finish(rows, asked.deriver, context)
        if pagination.incomplete or _is_short(rows, pagination):
            facts = {"operation": asked.outgoing.binding.name, "page": pagination.page}
            log.warning("backend has rows that cannot be reached", **facts, **context.log_fields)
        return rows, pagination

    def _reader(
        self,
        context: RequestContext,
        asked: TableQuery,
        size: int | None,
        parse: Parse | None = None,
    ) -> ListReader:
        table, outgoing = asked.listing.table, asked.outgoing
        parse = parse or parse_in_full(table.items, outgoing, context)
        return ListReader(self._invoke, context, outgoing, table.paging, parse, self._limits, size)

    async def _from_pages(self, context: RequestContext, asked: TableQuery) -> Page:
        """The backend pages, filters and counts."""
        paging, window = asked.listing.table.paging, asked.request.window
        reader = self._reader(context, asked, window.size, partial(asked.parse, context))
        if paging.method == "offset":
            return await by_offset(reader, window)
        if paging.method == "page":
            cut = as_it_comes if paging.trusts_size else by_number
            return await cut(reader, window, paging.first_page or 0)
        return await self._by_cursor(reader, asked.request, _seal(context, asked.outgoing, window))

    async def _from_allowed(
        self, context: RequestContext, asked: TableQuery, rows: RowFilter
    ) -> Page:
        """The backend gives rows that must be dropped, so its offsets and its total are no use."""
        paging, window = asked.listing.table.paging, asked.request.window
        size = min(paging.largest or _MANY, _MANY) if paging.is_numbered else window.size
        reader = self._reader(context, asked, size)
        return await self._by_cursor(
            reader, asked.request, _seal(context, asked.outgoing, window), rows
        )

    async def _from_all(self, context: RequestContext, asked: TableQuery) -> Page:
        """The gateway does it all."""
        listing, request = asked.listing, asked.request
        items, is_whole = await self._read_all(self._reader(context, asked, None))
        items = asked.row_filter.keep(items) if asked.row_filter else items
        if asked.deriver:  # a null in a value's place would put its row in the wrong place
            compared = names_compared(listing.table, listing.view, request)
            items = await asked.deriver.derive(items, compared, strict=True)
        items = await apply_query(items, listing.table, listing.view, request, context.zone)
        pagination = request.window.of(len(items))
        pagination.incomplete = not is_whole
        return items[request.window.slice], pagination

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

    async def _by_cursor(
        self,
        reader: ListReader,
        request: ListRequest,
        seal: bytes,
        allowed: RowFilter | None = None,
    ) -> Page:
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
        passed = (start.page - 1) * size - skip
        while at and len(rows) < size and (step := await reader.advance(at)):
            batch, after = step
            found, stop = (
                allowed.keep(batch.rows) if allowed else batch.rows,
                skip + size - len(rows),
            )
            rows, passed = rows + found[skip:stop], passed + len(found)
            total = (None if after else passed) if allowed else batch.total(at.before)
            is_stranded = after is None and bool(batch.flag)
            # Where the page ends inside an answer, the next one reads that answer again.
            at, skip = (at, stop) if stop < len(found) else (after, max(0, skip - len(found)))
        pagination = pagination_of(Window(start.page, size), total, at is not None)
        pagination.has_more, pagination.incomplete = at is not None, is_stranded
        if at:
            cursor = json.encode(_Cursor(start.page + 1, at, skip))
            pagination.next_cursor = self._keyring.seal(cursor, seal)
        return rows, pagination


def _trusts_backend(context: RequestContext, asked: TableQuery) -> bool:
    """Only `_from_allowed` gives a numbered list cursors, here or on another replica."""
    goes_on = asked.request.cursor and asked.listing.table.paging.is_numbered
    is_ignored = str(asked.outgoing.binding) in context.snapshot.ignoring_rules
    return asked.is_narrowed and not (goes_on or is_ignored)


def _is_short(rows: list[Any], pagination: Pagination) -> bool:
    """Whether the backend counts rows for this page that it did not give."""
    expected = (pagination.total_items or 0) - (pagination.page - 1) * pagination.page_size
    return len(rows) < min(expected, pagination.page_size)


def _seal(context: RequestContext, outgoing: Outgoing, window: Window) -> bytes:
    asked = (outgoing.path, outgoing.query, None if outgoing.body is ABSENT else outgoing.body)
    owner = (str(outgoing.binding), context.user.tenant, context.user.subject)
    return json.digest([owner, asked, window.size]).encode()
