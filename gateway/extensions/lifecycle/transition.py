"""One change to a workspace's extensions, inside its transaction: the means that the steps use."""

import asyncio
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import asyncpg
from msgspec import Struct

from gateway.config.extensions.package import Package
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.extensions import storage
from gateway.extensions.catalog import Catalog
from gateway.extensions.database.sandbox import Sandbox, creating_runner
from gateway.extensions.deployments import CallChain, Config, Deployment
from gateway.extensions.errors import NotInstalled, SqlFailure
from gateway.extensions.outbound import Outbound
from gateway.extensions.runtimes.host import Runtimes
from gateway.extensions.runtimes.sessions import HookSession
from gateway.extensions.storage import Installation, TimelineEntry
from gateway.identity.workspaces import Workspace
from gateway.store import audit
from gateway.store.vault import Vault


class Actor(Struct, frozen=True):
    subject: str
    correlation_id: str | None = None
    #: Only the reconciler may change what git manages.
    is_git: bool = False


class Outline(Struct):
    """What a change does. A dry run answers with it."""

    steps: list[str] = []
    sql: list[str] = []
    permissions: list[str] = []
    grants: list[str] = []
    #: What an administrator should know before going on.
    warnings: list[str] = []
    #: Whether it leaves an extension off that subscribes to events.
    drops_events: bool = False


def while_off(package: Package, missing: list[str]) -> str:
    """Say what is lost while an extension is off, and what it takes to switch it on."""
    events = dict.fromkeys(each.event for each in package.manifest.contributions.subscriptions)
    needed = f"{', '.join(missing)} is set and " if missing else ""
    text = f"{package.manifest.metadata.name} stays off until {needed}it is enabled."
    dropped = (
        f" Meanwhile it misses these events, and does not get them later: {', '.join(events)}."
    )
    return text + dropped * bool(events)


@dataclass
class LifecycleChange:
    workspace: Workspace
    schema: str
    snapshot: Snapshot
    actor: Actor
    dry: bool
    connection: Any
    catalog: Catalog
    runtimes: Runtimes
    outbound: Outbound
    vault: Vault
    sql_timeout: float
    #: By key, as they stand within this transaction. Failed installs are among them.
    installations: dict[str, Installation]
    outline: Outline
    #: What has been upgraded, with the version that each one came from.
    upgraded: dict[Package, str] = field(default_factory=dict)
    #: The keys that later steps upgrade, whose present needs hold nothing back.
    upgraded_later: set[str] = field(default_factory=set)

    def step(self, name: str) -> None:
        self.outline.steps.append(name)

    def warn_of_being_off(self, package: Package, missing: list[str]) -> None:
        self.outline.warnings.append(while_off(package, missing))
        self.outline.drops_events |= bool(package.manifest.contributions.subscriptions)

    def installed(self, key: str) -> Installation | None:
        """Return the installation, unless there is none or its install has failed."""
        installation = self.installations.get(key)
        return installation if installation and installation.tree_id else None

    def find(self, key: str) -> Installation:
        installation = self.installations.get(key)
        if installation is None or installation.status == "FAILED":
            raise NotInstalled
        return installation

    async def packages(self) -> dict[str, Package]:
        return {
            k: await self.catalog.copy_of(i) for k, i in self.installations.items() if i.tree_id
        }

    async def dependents(self, key: str) -> list[str]:
        """Return the installations that cannot do without it."""
        return [
            package.key
            for package in (await self.packages()).values()
            if any(need.key == key and not need.optional for need in package.requirements)
        ]

    def is_declared(self, key: str) -> bool:
        return self.snapshot.extensions.entry(self.workspace.key, key) is not None

    async def administer(self, statements: list[str]) -> None:
        """Run SQL of the gateway's own, with its own rights."""
        self.outline.sql += statements
        try:
            for statement in () if self.dry else statements:
                await self.connection.execute(statement)
        except asyncpg.InsufficientPrivilegeError as error:
            raise SqlFailure(
                f"The gateway's database user needs CREATEROLE: {error.args[0]}"
            ) from None

    async def open_sandbox(self, installation: Installation) -> None:
        for statement in () if self.dry else creating_runner(self.schema, installation.role):
            await self.connection.execute(statement)

    async def run_sql(self, installation: Installation, statements: list[str]) -> None:
        statements = [statement for statement in statements if statement]
        self.outline.sql += statements
        try:
            async with asyncio.timeout(self.sql_timeout):
                if statements and not self.dry:
                    await self._sandbox(installation).execute(";\n".join(statements))
        except TimeoutError:
            raise SqlFailure(
                f"SQL took over {self.sql_timeout:g} s (GATEWAY_MIGRATION_TIMEOUT)"
            ) from None

    async def call(
        self,
        installation: Installation,
        package: Package,
        config: Config,
        event: str,
        hook: str | None,
        **facts: Any,
    ) -> None:
        """Call the hook, if the manifest names one. The event `health` needs no name."""
        if hook is None and event != "health":
            return
        self.step(f"call {hook}" if hook else "check health")
        if not self.dry:
            self.catalog.require_trust(package)
            deployment = Deployment(self.workspace, self.schema, installation, package, config)
            caller = CallChain(self.actor.subject, self.actor.correlation_id or "")
            session = HookSession(deployment, caller, self.outbound, self._sandbox(installation))
            await self.runtimes.run_hook(hook, {"event": event, **facts}, session)

    async def save(self, installation: Installation, config: Config) -> None:
        installation.error = None
        installation.revision += 1
        await self.vault.put(installation.vault_key, json.encode(config))
        await storage.save(self.workspace.id, installation)
        self.installations[installation.key] = installation

    async def record(
        self, action: str, key: str, before: str | None, after: str | None, **details: Any
    ) -> None:
        self.step(f"record the {action} of {key}")
        if not self.dry:
            await record(
                self.workspace,
                self.actor,
                action,
                key,
                (before, after),
                self.outline.steps,
                **details,
            )

    def _sandbox(self, installation: Installation) -> Sandbox:
        return Sandbox(self.connection, self.schema, installation.role)


async def record(
    workspace: Workspace,
    actor: Actor,
    action: str,
    key: str,
    versions: tuple[str | None, str | None],
    steps: list[str],
    error: str | None = None,
    **details: Any,
) -> None:
    """Write the timeline entry and the audit entry of a change, or of its failure."""
    facts: dict[str, Any] = {"from_version": versions[0], "to_version": versions[1]}
    entry = TimelineEntry(
        at=datetime.now(UTC),
        action=action,
        actor=actor.subject,
        success=not error,
        error=error,
        steps=steps,
        **facts,
    )
    await storage.add_to_timeline(workspace.id, key, entry)
    await audit.record(
        audit.AuditRecord(
            event=f"extension.{action}",
            success=not error,
            tenant_id=workspace.key,
            subject_id=actor.subject,
            resource_id=key,
            correlation_id=actor.correlation_id,
            details=facts | details,
        )
    )
