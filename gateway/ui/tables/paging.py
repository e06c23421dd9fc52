"""Cuts one page out of a backend's list, whatever size the backend gives its own pages."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

import msgspec
from msgspec import Struct

from gateway.backends.list_reader import Bookmark, Walk
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.limits import Limits
from gateway.core.paging import Pagination, Window
from gateway.reads.reader import RowOutsideRules
from gateway.store.keyring import Keyring
from gateway.telemetry.logs import log
from gateway.ui.tables.listing import TableQuery
from gateway.ui.tables.local_query import apply_query, names_compared
from gateway.ui.tables.numbered import Page, as_it_comes, by_number, by_offset

# The rows that are asked for at once where most may have to be dropped.
_MANY = 200


class _Cursor(Struct, frozen=True, array_like=True):
    """Where a page starts: at a bookmark, less the rows there that earlier pages have shown."""

    page: int
    bookmark: Bookmark
    skip: int


class Pager:
    def __init__(self, keyring: Keyring, limits: Limits) -> None:
        self._keyring, self._limits = keyring, limits

    async def page(self, asked: TableQuery) -> Page:
        read, is_finished = asked.read, False
        if read.rows and read.rows.admits_nothing:
            return [], asked.request.window.of(0)
        if asked.listing.slicing == "from_all":
            rows, pagination = await self._from_all(asked)
        elif read.rows and not _trusts_backend(asked):
            rows, pagination = await self._from_allowed(asked)
        else:
            try:
                rows, pagination = await self._from_pages(asked)
                is_finished = not read.selection.needs_whole_records
            except RowOutsideRules:
                rows, pagination = await self._from_allowed(asked)
        if not is_finished:
            rows = await asked.finish(rows)
        if pagination.incomplete or _is_short(rows, pagination):
            facts = {"operation": read.outgoing.binding.name, "page": pagination.page}
            facts |= read.context.log_fields
            log.warning("backend has rows that cannot be reached", **facts)
        return rows, pagination

    def _from_pages(self, asked: TableQuery) -> Awaitable[Page]:
        """The backend pages, filters and counts."""
        listing, window = asked.listing, asked.request.window
        reader = asked.read.pages(window.size, listing.decoder)
        match listing.slicing:
            case "by_offset":
                return by_offset(reader, window)
            case "by_number":
                return by_number(reader, window, listing.table.paging.first_page or 0)
            case "as_it_comes":
                return as_it_comes(reader, window, listing.table.paging.first_page or 0)
        return self._by_cursor(asked, partial(reader.walk, is_bounded=False))

    def _from_allowed(self, asked: TableQuery) -> Awaitable[Page]:
        """The backend gives rows that must be dropped, so its offsets and its total are no use."""
        paging, window = asked.listing.table.paging, asked.request.window
        size = min(paging.largest or _MANY, _MANY) if paging.is_numbered else window.size
        walk = partial(asked.read.walk_whole, size=size, is_bounded=False)
        return self._by_cursor(asked, walk, drops_rows=True)

    async def _from_all(self, asked: TableQuery) -> Page:
        """The gateway does it all."""
        listing, request, read = asked.listing, asked.request, asked.read
        items, is_whole = [], True
        async for batch, rows, at in (walk := read.walk_whole()):
            items += rows
            if walk.rest is None:
                is_whole = not (batch.counts_more_than(at.before + len(batch.rows)) or batch.flag)
        # A null in a value's place would put its row in the wrong place.
        items = await read.derive(items, names_compared(listing.table, listing.view, request))
        items = await apply_query(items, listing.table, listing.view, request, read.context.zone)
        pagination = request.window.of(len(items))
        pagination.incomplete = walk.rest is not None or not is_whole
        return items[request.window.slice], pagination

    async def _by_cursor(
        self, asked: TableQuery, walk_from: Callable[[Bookmark], Walk], *, drops_rows: bool = False
    ) -> Page:
        """Start at the client's cursor, or else walk from the first row.

        Cursors are sealed, since they hold backend names and become backend parameters.
        """
        request, size, seal = asked.request, asked.request.window.size, _seal(asked)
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
        async for batch, found, here in (walk := walk_from(start.bookmark)):
            after, stop = walk.rest, skip + size - len(rows)
            rows, passed = rows + found[skip:stop], passed + len(found)
            total = (None if after else passed) if drops_rows else batch.total(here.before)
            reached = here.before + len(batch.rows)
            is_stranded = after is None and bool(batch.flag or batch.counts_more_than(reached))
            # Where the page ends inside an answer, the next one reads that answer again.
            at, skip = (here, stop) if stop < len(found) else (after, max(0, skip - len(found)))
            if len(rows) == size:
                break
        pagination = Window(start.page, size).of(total)
        pagination.has_more, pagination.incomplete = at is not None, is_stranded
        if at:
            cursor = json.encode(_Cursor(start.page + 1, at, skip))
            pagination.next_cursor = self._keyring.seal(cursor, seal)
        return rows, pagination


def _trusts_backend(asked: TableQuery) -> bool:
    """Only `_from_allowed` gives a numbered list cursors, here or on another replica."""
    goes_on = asked.request.cursor and asked.listing.table.paging.is_numbered
    is_ignored = str(asked.read.outgoing.binding) in asked.read.context.snapshot.ignoring_rules
    return asked.read.send_rules() and not (goes_on or is_ignored)


def _is_short(rows: list[Any], pagination: Pagination) -> bool:
    """Tell whether the backend counts rows for this page that it did not give."""
    expected = (pagination.total_items or 0) - (pagination.page - 1) * pagination.page_size
    return len(rows) < min(expected, pagination.page_size)


def _seal(asked: TableQuery) -> bytes:
    user, (path, query, _, body) = asked.read.context.user, asked.read.outgoing.values
    owner = (str(asked.read.outgoing.binding), user.tenant, user.subject)
    return json.digest([owner, (path, query, body), asked.request.window.size]).encode()
