"""Long work on the event loop, done a little at a time so that requests do not wait for it."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from typing import TypeVar

T = TypeVar("T")

# How long other requests wait at most, but for the item in hand.
_TURN_SECONDS = 0.002
# Unless the event loop rests, the HTTP client's thread can wait a second for the interpreter.
_REST_SECONDS = 0.001


async def in_turns(items: Iterable[T]) -> AsyncIterator[T]:
    """Not on a thread, which would hold the interpreter for longer at a time."""
    until = time.perf_counter() + _TURN_SECONDS
    for item in items:
        yield item
        if time.perf_counter() > until:
            await asyncio.sleep(_REST_SECONDS)
            until = time.perf_counter() + _TURN_SECONDS
