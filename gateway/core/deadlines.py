"""`asyncio.timeout` for every request's path, where a timer each is a cost."""

import asyncio
import math
from typing import Any

_TICKS_A_SECOND = 100


#: For each loop and tick, its timer and the deadlines that end then.
_ticks: dict[tuple[asyncio.AbstractEventLoop, int], tuple[asyncio.Handle, set["Deadline"]]] = {}


class Deadline:
    """Raises `TimeoutError` up to 10 ms late, since those that end together share a timer."""

    __slots__ = ("_cancelling", "_has_passed", "_key", "_seconds", "_task")

    def __init__(self, seconds: float) -> None:
        self._seconds, self._has_passed = seconds, False

    def __enter__(self) -> None:
        loop = asyncio.get_running_loop()
        task = asyncio.current_task(loop)
        assert task
        self._task, self._cancelling = task, task.cancelling()
        self._key = key = (loop, math.ceil((loop.time() + self._seconds) * _TICKS_A_SECOND))
        if (tick := _ticks.get(key)) is None:
            tick = _ticks[key] = (loop.call_at(key[1] / _TICKS_A_SECOND, self._pass), set())
        tick[1].add(self)

    def __exit__(self, kind: type[BaseException] | None, error: Any, _: object) -> None:
        if not self._has_passed:
            timer, deadlines = _ticks[self._key]
            deadlines.remove(self)
            if not deadlines:
                timer.cancel()
                del _ticks[self._key]
        # Unless somebody else has cancelled the task too.
        elif self._task.uncancel() <= self._cancelling and kind is asyncio.CancelledError:
            raise TimeoutError from error

    def _pass(self) -> None:
        for deadline in _ticks.pop(self._key)[1]:
            deadline._has_passed = True
            deadline._task.cancel()
