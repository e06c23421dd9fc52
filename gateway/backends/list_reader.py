"""Reads a backend's list one answer at a time, whichever way the backend pages it."""

from collections.abc import Callable
from math import inf
from typing import Any, Literal, NamedTuple, Self

from msgspec import Struct

from gateway.backends import links
from gateway.backends.answers import Answer, Invoke, Unanswered, decode, items_of, unusable
from gateway.backends.list_answers import ListAnswer, goes_on
from gateway.backends.serialization import encode_target
from gateway.config.mapping.calls import Outgoing
from gateway.config.sources import Paging, Source
from gateway.core import json
from gateway.core.errors import BackendUnavailable
from gateway.core.limits import Limits
from gateway.core.paths import ABSENT, pick, put
from gateway.request.context import RequestContext

#: Turns an answer into its data, in which the markers are looked for, and its rows.
Parse = Callable[[Answer], tuple[Any, list[Any]]]
Keep = Callable[[list[Any]], list[Any]]
Extra = Literal["probe", "sequel"] | None

# How backends answer for a page past their last.
_PAST_THE_END = (404, 416)
_PAST_A_SHORT_PAGE = (*_PAST_THE_END, 400, 422)
# A loop leads back to the start of a list, or to where it has just been.
_TRAIL_START, _TRAIL_END = 8, 24


class Bookmark(Struct, frozen=True, array_like=True):
    """Where a list goes on. The defaults are its start."""

    #: What follows the base URL, if the backend named a URL.
    target: str | None = None
    #: Or else the cursor, offset or page number.
    position: Any = None
    #: The number of rows ahead of it.
    before: int = 0
    #: Digests of the answers that led here.
    trail: tuple[str, ...] = ()


class ListReader:
    """Reads a backend's list, for one request.

    Each call sends `outgoing`, with another position.
    """

    def __init__(
        self,
        invoke: Invoke,
        context: RequestContext,
        outgoing: Outgoing,
        paging: Paging,
        parse: Parse,
        limits: Limits,
        size: int | None = None,
    ) -> None:
        self._invoke, self._context, self._outgoing = invoke, context, outgoing
        self._paging, self._parse, self._limits = paging, parse, limits
        outgoing.link_headers = paging.next.headers
        if size and paging.size:
            paging.size.fill(outgoing, paging.size_for(size))
        self._size, self._may_have_ended = size, False
        self.calls = 0

    def unusable(self, cause: str, message: str) -> BackendUnavailable:
        """`cause` is for the log, and `message` for the user."""
        return unusable(
            self._outgoing.binding, self._context, cause, f"The list cannot be read: {message}"
        )

    async def read(
        self, position: Any = None, extra: Extra = None, target: str | None = None
    ) -> ListAnswer | None:
        """Read one batch, or return None for an extra call that a scenario has no answer to."""
        self.calls += 1
        if self.calls > self._limits.list_calls:
            message = f"its backend calls pass {self._limits.describe('list_calls')}"
            raise self.unusable(message, message)
        outgoing = self._outgoing.copy()
        if position is not None and self._paging.position:
            is_offset = self._paging.method == "offset"
            self._paging.position.fill(
                outgoing, position + self._paging.first_offset if is_offset else position
            )
        outgoing.target, outgoing.extra = target, extra
        try:
            answer = await self._invoke(outgoing, self._context)
        except Unanswered:
            return None
        is_later = self.calls > 1 or (self._paging.method == "offset" and bool(position))
        ends = _PAST_A_SHORT_PAGE if self._may_have_ended else _PAST_THE_END
        if answer.status in ends and self._paging.is_numbered and is_later:
            return ListAnswer([], answer, None, self._paging)
        data, rows = self._parse(answer)
        data = data if isinstance(data, dict | list) else None
        batch = ListAnswer(
            rows, answer, data, self._paging, is_full=len(rows) >= (self._size or inf)
        )
        self._may_have_ended = len(rows) != self._size and batch.total(0) is None
        return batch

    async def settle(self, first: ListAnswer, next_position: int) -> None:
        """Find out whether a first answer's total is the whole list's."""
        if first.is_in_doubt:
            second = await self.read(next_position, "probe")
            first.is_last = second is None or not second.rows or second.repeats(first)

    def walk(
        self, start: Bookmark | None = None, keep: Keep | None = None, *, is_bounded: bool = True
    ) -> "Walk":
        """Go through the list. A bounded walk stops at `MAX_CURSOR_WALK` calls."""
        return Walk(
            self, start or Bookmark(), keep, self._limits.cursor_walk if is_bounded else inf
        )

    async def advance(self, at: Bookmark) -> tuple[ListAnswer, Bookmark | None] | None:
        """Read at a bookmark. Return its rows, and the next bookmark if the list goes on."""
        start = self._start if at == Bookmark() else at.position
        batch = await self.read(start, "sequel" if self.calls else None, at.target)
        if batch is None:
            return None
        if self._paging.is_numbered:
            return self._count_on(batch, at)
        next = None if batch.flag is False or batch.next is ABSENT else batch.next
        if batch.flag and batch.next is ABSENT and self._paging.goes_on_by_id:
            next = batch.last_id
        if next is None and not at.trail:  # which spares a whole list its digest
            return batch, None
        if (mark := json.digest([batch.rows, next])[:10]) in at.trail:
            raise self.unusable("the next page leads back to an earlier one", "its pages loop")
        target, position = None, next
        if next is not None and (self._paging.method == "link" or links.is_url(next)):
            target, position = self._target(json.as_text(next), at), None
        # Some services end a list by naming the same place again, with no rows.
        is_stuck = not batch.rows and (target, position) == (at.target, at.position)
        if is_stuck or (target is None and position is None):
            return batch, None
        return batch, Bookmark(target, position, at.before + len(batch.rows), _extended(at, mark))

    @property
    def _start(self) -> int | None:
        """Return the position of a table's first page, since a backend may require one."""
        if self._paging.reads_all or not self._paging.is_numbered:
            return None
        return 0 if self._paging.method == "offset" else self._paging.first_page

    def _count_on(self, batch: ListAnswer, at: Bookmark) -> tuple[ListAnswer, Bookmark | None]:
        first, mark = self._paging.first_page, json.digest(batch.rows)[:10]
        if mark in at.trail:
            batch.rows = []
            # Where nobody says which page is the first, page 1 is tried as the second.
            is_first_again = self._paging.method == "page" and first is None and at.position == 1
            return batch, Bookmark(None, 2, at.before, at.trail) if is_first_again else None
        if not goes_on(batch, at.before):
            return batch, None
        reached = position = at.before + len(batch.rows)
        if self._paging.method == "page":
            position = ((first or 0) if at.position is None else at.position) + 1
        return batch, Bookmark(None, position, reached, _extended(at, mark))

    def _target(self, url: str, at: Bookmark) -> str | None:
        """Return where a link leads, or None for an undeclared one that leads to something else."""
        service, operation = self._outgoing.binding.service, self._outgoing.binding.operation
        if service is None or operation is None:
            return None
        base = self._outgoing.binding.base_url
        current = base + (at.target or encode_target(operation, self._outgoing))
        found = links.resolve(url, current)
        # Beside a record's own list, `next` may be the next record.
        is_guess = self._paging.reads_all and not self._paging.next.declared
        if is_guess and found and not links.may_continue(found, current):
            return None
        for address in (base, self._paging.public_url):
            if found and address and (target := links.target_under(found, address)):
                return target
        origin = found.origin_ascii if found else "an address that is not one"
        raise self.unusable(
            f"the next page is at {origin}, outside base_url; see pagination.public_url",
            "its next page lies outside the service's address",
        )


class Portion(NamedTuple):
    batch: ListAnswer
    #: Those of the batch's rows that the user may have.
    rows: list[Any]
    at: Bookmark


class Walk:
    """The one loop that pages through a list. Its user may leave it at any point."""

    def __init__(self, reader: ListReader, start: Bookmark, keep: Keep | None, most: float) -> None:
        self.reader, self._keep, self._most_calls = reader, keep, most
        #: Where the list goes on, or None once it has ended.
        self.rest: Bookmark | None = start

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Portion:
        if (at := self.rest) is None or self.reader.calls >= self._most_calls:
            raise StopAsyncIteration
        batch, self.rest = await self.reader.advance(at) or (None, None)
        if batch is None:
            raise StopAsyncIteration
        return Portion(batch, self._keep(batch.rows) if self._keep else batch.rows, at)


def _extended(at: Bookmark, mark: str) -> tuple[str, ...]:
    return (*at.trail[:_TRAIL_START], *at.trail[_TRAIL_START:][-_TRAIL_END:], mark)


def parse_in_full(source: Source, outgoing: Outgoing, context: RequestContext) -> Parse:
    def parse(answer: Answer) -> tuple[Any, list[Any]]:
        data = decode(answer, outgoing.binding, context)
        rows = items_of(data, source.items, outgoing.binding, context)
        ids = pick(data, source.paging.ids) if source.paging.ids else None
        if not (rows and isinstance(ids, list)):
            return data, rows
        if len(ids) != len(rows):
            raise unusable(outgoing.binding, context, f"{len(ids)} ids for {len(rows)} rows")
        return data, [put(row, ("id",), id) for row, id in zip(rows, ids, strict=True)]

    return parse
