"""What extensions add to a snapshot. Each one's definitions are compiled apart from all others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from gateway.config.extensions.package import PUBLISH, Package
from gateway.config.permissions import Additions, enabled_marker
from gateway.config.snapshot import Snapshot
from gateway.config.uses import OperationUse

#: An extension, and its own definitions.
Part = tuple[Package, Snapshot]


def extended(base: Snapshot, parts: Sequence[Part]) -> Snapshot:
    """Return the snapshot of a workspace with these extensions. Where ids collide, git's stay."""
    snapshots = [*(own for _, own in parts), base]

    def merged(name: str) -> dict[Any, Any]:
        return {key: value for each in snapshots for key, value in getattr(each, name).items()}

    commands = merged("commands")
    # A command's rules come from whoever defines it, or an extension could loosen git's.
    owners = {id: each for each in snapshots for id in each.commands}
    menus = [
        *base.menus,
        *(m for _, own in parts for m in own.menus if m.domain not in base.domains),
    ]
    return replace(
        base,
        additions=_additions(base, parts),
        menus=tuple(sorted(menus, key=lambda menu: (menu.source.order, menu.domain))),
        commands=commands,
        command_forms={id: owner.command_forms.get(id, []) for id, owner in owners.items()},
        formless_commands=frozenset(id for id, o in owners.items() if id in o.formless_commands),
        workflow_packages={
            id: package.id for package, own in parts for id in own.workflows.keys() - base.workflows
        },
        table_rules={
            table: tuple(rule for each in snapshots for rule in each.table_rules.get(table, ()))
            for table in merged("table_rules")
        },
        uses=(*base.uses, *(use for n in range(len(parts)) for use in _kept(snapshots, n))),
        services=merged("services"),
        pages=merged("pages"),
        forms=merged("forms"),
        workflows=merged("workflows"),
        searches=merged("searches"),
        lookups=merged("lookups"),
    )


def _kept(snapshots: Sequence[Snapshot], index: int) -> Iterator[OperationUse]:
    """Yield one snapshot's uses, less those whose owner a later snapshot replaces."""
    for use in snapshots[index].uses:
        kind, id, _ = use.owner
        if kind == "menu":
            yield from [use] * (id not in snapshots[-1].domains)
        elif not any(id in later.of_kind(kind) for later in snapshots[index + 1 :]):
            yield use


def _additions(base: Snapshot, parts: Sequence[Part]) -> Additions:
    roles: dict[str, set[str]] = {}
    capabilities: dict[str, str | None] = {}
    for package, _ in parts:
        for role in package.manifest.rbac.roles:
            own = (name for name in role.permissions if _is_own(name, package, base, parts))
            roles.setdefault(role.key, set()).update(own)
        capabilities[enabled_marker(package.key)] = None
        capabilities |= {
            provided.key: provided.permission for provided in package.manifest.provides
        }
    equivalents = [
        pair
        for package, _ in parts
        for model in package.models.values()
        for pair in model.equivalents
        if _is_own(pair[1], package, base, parts)
    ]
    return Additions(roles, equivalents, capabilities)


def _is_own(permission: str, package: Package, base: Snapshot, parts: Sequence[Part]) -> bool:
    """Declaring a permission is not enough, or a manifest could declare `orders:cancel:execute`."""
    if permission.startswith(PUBLISH):
        return package.may("event:emit", permission.removeprefix(PUBLISH))
    if permission.startswith((f"{package.key}.", f"{package.key}:")):
        return package.key not in base.domains or permission not in base.permissions
    return permission not in base.permissions and not any(
        other is not package
        and (permission in own.permissions or permission in other.required_permissions)
        for other, own in parts
    )
