"""Takes one workspace through the changes that its entries ask for, in an order that works."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

from gateway.config.extensions.catalog import GitCatalog
from gateway.config.extensions.package import Package, in_dependency_order, moving_with
from gateway.core import versions
from gateway.core.errors import Refusal
from gateway.extensions import storage
from gateway.extensions.lifecycle.enable import switch
from gateway.extensions.lifecycle.service import ChangeRequest, Lifecycle, Work
from gateway.extensions.reconciler import changes
from gateway.extensions.reconciler.drift import Configured, Declared, drift_of, undeclared, worded
from gateway.extensions.storage import Installation
from gateway.store.engine import DatabaseAway


class Applier:
    """Each change is a transaction of its own, so one entry's failure holds up no other."""

    def __init__(
        self, lifecycle: Lifecycle, order: ChangeRequest, declared: Declared, configured: Configured
    ) -> None:
        self._lifecycle, self._catalog = lifecycle, lifecycle.catalog
        self._order = order
        self._declared = declared
        self._configured = configured

    async def apply(self, catalog: GitCatalog, *, removes: bool) -> dict[str, str]:
        """Return why changes failed, by key."""
        declared = self._declared
        known = [p for key, e in declared.items() if (p := catalog.packages.get((key, e.version)))]
        keys = [*(declared.keys() - {p.key for p in known})]
        keys += [package.key for package in in_dependency_order(known)]
        # Before, to free the names of tables; and after, since an upgrade may drop a dependency.
        if removes:
            await self._remove_undeclared()
        # Dependents go off before what they need, and come on after it.
        for key in reversed([key for key in keys if not declared[key].enabled]):
            if (present := (await self._installed()).get(key)) and present.enabled:
                await self._change("disable", key, partial(switch, key=key, enabled=False))
        errors: dict[str, str] = {}
        for key in keys:
            errors |= await self._reach_version(key) or await self._configure(key)
        return errors | (await self._remove_undeclared() if removes else {})

    async def _installed(self) -> Mapping[str, Installation]:
        return await storage.installations(self._order.workspace.id)

    async def _remove_undeclared(self) -> dict[str, str]:
        found = await self._installed()
        unwanted = [found[key] for key in undeclared(self._declared, found)]
        packages = [await self._catalog.copy_of(i) for i in unwanted if i.tree_id]
        failed = [i.key for i in unwanted if not i.tree_id]
        errors: dict[str, str] = {}
        for key in failed + [package.key for package in reversed(in_dependency_order(packages))]:
            errors |= await self._change("uninstall", key, partial(changes.remove, key=key))
        return errors

    async def _reach_version(self, key: str) -> dict[str, str]:
        present = (await self._installed()).get(key)
        version = present.version if present and present.tree_id else None
        if version and versions.compare(version, self._declared[key].version) >= 0:
            return {}
        try:
            package = await self._find(key)
            group = [package, *(await self._moving_with(package) if version else ())]
        except DatabaseAway:
            raise
        except Refusal as refusal:
            return {key: worded(refusal)}
        work = partial(changes.reach_versions, entries={p: self._declared[p.key] for p in group})
        return await self._change("upgrade" if version else "install", key, work, package)

    async def _configure(self, key: str) -> dict[str, str]:
        found = await self._installed()
        drift = await drift_of(self._lifecycle, key, self._declared, found, self._configured)
        if drift.state != "pending":
            return {}
        work = partial(changes.configure, key=key, entry=self._declared[key])
        return await self._change("configure", key, work)

    async def _change(
        self, action: str, key: str, work: Work, package: Package | None = None
    ) -> dict[str, str]:
        try:
            outcome = await self._lifecycle.change(self._order, action, key, work, package)
        except DatabaseAway:
            raise
        except Refusal as refusal:
            return {key: worded(refusal)}
        return {key: worded(outcome.failure)} if outcome.failure else {}

    async def _find(self, key: str) -> Package:
        """What comes back from a tombstone needs no catalog, which may have lost it."""
        version = self._declared[key].version
        tombstone = await storage.removed_by_git(self._order.workspace.id, key)
        if tombstone and tombstone.installation.version == version:
            return await self._catalog.copy_of(tombstone.installation)
        return await self._catalog.find(key, version)

    async def _moving_with(self, package: Package) -> list[Package]:
        found = await self._installed()
        installed = {key: await self._catalog.copy_of(i) for key, i in found.items() if i.tree_id}
        wanted = {}
        for key, entry in self._declared.items():
            if key not in installed or installed[key].version != entry.version:
                with suppress(Refusal):  # its own entry reports why
                    wanted[key] = await self._catalog.find(key, entry.version)
        return moving_with(package, installed, wanted)
