"""A table as some users get it, and one request for its rows."""

from itertools import repeat
from typing import Any, Literal, NamedTuple, Self

from msgspec import Struct

from gateway.config.access.visibility import TableView, Viewer
from gateway.config.compiled import Table
from gateway.config.sources import Paging
from gateway.core.paging import Query
from gateway.reads.reader import Read
from gateway.reads.row_decoder import Obstacle, RowDecoder, in_full, obstacle_to_decoding
from gateway.reads.selections import Selection
from gateway.ui.tables.query import ListRequest

#: How a page is cut out of the backend's list.
Slicing = Literal["from_all", "by_offset", "by_number", "as_it_comes", "by_cursor"]


class TablePlan(NamedTuple):
    """All that is decided once for a table and an access."""

    table: Table
    view: TableView
    selection: Selection
    slicing: Slicing
    #: It has one of these two.
    decoder: RowDecoder | None
    obstacle: Obstacle | None

    @classmethod
    def of(cls, table: Table, viewer: Viewer) -> Self:
        selection = Selection.of_table(viewer, table, view := viewer.table(table))
        rules = (applied.rule for applied in table.row_rules)
        ruled = [rule.path for rule in rules if not viewer.access.holds(rule.source.unless or "")]
        obstacle = obstacle_to_decoding(table, selection, ruled)
        decoder = None if obstacle else RowDecoder(table, selection, ruled)
        return cls(table, view, selection, _slicing_for(table.paging), decoder, obstacle)


def _slicing_for(paging: Paging) -> Slicing:
    if paging.reads_all:
        return "from_all"
    if paging.method == "page":
        return "as_it_comes" if paging.trusts_size else "by_number"
    return "by_offset" if paging.method == "offset" else "by_cursor"


class TableQuery(Struct):
    """A request for rows that has been checked, and is ready to be sent."""

    listing: TablePlan
    query: Query
    request: ListRequest
    read: Read

    async def finish(self, items: list[Any]) -> list[Any]:
        """Turn whole records, or the decoder's, into the user's rows."""
        decoder, deriver = self.listing.decoder, self.read.deriver
        if deriver and decoder and all(map(isinstance, items, repeat(Struct))):
            return await decoder.derive(items, deriver)
        return await self.read.values([*map(in_full, items)])
