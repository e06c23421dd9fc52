"""A database as a test reads it, from outside the gateway."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import asyncpg
from anyio.from_thread import start_blocking_portal


class Database:
    """Connects for each query, so that a test may restart the server or end its sessions."""

    def __init__(self, url):
        self.url = url

    def query(self, sql, *arguments):
        async def run():
            connection = await asyncpg.connect(self.url)
            try:
                return [dict(row) for row in await connection.fetch(sql, *arguments)]
            finally:
                await connection.close()

        with ThreadPoolExecutor(1) as apart:  # Playwright keeps a loop running on this thread
            return apart.submit(asyncio.run, run()).result()


class _Connected(Database):
    def __init__(self, url, portal, pool):
        super().__init__(url)
        self._portal, self._pool = portal, pool

    def query(self, sql, *arguments):
        return [dict(row) for row in self._portal.call(self._pool.fetch, sql, *arguments)]


@contextmanager
def connected(database):
    """Keeps its sessions, since a new one costs more than most queries."""

    async def open_pool():
        return await asyncpg.create_pool(database.url, min_size=0, statement_cache_size=0)

    with start_blocking_portal() as portal:
        pool = portal.call(open_pool)
        try:
            yield _Connected(database.url, portal, pool)
        finally:
            portal.call(pool.close)
