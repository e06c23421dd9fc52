"""Keeps records that are read by id, and says who may share what is cached."""

import time
from collections.abc import Awaitable, Callable
from typing import Any

from cachetools import LRUCache

from gateway.backends.by_id import Found, Ids
from gateway.config.format.operations import CacheDef
from gateway.config.mapping.calls import Outgoing
from gateway.config.sources import ById
from gateway.core import json
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter

#: Given a tenant, what changes whenever its extensions do.
ExtensionsVersion = Callable[[str], object]

_CACHED_RECORDS = 20_000


class RecordCache:
    def __init__(self, extensions_version: ExtensionsVersion) -> None:
        self._extensions_version = extensions_version

    async def fetch(
        self,
        context: RequestContext,
        source: ById,
        outgoing: Outgoing,
        ids: Ids,
        read: Callable[[Ids], Awaitable[Found]],
    ) -> Found:
        if (settings := source.cache) is None or not settings.ttl:
            return await read(ids)
        cache: LRUCache[tuple[str, str], tuple[float, Any]] = context.snapshot.remember(
            "joins", lambda: LRUCache(_CACHED_RECORDS)
        )
        how = (source.slot.path, source.items, source.match, settings.ttl)
        prefix, now = self.key(context, settings, outgoing, how), time.monotonic()
        entries = ((key, cache.get((prefix, key))) for key in ids)
        known = {key: entry[1] for key, entry in entries if entry and now < entry[0]}
        found = await read({key: id for key, id in ids.items() if key not in known})
        for key, record in found.records.items():
            if record is not None:  # a missing one may be about to arrive
                cache[prefix, key] = (now + settings.ttl, record)
        return Found(known | found.records, found.failure)

    def key(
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
        return json.digest([str(outgoing.binding), who, outgoing.values, rest])
