"""The changes that make an installation what its entry in installations.yaml says."""

from collections.abc import Mapping
from typing import Any

from gateway.config.extensions.package import Package
from gateway.config.format.manifests import InstallationDef
from gateway.core import versions
from gateway.extensions import storage
from gateway.extensions.deployments import read_config
from gateway.extensions.lifecycle import enable, install, preconditions, uninstall, upgrade
from gateway.extensions.lifecycle.transition import LifecycleChange
from gateway.extensions.storage import Installation


async def reach_versions(
    change: LifecycleChange, entries: Mapping[Package, InstallationDef]
) -> None:
    """Restore, install or upgrade each. Several come together where their ranges tie them."""
    change.upgraded_later = {package.key for package in entries}
    for package in preconditions.ordered(entries):
        change.upgraded_later.remove(package.key)
        entry = entries[package]
        present = change.installed(package.key) or await _restore(change, package.key, entry)
        if present is None:
            await install.install(change, package, entry.settings, enabled=entry.enabled)
        elif versions.compare(present.version, package.version) < 0:
            await upgrade.upgrade(change, package, entry.settings)


async def _restore(
    change: LifecycleChange, key: str, entry: InstallationDef
) -> Installation | None:
    if (tombstone := await storage.removed_by_git(change.workspace.id, key)) is None:
        return None
    preconditions.require_permitted(change, key)
    package = await change.catalog.copy_of(tombstone.installation)
    # An earlier version need not fit any more. Its upgrade, in this transaction, must.
    if versions.compare(package.version, entry.version) >= 0:
        await preconditions.require_fit(change, package)
    return await uninstall.bring_back(change, tombstone)


async def configure(change: LifecycleChange, key: str, entry: InstallationDef) -> Installation:
    installation = change.find(key)
    package = await change.catalog.copy_of(installation)
    installation.managed, installation.error = True, None
    await storage.save(change.workspace.id, installation)
    await install.configure(change, key, declared_settings(package, entry))
    waits = entry.enabled and (
        preconditions.missing_settings(await read_config(change.vault, installation), package)
        or enable.disabled_requirements(package, change.installations)
    )
    if not waits:  # the status says what it waits for
        await enable.switch(change, key, enabled=entry.enabled)
    return installation


async def remove(change: LifecycleChange, key: str) -> None:
    if (installation := change.installations.get(key)) and installation.managed:
        await uninstall.withdraw(change, key)


def declared_settings(package: Package, entry: InstallationDef) -> dict[str, Any]:
    """A setting that the entry does not name goes back to its default.

    Where a later version stays installed, the entry speaks only for what both of them name.
    """
    plain = [name for name, setting in package.settings.items() if setting.type != "secret"]
    if package.version == entry.version:
        return dict.fromkeys(plain) | entry.settings
    return {name: value for name, value in entry.settings.items() if name in plain}
