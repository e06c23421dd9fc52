"""What must hold before a change begins."""

from collections.abc import Iterable, Mapping
from typing import Any

from gateway.config.extensions.package import Package, in_dependency_order, setting_value
from gateway.config.extensions.reading import invalid
from gateway.core.errors import Conflict, FieldError, Forbidden, InvalidFields
from gateway.extensions.deployments import Config
from gateway.extensions.errors import ExtensionFailure
from gateway.extensions.lifecycle.transition import LifecycleChange


def require_unmanaged(change: LifecycleChange, key: str) -> None:
    if change.is_declared(key) and not change.actor.is_git:
        raise Conflict(
            f"manifests/installations.yaml manages {key}; change it there", code="MANAGED_BY_GIT"
        )


def require_permitted(change: LifecycleChange, key: str) -> None:
    if not change.snapshot.extensions.permits(change.workspace.key, key):
        raise Forbidden(f"The policy keeps {key} out of this workspace")


def refuse_any(reasons: Iterable[str], code: str) -> None:
    if found := list(reasons):
        raise ExtensionFailure("; ".join(found), code=code)


async def require_fit(change: LifecycleChange, package: Package) -> None:
    """Refuse a package unless its needs and its dependents' are met, and it takes nothing of
    others.
    """
    packages = await change.packages() | {package.key: package}
    versions = {key: other.version for key, other in packages.items()}
    change.step("resolve dependencies")
    ordered(packages.values())
    affected = [
        p
        for p in packages.values()
        if p is package
        or (package.key in {n.key for n in p.requirements} and p.key not in change.upgraded_later)
    ]
    refuse_any(
        (reason for other in affected for reason in other.unmet(versions)), "UNMET_DEPENDENCY"
    )
    change.step("check conflicts")
    refuse_any(package.conflicts(packages.values()), "EXTENSION_CONFLICT")
    compilation = await change.catalog.compiled(package)
    if (own := compilation.snapshot) is None:
        raise invalid(compilation.diagnostics)
    owners = {"the definitions in git": change.snapshot}
    for key in packages.keys() - {package.key}:
        owners[key] = (await change.catalog.compiled(packages[key])).draft
    taken = (
        f"the {kind} {id} belongs to {owner}"
        for owner, theirs in owners.items()
        for kind, id in sorted(own.places.keys() & theirs.places.keys())
    )
    refuse_any(taken, "EXTENSION_CONFLICT")


def ordered(packages: Iterable[Package]) -> list[Package]:
    try:
        return in_dependency_order(packages)
    except ValueError as error:
        raise ExtensionFailure(str(error), code="DEPENDENCY_CYCLE") from None


def with_settings(config: Config, package: Package, given: Mapping[str, Any]) -> Config:
    """Lay the given values over the kept ones, and those over the defaults.

    Null restores a default.
    """
    values, errors = {k: v for k, v in config.values.items() if k not in given}, []
    for name, value in given.items():
        try:
            if name not in package.settings:
                raise ValueError("is not a setting of this extension")
            if value not in (None, ""):
                values[name] = setting_value(package.settings[name], value)
        except ValueError as error:
            errors.append(FieldError(name, "INVALID_VALUE", f"{name} {error}"))
    if errors:
        raise InvalidFields(errors)
    defaults = {
        s.key: setting_value(s, s.default)
        for s in package.settings.values()
        if s.default is not None
    }
    return Config(defaults | values, config.secret)


def missing_settings(config: Config, package: Package) -> list[str]:
    return [
        name
        for name, setting in package.settings.items()
        if setting.required and name not in config.values
    ]
