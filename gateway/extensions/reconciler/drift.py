"""How an installation differs from its entry. The status is read from this, never assumed."""

from collections.abc import Mapping
from typing import Literal, NamedTuple
from uuid import UUID

from msgspec import Struct, field

from gateway.config.format.manifests import InstallationDef
from gateway.core import versions
from gateway.core.errors import InvalidFields, Refusal
from gateway.extensions.deployments import read_config
from gateway.extensions.lifecycle import enable, preconditions
from gateway.extensions.lifecycle.service import Lifecycle
from gateway.extensions.reconciler import changes
from gateway.extensions.storage import Installation
from gateway.store.engine import DatabaseAway

Declared = Mapping[str, InstallationDef]
#: The installations that this replica has seen with the settings of this revision. If those change,
#: another replica has other variables, and the two would undo each other's work without end.
Configured = frozenset[UUID]
State = Literal["synced", "pending", "pending_config", "behind", "kept", "failed"]


class EntryStatus(Struct, omit_defaults=True):
    workspace: str
    key: str = field(name="extensionKey")
    #: Null for an installation that the served revision does not name.
    wanted: str | None
    installed: str | None
    state: State
    #: Why it is not `synced`.
    error: str | None = None


class Drift(NamedTuple):
    """`pending` is the one state that a change can mend."""

    state: State
    reason: str | None = None


def undeclared(declared: Declared, found: Mapping[str, Installation]) -> list[str]:
    return [key for key, each in found.items() if each.managed and key not in declared]


def worded(failure: Refusal) -> str:
    return "; ".join([f"{failure.code}: {failure.message}", *(d.message for d in failure.details)])


async def drift_of(
    lifecycle: Lifecycle,
    key: str,
    declared: Declared,
    found: Mapping[str, Installation],
    configured: Configured,
) -> Drift:
    entry, installation = declared[key], found.get(key)
    if not (installation and installation.tree_id and installation.managed):
        return Drift("pending")
    if (order := versions.compare(installation.version, entry.version)) < 0:
        return Drift("pending")
    try:
        package = await lifecycle.catalog.copy_of(installation)
        config = await read_config(lifecycle.vault, installation)
    except DatabaseAway:
        raise
    except Refusal as refusal:
        return Drift("failed", worded(refusal))
    try:
        wanted = preconditions.with_settings(
            config, package, changes.declared_settings(package, entry)
        )
    except InvalidFields:
        return Drift("pending")  # the attempt tells which
    missing = preconditions.missing_settings(config, package)
    off = enable.disabled_requirements(package, found)
    waits = entry.enabled and (missing or off)
    if wanted != config and installation.id in configured:
        return Drift("behind", "Another replica has set it from other values of its variables")
    if (
        wanted != config
        or installation.error
        or (installation.enabled != entry.enabled and not waits)
    ):
        return Drift("pending")
    if order:
        return Drift("failed", _stays_later(installation, entry))
    if waits and missing:
        return Drift("pending_config", f"{key} waits for the settings {', '.join(missing)}")
    if waits:
        will_come = all(other in declared and declared[other].enabled for other in off)
        return Drift("pending_config" if will_come else "failed", enable.needs_enabled(key, off))
    if installation.enabled and (reason := lifecycle.registry.unserved.get(installation.id)):
        return Drift("failed", f"{key} cannot be served: {reason}")
    return Drift("synced")


def _stays_later(installation: Installation, entry: InstallationDef) -> str:
    return (
        f"CANNOT_DOWNGRADE: {installation.key} stays at {installation.version} with its data, "
        f"because an upgrade cannot be undone. The entry names {entry.version}; "
        f"name {installation.version} or a later version"
    )
