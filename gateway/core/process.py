"""What the gateway does to a process that is its own."""

import asyncio
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

# With Python's own threshold of 700, the requests in flight live through several collections and
# so bring on full ones, each of which stops the process for 80 ms.
_YOUNG_OBJECTS = 50_000
# How long a compilation, or an extension's code, keeps the interpreter while requests wait.
_TURN_SECONDS = 0.001


def collect_seldom() -> None:
    """Make garbage collection rare. Call it before the imports, which make hardly any garbage."""
    gc.set_threshold(_YOUNG_OBJECTS)


def settle() -> None:
    """Keep the garbage collector and other threads from holding requests up, once started."""
    gc.collect()
    gc.freeze()
    collect_seldom()
    sys.setswitchinterval(_TURN_SECONDS)


def share_one_core() -> None:
    """Tune the scheduler for one core. Call it before any thread starts, since they inherit it.

    On a single core, the HTTP client's thread and the event loop would interrupt each other three
    times a request. Under Linux's batch policy each goes on until it has nothing left to do.
    """
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) == 1:
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def when_told_to_stop(callback: Callable[[], object]) -> None:
    """Add a handler of the stop signals beside the server's own.

    ASGI says nothing until the requests have drained.
    """
    if threading.current_thread() is not threading.main_thread():
        return
    loop = asyncio.get_running_loop()
    previous = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

    def handle(number: int, frame: FrameType | None) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(callback)
        if callable(handler := previous[signal.Signals(number)]):
            handler(number, frame)

    for number, handler in previous.items():
        if callable(handler):
            signal.signal(number, handle)
