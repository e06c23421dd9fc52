"""Builds each description once, a little at a time, and keeps it while its snapshot is served."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Hashable, Sized
from contextlib import suppress
from typing import Any, TypeVar
from weakref import ref

from cachetools import LRUCache

from gateway.config.access.visibility import Viewer
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.core.limits import MIB, Limits
from gateway.core.singleflight import SingleFlight
from gateway.telemetry.metrics import DESCRIPTIONS_BUILT
from gateway.typed.operations import Operation, operations

#: Its length is its size in bytes.
Written = TypeVar("Written", bound=Sized)
Write = Callable[[Viewer, AsyncIterator[Operation]], Awaitable[Written]]

_KEPT = 64 * MIB
# How long other requests wait at most, but for the operation in hand.
_TURN_SECONDS = 0.0005


class Descriptions:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._kept: LRUCache[tuple[ref[Snapshot], Access, Hashable], Any] = LRUCache(_KEPT, len)
        self._building: SingleFlight[Any] = SingleFlight()

    async def of(self, viewer: Viewer, write: Write[Written]) -> Written:
        key = (ref(viewer.snapshot), viewer.access, write)

        async def build() -> Written:
            written = await write(viewer, self._in_turns(viewer))
            DESCRIPTIONS_BUILT.inc()
            for ended in [each for each in self._kept if each[0]() is None]:
                del self._kept[ended]
            with suppress(ValueError):  # it is larger than all the room
                self._kept[key] = written
            return written

        found: Written = self._kept.get(key) or await self._building.run(key, build)
        return found

    async def _in_turns(self, viewer: Viewer) -> AsyncIterator[Operation]:
        """On the event loop, since a thread would hold the interpreter for longer at a time."""
        until = time.perf_counter() + _TURN_SECONDS
        for operation in operations(viewer, self._limits):
            yield operation
            if time.perf_counter() > until:
                await asyncio.sleep(0)
                until = time.perf_counter() + _TURN_SECONDS
