"""Background jobs on PgQueuer, inside the gateway's own process."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import asynccontextmanager, suppress
from datetime import timedelta
from typing import Any, NamedTuple

import pgqueuer
from pgqueuer import AsyncpgDriver, Queries, QueueManager
from pgqueuer.errors import RetryRequested

from gateway.core.background import Wakeup, repeating
from gateway.core.errors import Unavailable
from gateway.store.engine import DB, OUTAGES, translating
from gateway.store.postgres import connections
from gateway.telemetry.logs import log

_RETRY = timedelta(seconds=1)
# A job whose process has been silent this long is taken over by another.
_SILENCE = timedelta(seconds=5)
_DRAIN_SECONDS = 15
_RECOVER_SECONDS = 30
_QUERY_SECONDS = 15

_REQUEUE = """
UPDATE pgqueuer SET status = 'queued', attempts = attempts + 1, execute_after = now() + $2
WHERE id = $1 AND status = 'queued'
"""
_COUNT = """
SELECT (SELECT count(*) FROM pgqueuer WHERE entrypoint = ANY($1) AND status = 'picked') + count(*)
FROM (SELECT FROM pgqueuer WHERE entrypoint = ANY($1) AND status = 'queued' LIMIT $2) queued
"""
_RECOVER = "UPDATE pgqueuer SET status = 'queued' WHERE status = 'failed' AND entrypoint = ANY($1)"


class Job(NamedTuple):
    queue: str
    payload: bytes
    #: How often it has been tried.
    attempts: int


class Later(Exception):
    """Raised by a worker to get the job again."""

    def __init__(self, seconds: float, *, tried: bool = True) -> None:
        self.seconds = seconds
        self.tried = tried


async def install() -> None:
    """Create PgQueuer's tables, or bring them up to its version.

    An upgrade needs one connection and no transaction: it may add a value to an enum and use it.
    """
    with translating():
        connection = await connections.connect(**DB.config)
        try:
            await connection.execute("SELECT pg_advisory_lock(hashtextextended('migrations', 0))")
            queries = Queries(AsyncpgDriver(connection))
            await (queries.upgrade() if await queries.schema_is_installed() else queries.install())
        finally:
            connection.terminate()  # which frees the lock


async def enqueue_all(
    queues: list[str], payloads: list[bytes], delays: list[timedelta]
) -> list[int]:
    """Add jobs, as part of the current transaction if there is one, and return their ids."""
    contents: list[bytes | None] = [*payloads]
    waits: list[timedelta | None] = [*delays]
    async with DB.connection() as connection:
        queries = Queries(AsyncpgDriver(connection))
        return [*await queries.enqueue(queues, contents, [0] * len(queues), waits)]


async def count(queues: list[str], most: int) -> int:
    return int((await DB.fetch(_COUNT, queues, most))[0][0])


async def postpone(id: int, delay: timedelta) -> None:
    await DB.fetch(_REQUEUE, id, delay)


async def withdraw(id: int) -> None:
    await DB.fetch("DELETE FROM pgqueuer WHERE id = $1 AND status = 'queued'", id)


class Jobs:
    """A job runs at least once, so the worker must be able to meet the same one again."""

    def __init__(
        self,
        worker: Callable[[Job], Awaitable[None]],
        queues: Collection[str] = (),
        *,
        in_process: int | None = None,
        per_queue: int = 0,
        batch: int = 10,
    ) -> None:
        """`in_process` bounds the jobs taken here, and `per_queue` those of a queue anywhere."""
        self._queues = queues
        self._due = Wakeup(is_set=True)
        self.is_stopping = False
        self._worker = worker
        self._in_process, self._per_queue, self._batch = in_process, per_queue, batch
        self._manager: QueueManager | None = None
        self._idle = asyncio.Event()

    @property
    def queues(self) -> Collection[str]:
        """Return the queues whose jobs are to be taken. It can change at any time."""
        return self._queues

    @queues.setter
    def queues(self, queues: Collection[str]) -> None:
        self._queues = queues
        self._due.set()

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        async with (
            repeating(self._work, _RETRY.total_seconds(), self._due),
            repeating(self._recover, _RECOVER_SECONDS),
        ):
            try:
                yield
            finally:
                self.is_stopping = True
                if self._manager:
                    self._manager.shutdown.set()
                    await asyncio.wait(
                        [asyncio.create_task(self._idle.wait())], timeout=_DRAIN_SECONDS
                    )

    async def _work(self) -> None:
        """Take jobs until the connection is lost or the gateway stops."""
        if not self.queues:  # PgQueuer would poll all the same
            return
        connection = None
        self._idle.clear()
        try:
            connection = await connections.connect(**DB.config, command_timeout=_QUERY_SECONDS)
            if not self.is_stopping:
                self._manager = self._new_manager(connection)
                await self._manager.run(
                    dequeue_timeout=timedelta(seconds=1),
                    batch_size=self._batch,
                    max_concurrent_tasks=self._in_process,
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

    def _new_manager(self, connection: Any) -> QueueManager:
        jobs = self

        class Manager(QueueManager):
            def entrypoints_below_capacity_limits(self) -> set[Any]:
                """PgQueuer asks this before every fetch, which lets queues come and go."""
                for name in set(jobs.queues).difference(self.entrypoint_registry):
                    self.entrypoint(name, concurrency_limit=jobs._per_queue, on_failure="hold")(
                        jobs._run
                    )
                return set(jobs.queues)

        return Manager(Queries(AsyncpgDriver(connection)))

    async def _run(self, job: pgqueuer.Job) -> None:
        try:
            await self._worker(Job(job.entrypoint, job.payload or b"", job.attempts))
        except (Later, Unavailable) as error:
            later = (
                error if isinstance(error, Later) else Later(_RETRY.total_seconds(), tried=False)
            )
            if not later.tried:  # PgQueuer counts it all the same
                with suppress(Unavailable):
                    await DB.fetch(
                        "UPDATE pgqueuer SET attempts = attempts - 1 WHERE id = $1", job.id
                    )
            raise RetryRequested(timedelta(seconds=later.seconds)) from None
        except asyncio.CancelledError:  # PgQueuer would drop it
            raise RetryRequested(_RETRY) from None

    async def _recover(self) -> None:
        """PgQueuer holds a job whose worker raised, or that it could not put off."""
        if self.queues:
            await DB.fetch(_RECOVER, list(self.queues))
