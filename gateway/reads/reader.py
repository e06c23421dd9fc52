"""The one way to read a `Source`: `one`, `many`, `by_ids` and `count`.

    read = reader.open(context, source, {"route": route})
    source_slot.fill(read.outgoing, text)    # whatever the feature adds
    rows = await read.many()

These four hold the records to their row rules, and give only the values that the user may see. A
method with `whole` in its name leaves the hiding to `values`, for a caller that must first look at
more than the user may.
"""

from collections.abc import Collection, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from gateway.backends.answers import Answer, Invoke, decode, not_found, record_of, unusable
from gateway.backends.by_id import ByIdReader, Found, Ids
from gateway.backends.list_reader import Bookmark, ListReader, Parse, Walk, parse_in_full
from gateway.config.access.projection import project
from gateway.config.compiled import View
from gateway.config.mapping.expressions import Scope
from gateway.config.sources import ById, Source
from gateway.core import json
from gateway.core.errors import Forbidden, GatewayError, Refusal
from gateway.core.limits import Limits
from gateway.core.paths import pick, put
from gateway.core.turns import each_in_turns
from gateway.reads.allowed_actions import with_allowed_actions
from gateway.reads.cache import ExtensionsVersion, RecordCache
from gateway.reads.derived import Deriver
from gateway.reads.drift import DriftWatch
from gateway.reads.row_decoder import RowDecoder
from gateway.reads.selections import Selection, Values
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter


class RowOutsideRules(GatewayError):
    """A backend has ignored the filter that a row rule sent it."""


class LoadedRecord(NamedTuple):
    #: The backend's whole answer, with the record at its source's root.
    document: Any
    etag: str | None
    #: What the user may see of it, by UI name.
    values: Values
    #: The values that are null because they could not be joined or computed.
    incomplete: list[str]


class Reader:
    def __init__(
        self, invoke: Invoke, extensions_version: ExtensionsVersion, limits: Limits
    ) -> None:
        self.invoke, self.cache, self.limits = invoke, RecordCache(extensions_version), limits
        self.drift = DriftWatch()

    def open(
        self,
        context: RequestContext,
        source: Source,
        scope: Scope | None = None,
        selection: Selection | None = None,
    ) -> "Read":
        """A table or a record with fields brings the `selection` that its permissions make."""
        if selection is None:
            selection = Selection.of_source(context.viewer, source)
        return Read(self, context, source, scope or {}, selection)

    def open_record(self, context: RequestContext, owner: View, route: Mapping[str, str]) -> "Read":
        assert owner.record
        key, viewer = ("record", owner.source.id, context.access), context.viewer
        selection = context.snapshot.remember(
            key, lambda: Selection.of_record(viewer, owner, viewer.record(owner))
        )
        return Read(self, context, owner.record, {"route": route}, selection)

    async def whole_by_ids(
        self, context: RequestContext, source: ById, ids: Ids, scope: Scope
    ) -> Found:
        """A record outside a row rule is missing. That is decided per user, after the cache."""
        rows = RowFilter.of(source.row_rules, context) if source.row_rules else None
        if rows and rows.admits_nothing:
            return Found(dict.fromkeys(ids))
        outgoing = source.call.build(scope)
        read = ByIdReader(self.invoke, context, source, outgoing, self.limits).read
        found = await self.cache.fetch(context, source, outgoing, ids, read)
        if rows is None:
            return found
        kept = {key: each if rows.admits(each) else None for key, each in found.records.items()}
        return Found(kept, found.failure)


class Read:
    """One request's read of one source."""

    def __init__(
        self,
        reader: Reader,
        context: RequestContext,
        source: Source,
        scope: Scope,
        selection: Selection,
    ) -> None:
        self._reader, self._scope = reader, {**scope, "context": context.variables}
        self.context, self.source, self.selection = context, source, selection
        self.outgoing = source.request(self._scope)
        self.rows = RowFilter.of(source.row_rules, context) if source.row_rules else None
        self._is_narrowed = None if self.rows else True
        self.deriver = None
        if selection.derived:
            fetch = partial(reader.whole_by_ids, context)
            self.deriver = Deriver(fetch, context, source.binding, selection.derived, self._scope)

    @property
    def admits_nothing(self) -> bool:
        return self.rows is not None and self.rows.admits_nothing

    @property
    def incomplete(self) -> list[str]:
        return self.deriver.incomplete if self.deriver else []

    def send_rules(self) -> bool:
        """Ask for the allowed rows alone, once the user's own filters are in `outgoing`.

        Return whether the backend can be asked for just them.
        """
        if self._is_narrowed is None:
            assert self.rows
            self._is_narrowed = self.rows.admits_nothing or self.rows.send(self.outgoing)
        return self._is_narrowed

    async def one(self) -> LoadedRecord:
        return await self.as_seen(*await self.whole_one())

    async def many(self, most: int | None = None) -> list[Values]:
        """Return the records of the first answer. A longer list takes `walk_whole`."""
        if self.admits_nothing or not self.selection.projection:
            return []
        self.send_rules()
        _, records = self._parse(await self._reader.invoke(self.outgoing, self.context))
        return await self.values((self.rows.keep(records) if self.rows else records)[:most])

    async def by_ids(self, ids: Ids) -> dict[str, Values]:
        """Return those of the records that exist, by `key_of`."""
        assert self.source.by_id
        found = await self._reader.whole_by_ids(self.context, self.source.by_id, ids, self._scope)
        if found.failure:
            raise found.failure
        records = {key: record for key, record in found.records.items() if record is not None}
        return dict(zip(records, await self.values([*records.values()]), strict=True))

    async def count(self) -> int | None:
        """Return the source's one value, or its length. None if it may count forbidden rows."""
        if self.admits_nothing or not self.selection.projection:
            return None
        [(_, path, _)], is_narrowed = self.selection.projection, self.send_rules()
        answer = await self._reader.invoke(self.outgoing, self.context)
        document = decode(answer, self.outgoing.binding, self.context)
        if isinstance(value := pick(document, path, None), list):
            return len(self.rows.keep(value) if self.rows else value)
        if not is_narrowed or self._counts_other_rows(document):
            return None
        number = json.number(json.as_text(value))
        return int(number) if isinstance(number, int | Decimal) else None

    async def derive(self, records: list[Any], names: Collection[str]) -> list[Any]:
        """Add these joined or computed values to whole records, or refuse if one is missing."""
        return await self.deriver.derive(records, names, strict=True) if self.deriver else records

    async def values(self, records: list[Any]) -> list[Values]:
        """Cut whole records down to what the user may see, with what is joined and computed."""
        records = await self.deriver.derive(records) if self.deriver else records
        return await each_in_turns(records, self.project)

    def project(self, record: Any) -> Values:
        """Do the same for one record whose derived values are there already."""
        projection, _, guards = self.selection
        values = project(record, projection)
        for name, type in self.source.converted.items():
            if name in values:
                values[name] = type.from_wire(values[name])
        return with_allowed_actions(values, record, guards, self.context) if guards else values

    async def as_seen(self, document: Any, etag: str | None = None) -> LoadedRecord:
        """Work out what the user may see of a record that is known to be within their rules."""
        [values] = await self.values([pick(document, self.source.root, None)])
        return LoadedRecord(document, etag, values, self.incomplete)

    async def whole_one(self, if_no_record: Refusal | None = None) -> tuple[Any, str | None]:
        """Return the answer, with the record at the source's root, and its `ETag`."""
        source, binding = self.source, self.outgoing.binding
        if self.admits_nothing:
            raise not_found()
        is_narrowed = source.is_figure and self.send_rules()
        answer = await self._reader.invoke(self.outgoing, self.context)
        document = decode(answer, binding, self.context)
        record = given = pick(document, source.root, None)
        if () not in source.paths.values():  # a field that is `$` takes any value, such as a count
            if given == []:
                raise not_found()
            if (record := record_of(document, source.root)) is not given:
                document = put(document, source.root, record)
            if not isinstance(record, dict) and (if_no_record or document is not None):
                cause = "no object where a record was declared"
                raise if_no_record or unusable(binding, self.context, cause)
        self._reader.drift.sample(self.context.snapshot, source, [record])
        if self.rows and not self.rows.admits(record):
            if not source.is_figure:
                raise not_found()
            if not is_narrowed or self._counts_other_rows(document):
                raise Forbidden("This figure cannot be limited to the records that you may see")
        return document, answer.headers.get("etag")

    def walk_whole(
        self,
        start: Bookmark | None = None,
        size: int | None = None,
        *,
        is_bounded: bool = True,
        limits: Limits | None = None,
    ) -> Walk:
        """Go through the list, and drop the records that are outside the rules."""
        reader = self._list(self._parse, size, limits)
        walk = reader.walk(start, self.rows.keep if self.rows else None, is_bounded=is_bounded)
        walk.rest = None if self.admits_nothing else walk.rest
        return walk

    def pages(self, size: int, decoder: RowDecoder | None) -> ListReader:
        """Leave the filtering to the backend, whose offsets and total are then of use.

        A row outside the rules raises `RowOutsideRules`. The rows are projected, unless the
        selection needs whole records.
        """
        return self._list(partial(self._parse_checked, decoder), size)

    def _list(self, parse: Parse, size: int | None, limits: Limits | None = None) -> ListReader:
        if self.rows:
            self.send_rules()
        invoke, limits = self._reader.invoke, limits or self._reader.limits
        paging = self.source.paging
        return ListReader(invoke, self.context, self.outgoing, paging, parse, limits, size)

    def _parse(self, answer: Answer) -> tuple[Any, list[Any]]:
        data, records = parse_in_full(self.source, self.outgoing, self.context)(answer)
        self._reader.drift.sample(self.context.snapshot, self.source, records)
        return data, records

    def _parse_checked(self, decoder: RowDecoder | None, answer: Answer) -> tuple[Any, list[Any]]:
        """The decoder takes the usual shape of an answer. Others, and samples, are read in full."""
        if (
            decoder
            and answer.ok
            and not self._reader.drift.is_due(self.context.snapshot, self.source)
        ):
            allowed = [bound.spellings for bound in self.rows.bounds] if self.rows else ()
            if decoded := decoder.decode(answer.content, allowed):
                return decoded
        data, records = self._parse(answer)
        if self.rows and not all(map(self.rows.admits, records)):
            self.context.snapshot.ignoring_rules.add(str(self.outgoing.binding))
            raise RowOutsideRules
        return data, records if self.selection.needs_whole_records else [
            *map(self.project, records)
        ]

    def _counts_other_rows(self, document: Any) -> bool:
        return bool(self.rows and self.rows.was_ignored(self.outgoing, document, self.context))
