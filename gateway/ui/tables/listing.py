"""A table as some users get it, and one request for its rows."""

from typing import Any, NamedTuple, Self

from msgspec import Struct

from gateway.backends.answers import Answer
from gateway.backends.list_reader import parse_in_full
from gateway.config.access.projection import project, with_flags
from gateway.config.access.visibility import TableView, Viewer
from gateway.config.compiled import Table
from gateway.config.mapping.calls import Outgoing
from gateway.core.errors import GatewayError
from gateway.core.paging import Query
from gateway.reads.allowed_actions import Guards, guarded_actions, with_allowed_actions
from gateway.reads.derived import Deriver
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.ui.tables.query import ListRequest
from gateway.ui.tables.rows import RowReader, in_full


class RowOutsideRules(GatewayError):
    """A backend has ignored the filter that a row rule sent it."""


class Listing(NamedTuple):
    """For all users with one access."""

    table: Table
    view: TableView
    guards: Guards
    reader: RowReader | None = None

    @classmethod
    def of(cls, table: Table, viewer: Viewer) -> Self:
        view, actions = viewer.table(table), (*table.row_actions, *table.bulk_actions)
        listing = cls(table, view, guarded_actions(viewer, actions, table.row_rules))
        rules = (applied.rule for applied in table.row_rules)
        ruled = [rule.path for rule in rules if not viewer.access.holds(rule.source.unless or "")]
        try:
            reader = (
                None if listing.guards else RowReader(table, view.projection, ruled, view.derived)
            )
        except ValueError:
            return listing
        return listing._replace(reader=reader)

    @property
    def needs_whole_rows(self) -> bool:
        return bool(self.view.derived or self.guards)

    def project(self, items: list[Any]) -> list[Any]:
        return [with_flags(project(item, self.view.projection), self.table.flags) for item in items]

    async def finish(
        self, items: list[Any], deriver: Deriver | None, context: RequestContext
    ) -> list[Any]:
        """The user's rows, each with the actions that it allows."""
        if deriver and self.reader and all(isinstance(item, Struct) for item in items):
            return await self.reader.derive(items, deriver)
        if deriver:
            items = await deriver.derive([*map(in_full, items)])
        rows = self.project(items)
        if not self.guards:
            return rows
        pairs = zip(rows, items, strict=True)
        return [with_allowed_actions(row, item, self.guards, context) for row, item in pairs]


class TableQuery(Struct):
    """Checked, and ready to be sent."""

    listing: Listing
    query: Query
    request: ListRequest
    outgoing: Outgoing
    deriver: Deriver | None
    row_filter: RowFilter | None = None
    #: Whether the backend is asked for exactly the rows that `row_filter` allows.
    is_narrowed: bool = True

    def parse(self, context: RequestContext, answer: Answer) -> tuple[Any, list[Any]]:
        """The reader takes the usual shape of an answer. Any other is read in full."""
        listing, rows = self.listing, self.row_filter
        if listing.reader and answer.ok:
            allowed = [bound.spellings for bound in rows.bounds] if rows else ()
            if read := listing.reader.read(answer.content, allowed):
                return read
        data, items = parse_in_full(listing.table.items, self.outgoing, context)(answer)
        if rows and not all(map(rows.admits, items)):
            raise RowOutsideRules
        return data, items if listing.needs_whole_rows else listing.project(items)
