"""Every connection of the process, so that all can be given up when the server falls silent.

A failover or a broken route may close no socket. Each connection would then have to time out by
itself, one query after another.
"""

import time
from typing import Any
from weakref import WeakSet

import asyncpg

# After a failover the same number may be another session's, but not one that began so early.
_END = """
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
JOIN unnest($1::int[], $2::float[]) AS abandoned(pid, age) USING (pid)
WHERE usename = current_user AND datname = current_database() AND pid <> pg_backend_pid()
AND backend_start < now() - make_interval(secs => age)
"""

_open: WeakSet["Connection"] = WeakSet()
#: When each server process was given up.
_abandoned: dict[int, float] = {}


class Connection(asyncpg.Connection):
    #: The server's process, once it has been asked. What a pooler says at sign-in is invented.
    process: int | None = None

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        _open.add(self)


async def identify(connection: Any) -> None:
    """Learn the server's process. Behind a pooler in transaction mode there is no such thing."""
    connection.process = await connection.fetchval("SELECT pg_backend_pid()")


async def connect(**options: Any) -> Any:
    connection = await asyncpg.connect(**options)
    try:
        await identify(connection)
    except BaseException:
        connection.terminate()
        raise
    return connection


def abandon_all() -> None:
    """Whatever waits on a connection fails at once, and the pools open new ones."""
    for connection in list(_open):
        if not connection.is_closed():
            if connection.process:
                _abandoned[connection.process] = time.monotonic()
            connection.terminate()


async def end_abandoned(connection: Any) -> None:
    """The server may not have heard that they were closed, and would keep their locks."""
    if _abandoned:
        ages = [time.monotonic() - at for at in _abandoned.values()]
        await connection.execute(_END, list(_abandoned), ages)
        _abandoned.clear()
