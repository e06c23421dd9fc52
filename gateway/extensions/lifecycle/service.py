"""Runs each change as one transaction under its workspace's lock, and records its failure."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, NamedTuple
from uuid import uuid4

from msgspec import Struct
from msgspec.structs import replace

from gateway.config.extensions.package import Package
from gateway.config.snapshot import Snapshot
from gateway.core.errors import InvalidFields, Refusal, Unavailable
from gateway.extensions import storage
from gateway.extensions.catalog import Catalog
from gateway.extensions.lifecycle import install, upgrade
from gateway.extensions.lifecycle.transition import Actor, LifecycleChange, Outline, record
from gateway.extensions.outbound import Outbound
from gateway.extensions.routing.registry import TOPIC, Registry
from gateway.extensions.runtimes.host import Runtimes
from gateway.extensions.storage import Installation
from gateway.identity.workspaces import Workspace
from gateway.settings import Settings
from gateway.store import notifications
from gateway.store.engine import DB
from gateway.store.vault import Vault
from gateway.telemetry.logs import log

Work = Callable[[LifecycleChange], Awaitable[Installation | None]]

# Each change holds a connection of its own.
_MOST_AT_ONCE = 4


class ChangeRequest(Struct, frozen=True):
    """Who asks for a change, and where."""

    workspace: Workspace
    actor: Actor
    dry: bool = False
    #: Asked under the workspace's lock. If it says no, `Superseded` is raised.
    is_due: Callable[[], Awaitable[bool]] | None = None


class Superseded(Exception):
    """The revision that a change was for is no longer the one to apply."""


class LifecycleResult(NamedTuple):
    installation: Installation | None
    outline: Outline
    #: Why it was undone. A guard's refusal is raised instead, and leaves no record.
    failure: Refusal | None = None


class _DryRun(Exception):
    pass


class Lifecycle:
    def __init__(
        self,
        settings: Settings,
        current: Callable[[], Snapshot],
        catalog: Catalog,
        registry: Registry,
        runtimes: Runtimes,
        outbound: Outbound,
        vault: Vault,
    ) -> None:
        self.catalog, self.registry, self.vault = catalog, registry, vault
        self._settings = settings
        self._current = current
        self._runtimes = runtimes
        self._outbound = outbound
        self._slots = asyncio.Semaphore(_MOST_AT_ONCE)

    async def install(
        self,
        order: ChangeRequest,
        package: Package,
        settings: Mapping[str, Any],
        *,
        enabled: bool = True,
    ) -> LifecycleResult:
        work = partial(install.install, package=package, settings=settings, enabled=enabled)
        return await self.change(order, "install", package.key, work, package)

    async def upgrade(
        self, order: ChangeRequest, package: Package, settings: Mapping[str, Any]
    ) -> LifecycleResult:
        work = partial(upgrade.upgrade, package=package, settings=settings)
        return await self.change(order, "upgrade", package.key, work, package)

    async def change(
        self,
        order: ChangeRequest,
        action: str,
        key: str,
        work: Work,
        package: Package | None = None,
    ) -> LifecycleResult:
        outline, installation = Outline(), None
        try:
            async with self._slots, self._transition(order, outline) as change:
                installation = await work(change)
                change.step("commit")
                if order.dry:
                    raise _DryRun
                await notifications.announce(TOPIC)
        except _DryRun:
            return LifecycleResult(installation, outline)
        except Refusal as refusal:
            if refusal.status != 422 or isinstance(refusal, InvalidFields) or order.dry:
                raise
            log.warning(
                "extension change failed", extension=key, action=action, cause=refusal.message
            )
            failed = await self._record_failure(
                order, action, key, package, refusal.message, outline
            )
            return LifecycleResult(failed, outline, refusal)
        with suppress(Unavailable):  # the next poll catches up
            await self.registry.refresh()
        for upgraded, version in change.upgraded.items():
            if upgraded.manifest.lifecycle.after_upgrade:
                after = partial(upgrade.after_upgrade, package=upgraded, from_version=version)
                with suppress(Refusal):  # the upgrade has been committed, whatever happens here
                    await self.change(
                        replace(order, is_due=None), "after_upgrade", upgraded.key, after
                    )
        return LifecycleResult(installation, outline)

    @asynccontextmanager
    async def _transition(
        self, order: ChangeRequest, outline: Outline
    ) -> AsyncIterator[LifecycleChange]:
        workspace = order.workspace
        async with DB.in_own_session() as connection:
            await DB.lock(f"extensions {workspace.id}")
            snapshot = self._current()
            if order.is_due and not await order.is_due():
                raise Superseded
            [(schema,)] = await DB.fetch(
                "SELECT schema_name FROM workspace WHERE id = $1", workspace.id
            )
            yield LifecycleChange(
                workspace=workspace,
                schema=schema,
                snapshot=snapshot,
                actor=order.actor,
                dry=order.dry,
                connection=connection,
                catalog=self.catalog,
                runtimes=self._runtimes,
                outbound=self._outbound,
                vault=self.vault,
                sql_timeout=self._settings.migration_timeout,
                installations=await storage.installations(workspace.id),
                outline=outline,
            )

    async def _record_failure(
        self,
        order: ChangeRequest,
        action: str,
        key: str,
        package: Package | None,
        error: str,
        outline: Outline,
    ) -> Installation | None:
        workspace = order.workspace
        async with DB.atomically():
            await DB.lock(f"extensions {workspace.id}")
            installation = (await storage.installations(workspace.id)).get(key)
            before = installation.version if installation and installation.tree_id else None
            if package and before is None:
                installation = Installation(
                    id=uuid4(),
                    key=key,
                    version=package.version,
                    status="FAILED",
                    origin=package.origin,
                    managed=order.actor.is_git,
                )
            if installation:
                installation.error = error
                await storage.save(workspace.id, installation)
            versions = (before, package.version if package else None)
            await record(workspace, order.actor, action, key, versions, outline.steps, error)
        return installation
