"""Fetches the records that joins and labels need, and caches them where a definition says so."""

import time
from collections.abc import Callable
from typing import Any

from cachetools import LRUCache

from gateway.backends.answers import Invoke
from gateway.backends.by_id import ByIdReader, Found, Ids
from gateway.config.format.operations import CacheDef
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import Scope
from gateway.config.sources import ById
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.limits import Limits
from gateway.core.paths import ABSENT
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter

#: Given a tenant, what changes whenever its extensions do.
ExtensionsVersion = Callable[[str], object]

_CACHED_RECORDS = 20_000


class Joins:
    def __init__(
        self, invoke: Invoke, extensions_version: ExtensionsVersion, limits: Limits
    ) -> None:
        self._invoke = invoke
        self._extensions_version = extensions_version
        self._limits = limits

    async def fetch(self, context: RequestContext, source: ById, ids: Ids, scope: Scope) -> Found:
        """A record outside a row rule is missing. That is decided per user, after the cache."""
        if not (source.row_rules and (rows := RowFilter.of(source.row_rules, context))):
            return await self._fetch(context, source, ids, scope)
        if rows.admits_nothing:
            return Found(dict.fromkeys(ids))
        found = await self._fetch(context, source, ids, scope)
        kept = {key: each if rows.admits(each) else None for key, each in found.records.items()}
        return Found(kept, found.failure)

    async def _fetch(self, context: RequestContext, source: ById, ids: Ids, scope: Scope) -> Found:
        outgoing = source.call.build(scope)
        if (settings := source.cache) is None or not settings.ttl:
            return await self._read(context, source, outgoing, ids)
        cache: LRUCache[tuple[str, str], tuple[float, Any]] = context.snapshot.remember(
            "joins", lambda: LRUCache(_CACHED_RECORDS)
        )
        how = (source.slot.path, source.items, source.match, settings.ttl)
        prefix, now = self.cache_key(context, settings, outgoing, how), time.monotonic()
        entries = ((key, cache.get((prefix, key))) for key in ids)
        known = {key: entry[1] for key, entry in entries if entry and now < entry[0]}
        wanted = {key: id for key, id in ids.items() if key not in known}
        found = await self._read(context, source, outgoing, wanted)
        for key, record in found.records.items():
            if record is not None:  # a missing one may be about to arrive
                cache[prefix, key] = (now + settings.ttl, record)
        return Found(known | found.records, found.failure)

    def cache_key(
        self, context: RequestContext, settings: CacheDef, outgoing: Outgoing, rest: object
    ) -> str:
        """Whatever the backend is sent may change its answer, so all of it is in the key."""
        partition = None if settings.scope == "global" else context.partition
        # An extension's answer holds for one workspace, and only until its extensions change.
        version = outgoing.binding.needs.capabilities and self._extensions_version(
            context.user.tenant
        )
        tables = context.snapshot.table_rules if outgoing.binding.kind == "records" else ()
        rules = [rows and rows.key for rows in (RowFilter.of_table(t, context) for t in tables)]
        who = (context.scope_key(settings.scope), version, partition, context.locale, rules)
        return json.digest([str(outgoing.binding), who, sent(outgoing), rest])

    async def _read(
        self, context: RequestContext, source: ById, outgoing: Outgoing, ids: Ids
    ) -> Found:
        if source.paging is None and len(ids) > self._limits.join_reads:
            limit = self._limits.describe("join_reads")
            raise BadRequest(f"The records to read one by one pass {limit}. Ask for fewer rows.")
        return await ByIdReader(self._invoke, context, source, outgoing, self._limits).read(ids)


def sent(outgoing: Outgoing) -> tuple[Any, ...]:
    body = None if outgoing.body is ABSENT else outgoing.body
    return outgoing.path, outgoing.query, outgoing.headers, body
