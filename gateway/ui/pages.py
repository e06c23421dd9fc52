"""Serves the descriptors and the data of pages and forms."""

from collections.abc import Awaitable
from typing import Generic, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from gateway.config.compiled import Block, Form, Page, View
from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import Forbidden, NotFound
from gateway.core.paging import Pagination, Query, Window
from gateway.reads.reader import Read, Reader
from gateway.reads.selections import Values
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.ui.descriptors.build import describe_form, describe_page
from gateway.ui.descriptors.schema import FormDescriptor, PageDescriptor
from gateway.ui.history import History, history_of
from gateway.ui.lookups import Lookups
from gateway.ui.tables.export import Export
from gateway.ui.tables.listing import TablePlan, TableQuery
from gateway.ui.tables.paging import Pager
from gateway.ui.tables.query import doubtful_values, narrow, read_list_request, route_values

T = TypeVar("T", covariant=True)


class Data(Struct, Generic[T], frozen=True):
    answer: T
    #: The fields that are null in it because they could not be joined or computed.
    incomplete: list[str]


class Rows(Struct):
    items: list[Values]
    pagination: Pagination


def page_descriptor(context: RequestContext, id: str) -> json.Tagged[PageDescriptor]:
    """Return a page's descriptor, which is encoded once for each access and language."""
    page = context.find(context.snapshot.pages, id, "page")
    return context.snapshot.remember(
        ("page", id, context.access, context.translator),
        lambda: json.tagged(context.translated(describe_page(context.viewer, page))),
    )


def form_descriptor(context: RequestContext, id: str) -> json.Tagged[FormDescriptor]:
    form = context.find(context.snapshot.forms, id, "form")
    return context.snapshot.remember(
        ("form", id, context.access, context.translator),
        lambda: json.tagged(_translated_form(context, form)),
    )


def _translated_form(context: RequestContext, form: Form) -> FormDescriptor:
    """The buttons that a form gets by itself have the gateway's words, not the definitions'."""
    described = describe_form(context.viewer, form)
    translated, declared = context.translated(described), {a.id for a in form.source.actions}
    for before, action in zip(described.actions, translated.actions, strict=True):
        if context.translator and action.id not in declared:
            action.label = context.translator.own(before.label)
    return translated


def find_block(context: RequestContext, page_id: str, id: str) -> Block:
    page = context.find(context.snapshot.pages, page_id, "page")
    if (block := next((block for block in page.blocks if block.source.id == id), None)) is None:
        raise NotFound("Block not found")
    context.require(block.page.needs, "block")
    key = ("block", block.page.source.id, context.access)
    if not context.snapshot.remember(key, lambda: context.viewer.may_see(block)):
        raise Forbidden("You do not have permission to use this block")
    return block


class PageData:
    def __init__(self, reader: Reader, pager: Pager, lookups: Lookups) -> None:
        self._reader, self._pager, self._lookups = reader, pager, lookups
        self._limits = reader.limits

    def of_page(
        self, context: RequestContext, id: str, query: Query
    ) -> Awaitable[Data[Rows | Values]]:
        page = context.find(context.snapshot.pages, id, "page")
        if page.record and ("id" in query or not page.table):
            return self.record(context, page, query)
        return self.rows(context, page, query)

    async def of_block(
        self, context: RequestContext, block: Block, query: Query
    ) -> Data[Rows | Values]:
        await self.require_parent(context, block, query)
        if block.kind == "chart":
            return await self._points(context, block.page, query)
        return await (self.rows if block.kind == "table" else self.record)(
            context, block.page, query
        )

    async def export_block(self, context: RequestContext, block: Block, query: Query) -> Download:
        await self.require_parent(context, block, query)
        return await self.export(context, block.page, query)

    async def require_parent(self, context: RequestContext, block: Block, query: Query) -> None:
        """What belongs to a record outside the user's row rules is outside them too."""
        table = block.parent_table
        if RowFilter.of(block.parent_rules, context) or (
            table and RowFilter.of_table(table, context)
        ):
            await self.record(context, context.snapshot.pages[block.parent_id], query)

    async def rows(self, context: RequestContext, page: Page, query: Query) -> Data[Rows]:
        asked = await self.ask(context, page, query)
        return Data(Rows(*await self._pager.page(asked)), asked.read.incomplete)

    async def _points(self, context: RequestContext, page: Page, query: Query) -> Data[Rows]:
        asked = await self.ask(context, page, query)
        asked.request = replace(asked.request, window=Window(1, self._limits.list_items))
        items, pagination = await self._pager.page(asked)
        pagination.incomplete |= len(items) < (pagination.total_items or 0)
        return Data(Rows(items, pagination), asked.read.incomplete)

    async def export(self, context: RequestContext, page: Page, query: Query) -> Download:
        if page.table is None or page.table.to_export is None:
            raise NotFound("This page has no export")
        context.require(page.table.to_export, "export")
        own = {name: values for name, values in query.items() if name != "id[]"}
        asked = await self.ask(context, page, own)
        export = Export(self._lookups, self._limits, page.source.id, asked, query.get("id[]"))
        return await export.begin()

    async def ask(self, context: RequestContext, page: Page, query: Query) -> TableQuery:
        """Follow the steps of docs/reference/tables.md.

        Finding the page has checked its permissions.
        """
        listing = table_plan(context, page)
        table, view = listing.table, listing.view
        route = route_values(query, table.route_names)
        if view.has_lookup_filters and "," in "".join(route.values()):
            query = await self._with_whole_choices(context, listing, query)
        request = read_list_request(query, route, table, view, self._limits)
        read = Read(self._reader, context, table, {"route": route}, listing.selection)
        narrow(read.outgoing, table, request, context)
        return TableQuery(listing, query, request, read)

    async def _with_whole_choices(
        self, context: RequestContext, listing: TablePlan, query: Query
    ) -> Query:
        """A filter's value that holds a comma is one value, if its lookup offers it."""
        for name, value, choices in list(doubtful_values(query, listing.view)):
            lookup = context.viewer.lookup(choices)
            if lookup and await self._lookups.has_choice(context, lookup, value, query):
                query = {k: v for k, v in query.items() if k != name} | {f"{name}[]": [value]}
        return query

    async def record(self, context: RequestContext, owner: View, query: Query) -> Data[Values]:
        if (source := owner.record) is None:
            raise NotFound("There is no record to load here")
        route = route_values(query, source.route_names)
        record = await self._reader.open_record(context, owner, route).one()
        return Data(record.values, record.incomplete)

    def history(
        self, context: RequestContext, page: Page, query: Query, window: Window
    ) -> Awaitable[History]:
        return history_of(context, self._reader, page, query, window)


def table_plan(context: RequestContext, page: Page) -> TablePlan:
    if (table := page.table) is None:
        raise NotFound("This page has no data")
    key = ("rows", page.source.id, context.access)
    return context.snapshot.remember(key, lambda: TablePlan.of(table, context.viewer))
