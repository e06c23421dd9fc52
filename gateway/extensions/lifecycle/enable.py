"""Enabling and disabling. An extension is on only while all that it requires is on."""

from collections.abc import Mapping

from gateway.config.extensions.package import Package
from gateway.core.errors import Conflict, FieldError
from gateway.extensions.deployments import read_config
from gateway.extensions.lifecycle import preconditions
from gateway.extensions.lifecycle.transition import LifecycleChange
from gateway.extensions.storage import Installation


async def switch(
    change: LifecycleChange, key: str, *, enabled: bool, cascade: bool = False
) -> Installation:
    """`cascade` takes its requirements on with it, or its dependents off."""
    installation = change.find(key)
    preconditions.require_unmanaged(change, key)
    if installation.enabled == enabled:
        return installation
    if enabled:
        others = disabled_requirements(
            await change.catalog.copy_of(installation), change.installations
        )
        refusal = Conflict(needs_enabled(key, others), code="REQUIREMENT_DISABLED")
    else:
        others = await enabled_dependents(change, key)
        refusal = still_needed(key, others)
    if others and not cascade:
        raise refusal
    for other in others:
        await switch(change, other, enabled=enabled, cascade=True)
    await _set(change, installation, enabled=enabled)
    return installation


async def disable_dependents(change: LifecycleChange, key: str) -> None:
    """Switch off what depends on an extension that went off by itself, git's entries too."""
    for dependent in await enabled_dependents(change, key):
        await disable_dependents(change, dependent)
        if (installation := change.find(dependent)).enabled:
            await _set(change, installation, enabled=False)


async def enabled_dependents(change: LifecycleChange, key: str) -> list[str]:
    return [other for other in await change.dependents(key) if change.find(other).enabled]


def disabled_requirements(package: Package, found: Mapping[str, Installation]) -> list[str]:
    required = [need.key for need in package.requirements if not need.optional]
    return [key for key in required if not (key in found and found[key].enabled)]


def needs_enabled(key: str, requirements: list[str]) -> str:
    return f"{key} needs {', '.join(requirements)} to be enabled"


def still_needed(key: str, dependents: list[str]) -> Conflict:
    return Conflict(f"{key} is needed by {', '.join(dependents)}", code="HAS_DEPENDENTS")


async def _set(change: LifecycleChange, installation: Installation, *, enabled: bool) -> None:
    key, action = installation.key, "enable" if enabled else "disable"
    package = await change.catalog.copy_of(installation)
    config = await read_config(change.vault, installation)
    if enabled:
        preconditions.require_permitted(change, key)
        if missing := preconditions.missing_settings(config, package):
            details = [FieldError(name, "REQUIRED", f"{name} is required") for name in missing]
            message = f"Required settings of {key} are missing"
            raise Conflict(message, code="MISSING_CONFIG", details=details)
        installation.status = "INSTALLED"
    hook = getattr(package.manifest.lifecycle, action)
    await change.call(installation, package, config, action, hook)
    if enabled:
        await change.call(installation, package, config, "health", None)
    else:
        change.warn_of_being_off(package, [])
    installation.enabled = enabled
    await change.save(installation, config)
    await change.record(action, key, installation.version, installation.version)
