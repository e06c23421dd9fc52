"""Gives one masked value whole, once the audit log has the reason."""

from typing import Any

from msgspec import Struct

from gateway.backends.by_id import key_of
from gateway.config.access.projection import project
from gateway.config.compiled import Page
from gateway.config.masking import Mask
from gateway.core.errors import BadRequest, FieldError, Forbidden, InvalidFields, NotFound
from gateway.core.paging import Query
from gateway.core.paths import pick
from gateway.core.violations import required
from gateway.reads.reader import Read, Reader
from gateway.request.context import RequestContext
from gateway.store import audit
from gateway.ui.pages import PageData, find_block
from gateway.ui.tables.matching import MatchingRows
from gateway.ui.tables.query import route_values


class RevealRequest(Struct, forbid_unknown_fields=True):
    field: str
    reason: str = ""
    #: The record's. A page whose record needs no id needs none here.
    id: str | int | None = None


class Revealed(Struct):
    value: Any


class Revealer:
    def __init__(self, reader: Reader, data: PageData) -> None:
        self._reader, self._data, self._limits = reader, data, reader.limits

    async def reveal(
        self, context: RequestContext, page_id: str, request: RevealRequest, query: Query
    ) -> Revealed:
        """`query` has the page's parameters, and may have filters that help to find the row."""
        page = context.find(context.snapshot.pages, page_id, "page")
        block = find_block(context, page_id, query["block"][0]) if "block" in query else None
        page, id = block.page if block else page, key_of(request.id)
        viewer, name = context.viewer, request.field
        of_rows = viewer.table(page.table).masks.get(name) if page.table else None
        mask = viewer.record(page).masks.get(name) or of_rows
        details = {"page_id": page.source.id, "field": name, "reason": self._reason(request)}
        entry = audit.AuditRecord(
            event="field.revealed", resource_id=id or None, details=details, **context.log_fields
        )
        if not (mask and context.access.meets(mask.to_reveal)):
            raise Forbidden("You do not have permission to reveal this value")
        if block:
            await self._data.require_parent(context, block, query)
        find = self._row if mask is of_rows else self._record
        read, record = await find(context, page, id, query)
        [record] = await read.derive([record], [name])
        path, cuts = next(cell[1:] for cell in read.selection.projection if cell[0] == name)
        whole = ((name, path, tuple(cut for cut in cuts if not isinstance(cut, Mask))),)
        await audit.record(entry)
        return Revealed(project(record, whole)[name])

    def _reason(self, request: RevealRequest) -> str:
        if not (reason := request.reason.replace("\0", "").strip()):
            raise InvalidFields([required().of("reason", "Reason")])
        if len(reason) > self._limits.comment_length:
            message = f"The reason's characters pass {self._limits.describe('comment_length')}"
            raise InvalidFields([FieldError("reason", "TOO_LONG", message)])
        return reason

    async def _record(
        self, context: RequestContext, page: Page, id: str, query: Query
    ) -> tuple[Read, Any]:
        assert page.record
        route = route_values({**query, "id": [id]} if id else query, page.record.route_names)
        read = self._reader.open_record(context, page, route)
        record = pick((await read.whole_one())[0], page.record.root, None)
        # A route that finds its record by other names must not leave another id in the log.
        found = key_of(pick(record, page.record.paths["id"], None))
        if page.record.route_names and id not in (found, *map(route.get, page.record.route_names)):
            raise BadRequest("`id` must name the record")
        return read, record

    async def _row(
        self, context: RequestContext, page: Page, id: str, query: Query
    ) -> tuple[Read, Any]:
        if not id:
            raise BadRequest("`id` must name the record")
        asked = await self._data.ask(context, page, query)
        async for rows in MatchingRows(asked, self._limits, ids=[id]):
            if rows:
                return asked.read, rows[0]
        raise NotFound("The record was not found")
