"""Installing an extension or a preset, and configuring one that is installed."""

from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from gateway.config.extensions.package import Package
from gateway.core.errors import Conflict
from gateway.core.versions import satisfies
from gateway.extensions import storage
from gateway.extensions.database import roles
from gateway.extensions.deployments import Config, new_config, read_config
from gateway.extensions.lifecycle import enable, migrate, preconditions
from gateway.extensions.lifecycle.transition import LifecycleChange
from gateway.extensions.runtimes.external import CONFIGURE
from gateway.extensions.storage import Installation


async def install(
    change: LifecycleChange, package: Package, settings: Mapping[str, Any], *, enabled: bool = True
) -> Installation:
    preconditions.require_unmanaged(change, package.key)
    preconditions.require_permitted(change, package.key)
    if present := change.installed(package.key):
        code = "SAME_VERSION" if present.version == package.version else "ALREADY_INSTALLED"
        raise Conflict(f"{package.key} {present.version} is installed already", code=code)
    config = preconditions.with_settings(new_config(), package, settings)
    change.step(f"verify {package.key} {package.version}")
    change.catalog.require_trust(package)
    await install_addons(change, package)
    await preconditions.require_fit(change, package)

    installation = Installation(
        id=uuid4(),
        key=package.key,
        version=package.version,
        status="INSTALLED",
        origin=package.origin,
    )
    change.step("create tables")
    await change.administer(roles.creating_role(installation.role, change.schema))
    await change.open_sandbox(installation)
    await migrate.create(change, installation, package)
    await change.call(installation, package, config, "install", package.manifest.lifecycle.install)
    await change.call(installation, package, config, "health", None)

    installation.enabled = enabled
    installation.managed = change.is_declared(package.key)
    await register(change, installation, package, config)
    await change.record("install", package.key, None, package.version)
    return installation


async def register(
    change: LifecycleChange,
    installation: Installation,
    package: Package,
    config: Config,
    old: Package | None = None,
) -> None:
    change.step("register")
    change.outline.permissions += sorted(package.permissions - (old.permissions if old else set()))
    change.outline.grants += sorted(package.grants - (old.grants if old else set()))
    installation.version, installation.origin = package.version, package.origin
    installation.tree_id = package.id
    installation.listens |= bool(package.manifest.contributions.subscriptions)
    if missing := preconditions.missing_settings(config, package):
        installation.status, installation.enabled = "PENDING_CONFIG", False
    elif installation.enabled and (
        off := enable.disabled_requirements(package, change.installations)
    ):
        change.step(f"leave it off, since {enable.needs_enabled(package.key, off)}")
        installation.enabled = False
    await change.catalog.keep(package)
    await change.save(installation, config)
    if not installation.enabled:
        change.warn_of_being_off(package, missing)
        await enable.disable_dependents(change, package.key)


async def install_addons(change: LifecycleChange, package: Package) -> None:
    if (preset := package.manifest.preset) is None:
        return
    wanted, problems = [], []
    for need in preset.addons:
        if present := change.installed(need.key):
            if not satisfies(present.version, need.version):
                problems.append(
                    f"{need.key} {present.version} is installed, but {need.version} is needed"
                )
        elif change.actor.is_git and await storage.removed_by_git(change.workspace.id, need.key):
            problems.append(f"{need.key} has data in a tombstone; list it too, or purge that")
        elif (
            addon := await change.catalog.best(need.key, need.version)
        ) and not addon.manifest.preset:
            wanted.append(addon)
        elif not need.optional:
            problems.append(f"the catalog has no addon {need.key} {need.version}")
    preconditions.refuse_any(problems, "UNMET_DEPENDENCY")
    for addon in preconditions.ordered(wanted):
        prefix = f"{addon.key}."
        defaults = {
            k.removeprefix(prefix): v for k, v in preset.defaults.items() if k.startswith(prefix)
        }
        await install(change, addon, defaults)


async def configure(change: LifecycleChange, key: str, values: Mapping[str, Any]) -> Installation:
    installation = change.find(key)
    package, before = (
        await change.catalog.copy_of(installation),
        await read_config(change.vault, installation),
    )
    config = preconditions.with_settings(before, package, values)
    entry = change.snapshot.extensions.entry(change.workspace.key, key)
    from_git = entry.settings if entry else {}
    if any(package.settings[name].type != "secret" or name in from_git for name in values):
        preconditions.require_unmanaged(change, key)
    if config != before:
        if missing := preconditions.missing_settings(config, package):
            if installation.enabled and (others := await enable.enabled_dependents(change, key)):
                raise enable.still_needed(key, others)
            installation.status, installation.enabled = "PENDING_CONFIG", False
            change.warn_of_being_off(package, missing)
        if package.runtime.type == "external":  # other code reads its settings as it runs
            await change.call(installation, package, config, "configure", CONFIGURE)
        await change.save(installation, config)
        await change.record(
            "configure", key, installation.version, installation.version, fields=sorted(values)
        )
    return installation


async def revoke_tokens(change: LifecycleChange, key: str, secret: str | None) -> Installation:
    """The next call to its service carries a new token, and is signed with `secret` if given."""
    installation = change.find(key)
    config = await read_config(change.vault, installation)
    installation.token_generation += 1
    await change.save(installation, Config(config.values, secret or config.secret))
    await change.record("rotate", key, installation.version, installation.version)
    return installation
