"""Moving an installation to a later version."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from gateway.config.extensions.package import Package, setting_value
from gateway.core import versions
from gateway.core.errors import Conflict
from gateway.extensions import storage
from gateway.extensions.deployments import Config, read_config
from gateway.extensions.lifecycle import enable, migrate, preconditions
from gateway.extensions.lifecycle.install import install_addons, register
from gateway.extensions.lifecycle.transition import LifecycleChange
from gateway.extensions.storage import Installation


async def upgrade(
    change: LifecycleChange, package: Package, settings: Mapping[str, Any]
) -> Installation:
    installation, lifecycle = change.find(package.key), package.manifest.lifecycle
    preconditions.require_unmanaged(change, package.key)
    preconditions.require_permitted(change, package.key)
    if (order := versions.compare(package.version, installation.version)) <= 0:
        code = "CANNOT_DOWNGRADE" if order else "SAME_VERSION"
        raise Conflict(f"{package.key} {installation.version} is installed already", code=code)
    old = await change.catalog.copy_of(installation)
    kept = _carried_over(await read_config(change.vault, installation), old, package)
    config = preconditions.with_settings(kept, package, settings)
    span = {"from_version": old.version, "to_version": package.version}

    change.step(f"verify {package.key} {package.version}")
    change.catalog.require_trust(package)
    await install_addons(change, package)
    await preconditions.require_fit(change, package)
    off = enable.disabled_requirements(package, change.installations)
    # Git's goes off instead, and comes on again once its requirements have.
    if off and installation.enabled and not change.actor.is_git:
        preconditions.refuse_any([enable.needs_enabled(package.key, off)], "UNMET_DEPENDENCY")
    change.step("check for changes that need a migration")
    granted = await _granted(change, old)
    preconditions.refuse_any(package.blockers(old, granted.__contains__), "MIGRATION_REQUIRED")
    await change.call(
        installation, package, config, "upgrade", lifecycle.before_upgrade, phase="before", **span
    )

    if (step := package.migration_from(old.version)) and step.type == "sql":
        change.step(f"run {step.function}")
        await migrate.run_file(change, installation, package, step.function)
    elif step:
        await change.call(installation, package, config, "migrate", step.function, **span)
    await migrate.sync(change, installation, package, old)
    preconditions.refuse_any(await migrate.mistyped_columns(change, package), "MIGRATION_REQUIRED")
    await change.call(installation, package, config, "health", None)

    await register(change, installation, package, config, old)
    change.upgraded[package] = old.version
    await change.record("upgrade", package.key, old.version, package.version)
    return installation


async def after_upgrade(change: LifecycleChange, package: Package, from_version: str) -> None:
    installation = change.find(package.key)
    facts = {"phase": "after", "from_version": from_version, "to_version": package.version}
    await change.call(
        installation,
        package,
        await read_config(change.vault, installation),
        "upgrade",
        package.manifest.lifecycle.after_upgrade,
        migrations_applied=int(package.migration_from(from_version) is not None),
        **facts,
    )


def _carried_over(config: Config, old: Package, new: Package) -> Config:
    """Keep each value that still fits. A secret is dropped rather than shown as a plain setting."""
    values = {}
    for name in config.values.keys() & new.settings:
        with suppress(ValueError):
            if old.settings[name].type != "secret" or new.settings[name].type == "secret":
                values[name] = setting_value(new.settings[name], config.values[name])
    return Config(values, config.secret)


async def _granted(change: LifecycleChange, package: Package) -> set[str]:
    """Return its permissions that a policy names, or that a member has through its roles."""
    held, policy = await storage.roles_in_use(change.workspace.id), change.snapshot.policy
    by_members = {
        p for role in package.manifest.rbac.roles if role.key in held for p in role.permissions
    }
    return by_members | {p for p in package.permissions if policy.names(p, change.workspace.key)}
