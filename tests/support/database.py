"""A database as a test reads it, from outside the gateway."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import asyncpg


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
    def __init__(self, url, loop):
        super().__init__(url)
        self._loop = loop
        self._pool = asyncpg.create_pool(url, min_size=0, statement_cache_size=0, loop=loop)
        self._wait_for(self._pool)

    def query(self, sql, *arguments):
        return [dict(row) for row in self._wait_for(self._pool.fetch(sql, *arguments))]

    def close(self):
        self._wait_for(self._pool.close())

    def _wait_for(self, awaitable):
        async def run():
            return await awaitable

        return asyncio.run_coroutine_threadsafe(run(), self._loop).result()


@contextmanager
def connected(database):
    """For a database that many tests share. A new session costs more than most queries."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    kept = _Connected(database.url, loop)
    try:
        yield kept
    finally:
        kept.close()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
