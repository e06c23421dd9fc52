"""Long work on the event loop, done a little at a time so that requests do not wait for it."""

import asyncio
import time
from collections.abc import AsyncIterable, AsyncIterator, Callable, Iterable
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")

# How long other requests wait at most, but for the item in hand.
_TURN_SECONDS = 0.002
# Unless the event loop rests, the HTTP client's thread can wait a second for the interpreter.
_REST_SECONDS = 0.001
# So many small items are worked on between two looks at the clock.
_AT_ONCE = 200


async def in_turns(items: Iterable[T]) -> AsyncIterator[T]:
    """Go through the items in turns. A thread would hold the interpreter for longer at a time."""
    until = time.perf_counter() + _TURN_SECONDS
    for item in items:
        yield item
        if time.perf_counter() > until:
            await asyncio.sleep(_REST_SECONDS)
            until = time.perf_counter() + _TURN_SECONDS


async def each_in_turns(items: list[T], work: Callable[[T], U]) -> list[U]:
    portions = (items[start : start + _AT_ONCE] for start in range(0, len(items), _AT_ONCE))
    return [work(item) async for portion in in_turns(portions) for item in portion]


async def one_ahead(source: AsyncIterable[T]) -> AsyncIterator[T]:
    """Fetch the next item while the caller works on this one."""
    items = aiter(source)
    coming = asyncio.ensure_future(anext(items))
    try:
        with suppress(StopAsyncIteration):
            while True:
                item, coming = await coming, asyncio.ensure_future(anext(items))
                yield item
    finally:
        coming.cancel()
        await asyncio.gather(coming, return_exceptions=True)
