"""Builds each description once, a little at a time, and keeps it while its snapshot is served."""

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
from gateway.core.turns import in_turns
from gateway.telemetry.metrics import DESCRIPTIONS_BUILT
from gateway.typed.operations import TypedOperation, operations

#: Its length is its size in bytes.
Written = TypeVar("Written", bound=Sized)
Write = Callable[[Viewer, AsyncIterator[TypedOperation]], Awaitable[Written]]

_KEPT = 64 * MIB


class Descriptions:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._kept: LRUCache[tuple[ref[Snapshot], Access, Hashable], Any] = LRUCache(_KEPT, len)
        self._building: SingleFlight[Any] = SingleFlight()

    async def of(self, viewer: Viewer, write: Write[Written]) -> Written:
        key = (ref(viewer.snapshot), viewer.access, write)

        async def build() -> Written:
            written = await write(viewer, in_turns(operations(viewer, self._limits)))
            DESCRIPTIONS_BUILT.inc()
            for ended in [each for each in self._kept if each[0]() is None]:
                del self._kept[ended]
            with suppress(ValueError):  # it is larger than all the room
                self._kept[key] = written
            return written

        found: Written = self._kept.get(key) or await self._building.run(key, build)
        return found
