"""Runs an extension's code on a thread of its own, so that code that never yields stops nothing."""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any, TypeVar

from gateway.extensions.errors import HookFailure
from gateway.sdk import Database

T = TypeVar("T")


async def on_own_thread(work: Callable[[], T]) -> T:
    """A daemon thread rather than a pool's, since it may have to be abandoned."""
    outcome: Future[T] = Future()

    def run() -> None:
        if outcome.set_running_or_notify_cancel():
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)
            except BaseException as error:  # such as sys.exit(), which must not end the gateway
                outcome.set_exception(HookFailure(f"it raised {type(error).__name__}"))

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(outcome)


class Bridge:
    """Lends the transaction to that thread, one statement at a time, until it is closed."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._loop = asyncio.get_running_loop()
        self._turn = asyncio.Lock()
        self._open = True

    async def aclose(self) -> None:
        self._open = False
        if self._turn.locked() and not ((task := asyncio.current_task()) and task.cancelling()):
            raise HookFailure("it ended while its SQL was still running")

    def submit(self, method: str, sql: str, arguments: tuple[Any, ...]) -> Future[Any]:
        async def run() -> Any:
            async with self._turn:
                if not self._open:
                    raise HookFailure("the hook has ended")
                call: Callable[..., Coroutine[Any, Any, Any]] = getattr(self._database, method)
                return await call(sql, *arguments)

        return asyncio.run_coroutine_threadsafe(run(), self._loop)

    async def execute(self, sql: str, *arguments: Any) -> None:
        await asyncio.wrap_future(self.submit("execute", sql, arguments))

    async def query(self, sql: str, *arguments: Any) -> list[dict[str, Any]]:
        return list(await asyncio.wrap_future(self.submit("query", sql, arguments)))
