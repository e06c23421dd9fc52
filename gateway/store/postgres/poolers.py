"""Finds out whether a URL leads to a pooler that hands a client another session each time."""

import secrets
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any

import asyncpg

from gateway.core.errors import SetupError
from gateway.store.postgres.urls import DatabaseAddress

URL, DIRECT_URL = "GATEWAY_DATABASE_URL", "GATEWAY_DATABASE_DIRECT_URL"

_PID = "SELECT pg_backend_pid()"
_ROUNDS = 4


@contextmanager
def connecting(variable: str) -> Iterator[None]:
    try:
        yield
    except (OSError, asyncpg.PostgresError, asyncpg.InterfaceError) as error:
        cause = str(error) or "timeout"
        if isinstance(error, asyncpg.UndefinedObjectError) or "startup parameter" in cause:
            cause += f"; remove it from {variable}"
        elif "CERTIFICATE_VERIFY_FAILED" in cause:
            cause += f"; name the server's CA in sslrootcert, and its own name in {variable}"
        where = "" if variable == URL else f" at {variable}"
        raise SetupError(f"cannot connect to PostgreSQL{where}: {cause}") from None
    except ValueError:
        raise SetupError(f"{variable} is not a PostgreSQL URL") from None


@asynccontextmanager
async def connected(address: DatabaseAddress, variable: str) -> AsyncIterator[Any]:
    with connecting(variable):
        connection = await asyncpg.connect(
            address.dsn, timeout=address.timeout, command_timeout=10, statement_cache_size=0
        )
    try:
        with connecting(variable):
            yield connection
    finally:
        connection.terminate()


async def check_sessions(pooled: DatabaseAddress, direct: DatabaseAddress | None) -> None:
    """Listening, jobs and extensions' SQL each need a session that stays theirs."""
    variable = DIRECT_URL if direct else URL
    async with connected(direct or pooled, variable) as own:
        if await _shares_sessions(own, direct or pooled, variable):
            raise SetupError(
                f"{variable} leads to a pooler in transaction mode, through which the gateway "
                f"cannot listen; set {DIRECT_URL} to PostgreSQL itself or a pool in session mode"
            )
        if direct:
            key = secrets.randbits(63)
            await own.execute("SELECT pg_advisory_lock($1)", key)
            async with connected(pooled, URL) as other:
                if await other.fetchval("SELECT pg_try_advisory_xact_lock($1)", key):
                    raise SetupError(f"{URL} and {DIRECT_URL} lead to different databases")
            await own.execute("SELECT pg_advisory_unlock($1)", key)


async def _shares_sessions(first: Any, address: DatabaseAddress, variable: str) -> bool:
    # A pooler makes up the process number that it tells a client at the start.
    if await first.fetchval(_PID) == first.get_server_pid():
        return False
    async with connected(address, variable) as second:
        for each in (first, second):  # a proxy that can pin a client to a session does so now
            await each.execute("SET application_name = 'gateway'")
        mine = await first.fetchval(_PID)
        for _ in range(_ROUNDS):
            async with second.transaction():
                if await second.fetchval(_PID) == mine or await first.fetchval(_PID) != mine:
                    return True
    return False
