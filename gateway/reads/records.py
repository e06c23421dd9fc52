"""Reads the one record behind a detail page or a form."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gateway.backends.answers import Invoke, decode, not_found, unusable
from gateway.config.access.projection import project, with_flags
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Form, Page, RecordSource
from gateway.config.mapping.calls import Outgoing
from gateway.core.errors import Forbidden
from gateway.core.paths import pick, put
from gateway.reads.allowed_actions import guarded_actions, with_allowed_actions
from gateway.reads.derived import Deriver
from gateway.reads.joins import Joins
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter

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
        self,
        context: RequestContext,
        owner: Page | Form,
        route: Mapping[str, str],
        headers: Mapping[str, str] | None = None,
    ) -> Reading:
        source = owner.record
        assert source
        outgoing = record_request(source, route, context)
        if headers:
            outgoing.headers.update(headers)
        if (rows := RowFilter.of(source.row_rules, context)) and rows.admits_nothing:
            raise not_found()
        is_narrowed = bool(rows and source.is_figure and rows.send(outgoing))
        answer = await self._invoke(outgoing, context)
        document = decode(answer, outgoing.binding, context)
        record = pick(document, source.root, None)
        if () not in source.paths.values():  # a field that is `$` takes any value, such as a count
            if record == []:
                raise not_found()
            if isinstance(record, list) and len(record) == 1:
                record = record[0]
                document = put(document, source.root, record)
            if not isinstance(record, dict) and document is not None:
                raise unusable(outgoing.binding, context, "no object where a record was declared")
        if rows and not rows.admits(record):
            if not source.is_figure:
                raise not_found()
            if not is_narrowed or rows.was_ignored(outgoing, document, context):
                raise Forbidden("This figure cannot be limited to the records that you may see")
        return await self.as_seen(context, owner, route, document, answer.headers.get("etag"))

    async def as_seen(
        self,
        context: RequestContext,
        owner: Page | Form,
        route: Mapping[str, str],
        document: Any,
        etag: str | None = None,
    ) -> Reading:
        """Work out what the user may see of a record that is known to be within their rules."""
        source = owner.record
        assert source
        record, viewer = pick(document, source.root, None), Viewer(context.snapshot, context.access)
        key = ("record", owner.source.id, context.access)
        view = context.snapshot.remember(key, lambda: viewer.record(owner))
        incomplete = []
        if view.derived:
            deriver = Deriver(self._joins, context, source.call.binding, view.derived, route)
            [record] = await deriver.derive([record])
            incomplete = deriver.incomplete
        values = with_flags(project(record, view.projection), source.flags)
        if isinstance(owner, Page) and owner.actions:
            guards = context.snapshot.remember(
                ("guarded actions", owner.source.id, context.access),
                lambda: guarded_actions(viewer, owner.actions, source.row_rules),
            )
            values = with_allowed_actions(values, record, guards, context) if guards else values
        return Reading(document, etag, values, incomplete)
