"""Choices for selects and references, cached where the definition says so."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import msgspec
from cachetools import LRUCache
from msgspec import Struct

from gateway.backends.by_id import key_of
from gateway.backends.list_reader import Bookmark
from gateway.config.compiled import Lookup
from gateway.config.sources import Source
from gateway.core import json
from gateway.core.errors import BadRequest, Forbidden
from gateway.core.paging import Query, first
from gateway.core.singleflight import SingleFlight
from gateway.core.texts import AS_IT_IS
from gateway.core.turns import each_in_turns
from gateway.reads.reader import Read, Reader
from gateway.reads.selections import Values
from gateway.request.context import RequestContext
from gateway.store.keyring import Keyring
from gateway.telemetry.metrics import LOOKUP_CACHE
from gateway.ui.descriptors.build import describe_options
from gateway.ui.descriptors.schema import Option
from gateway.ui.tables.query import route_values

_CACHED_OPTIONS = 200_000
# How many of a paged backend's choices are read at a time. Fewer do where it can search them.
_PORTION, _SEARCHABLE_PORTION = 1000, 200
_PORTIONS_SEARCHED, _VALUES_SEARCHED = 5, 8


class Options(Struct, omit_defaults=True):
    options: Annotated[list[Option], AS_IT_IS]
    #: Present while there are more. Send it as `cursor`, with the same parameters.
    next_cursor: str | None = None


class _Portion(Struct):
    options: list[Option]
    rest: Bookmark | None
    expires_at: float = 0


class Lookups:
    def __init__(self, reader: Reader, keyring: Keyring) -> None:
        self._reader, self._keyring = reader, keyring
        self._fetches: SingleFlight[_Portion] = SingleFlight()

    async def options(self, context: RequestContext, lookup: Lookup, query: Query) -> Options:
        text = first(query, "q")
        if lookup.data is None:
            return Options(
                _matching(context.translated(describe_options(lookup.static)), text or "")
            )
        read = self._open(context, lookup.data, query)
        # A hidden label gives way to the value, and the backend may not search it.
        term = lookup.term if "label" in read.selection.names else None
        local_text = "" if term else text or ""
        if text and term:
            term.narrow(read.outgoing, text)
        if read.admits_nothing:
            return Options([])
        read.send_rules()
        seal = json.digest([lookup.id, context.scope_key("user"), read.outgoing.values]).encode()
        at = self._bookmark(first(query, "cursor"), seal)
        for _ in range(_PORTIONS_SEARCHED):
            portion = await self._cached(lookup, read, at, bool(term))
            options = _matching(portion.options, local_text)
            if options or portion.rest is None:
                break
            at = portion.rest
        cursor = self._keyring.seal(json.encode(portion.rest), seal) if portion.rest else None
        return Options(options, cursor)

    async def labels(
        self, context: RequestContext, lookup: Lookup, values: Sequence[Any], query: Query
    ) -> dict[str, Option]:
        """Return the choices with these values by `key_of`, and any others that turn up."""
        wanted = {key: value for value in values if (key := key_of(value))}
        query = {name: given for name, given in query.items() if name not in ("q", "cursor")}
        read = lookup.data and self._open(context, lookup.data, query)
        if not (read and read.source.by_id and "label" in read.selection.names):
            return await self._look_through(context, lookup, set(wanted), query)
        options = {key: _option(found) for key, found in (await read.by_ids(wanted)).items()}
        # A path may take a slug where the value is an id, and so find another record.
        return {key: o for key, o in options.items() if o and key_of(o.value) == key}

    async def _look_through(
        self, context: RequestContext, lookup: Lookup, wanted: set[str], query: Query
    ) -> dict[str, Option]:
        """Read the first portions, then search for a few of the values that they lack."""
        found: dict[str, Option] = {}
        position: Query = {}
        for _ in range(_PORTIONS_SEARCHED):
            portion = await self.options(context, lookup, {**query, **position})
            found |= {key_of(option.value): option for option in portion.options}
            if portion.next_cursor is None or wanted <= found.keys():
                return found
            position = {"cursor": [portion.next_cursor]}
        for key in sorted(wanted - found.keys())[:_VALUES_SEARCHED] if lookup.term else ():
            portion = await self.options(context, lookup, {**query, "q": [key]})
            found |= {key_of(option.value): option for option in portion.options}
        return found

    async def labelled(self, context: RequestContext, lookup: Lookup, query: Query) -> Options:
        """Answer a frontend that names the values as `value[]`."""
        values = query.get("value[]", [])
        found = await self.labels(context, lookup, values, query)
        return Options([found[value] for value in dict.fromkeys(values) if value in found])

    async def has_choice(
        self, context: RequestContext, lookup: Lookup, value: str, query: Query
    ) -> bool:
        """Tell whether `value` is among the first choices, or a search for it finds it."""
        asked = {name: values for name, values in query.items() if name not in ("q", "cursor")}
        for attempt in [asked, asked | {"q": [value]}] if lookup.term else [asked]:
            found = await self.options(context, lookup, attempt)
            if any(json.as_text(option.value) == value for option in found.options):
                return True
        return False

    def _bookmark(self, cursor: str | None, seal: bytes) -> Bookmark:
        if cursor is None:
            return Bookmark()
        if (opened := self._keyring.open(cursor, seal)) is None:
            raise BadRequest("The cursor does not belong to this lookup and its parameters")
        return msgspec.convert(json.decode(opened), Bookmark)

    def _open(self, context: RequestContext, source: Source, query: Query) -> Read:
        values = route_values(query)
        read = self._reader.open(context, source, {"input": values, "route": values})
        if not read.selection.projection:
            raise Forbidden("You do not have permission to see these choices")
        return read

    async def _cached(self, lookup: Lookup, read: Read, at: Bookmark, searches: bool) -> _Portion:
        fetch = partial(_fetch, read, at, _SEARCHABLE_PORTION if searches else _PORTION)
        if (settings := read.source.cache) is None or not settings.ttl:
            return await fetch()
        snapshot = read.context.snapshot
        cache: LRUCache[str, _Portion] = snapshot.remember(
            "lookups", lambda: LRUCache(_CACHED_OPTIONS, lambda entry: len(entry.options) + 20)
        )
        how = (lookup.id, at, read.selection.projection, read.rows and read.rows.key)
        key = self._reader.cache.key(read.context, settings, read.outgoing, how)
        if (portion := cache.get(key)) and time.monotonic() < portion.expires_at:
            LOOKUP_CACHE.labels("hit").inc()
            return portion
        LOOKUP_CACHE.labels("miss").inc()
        portion = await self._fetches.run((snapshot, key), fetch)
        if len(portion.options) < _CACHED_OPTIONS // 2:
            cache[key] = _Portion(portion.options, portion.rest, time.monotonic() + settings.ttl)
        return portion


async def _fetch(read: Read, at: Bookmark, most: int) -> _Portion:
    options: list[Option] = []
    async for _, records, _ in (walk := read.walk_whole(at)):
        options += filter(None, await each_in_turns(await read.values(records), _option))
        if len(options) >= most:
            break
    return _Portion(options, walk.rest)


def _option(choice: Values) -> Option | None:
    value, label = choice["value"], choice.get("label")
    if value is None or isinstance(value, dict | list):
        return None
    is_label = label is not None and not isinstance(label, dict | list)
    return Option(value, json.as_text(label if is_label else value))


def _matching(options: list[Option], text: str) -> list[Option]:
    part = text.casefold()
    return [option for option in options if part in option.label.casefold()]
