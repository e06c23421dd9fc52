"""Bounds what requests hold of one worker: their number for each user, and their bodies' bytes."""

import asyncio
from collections import Counter
from collections.abc import Awaitable, Callable, Hashable
from contextlib import ExitStack
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from weakref import WeakValueDictionary

from gateway.core.deadlines import Deadline
from gateway.core.errors import BadRequest, RateLimited, Unavailable
from gateway.core.limits import MIB, Limits

#: A body up to this size is simply held in memory.
SMALL = 8 * 1024
#: The memory for larger bodies that are being worked on. Further ones wait on disk.
_ROOM = 64 * MIB
#: Parsed JSON takes many times its size, but only until it has as many values as it may have.
_GROWTH, _MOST_GROWTH = 16, 4 * MIB
#: One caller gets this fraction of the room on disk.
_SHARE = 4


class TooLong(Exception):
    """The body has passed the size that its route allows."""


class Intake:
    """Each method enters what a request must give back into that request's `leaving`."""

    def __init__(self, limits: Limits, idle_timeout: float) -> None:
        self._limits, self._idle_timeout = limits, idle_timeout
        self._requests: dict[Hashable, int] = {}
        self._spooled: Counter[Hashable] = Counter()
        self._all_spooled, self._loaded = 0, 0
        self._queues: WeakValueDictionary[Hashable, asyncio.Lock] = WeakValueDictionary()
        self._first_in_line, self._freed = asyncio.Lock(), asyncio.Event()

    def enter(self, user: Hashable) -> None:
        if (count := self._requests.get(user, 0)) >= self._limits.user_requests:
            limit = self._limits.describe("user_requests")
            raise RateLimited(f"Your requests in progress pass {limit}", retry_after=1)
        self._requests[user] = count + 1

    def leave(self, user: Hashable) -> None:
        if count := self._requests.pop(user) - 1:
            self._requests[user] = count

    async def receive(
        self, receive: Callable[[], Awaitable[Any]], most: int, caller: Hashable, leaving: ExitStack
    ) -> IO[bytes]:
        """Return the whole body, once there is memory to work on it."""
        chunk, more = await self._next(receive)
        if not more and len(chunk) <= min(SMALL, most):
            return BytesIO(chunk)
        size, file = 0, SpooledTemporaryFile(SMALL)  # noqa: SIM115 (`leaving` closes it)
        leaving.enter_context(file)
        leaving.callback(lambda: self._count_spooled(caller, -size))
        while True:
            if size + len(chunk) > most:
                raise TooLong
            self._count_spooled(caller, len(chunk))
            size += len(chunk)
            self._spool(file, chunk, size, caller)
            if not more:
                break
            del chunk  # which would stay in memory for as long as the client likes
            chunk, more = await self._next(receive)
        if size > SMALL:
            await self._take_room(min(size * _GROWTH, size + _MOST_GROWTH), caller, leaving)
        file.seek(0)
        return file

    async def _next(self, receive: Callable[[], Awaitable[Any]]) -> tuple[bytes, bool]:
        try:
            with Deadline(self._idle_timeout):
                message = await receive()
        except TimeoutError:
            cause = f"Nothing of the body came for {self._idle_timeout:g} s (GATEWAY_IDLE_TIMEOUT)"
            raise BadRequest(cause, status=408) from None
        if message["type"] != "http.request":
            raise BadRequest("The request was cut off")
        return message.get("body", b""), message.get("more_body", False)

    def _count_spooled(self, caller: Hashable, size: int) -> None:
        self._all_spooled += size
        self._spooled[caller] += size
        if not self._spooled[caller]:
            del self._spooled[caller]

    def _spool(self, file: IO[bytes], chunk: bytes, size: int, caller: Hashable) -> None:
        room = self._limits.spooled_size
        is_greedy = self._spooled[caller] > max(size, room // _SHARE)
        if size > SMALL and (self._all_spooled > room or is_greedy):
            limit = self._limits.describe("spooled_size")
            raise Unavailable(f"The uploads in progress pass their share of {limit}", retry_after=5)
        try:
            file.write(chunk)
            file.flush()
        except OSError:
            raise Unavailable("The gateway's temporary directory is full", retry_after=5) from None

    async def _take_room(self, size: int, caller: Hashable, leaving: ExitStack) -> None:
        """Each caller has one place in the line, so that nobody waits behind all of another's."""
        async with self._queues.setdefault(caller, asyncio.Lock()), self._first_in_line:
            while self._loaded and self._loaded + size > _ROOM:
                self._freed.clear()
                await self._freed.wait()
            self._loaded += size
            leaving.callback(self._give_room, size)
            await asyncio.sleep(0)  # so that other requests get a turn between two large bodies

    def _give_room(self, size: int) -> None:
        self._loaded -= size
        self._freed.set()
