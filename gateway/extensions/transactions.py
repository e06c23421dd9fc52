"""Transactions on an extension's tables, on connections apart from the gateway's own."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any
from uuid import UUID
from weakref import WeakValueDictionary

from gateway.extensions.deployments import Deployment
from gateway.extensions.sandbox import Sandbox
from gateway.store.engine import DB


class Transactions:
    """One installation can hold half of the connections, so a slow one leaves the others some."""

    def __init__(self, pool_size: int) -> None:
        self._share = pool_size // 2
        self._turns: WeakValueDictionary[UUID, asyncio.Semaphore] = WeakValueDictionary()

    @asynccontextmanager
    async def open(self, deployment: Deployment) -> AsyncIterator[tuple[Sandbox, Any]]:
        """Yield the sandbox and its connection."""
        installation = deployment.installation
        turns = self._turns.setdefault(installation.id, asyncio.Semaphore(self._share))
        async with turns, DB.as_guest() as connection:
            yield Sandbox(connection, deployment.schema, installation.role), connection
