"""Installing an extension or a preset, and switching or configuring one that is installed."""

from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from gateway.config.extensions import tables
from gateway.config.extensions.package import Package
from gateway.config.extensions.versions import satisfies
from gateway.errors import Conflict, FieldError
from gateway.extensions import guards, ownership
from gateway.extensions.deployments import Config, new_config, read_config
from gateway.extensions.storage import Installation
from gateway.extensions.transition import Transition


async def install(
    change: Transition, package: Package, settings: Mapping[str, Any], *, enabled: bool = True
) -> Installation:
    guards.require_unmanaged(change, package.key)
    guards.require_permitted(change, package.key)
    if (present := change.installations.get(package.key)) and present.tree_id:
        code = "SAME_VERSION" if present.version == package.version else "ALREADY_INSTALLED"
        raise Conflict(f"{package.key} {present.version} is installed already", code=code)
    config = guards.with_settings(new_config(), package, settings)
    change.step(f"verify {package.key} {package.version}")
    change.catalog.require_trust(package)
    await install_addons(change, package)
    await guards.require_fit(change, package)

    installation = Installation(
        id=uuid4(),
        key=package.key,
        version=package.version,
        status="INSTALLED",
        origin=package.origin,
    )
    change.step("create tables")
    await change.administer(ownership.creating_role(installation.role, change.schema))
    await change.open_sandbox(installation)
    await change.run_sql(installation, list(tables.statements(package.manifest)))
    await change.call(installation, package, config, "install", package.manifest.lifecycle.install)
    await change.call(installation, package, config, "health", None)

    installation.enabled = enabled
    installation.managed = bool(change.snapshot.extensions.entry(change.workspace.key, package.key))
    await register(change, installation, package, config)
    await change.record("install", package.key, None, package.version)
    return installation


async def register(
    change: Transition,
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
    if guards.missing_settings(config, package):
        installation.status, installation.enabled = "PENDING_CONFIG", False
    await change.catalog.keep(package)
    await change.save(installation, config)


async def install_addons(change: Transition, package: Package) -> None:
    if (preset := package.manifest.preset) is None:
        return
    wanted, problems = [], []
    for need in preset.addons:
        if (present := change.installations.get(need.key)) and present.tree_id:
            if not satisfies(present.version, need.version):
                problems.append(
                    f"{need.key} {present.version} is installed, but {need.version} is needed"
                )
        elif (
            addon := await change.catalog.best(need.key, need.version)
        ) and not addon.manifest.preset:
            wanted.append(addon)
        elif not need.optional:
            problems.append(f"the catalog has no addon {need.key} {need.version}")
    guards.refuse_any(problems, "UNMET_DEPENDENCY")
    for addon in guards.ordered(wanted):
        prefix = f"{addon.key}."
        defaults = {
            k.removeprefix(prefix): v for k, v in preset.defaults.items() if k.startswith(prefix)
        }
        await install(change, addon, defaults)


async def switch(change: Transition, key: str, *, enabled: bool) -> Installation:
    installation, action = change.find(key), "enable" if enabled else "disable"
    guards.require_unmanaged(change, key)
    if installation.enabled == enabled:
        return installation
    package, config = (
        await change.catalog.copy_of(installation),
        await read_config(change.vault, installation),
    )
    if enabled:
        guards.require_permitted(change, key)
        if missing := guards.missing_settings(config, package):
            details = [FieldError(name, "REQUIRED", f"{name} is required") for name in missing]
            raise Conflict("Required settings are missing", code="MISSING_CONFIG", details=details)
        installation.status = "INSTALLED"
    await change.call(
        installation, package, config, action, getattr(package.manifest.lifecycle, action)
    )
    if enabled:
        await change.call(installation, package, config, "health", None)
    installation.enabled = enabled
    await change.save(installation, config)
    await change.record(action, key, installation.version, installation.version)
    return installation


async def configure(change: Transition, key: str, values: Mapping[str, Any]) -> Installation:
    installation = change.find(key)
    package, before = (
        await change.catalog.copy_of(installation),
        await read_config(change.vault, installation),
    )
    config = guards.with_settings(before, package, values)
    if any(package.settings[name].type != "secret" for name in values):
        guards.require_unmanaged(change, key)
    if config != before:
        if guards.missing_settings(config, package):
            installation.status, installation.enabled = "PENDING_CONFIG", False
        await change.save(installation, config)
        await change.record(
            "configure", key, installation.version, installation.version, fields=sorted(values)
        )
    return installation


async def revoke_tokens(change: Transition, key: str, secret: str | None) -> Installation:
    """The next call to its service carries a new token, and is signed with `secret` if given."""
    installation = change.find(key)
    config = await read_config(change.vault, installation)
    installation.token_generation += 1
    await change.save(installation, Config(config.values, secret or config.secret))
    await change.record("rotate", key, installation.version, installation.version)
    return installation
