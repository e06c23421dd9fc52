"""What a change to manifests/ installs, removes and lets extensions do."""

from functools import partial
from typing import Literal

from msgspec import Struct

from gateway.authoring.plan.breaking import Break
from gateway.config.extensions.package import Package
from gateway.config.format.manifests import InstallationDef
from gateway.config.snapshot import Snapshot
from gateway.core.versions import compare


class ExtensionChange(Struct, frozen=True):
    #: Null for a change to the catalog itself.
    workspace: str | None
    key: str
    before: str | None
    after: str | None
    #: What it gains. A setting is named when it changes, without its value.
    grants: list[str] = []
    permissions: list[str] = []
    settings: list[str] = []


def extension_changes(base: Snapshot, head: Snapshot) -> tuple[list[ExtensionChange], list[Break]]:
    old, new = base.extensions, head.extensions
    changes, breaks = [], []
    for key, version in sorted(old.packages.keys() | new.packages.keys()):
        was, package = old.packages.get((key, version)), new.packages.get((key, version))
        if (was and was.id) != (package and package.id):
            grants = _gained("grants", was, package)
            changes.append(
                ExtensionChange(
                    None, key, version if was else None, version if package else None, grants
                )
            )
    declared = [*old.declared.workspaces.items(), *new.declared.workspaces.items()]
    for workspace, key in sorted(
        {(name, key) for name, entries in declared for key in entries.extensions}
    ):
        before, after = old.entry(workspace, key), new.entry(workspace, key)
        if before == after:
            continue
        was = old.packages.get((key, before.version)) if before else None
        package = new.packages.get((key, after.version)) if after else None
        changes.append(
            ExtensionChange(
                workspace,
                key,
                before.version if before else None,
                after.version if after else None,
                _gained("grants", was, package),
                _gained("permissions", was, package),
                _changed_settings(before, after) if after else [],
            )
        )
        reasons = [] if after else ["is uninstalled"]
        if before and after and compare(after.version, before.version) < 0:
            reasons = ["cannot be downgraded"]
        elif was and package and was.version != package.version:
            blockers = package.blockers(was, partial(head.policy.names, tenant=workspace))
            reasons = [f"needs a migration: {blocker}" for blocker in blockers]
        breaks += [Break("extension", f"{workspace}/{key}", reason) for reason in reasons]
    return changes, breaks


def _gained(
    what: Literal["grants", "permissions"], old: Package | None, new: Package | None
) -> list[str]:
    before, after = (getattr(package, what) if package else set() for package in (old, new))
    return sorted(after - before)


def _changed_settings(before: InstallationDef | None, after: InstallationDef) -> list[str]:
    """A first install is compared with one that sets nothing."""
    entries = (before or InstallationDef(version=after.version), after)
    old, new = (entry.settings | {"enabled": entry.enabled} for entry in entries)
    return sorted(name for name in old | new if old.get(name) != new.get(name))
