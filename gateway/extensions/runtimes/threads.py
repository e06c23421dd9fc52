"""Runs an extension's code on threads of its own, so that code that never yields stops nothing."""

import asyncio
import ctypes
import threading
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from contextvars import Context, copy_context
from typing import Any, TypeVar

import uvloop
from msgspec import Struct

from gateway.extensions.runtimes.contract import RuntimeFault

T = TypeVar("T")

# A thread that has not looked at its loop for this long is stuck.
_STUCK_SECONDS = 0.25


class _Interrupted(BaseException):
    """Raised inside code that runs on after its time is up."""


def _as_exception(error: BaseException) -> Exception:
    """Wrap the likes of `sys.exit()`, which must not end the gateway."""
    return (
        error if isinstance(error, Exception) else RuntimeFault(f"it raised {type(error).__name__}")
    )


async def on_own_thread(work: Callable[[], T]) -> T:
    """Use a daemon thread rather than a pool's, since it may have to be abandoned."""
    outcome: Future[T] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(_as_exception(error))

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(outcome)


class EventLoopThread:
    """An event loop on another thread, which is replaced when it gets stuck."""

    def __init__(self) -> None:
        self._worker: _Worker | None = None

    async def run(self, work: Callable[[], Awaitable[T]]) -> T:
        while True:
            if self._worker is None or self._worker.is_retired:
                self._worker = _Worker()
            worker, job = self._worker, self._worker.submit(work)
            try:
                result: T = await job.outcome
            except _NotStarted:
                continue
            except asyncio.CancelledError:
                worker.abandon(job)
                raise
            finally:
                worker.leave()
            return result

    def close(self) -> None:
        if self._worker:
            self._worker.retire()


class _NotStarted(Exception):
    pass


class _Job(Struct):
    work: Callable[[], Awaitable[Any]]
    outcome: asyncio.Future[Any]
    task: asyncio.Task[Any] | None = None
    is_cancelled: bool = False


class _Worker:
    """Jobs and results cross in queues, so that one wake-up serves all that have gathered."""

    def __init__(self) -> None:
        self.is_retired = False
        self._home = asyncio.get_running_loop()
        self._loop = uvloop.new_event_loop()
        self._waiting: deque[_Job] = deque()
        self._finished: deque[tuple[_Job, Any, Exception | None]] = deque()
        self._callers = 0
        self._is_watched = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def submit(self, work: Callable[[], Awaitable[Any]]) -> _Job:
        self._callers += 1
        self._waiting.append(job := _Job(work, self._home.create_future()))
        if len(self._waiting) == 1:
            self._loop.call_soon_threadsafe(self._start)
        if not self._is_watched:
            self._watch(job)
        return job

    def leave(self) -> None:
        self._callers -= 1
        if self.is_retired:
            self.retire()

    def abandon(self, job: _Job) -> None:
        self._tell(self._cancel, job)
        self._home.call_later(_STUCK_SECONDS, self._rescue, job)

    def retire(self) -> None:
        """End the thread once its callers have left."""
        self.is_retired = True
        if not self._callers:
            self._tell(self._loop.stop)

    def _watch(self, job: _Job) -> None:
        self._is_watched = True
        self._home.call_later(_STUCK_SECONDS, self._check, job)

    def _check(self, watched: _Job) -> None:
        """If the job has still not started, send it and those behind it to another thread."""
        self._is_watched = False
        with suppress(IndexError):
            if (oldest := self._waiting[0]) is not watched:
                return self._watch(oldest)
            self.retire()
            while True:
                _settle(self._waiting.popleft(), None, _NotStarted())
        return None

    def _rescue(self, job: _Job) -> None:
        """Python code that loops can be stopped. A call into C has to return by itself."""
        if job.is_cancelled or not self._thread.is_alive():
            return
        self.retire()
        if not self._callers or asyncio.current_task(self._loop) is job.task:
            thread = ctypes.c_ulong(self._thread.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Interrupted))

    def _tell(self, callback: Callable[..., object], *arguments: Any) -> None:
        with suppress(RuntimeError):  # the thread has ended
            self._loop.call_soon_threadsafe(callback, *arguments)

    def _collect(self) -> None:
        while self._finished:
            _settle(*self._finished.popleft())

    # The rest runs on the thread.

    def _serve(self) -> None:
        while not self.is_retired or self._callers:
            with suppress(BaseException):  # a task that the code has started may call sys.exit()
                self._loop.run_forever()
        with suppress(BaseException):
            for task in asyncio.all_tasks(self._loop):
                task.cancel()
            self._loop.run_until_complete(asyncio.sleep(0))
        self._loop.close()

    def _start(self) -> None:
        self._loop.create_task(self._perform_in_turn(), context=Context())

    async def _perform_in_turn(self) -> None:
        """A task costs more than a short job. Jobs share this one until one waits or marks it."""
        task, has_waited = asyncio.current_task(), asyncio.Event()
        assert task
        self._loop.call_soon(has_waited.set)
        self._loop.call_soon(self._start_each, context=Context())
        for job in self._take():
            job.task = task
            await self._perform(job)
            if has_waited.is_set() or copy_context() or task.cancelling():
                break

    def _start_each(self) -> None:
        for job in self._take():
            job.task = self._loop.create_task(self._perform(job))

    def _take(self) -> Iterator[_Job]:
        while True:
            try:
                job = self._waiting.popleft()
            except IndexError:
                return
            if not job.outcome.cancelled():
                yield job

    def _cancel(self, job: _Job) -> None:
        job.is_cancelled = True
        if job.task:
            job.task.cancel()

    async def _perform(self, job: _Job) -> None:
        try:
            self._finished.append((job, await job.work(), None))
        except BaseException as error:
            self._finished.append((job, None, _as_exception(error)))
        job.task = None  # which may go on to another job
        if len(self._finished) == 1:
            with suppress(RuntimeError):  # the gateway has stopped
                self._home.call_soon_threadsafe(self._collect)


def _settle(job: _Job, result: Any, failure: Exception | None) -> None:
    if job.outcome.cancelled():
        return
    if failure is None:
        job.outcome.set_result(result)
    else:
        job.outcome.set_exception(failure)
