"""The process's one Piccolo engine, which turns a lost database into a 503."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Any

import asyncpg
from piccolo.engine.postgres import PostgresEngine, PostgresTransaction
from piccolo.querystring import QueryString

from gateway.core.errors import Unavailable
from gateway.store.postgres import connections
from gateway.telemetry.logs import log

_ACQUIRE_SECONDS = 5
_ROLLBACK_SECONDS = 1
_IDLE_SECONDS = 10
OUTAGES = (
    OSError,
    TimeoutError,
    asyncpg.PostgresConnectionError,
    asyncpg.OperatorInterventionError,
    asyncpg.InsufficientResourcesError,
    asyncpg.ObjectNotInPrerequisiteStateError,
    asyncpg.InvalidAuthorizationSpecificationError,
    asyncpg.InvalidCatalogNameError,
    asyncpg.IdleInTransactionSessionTimeoutError,
    asyncpg.ReadOnlySQLTransactionError,
    asyncpg.InternalClientError,
    asyncpg.InterfaceError,
)


class DatabaseAway(Unavailable):
    def __init__(self) -> None:
        super().__init__("The database is unavailable. Please try again later.", retry_after=2)


@contextmanager
def translating() -> Iterator[None]:
    try:
        yield
    except OUTAGES as error:
        if isinstance(error, ValueError):
            raise  # asyncpg reports a wrong argument as an interface error too
        log.warning("database is unavailable", cause=repr(error))
        raise DatabaseAway from None


class DatabaseEngine(PostgresEngine):
    #: For extensions' SQL. Its connections cache no statements.
    guest_pool: Any = None

    async def check_version(self) -> None:
        """Piccolo would connect here, which is at import."""

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Any]:
        """Return the current transaction's connection, or else one from the pool."""
        with translating():
            if transaction := self.current_transaction.get():
                yield transaction.connection
            elif self.pool is None:
                raise DatabaseAway
            else:
                async with self.pool.acquire(timeout=_ACQUIRE_SECONDS) as connection:
                    yield connection

    @asynccontextmanager
    async def atomically(self) -> AsyncIterator[None]:
        """Run the queries inside in one transaction; when nested, under a savepoint.

        Piccolo's own `transaction()` keeps the connection for good if the commit fails.
        """
        async with self.connection() as connection, connection.transaction():
            with self.using(connection):
                yield

    @asynccontextmanager
    async def briefly(self) -> AsyncIterator[None]:
        """Open a transaction for work that waits for nothing but the database.

        If this process is cut off meanwhile, the server ends the transaction and frees its locks.
        """
        async with self.atomically():
            await self.fetch(f"SET LOCAL idle_in_transaction_session_timeout = '{_IDLE_SECONDS}s'")
            yield

    @asynccontextmanager
    async def in_own_session(self) -> AsyncIterator[Any]:
        """Open a transaction on a connection that caches no statement and is never used again."""
        with translating():
            connection = await connections.connect(**self.config, statement_cache_size=0)
            try:
                await (transaction := connection.transaction()).start()
                with self.using(connection):
                    yield connection
                await transaction.commit()
            except BaseException:
                await self._end(connection)
                raise
            finally:
                connection.terminate()

    @asynccontextmanager
    async def as_guest(self) -> AsyncIterator[Any]:
        """Open a transaction on `guest_pool`. It may end in another task than it began in."""
        with translating():
            connection = await self.guest_pool.acquire(timeout=_ACQUIRE_SECONDS)
        try:
            with translating():
                await connection.execute("BEGIN")
            yield connection
            with translating():
                await connection.execute("COMMIT")
        except BaseException:
            try:
                await asyncio.wait_for(connection.execute("ROLLBACK"), _ROLLBACK_SECONDS)
            except (*OUTAGES, asyncpg.PostgresError, asyncio.CancelledError):
                await self._end(connection)
            raise
        finally:
            with suppress(*OUTAGES, asyncpg.PostgresError):
                await self.guest_pool.release(connection, timeout=_ACQUIRE_SECONDS)

    async def _end(self, connection: Any) -> None:
        """End a session from outside, since SQL that catches its own cancellation would run on."""
        with suppress(
            DatabaseAway, asyncpg.InterfaceError, AttributeError
        ):  # if the pool has it back
            process = connection.process
            connection.terminate()
            await self.fetch("SELECT pg_terminate_backend($1)", process)

    @contextmanager
    def using(self, connection: Any) -> Iterator[None]:
        transaction = PostgresTransaction(self)
        transaction.connection = connection
        token = self.current_transaction.set(transaction)
        try:
            yield
        finally:
            self.current_transaction.reset(token)

    async def fetch(self, sql: str, *arguments: Any) -> Sequence[Any]:
        """Run SQL that Piccolo's query builder cannot express."""
        async with self.connection() as connection:
            rows: Sequence[Any] = await connection.fetch(sql, *arguments)
            return rows

    async def lock(self, name: str) -> None:
        """Hold `name` against all other replicas until the current transaction ends."""
        await self.fetch("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", name)

    async def run_querystring(self, querystring: QueryString, in_pool: bool = True) -> Any:
        sql, arguments = querystring.compile_string(engine_type=self.engine_type)
        return await self.fetch(sql, *arguments)


DB = DatabaseEngine(config={})
