"""Opens the connection pool and brings the schema up to date."""

import asyncio
import io
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, redirect_stdout, suppress

import asyncpg
from piccolo.apps.migrations.commands.forwards import ForwardsMigrationManager

from gateway.core.errors import SetupError
from gateway.settings import Settings
from gateway.store import audit, jobs, piccolo_conf
from gateway.store.engine import DB
from gateway.store.postgres.connections import Connection, identify
from gateway.store.postgres.embedded import embedded_database
from gateway.store.postgres.poolers import DIRECT_URL, URL, check_sessions, connecting
from gateway.store.postgres.urls import read_url

_QUERY_SECONDS = 30
_CACHED_STATEMENTS = 100


@contextmanager
def database_url(settings: Settings) -> Iterator[str]:
    """Yield the configured database's URL, or else run the embedded one meanwhile."""
    if settings.database_url:
        yield settings.database_url.get_secret_value()
    else:
        with embedded_database(settings.data_dir, restarts=True) as url:
            yield url


def direct_url(settings: Settings) -> str | None:
    return url.get_secret_value() if (url := settings.database_direct_url) else None


def url_warnings(settings: Settings) -> list[str]:
    urls = {URL: settings.database_url, DIRECT_URL: settings.database_direct_url}
    addresses = (read_url(url.get_secret_value(), name) for name, url in urls.items() if url)
    return [warning for address in addresses for warning in address.warnings]


@asynccontextmanager
async def open_database(
    url: str, pool_size: int, direct_url: str | None = None
) -> AsyncIterator[None]:
    """With `direct_url`, `url` may lead to a pooler in transaction mode."""
    pooled, direct = read_url(url, URL), read_url(direct_url, DIRECT_URL) if direct_url else None
    await check_sessions(pooled, direct)
    with connecting(URL):
        pool = await asyncpg.create_pool(
            pooled.dsn,
            min_size=1,
            max_size=pool_size,
            timeout=pooled.timeout,
            command_timeout=_QUERY_SECONDS,
            connection_class=Connection,
            init=None if direct else identify,
            reset=_leave_as_it_is,
            statement_cache_size=0 if direct else _CACHED_STATEMENTS,
            server_settings={"application_name": "gateway"},
        )
    dsn, timeout, _ = direct or pooled
    DB.pool, DB.config = pool, {"dsn": dsn, "timeout": timeout, "connection_class": Connection}
    DB.guest_pool = guests = await asyncpg.create_pool(
        **DB.config,
        min_size=0,
        init=identify,
        max_size=pool_size + pool_size // 2,  # with a reserve for calls within calls
        statement_cache_size=0,
        server_settings={"application_name": "gateway extensions"},
    )
    try:
        await _migrate()
        yield
    finally:
        await audit.flush()
        DB.pool = None
        with suppress(TimeoutError):
            await asyncio.wait_for(pool.close(), 5)
        pool.terminate()
        guests.terminate()


async def _leave_as_it_is(_: object) -> None:
    """asyncpg would reset the session after each use, in a round trip of its own.

    Nothing on this pool outlasts its transaction, or it could not go through a pooler.
    """


async def _migrate() -> None:
    """Migrate in one transaction under a lock, so that replicas migrate once or not at all."""
    os.environ["PICCOLO_CONF"] = piccolo_conf.__name__
    runner = ForwardsMigrationManager(piccolo_conf.APP_CONFIG.app_name)
    try:
        async with DB.briefly():
            await DB.lock("migrations")
            with redirect_stdout(io.StringIO()):
                await runner.create_migration_table()
                await runner.run_migrations(piccolo_conf.APP_CONFIG)
        await jobs.install()
    except asyncpg.PostgresError as error:
        raise SetupError(f"cannot migrate the database: {error}") from None


async def empty_tables() -> None:
    """Remove every row. This is for the throwaway database of scenario tests."""
    listing = "SELECT quote_ident(tablename) FROM pg_tables WHERE schemaname = current_schema()"
    names = [name for (name,) in await DB.fetch(listing) if name != "migration"]
    await DB.fetch(f"TRUNCATE {', '.join(names)}")
