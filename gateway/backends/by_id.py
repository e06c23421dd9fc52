"""Reads records by their ids: many in one call if the operation can, or else one by one."""

import asyncio
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from msgspec import Struct

from gateway.backends.answers import Invoke, decode, record_of, unusable
from gateway.backends.list_reader import ListReader, parse_in_full
from gateway.config.mapping.calls import Outgoing
from gateway.config.openapi.url_templates import escaped
from gateway.config.sources import ById
from gateway.core import json
from gateway.core.errors import BadRequest, Refusal
from gateway.core.limits import Limits
from gateway.core.paths import pick
from gateway.core.values import coerce
from gateway.request.context import RequestContext

# Servers commonly take a request line of 4 to 8 KiB.
_LONGEST_QUERY = 3800
_GONE = (404, 410)

#: Ids as the rows hold them, by `key_of`.
Ids = Mapping[str, Any]


class Found(Struct):
    #: By `key_of`, with None for one that does not exist. After a failure some are left out.
    records: dict[str, Any] = {}
    failure: Refusal | None = None


def key_of(id: Any) -> str:
    """Return what `7`, `7.0` and `"7"` have in common. Empty for what can be no id."""
    if type(id) is str:
        return id
    if isinstance(id, Decimal) and id == id.to_integral_value():
        return str(int(id))
    return "" if isinstance(id, dict | list) else json.as_text(id)


class ByIdReader:
    """Reads records by their ids, for one request. Each call sends `outgoing`, with other ids."""

    def __init__(
        self,
        invoke: Invoke,
        context: RequestContext,
        source: ById,
        outgoing: Outgoing,
        limits: Limits,
    ) -> None:
        self._invoke, self._context, self._source = invoke, context, source
        self._outgoing, self._limits, self._found = outgoing, limits, Found()

    async def read(self, ids: Ids) -> Found:
        """After one failure it starts no further call."""
        is_batch = self._source.is_batch
        if not is_batch and len(ids) > self._limits.join_reads:
            limit = self._limits.describe("join_reads")
            raise BadRequest(f"The records to read one by one pass {limit}. Ask for fewer rows.")
        waiting = [*self._portions(ids)] if is_batch else [{key: ids[key]} for key in ids]
        shared = iter(waiting)

        async def work() -> None:
            while self._found.failure is None and (portion := next(shared, None)):
                try:
                    await (self._read_together if is_batch else self._read_one)(portion)
                except Refusal as failure:
                    self._found.failure = failure

        workers = min(len(waiting), self._limits.join_concurrency)
        await (work() if workers == 1 else asyncio.gather(*(work() for _ in range(workers))))
        return self._found

    async def _read_one(self, ids: Ids) -> None:
        [key], outgoing = ids, self._outgoing.copy()
        self._source.slot.fill(outgoing, key)
        answer, record = await self._invoke(outgoing, self._context), None
        if answer.status not in _GONE:
            record = record_of(decode(answer, outgoing.binding, self._context), self._source.root)
            if not isinstance(record, dict | None):
                cause = "no object where a record was declared"
                raise unusable(outgoing.binding, self._context, cause)
        self._found.records[key] = record

    def _portions(self, ids: Ids) -> Iterator[Ids]:
        slot, most = self._source.slot, min(self._source.most or len(ids), self._limits.page_size)
        portion: dict[str, Any] = {}
        length, name = 0, len(f"&{escaped(slot.path[0])}=")
        for key, id in ids.items():
            own = name + len(escaped(key)) if slot.place == "query" else 0
            if portion and (len(portion) == most or length + own > _LONGEST_QUERY):
                yield portion
                portion, length = {}, 0
            portion[key], length = id, length + own
        if portion:
            yield portion

    async def _read_together(self, ids: Ids) -> None:
        """Any backend may cap its answer without saying so. What is missing is asked for again."""
        records, missing, calls = self._found.records, ids, 0
        while missing:
            reader = self._reader(missing, calls)
            if (batch := await reader.read(extra="sequel" if calls else None)) is None:
                break
            keys = self._keep(batch.rows, missing)
            if not keys <= missing.keys():
                await self._go_through(missing)
                break
            missing, calls = {key: missing[key] for key in missing if key not in keys}, reader.calls
            if not keys or batch.total(0) == len(batch.rows) or batch.has_more is False:
                break
        records.update({key: None for key in ids if key not in records})

    async def _go_through(self, ids: Ids) -> None:
        """Go through the list of a backend that has ignored the ids and given other records."""
        reader, records = self._reader(ids, 0), self._found.records
        if ids.keys() <= records.keys():
            return
        async for batch, rows, at in (walk := reader.walk()):
            self._keep(rows, ids)
            has_ended = batch.total(at.before) == at.before + len(rows) or batch.has_more is False
            if ids.keys() <= records.keys() or (walk.rest is None and has_ended):
                return
        cause = "it gives other records than it is asked for; check ids_param and match"
        raise reader.unusable(cause, "the service does not find records by their ids")

    def _keep(self, rows: list[Any], ids: Ids) -> set[str]:
        """Return the ids that the rows have."""
        keyed = [(key_of(pick(row, self._source.match, None)), row) for row in rows]
        for key, row in keyed:
            if key in ids:
                self._found.records.setdefault(key, row)
        return {key for key, _ in keyed}

    def _reader(self, ids: Ids, calls: int) -> ListReader:
        source, outgoing = self._source, self._outgoing.copy()
        if "string" in source.slot.types and "array" not in source.slot.types:
            source.slot.fill(outgoing, ",".join(ids))
        else:
            types = source.slot.item_types
            source.slot.fill(outgoing, [coerce(k, types) if types else ids[k] for k in ids])
        parse = parse_in_full(source, outgoing, self._context)
        size = min(len(ids), source.paging.largest or len(ids))
        reader = ListReader(
            self._invoke, self._context, outgoing, source.paging, parse, self._limits, size
        )
        reader.calls = calls
        return reader
