"""Background jobs on PgQueuer, inside the gateway's own process."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from datetime import timedelta

from pgqueuer import AsyncpgDriver, Job, Queries, QueueManager
from pgqueuer.errors import RetryRequested

from gateway.background import Alarm, repeating
from gateway.errors import Unavailable
from gateway.logs import log
from gateway.store.engine import DB, OUTAGES

Worker = Callable[[bytes], Awaitable[None]]

_MOST_AT_ONCE = 50
_RETRY = timedelta(seconds=1)
# A job whose process has been silent this long is taken over by another.
_SILENCE = timedelta(seconds=5)
_DRAIN_SECONDS = 15


async def install() -> None:
    """Create PgQueuer's tables, or bring them up to its version."""
    async with DB.connection() as connection:
        queries = Queries(AsyncpgDriver(connection))
        await (queries.upgrade() if await queries.schema_is_installed() else queries.install())


async def enqueue(name: str, payload: bytes, delay: timedelta = timedelta()) -> None:
    """Add a job, as part of the current transaction if there is one."""
    async with DB.connection() as connection:
        await Queries(AsyncpgDriver(connection)).enqueue(name, payload, execute_after=delay)


class Jobs:
    """A job runs at least once, so a worker must be able to meet the same one again."""

    def __init__(self) -> None:
        self._workers: dict[str, Worker] = {}
        self._manager: QueueManager | None = None
        self._stopping = False
        self._idle = asyncio.Event()

    def register(self, name: str, worker: Worker) -> None:
        self._workers[name] = worker

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        async with repeating(self._work, _RETRY.total_seconds(), Alarm(rung=True)):
            try:
                yield
            finally:
                self._stopping = True
                if self._manager:
                    self._manager.shutdown.set()
                    await asyncio.wait(
                        [asyncio.create_task(self._idle.wait())], timeout=_DRAIN_SECONDS
                    )

    async def _work(self) -> None:
        """Take jobs until the connection is lost or the gateway stops."""
        connection = None
        self._idle.clear()
        try:
            connection = await DB.get_new_connection()
            if not self._stopping:
                self._manager = manager = QueueManager(Queries(AsyncpgDriver(connection)))
                for name, worker in self._workers.items():
                    manager.entrypoint(name)(_retrying(worker))
                await manager.run(
                    dequeue_timeout=timedelta(seconds=1),
                    max_concurrent_tasks=_MOST_AT_ONCE,
                    heartbeat_timeout=_SILENCE,
                    shutdown_on_listener_failure=True,
                    log_aggregation_interval=timedelta(),
                )
        except OUTAGES as error:
            log.warning("job queue lost the database", cause=repr(error))
        finally:
            self._manager = None
            self._idle.set()
            if connection:
                connection.terminate()


def _retrying(worker: Worker) -> Callable[[Job], Awaitable[None]]:
    async def run(job: Job) -> None:
        try:
            await worker(job.payload or b"")
        except Unavailable:
            raise RetryRequested(_RETRY) from None

    return run
