"""Every workspace's extensions, in every replica's memory."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from uuid import UUID

from gateway.config.permissions import matches
from gateway.config.snapshot import Snapshot
from gateway.core.background import Signal, Wakeup, repeating
from gateway.core.errors import NotFound, Refusal
from gateway.extensions import storage
from gateway.extensions.catalog import Catalog
from gateway.extensions.deployments import Deployment, read_config
from gateway.extensions.routing.routing_table import RoutingTable, Subscription
from gateway.extensions.storage import Holdings, Installation
from gateway.store.engine import DatabaseAway
from gateway.store.notifications import Notifications
from gateway.store.vault import Vault
from gateway.telemetry.logs import log

TOPIC = "extensions"

_POLL_SECONDS = 10


class Registry:
    """It is only ever read from the database, so it cannot hold what was not committed."""

    def __init__(self, catalog: Catalog, vault: Vault, changed: Signal) -> None:
        #: The enabled ones, by their installation's id in hex.
        self.deployments: dict[str, Deployment] = {}
        #: Why an installation could not be loaded, by its id.
        self.unserved: dict[UUID, str] = {}
        self.changed = changed
        self._catalog = catalog
        self._vault = vault
        self._read: dict[str, Holdings] = {}
        self._workspaces: dict[str, RoutingTable] = {}
        self._refreshing = asyncio.Lock()

    def find(self, tenant: str) -> RoutingTable | None:
        """Return a workspace's routing table, or None if it has no extension or does not exist."""
        return self._workspaces.get(tenant)

    def installations(self, tenant: str) -> dict[str, Installation]:
        """Return the installations by key, as they were last read.

        Failed installs are among them.
        """
        found = self._read.get(tenant)
        return {each.key: each for each in found.installations} if found else {}

    def subscriptions(self, tenant: str, event_key: str) -> list[Subscription]:
        found = self._workspaces.get(tenant)
        known = found.subscriptions if found else ()
        return [s for s in known if matches(s.source.event, event_key)]

    def managed_workspaces(self) -> set[str]:
        return {
            key for key, found in self._read.items() if any(i.managed for i in found.installations)
        }

    def of_member(self, workspace: str, tenant: str) -> RoutingTable:
        """`workspace` is a key or an id, from a URL."""
        found = self._workspaces.get(tenant)
        if found is None or (workspace != tenant and workspace != str(found.workspace.id)):
            raise NotFound("There is no such extension in a workspace of yours")
        return found

    def version(self, tenant: str) -> object:
        """Return what changes whenever the workspace's extensions do."""
        return table.stamp if (table := self.find(tenant)) else None

    def view(self, snapshot: Snapshot, tenant: str) -> Snapshot:
        """Return what a workspace is served: git's definitions and its extensions'."""
        found = self._workspaces.get(tenant)
        return found.view(snapshot) if found else snapshot

    @asynccontextmanager
    async def following(self, notifications: Notifications) -> AsyncIterator[None]:
        notifications.subscribe(TOPIC, (stale := Wakeup()).set)
        await self.refresh()
        async with repeating(self.refresh, _POLL_SECONDS, stale):
            yield

    async def refresh(self) -> None:
        async with self._refreshing:
            read = {holdings.workspace.key: holdings for holdings in await storage.everywhere()}
            if read == self._read:
                return
            self._workspaces = {
                key: self._workspaces[key]
                if self._read.get(key) == holdings
                else await self._load(holdings)
                for key, holdings in read.items()
            }
            self._read = read
            self.deployments = {
                deployment.installation.id.hex: deployment
                for routing_table in self._workspaces.values()
                for deployment in routing_table.enabled.values()
            }
            self.changed.fire()

    async def _load(self, holdings: Holdings) -> RoutingTable:
        workspace, enabled, disabled = holdings.workspace, [], []
        for installation in (i for i in holdings.installations if i.tree_id):
            self.unserved.pop(installation.id, None)
            try:
                package = await self._catalog.copy_of(installation)
                if not installation.enabled:
                    disabled.append(package)
                    continue
                self._catalog.require_trust(package)
                config = await read_config(self._vault, installation)
                deployment = Deployment(workspace, holdings.schema, installation, package, config)
                enabled.append((deployment, (await self._catalog.compiled(package)).draft))
            except DatabaseAway:
                raise
            except Refusal as error:  # which must not take the other extensions with it
                facts = {"extension": installation.key, "tenant_id": workspace.key}
                log.error("extension cannot be served", cause=error.message, **facts)
                self.unserved[installation.id] = error.message
        return RoutingTable(workspace, enabled, disabled)
