"""Tells every replica that something has changed. Polling backs it up."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from gateway.core.background import Wakeup, repeating
from gateway.store.engine import DB, OUTAGES
from gateway.store.postgres import connections
from gateway.telemetry.logs import log

_CHANNEL = "gateway"
_CHECK_SECONDS = 2
_SILENCE_SECONDS = 10


async def announce(topic: str) -> None:
    """Inside a transaction, the notification goes out when that commits."""
    await DB.fetch("SELECT pg_notify($1, $2)", _CHANNEL, topic)


class Notifications:
    def __init__(self) -> None:
        self._subscribers: defaultdict[str, list[Callable[[], object]]] = defaultdict(list)
        self._connection: Any = None
        self._lost = Wakeup()

    def subscribe(self, topic: str, callback: Callable[[], object]) -> None:
        self._subscribers[topic].append(callback)

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        await self._keep_listening()
        try:
            async with repeating(self._keep_listening, _CHECK_SECONDS, self._lost):
                yield
        finally:
            self._drop()

    async def _keep_listening(self) -> None:
        """This connection is never busy, so its silence is the server's or the network's."""
        try:
            async with asyncio.timeout(_SILENCE_SECONDS):
                if self._connection:
                    await self._connection.execute("SELECT 1")
                else:
                    await self._connect()
        except OUTAGES as error:
            if self._connection and isinstance(error, TimeoutError):
                log.warning("database is silent, so all connections are opened anew")
                connections.abandon_all()
            self._drop()

    async def _connect(self) -> None:
        self._connection = await connections.connect(**DB.config)
        await self._connection.add_listener(_CHANNEL, lambda *notice: self._deliver(notice[-1]))
        self._connection.add_termination_listener(lambda _: self._lost.set())
        for topic in list(self._subscribers):  # any of them may have been missed meanwhile
            self._deliver(topic)
        await connections.end_abandoned(self._connection)

    def _deliver(self, topic: str) -> None:
        for callback in self._subscribers.get(topic, ()):
            callback()

    def _drop(self) -> None:
        if connection := self._connection:
            self._connection = None
            connection.terminate()
