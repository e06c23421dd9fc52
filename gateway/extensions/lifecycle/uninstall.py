"""Uninstalling, and what can be done with the tombstone that it leaves."""

from datetime import UTC, datetime
from uuid import uuid4

from gateway.config.extensions.package import Package
from gateway.core.errors import Conflict, NotFound
from gateway.extensions import storage
from gateway.extensions.database import roles
from gateway.extensions.deployments import Config, read_config
from gateway.extensions.lifecycle import enable, preconditions
from gateway.extensions.lifecycle.install import register
from gateway.extensions.lifecycle.transition import LifecycleChange
from gateway.extensions.storage import Installation, Tombstone
from gateway.identity.workspaces import Workspace


async def uninstall(
    change: LifecycleChange,
    key: str,
    *,
    cascade: bool = False,
    purge: bool = False,
    hooks: bool = True,
) -> None:
    preconditions.require_unmanaged(change, key)
    if (failed := change.installations.get(key)) and failed.status == "FAILED":
        await storage.delete(failed)
        return
    installation, dependents = change.find(key), await change.dependents(key)
    if dependents and not cascade:
        raise enable.still_needed(key, dependents)
    for dependent in dependents:
        if dependent in change.installations:
            await uninstall(change, dependent, cascade=True, purge=purge, hooks=hooks)

    package = await change.catalog.copy_of(installation)
    # Its settings are read only where they are needed, since the key that sealed them may be lost.
    if hooks:
        config = await read_config(change.vault, installation)
        hook = package.manifest.lifecycle.uninstall
        await change.call(installation, package, config, "uninstall", hook)
    if purge:
        await _purge(change, installation)
    else:
        await _leave_tombstone(change, installation, is_hook_due=False)
        if not installation.managed:
            config = await read_config(change.vault, installation)
            await change.save(installation, Config(plain_settings(config, package), config.secret))
    await _unregister(change, installation, purge=purge)


async def withdraw(change: LifecycleChange, key: str) -> None:
    """Remove what git no longer names, in a way that a later commit can undo.

    So it keeps its secrets, and its uninstall hook, which may delete anything, waits for a purge.
    """
    installation = change.installations[key]
    if installation.status == "FAILED":
        await storage.delete(installation)
        return
    if dependents := await change.dependents(key):
        raise enable.still_needed(key, dependents)
    await enable.switch(change, key, enabled=False)
    await _leave_tombstone(change, installation, is_hook_due=True)
    await _unregister(change, installation, purge=False)


async def restore(change: LifecycleChange, id: str, *, replace: bool = False) -> Installation:
    """Bring the data back with the version that wrote it, switched off.

    With `replace` it changes places with the present installation, and takes over from that one
    whether it is on, the signing secret that its service knows, and the secrets that it lacks.
    """
    tombstone = await tombstone_in(change.workspace, id)
    installation, key = tombstone.installation, tombstone.installation.key
    preconditions.require_permitted(change, key)
    package = await change.catalog.copy_of(installation)
    if (present := change.installed(key)) is None:
        await preconditions.require_fit(change, package)
        return await bring_back(change, tombstone)
    if not replace:
        message = f"{key} is installed; `replace=true` makes a tombstone of it in exchange"
        raise Conflict(message, code="ALREADY_INSTALLED")

    await preconditions.require_fit(change, package)
    own, theirs = [await read_config(change.vault, each) for each in (installation, present)]
    declared = (await change.catalog.copy_of(present)).settings
    secrets = {
        name: value
        for name, value in theirs.values.items()
        if name in package.settings
        and declared[name].type == package.settings[name].type == "secret"
    }
    present.managed = False  # or git could bring it back in place of the chosen one
    await _leave_tombstone(change, present, is_hook_due=False)
    await _unregister(change, present, purge=False)
    config = Config(secrets | own.values, theirs.secret)
    return await bring_back(change, tombstone, config, enabled=present.enabled)


async def bring_back(
    change: LifecycleChange,
    tombstone: Tombstone,
    config: Config | None = None,
    *,
    enabled: bool = False,
) -> Installation:
    """The caller has checked that it fits. Without `config` it has the settings that it left."""
    installation = tombstone.installation
    package = await change.catalog.copy_of(installation)
    change.step("rename the tables back")
    await change.run_sql(installation, [roles.renaming(tombstone.renames, back=True)])
    if config is None:
        config, hooks = await read_config(change.vault, installation), package.manifest.lifecycle
        if package.runtime.type == "external" and hooks.uninstall and not tombstone.is_hook_due:
            # Its service was told to forget it, and learns the signing secret from this hook alone.
            await change.call(installation, package, config, "install", hooks.install)
    installation.enabled, installation.status = enabled, "INSTALLED"
    installation.managed = change.is_declared(installation.key)
    await register(change, installation, package, config)
    await storage.forget(tombstone)
    await change.record("restore", installation.key, None, installation.version)
    return installation


async def purge_tombstone(change: LifecycleChange, id: str, *, hooks: bool = True) -> None:
    tombstone = await tombstone_in(change.workspace, id)
    installation = tombstone.installation
    # With the extension installed again, the hook would clean up after that installation.
    if hooks and tombstone.is_hook_due and not change.installed(installation.key):
        package = await change.catalog.copy_of(installation)
        if hook := package.manifest.lifecycle.uninstall:
            await change.run_sql(installation, [roles.renaming(tombstone.renames, back=True)])
            config = await read_config(change.vault, installation)
            await change.call(installation, package, config, "uninstall", hook)
    await _purge(change, installation)
    await storage.forget(tombstone)
    await change.record("purge", installation.key, installation.version, None)


def plain_settings(config: Config, package: Package) -> dict[str, object]:
    return {k: v for k, v in config.values.items() if package.settings[k].type != "secret"}


async def tombstone_in(workspace: Workspace, id: str) -> Tombstone:
    for tombstone in await storage.tombstones(workspace.id):
        if str(tombstone.id) == id:
            return tombstone
    raise NotFound("Tombstone not found")


async def _leave_tombstone(
    change: LifecycleChange, installation: Installation, *, is_hook_due: bool
) -> None:
    change.step(f"rename the tables of {installation.key}")
    now = datetime.now(UTC)
    renames = await roles.tombstone_names(installation.role, change.schema, now)
    await change.run_sql(installation, [roles.renaming(renames)])
    tombstone = Tombstone(uuid4(), now, installation, renames, is_hook_due)
    await storage.bury(change.workspace.id, tombstone)


async def _unregister(change: LifecycleChange, installation: Installation, *, purge: bool) -> None:
    change.step(f"unregister {installation.key}")
    await storage.delete(installation)
    del change.installations[installation.key]
    await change.record("uninstall", installation.key, installation.version, None, purge=purge)


async def _purge(change: LifecycleChange, installation: Installation) -> None:
    change.step(f"drop the tables of {installation.key}")
    await change.administer(roles.dropping_role(installation.role, change.schema))
    await change.vault.delete(installation.vault_key)
