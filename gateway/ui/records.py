"""Reads the one record behind a detail page or a form."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.backends.answers import Invoke, decode, unusable
from gateway.config.access.projection import project, with_flags
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Form, Page, RecordSource
from gateway.config.mapping.calls import Outgoing
from gateway.core.errors import NotFound
from gateway.core.paths import pick, put
from gateway.request.context import RequestContext
from gateway.ui.derived import Deriver
from gateway.ui.joins import Joins

Record = dict[str, Any]


class Reading(NamedTuple):
    #: The backend's whole answer, with the record at its source's root.
    document: Any
    etag: str | None
    #: What the user may see of it, by UI name.
    values: Record
    #: The values that are null because they could not be joined or computed.
    incomplete: list[str]


def record_request(
    source: RecordSource, route: Mapping[str, str], context: RequestContext
) -> Outgoing:
    outgoing = source.call.build({"route": route, "context": context.variables})
    if source.id_slot and "id" in route:
        source.id_slot.fill(outgoing, route["id"])
    return outgoing


class RecordReader:
    def __init__(self, invoke: Invoke, joins: Joins) -> None:
        self._invoke = invoke
        self._joins = joins

    async def read(
        self, context: RequestContext, owner: Page | Form, route: Mapping[str, str]
    ) -> Reading:
        source = owner.record
        assert source
        outgoing = record_request(source, route, context)
        answer = await self._invoke(outgoing, context)
        document = decode(answer, outgoing.binding, context)
        record = pick(document, source.root, None)
        if () not in source.paths.values():  # a field that is `$` takes any value, such as a count
            if record == []:
                raise NotFound("The record was not found")
            if isinstance(record, list) and len(record) == 1:
                record = record[0]
                document = put(document, source.root, record)
            if not isinstance(record, dict) and document is not None:
                raise unusable(outgoing.binding, context, "no object where a record was declared")
        view = context.snapshot.remember(
            ("record", owner.source.id, context.access),
            lambda: Viewer(context.snapshot, context.access).record(owner),
        )
        incomplete = []
        if view.derived:
            deriver = Deriver(self._joins, context, outgoing.binding, view.derived, route)
            [record] = await deriver.derive([record])
            incomplete = deriver.incomplete
        values = with_flags(project(record, view.projection), source.flags)
        return Reading(document, answer.headers.get("etag"), values, incomplete)
