"""Work that goes on beside the requests for as long as the gateway runs."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

from gateway.core.errors import Unavailable
from gateway.telemetry.logs import log


class Wakeup:
    """Ends a wait early. Setting it while nobody waits ends the next wait."""

    def __init__(self, *, is_set: bool = False) -> None:
        self._event = asyncio.Event()
        if is_set:
            self.set()

    def set(self) -> None:
        self._event.set()

    async def wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._event.wait()
        self._event.clear()


@asynccontextmanager
async def repeating(
    work: Callable[[], Awaitable[object]], interval: float, wakeup: Wakeup | None = None
) -> AsyncIterator[None]:
    """Run `work` every `interval` seconds and whenever `wakeup` is set. It survives failures."""
    wakeup, is_over = wakeup or Wakeup(), False

    async def repeat() -> None:
        while not is_over:  # a query that fails while it is cancelled swallows the cancellation
            await wakeup.wait(interval)
            try:
                await work()
            except Unavailable:
                pass  # logged where it was found; the next run tries again
            except Exception:
                log.exception("background work failed", work=work.__qualname__)

    task = asyncio.create_task(repeat())
    try:
        yield
    finally:
        is_over = True
        task.cancel()
        await asyncio.wait([task])


class Signal:
    """Wakes everybody who waits at the moment that it fires."""

    def __init__(self) -> None:
        self.closed = False
        self.listeners: list[Callable[[], object]] = []
        self._next = asyncio.Event()

    def fire(self) -> None:
        fired, self._next = self._next, asyncio.Event()
        fired.set()
        for listener in self.listeners:
            listener()

    def close(self) -> None:
        self.closed = True
        self.fire()

    async def wait(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._next.wait()
