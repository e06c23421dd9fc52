"""The extensions that each workspace has switched on, in every replica's memory."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from gateway.background import Alarm, Signal, repeating
from gateway.config.extensions.package import Package
from gateway.extensions import storage
from gateway.extensions.catalog import Catalog
from gateway.store.notices import Notices

TOPIC = "extensions"

_POLL_SECONDS = 10


class Registry:
    """It is only ever read from the database, so it cannot hold what was not committed."""

    def __init__(self, catalog: Catalog, changed: Signal) -> None:
        self._catalog = catalog
        self._changed = changed
        self._enabled: dict[str, list[Package]] = {}
        self._refreshing = asyncio.Lock()

    def enabled_in(self, workspace: str) -> list[Package]:
        return self._enabled.get(workspace, [])

    @asynccontextmanager
    async def following(self, hints: Notices) -> AsyncIterator[None]:
        hints.subscribe(TOPIC, (stale := Alarm()).ring)
        await self.refresh()
        async with repeating(self.refresh, _POLL_SECONDS, stale):
            yield

    async def refresh(self) -> None:
        async with self._refreshing:
            enabled: dict[str, list[Package]] = {}
            for workspace, installation in await storage.everywhere():
                if installation.enabled:
                    enabled.setdefault(workspace, []).append(
                        await self._catalog.copy_of(installation)
                    )
            if enabled != self._enabled:
                self._enabled = enabled
                self._changed.fire()
