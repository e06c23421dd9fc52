"""Applies manifests/installations.yaml through the same lifecycle as the API."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, suppress
from functools import partial
from typing import Literal

from msgspec import Struct, field

from gateway.background import Alarm, Signal, repeating
from gateway.config.extensions.package import Package, in_dependency_order, moving_with
from gateway.config.format.manifests import InstallationDef
from gateway.config.snapshot import Snapshot
from gateway.errors import Conflict, Refusal
from gateway.extensions import installing, removing, storage, upgrading
from gateway.extensions.lifecycle import Lifecycle, Order, Outcome
from gateway.extensions.storage import Installation
from gateway.extensions.transition import Actor, Transition
from gateway.identity import workspaces
from gateway.store import audit
from gateway.store.engine import DatabaseAway

_RETRY_SECONDS = 300
_GIT = Actor("git", is_git=True)


class EntryStatus(Struct, omit_defaults=True):
    workspace: str
    key: str = field(name="extensionKey")
    #: Null for an entry that was removed but could not be uninstalled.
    wanted: str | None
    installed: str | None
    state: Literal["synced", "pending_config", "failed"]
    error: str | None = None


class Reconciler:
    def __init__(self, lifecycle: Lifecycle, current: Callable[[], Snapshot]) -> None:
        self.status: list[EntryStatus] = []
        self._lifecycle = lifecycle
        self._current = current
        self._applied: object = None
        self._due = Alarm(rung=True)

    def wake(self) -> None:
        self._due.ring()

    def following(self, changed: Signal) -> AbstractAsyncContextManager[None]:
        changed.listeners.append(self.wake)
        return repeating(self.reconcile, _RETRY_SECONDS, self._due)

    async def reconcile(self) -> None:
        """Apply a new catalog, or try again what the last one left unfinished.

        A catalog that is done is not applied twice, or a replica that has not seen the latest
        commit yet would undo what another did for it.
        """
        catalog = self._current().extensions
        is_new = catalog is not self._applied
        if not is_new and all(entry.state == "synced" for entry in self.status):
            return
        managed = {
            each.workspace.key
            for each in await storage.everywhere()
            if any(i.managed for i in each.installations)
        }
        status = []
        for name in sorted(managed | catalog.declared.workspaces.keys()):
            before = [entry for entry in self.status if entry.workspace == name]
            if is_new or any(entry.state != "synced" for entry in before):
                before = await self._workspace(name, None if is_new else before)
            status += before
        self.status, self._applied = status, catalog

    async def _workspace(self, name: str, last: list[EntryStatus] | None) -> list[EntryStatus]:
        catalog = self._current().extensions
        with suppress(Conflict):
            entry = audit.Entry(
                event="workspace.created", tenant_id=name, subject_id="git", resource_id=name
            )
            await workspaces.create(name, name, entry)
        order = Order(await workspaces.find(name), _GIT)
        if last and _is_overtaken(last, await storage.installations(order.workspace.id)):
            return last
        declared = (
            catalog.declared.workspaces[name].extensions
            if name in catalog.declared.workspaces
            else {}
        )
        known = [p for key, e in declared.items() if (p := catalog.packages.get((key, e.version)))]
        keys = dict.fromkeys(
            [
                *(declared.keys() - {p.key for p in known}),
                *(p.key for p in in_dependency_order(known)),
            ]
        )
        due = None if last is None else {entry.key for entry in last if entry.state != "synced"}
        # Before, to free the names of tables; and after, since an upgrade may drop a dependency.
        await self._remove_undeclared(order, declared, due)
        errors = {
            key: await _error_of(self._apply(order, key, declared))
            for key in keys
            if due is None or key in due
        }
        errors |= await self._remove_undeclared(order, declared, due)
        found = await storage.installations(order.workspace.id)
        return [
            _status(name, key, declared.get(key), found.get(key), errors.get(key))
            for key in {**keys, **errors}
        ]

    async def _remove_undeclared(
        self, order: Order, declared: dict[str, InstallationDef], due: set[str] | None
    ) -> dict[str, str | None]:
        found = (await storage.installations(order.workspace.id)).values()
        unwanted = [
            i
            for i in found
            if i.managed and i.key not in declared and (due is None or i.key in due)
        ]
        errors: dict[str, str | None] = {}
        packages = [await self._lifecycle.catalog.copy_of(i) for i in unwanted if i.tree_id]
        failed = [i.key for i in unwanted if not i.tree_id]
        for key in failed + [package.key for package in reversed(in_dependency_order(packages))]:
            work = partial(_uninstall_if_managed, key=key)
            if error := await _error_of(self._lifecycle.change(order, "uninstall", key, work)):
                errors[key] = error
        return errors

    async def _apply(self, order: Order, key: str, declared: dict[str, InstallationDef]) -> Outcome:
        lifecycle, entry = self._lifecycle, declared[key]
        present = (await storage.installations(order.workspace.id)).get(key)
        if not (present and present.tree_id and present.version == entry.version):
            package = await lifecycle.catalog.find(key, entry.version)
            try:
                if present and present.tree_id:
                    group = [package, *await self._moving_with(order, package, declared)]
                    entries = {member: declared[member.key] for member in group}
                    work = partial(upgrading.upgrade_together, entries=entries)
                    outcome = await lifecycle.change(order, "upgrade", key, work, package)
                else:
                    outcome = await lifecycle.install(
                        order, package, entry.settings, enabled=entry.enabled
                    )
                if outcome.failure:
                    return outcome
            except Conflict as refusal:
                if refusal.code != "SAME_VERSION":  # which means that another replica was quicker
                    raise
        return await lifecycle.change(
            order, "configure", key, partial(_align, key=key, entry=entry)
        )

    async def _moving_with(
        self, order: Order, package: Package, declared: dict[str, InstallationDef]
    ) -> list[Package]:
        catalog, found = self._lifecycle.catalog, await storage.installations(order.workspace.id)
        installed = {key: await catalog.copy_of(i) for key, i in found.items() if i.tree_id}
        wanted = {}
        for key, entry in declared.items():
            if key not in installed or installed[key].version != entry.version:
                with suppress(Refusal):  # its own entry reports why
                    wanted[key] = await catalog.find(key, entry.version)
        return moving_with(package, installed, wanted)


def _is_overtaken(last: list[EntryStatus], found: dict[str, Installation]) -> bool:
    """Whether another replica has applied a later commit, which a retry here would undo."""
    versions = {key: i.version for key, i in found.items() if i.tree_id}
    return any(versions.get(entry.key) not in (entry.installed, entry.wanted) for entry in last)


async def _align(change: Transition, key: str, entry: InstallationDef) -> Installation:
    installation = change.find(key)
    package = await change.catalog.copy_of(installation)
    # A setting that the entry no longer names goes back to its default.
    plain = dict.fromkeys(
        name for name, setting in package.settings.items() if setting.type != "secret"
    )
    installation.managed, installation.error = True, None
    await storage.save(change.workspace.id, installation)
    await installing.configure(change, key, plain | entry.settings)
    with suppress(Conflict):  # it waits for a secret, and the status says so
        await installing.switch(change, key, enabled=entry.enabled)
    return installation


async def _uninstall_if_managed(change: Transition, key: str) -> None:
    if (installation := change.installations.get(key)) and installation.managed:
        await removing.uninstall(change, key)


async def _error_of(change: Awaitable[Outcome]) -> str | None:
    try:
        failure = (await change).failure
    except DatabaseAway:
        raise
    except Refusal as refusal:
        failure = refusal
    if failure is None:
        return None
    return "; ".join([f"{failure.code}: {failure.message}", *(d.message for d in failure.details)])


def _status(
    workspace: str,
    key: str,
    entry: InstallationDef | None,
    found: Installation | None,
    error: str | None,
) -> EntryStatus:
    installed = found.version if found and found.tree_id else None
    waits = entry and found and entry.enabled and found.status == "PENDING_CONFIG"
    state: Literal["synced", "pending_config", "failed"] = (
        "failed" if error else "pending_config" if waits else "synced"
    )
    return EntryStatus(workspace, key, entry.version if entry else None, installed, state, error)
