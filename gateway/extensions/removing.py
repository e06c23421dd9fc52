"""Uninstalling, and what can be done with the tombstone that it leaves."""

from datetime import UTC, datetime
from uuid import uuid4

from gateway.errors import Conflict, NotFound
from gateway.extensions import guards, ownership, storage
from gateway.extensions.deployments import Config, read_config
from gateway.extensions.installing import register
from gateway.extensions.storage import Installation, Tombstone
from gateway.extensions.transition import Transition
from gateway.identity.workspaces import Workspace


async def uninstall(
    change: Transition, key: str, *, cascade: bool = False, purge: bool = False, hooks: bool = True
) -> None:
    guards.require_unmanaged(change, key)
    if (failed := change.installations.get(key)) and failed.status == "FAILED":
        await storage.delete(failed)
        return
    installation, packages = change.find(key), await change.packages()
    dependents = [
        p.key
        for p in packages.values()
        if any(n.key == key and not n.optional for n in p.requirements)
    ]
    if dependents and not cascade:
        raise Conflict(f"{key} is needed by {', '.join(dependents)}", code="HAS_DEPENDENTS")
    for dependent in dependents:
        if dependent in change.installations:
            await uninstall(change, dependent, cascade=True, purge=purge, hooks=hooks)

    package, config = packages[key], await read_config(change.vault, installation)
    hook = package.manifest.lifecycle.uninstall if hooks else None
    await change.call(installation, package, config, "uninstall", hook)
    if purge:
        await _purge(change, installation)
    else:
        change.step(f"rename the tables of {key}")
        now = datetime.now(UTC)
        renames = await ownership.tombstone_names(installation.role, change.schema, now)
        await change.run_sql(installation, [ownership.renaming(renames)])
        await storage.bury(change.workspace.id, Tombstone(uuid4(), now, installation, renames))
        plain = {k: v for k, v in config.values.items() if package.settings[k].type != "secret"}
        await change.save(installation, Config(plain, config.secret))
    change.step(f"unregister {key}")
    await storage.delete(installation)
    del change.installations[key]
    await change.record("uninstall", key, installation.version, None, purge=purge)


async def restore(change: Transition, id: str) -> Installation:
    """Bring the data back with the version that wrote it, switched off and without its secrets."""
    tombstone = await tombstone_in(change.workspace, id)
    installation = tombstone.installation
    guards.require_permitted(change, installation.key)
    if (present := change.installations.get(installation.key)) and present.tree_id:
        raise Conflict(
            f"{installation.key} is installed; uninstall it first", code="ALREADY_INSTALLED"
        )
    package = await change.catalog.copy_of(installation)
    await guards.require_fit(change, package)
    change.step("rename the tables back")
    await change.run_sql(installation, [ownership.renaming(tombstone.renames, back=True)])
    installation.enabled = installation.managed = False
    await register(change, installation, package, await read_config(change.vault, installation))
    await storage.forget(tombstone)
    await change.record("restore", installation.key, None, installation.version)
    return installation


async def purge_tombstone(change: Transition, id: str) -> None:
    tombstone = await tombstone_in(change.workspace, id)
    await _purge(change, tombstone.installation)
    await storage.forget(tombstone)
    await change.record("purge", tombstone.installation.key, tombstone.installation.version, None)


async def _purge(change: Transition, installation: Installation) -> None:
    change.step(f"drop the tables of {installation.key}")
    await change.administer(ownership.dropping_role(installation.role, change.schema))
    await change.vault.delete(f"extension:{installation.id}")


async def tombstone_in(workspace: Workspace, id: str) -> Tombstone:
    for tombstone in await storage.tombstones(workspace.id):
        if str(tombstone.id) == id:
            return tombstone
    raise NotFound("Tombstone not found")
