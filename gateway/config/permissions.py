"""Who holds which permissions, and what a thing needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from msgspec import Struct

from gateway.config.diagnostics import Span


class Needs(Struct, frozen=True):
    """What a user must have: permissions, and capabilities installed in their workspace."""

    permissions: tuple[str, ...] = ()
    capabilities: tuple[str, ...] = ()
    #: The capabilities whose own permission the user needs as well.
    calls: tuple[str, ...] = ()

    def __add__(self, other: "Needs") -> "Needs":
        return Needs(
            self.permissions + other.permissions,
            self.capabilities + other.capabilities,
            self.calls + other.calls,
        )


def enabled_marker(extension: str) -> str:
    """Return a capability that a workspace has while the extension is on.

    No manifest can spell it.
    """
    return f"extension {extension}"


OPEN = Needs()
#: No pattern matches the empty permission, not even `*`.
NOBODY = Needs(("",))


def matches(pattern: str, permission: str) -> bool:
    if pattern.endswith("*"):
        return bool(permission) and permission.startswith(pattern[:-1])
    return pattern == permission


@dataclass(frozen=True)
class Access:
    """What a user has. Users with equal access see the same descriptors."""

    patterns: frozenset[str] = frozenset()
    capabilities: frozenset[str] = frozenset()
    #: The capabilities whose permission the user lacks.
    barred: frozenset[str] = frozenset()

    @cached_property
    def _prefixes(self) -> tuple[str, ...]:
        return tuple(pattern[:-1] for pattern in self.patterns if pattern.endswith("*"))

    def holds(self, permission: str) -> bool:
        return bool(permission) and (
            permission in self.patterns or permission.startswith(self._prefixes)
        )

    def meets(self, needs: Needs) -> bool:
        return (
            (self.patterns.issuperset(needs.permissions) or all(map(self.holds, needs.permissions)))
            and self.capabilities.issuperset(needs.capabilities)
            and self.barred.isdisjoint(needs.calls)
        )


EVERY_PERMISSION = Access(frozenset({"*"}))


class Additions(Struct, frozen=True):
    """What a workspace's extensions add to its members' access."""

    roles: Mapping[str, Iterable[str]] = {}
    #: Pairs in which holding the first permission counts as holding the second.
    equivalents: Iterable[tuple[str, str]] = ()
    #: Each capability's permission.
    capabilities: Mapping[str, str | None] = {}

    def apply(self, access: Access, roles: Iterable[str]) -> Access:
        held = Access(access.patterns.union(*(self.roles.get(role, ()) for role in roles)))
        held = Access(held.patterns.union(b for a, b in self.equivalents if held.holds(a)))
        barred = (name for name, p in self.capabilities.items() if p and not held.holds(p))
        return Access(held.patterns, frozenset(self.capabilities), frozenset(barred))


class Role(Struct, frozen=True):
    patterns: tuple[str, ...] = ()
    inherits: tuple[str, ...] = ()
    at: Span | None = None
    groups: tuple[str, ...] = ()


class Tenant(Struct, frozen=True):
    partitions: frozenset[str] = frozenset()
    roles: Mapping[str, Role] = {}


_PLAIN_TENANT = Tenant()


@dataclass(frozen=True)
class Policy:
    roles: Mapping[str, Role] = field(default_factory=dict)
    tenants: Mapping[str, Tenant] = field(default_factory=dict)

    def tenant(self, tenant: str | None) -> Tenant:
        return self.tenants.get(tenant or "", _PLAIN_TENANT)

    @cached_property
    def has_groups(self) -> bool:
        scopes = (self.roles, *(tenant.roles for tenant in self.tenants.values()))
        return any(role.groups for roles in scopes for role in roles.values())

    @cached_property
    def distinct_tenants(self) -> list[str | None]:
        """Return None for the tenants that add no role, and one of each set that adds the same."""
        first: dict[object, str | None] = {frozenset(): None}
        for id, tenant in self.tenants.items():
            roles = tenant.roles.items()
            first.setdefault(frozenset((n, r.patterns, r.inherits, r.groups) for n, r in roles), id)
        return [*first.values()]

    def deciding(self, roles: Iterable[str], tenant: str | None) -> str | None:
        """Return the tenant, or None if it adds nothing to these roles or what they inherit."""
        added, lineages = self.tenant(tenant).roles.keys(), self._lineages
        for role in roles if added else ():
            if not added.isdisjoint(lineages.get(role) or (role,)):
                return tenant
        return None

    @cached_property
    def _lineages(self) -> dict[str, Iterable[str]]:
        return {role: self.expand([role], None) for role in self.roles}

    def roles_of(self, names: Iterable[str], tenant: str | None) -> tuple[str, ...]:
        """Return the names in a roles claim, and the roles that list one of them under `groups`."""
        given, roles = set(names), [*self.roles.items(), *self.tenant(tenant).roles.items()]
        return tuple(sorted(given | {name for name, role in roles if given & {*role.groups}}))

    def expand(self, roles: Iterable[str], tenant: str | None) -> dict[str, str | None]:
        """Return every role that `roles` hold or inherit, each with the role it came through."""
        found: dict[str, str | None] = dict.fromkeys(roles)
        waiting = list(found)
        for name in waiting:
            for role in self.definitions(name, tenant):
                for parent in role.inherits:
                    if parent not in found:
                        found[parent] = name
                        waiting.append(parent)
        return found

    def definitions(self, role: str, tenant: str | None) -> list[Role]:
        """Return the role as every tenant has it, then what this tenant adds."""
        return [roles[role] for roles in (self.roles, self.tenant(tenant).roles) if role in roles]

    def knows(self, name: str, tenant: str | None) -> bool:
        """Tell whether it is a role, or a group that holds one."""
        return any(self.definitions(role, tenant) for role in self.roles_of([name], tenant))

    def names(self, permission: str, tenant: str | None) -> bool:
        """Tell whether some role is given the permission other than by `*`."""
        roles = [*self.roles.values(), *self.tenant(tenant).roles.values()]
        return any(p != "*" and matches(p, permission) for role in roles for p in role.patterns)

    def names_in(self, tenant: str | None) -> list[str]:
        return list(dict.fromkeys([*self.roles, *self.tenant(tenant).roles]))

    def chain(self, permission: str, roles: Iterable[str], tenant: str | None) -> str | None:
        """Say how the roles come by a permission: inheritance, wildcard, file and line."""
        lineage = self.expand(roles, tenant)
        for name in lineage:
            for role in self.definitions(name, tenant):
                if pattern := next((p for p in role.patterns if matches(p, permission)), None):
                    heirs = [name]
                    while heir := lineage[heirs[0]]:
                        heirs.insert(0, heir)
                    holder = ", which inherits ".join(heirs).replace(", which", "", 1)
                    return f'{holder}{", which" * (len(heirs) > 1)} holds "{pattern}" ({role.at})'
        return None

    def access(self, roles: Iterable[str], tenant: str | None) -> Access:
        return Access(
            frozenset(
                pattern
                for name in self.expand(roles, tenant)
                for role in self.definitions(name, tenant)
                for pattern in role.patterns
            )
        )
