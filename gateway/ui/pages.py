"""Serves the descriptors and the data of pages and forms."""

from collections.abc import Awaitable
from typing import Generic, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from gateway.backends.answers import Invoke
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Block, Form, Page
from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import Forbidden, NotFound
from gateway.core.limits import Limits
from gateway.core.paging import Pagination, Query, Window
from gateway.reads.derived import Deriver
from gateway.reads.joins import Joins
from gateway.reads.records import Record, RecordReader
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.ui.descriptors.build import describe_form, describe_page
from gateway.ui.descriptors.schema import FormDescriptor, PageDescriptor
from gateway.ui.history import History, history_of
from gateway.ui.lookups import Lookups
from gateway.ui.tables.export import Export
from gateway.ui.tables.listing import Listing, TableQuery
from gateway.ui.tables.paging import Pager
from gateway.ui.tables.query import doubtful_values, narrow, read_list_request, route_values

T = TypeVar("T", covariant=True)


class Data(Struct, Generic[T], frozen=True):
    answer: T
    #: The fields that are null in it because they could not be joined or computed.
    incomplete: list[str]


class Rows(Struct):
    items: list[Record]
    pagination: Pagination


def page_descriptor(context: RequestContext, id: str) -> json.Tagged[PageDescriptor]:
    """Encoded once for all users with the same access."""
    page = context.find(context.snapshot.pages, id, "page")
    return context.snapshot.remember(
        ("page", id, context.access), lambda: json.tagged(describe_page(_viewer(context), page))
    )


def form_descriptor(context: RequestContext, id: str) -> json.Tagged[FormDescriptor]:
    form = context.find(context.snapshot.forms, id, "form")
    return context.snapshot.remember(
        ("form", id, context.access), lambda: json.tagged(describe_form(_viewer(context), form))
    )


def find_block(context: RequestContext, page_id: str, id: str) -> Block:
    page = context.find(context.snapshot.pages, page_id, "page")
    if (block := next((block for block in page.blocks if block.source.id == id), None)) is None:
        raise NotFound("Block not found")
    context.require(block.page.needs, "block")
    key = ("block", block.page.source.id, context.access)
    if not context.snapshot.remember(key, lambda: _viewer(context).may_see(block)):
        raise Forbidden("You do not have permission to use this block")
    return block


class PageData:
    def __init__(
        self, invoke: Invoke, pager: Pager, lookups: Lookups, joins: Joins, limits: Limits
    ) -> None:
        self._invoke = invoke
        self._lookups = lookups
        self._pager = pager
        self._joins = joins
        self._records = RecordReader(invoke, joins)
        self._limits = limits

    def of_page(
        self, context: RequestContext, id: str, query: Query
    ) -> Awaitable[Data[Rows | Record]]:
        page = context.find(context.snapshot.pages, id, "page")
        if page.record and ("id" in query or not page.table):
            return self.record(context, page, query)
        return self.rows(context, page, query)

    async def of_block(
        self, context: RequestContext, block: Block, query: Query
    ) -> Data[Rows | Record]:
        await self._require_parent(context, block, query)
        if block.kind == "chart":
            return await self._points(context, block.page, query)
        return await (self.rows if block.kind == "table" else self.record)(
            context, block.page, query
        )

    async def export_block(self, context: RequestContext, block: Block, query: Query) -> Download:
        await self._require_parent(context, block, query)
        return await self.export(context, block.page, query)

    async def _require_parent(self, context: RequestContext, block: Block, query: Query) -> None:
        """What belongs to a record outside the user's row rules is outside them too."""
        table = block.parent_table
        if RowFilter.of(block.parent_rules, context) or (
            table and RowFilter.of_table(table, context)
        ):
            page = context.snapshot.pages[block.page.source.id.partition("/")[0]]
            await self.record(context, page, query)

    async def rows(self, context: RequestContext, page: Page, query: Query) -> Data[Rows]:
        return await self._page(context, await self._ask(context, page, query))

    async def _points(self, context: RequestContext, page: Page, query: Query) -> Data[Rows]:
        asked = await self._ask(context, page, query)
        asked.request = replace(asked.request, window=Window(1, self._limits.list_items))
        data = await self._page(context, asked)
        pagination = data.answer.pagination
        pagination.incomplete |= len(data.answer.items) < (pagination.total_items or 0)
        return data

    async def export(self, context: RequestContext, page: Page, query: Query) -> Download:
        if page.table is None or page.table.to_export is None:
            raise NotFound("This page has no export")
        context.require(page.table.to_export, "export")
        asked = await self._ask(context, page, query)
        id = page.source.id
        return await Export(self._invoke, self._lookups, self._limits, context, id, asked).begin()

    async def _ask(self, context: RequestContext, page: Page, query: Query) -> TableQuery:
        """The steps of docs/reference/tables.md. Finding the page has checked its permissions."""
        listing = _listing(context, page)
        query = await self._with_whole_choices(context, listing, query)
        request = read_list_request(query, listing.table, listing.view, self._limits)
        route = route_values(query, listing.table.route_names)
        outgoing = listing.table.call.build({"route": route, "context": context.variables})
        narrow(outgoing, listing.table, request, context)
        view = listing.view.derived
        deriver = Deriver(self._joins, context, outgoing.binding, view, route) if view else None
        asked = TableQuery(listing, query, request, outgoing, deriver)
        if listing.table.row_rules and (rows := RowFilter.of(listing.table.row_rules, context)):
            asked.row_filter, asked.is_narrowed = rows, rows.admits_nothing or rows.send(outgoing)
        return asked

    async def _page(self, context: RequestContext, asked: TableQuery) -> Data[Rows]:
        rows = Rows(*await self._pager.page(context, asked))
        return Data(rows, asked.deriver.incomplete if asked.deriver else [])

    async def _with_whole_choices(
        self, context: RequestContext, listing: Listing, query: Query
    ) -> Query:
        """A filter's value that holds a comma is one value, if its lookup offers it."""
        for name, value, lookup_id in list(doubtful_values(query, listing.view)):
            lookup = context.snapshot.lookups.get(lookup_id)
            is_open = lookup is not None and context.access.meets(lookup.needs)
            if lookup and is_open and await self._lookups.has_choice(context, lookup, value, query):
                query = {k: v for k, v in query.items() if k != name} | {f"{name}[]": [value]}
        return query

    async def record(
        self, context: RequestContext, owner: Page | Form, query: Query
    ) -> Data[Record]:
        if (source := owner.record) is None:
            raise NotFound("There is no record to load here")
        reading = await self._records.read(context, owner, route_values(query, source.route_names))
        return Data(reading.values, reading.incomplete)

    def history(
        self, context: RequestContext, page: Page, query: Query, window: Window
    ) -> Awaitable[History]:
        return history_of(context, self._records, page, query, window)


def _listing(context: RequestContext, page: Page) -> Listing:
    if (table := page.table) is None:
        raise NotFound("This page has no data")
    key = ("rows", page.source.id, context.access)
    return context.snapshot.remember(key, lambda: Listing.of(table, _viewer(context)))


def _viewer(context: RequestContext) -> Viewer:
    return Viewer(context.snapshot, context.access)
