"""Who gains and loses what, one role at a time."""

from typing import Literal

from msgspec import Struct

from gateway.config.access.reach import ANYONE, reach
from gateway.config.snapshot import Snapshot


class AccessChange(Struct, frozen=True, omit_defaults=True):
    #: A role, or a group that holds some.
    role: str
    #: Null for every tenant but `except_tenants`.
    tenant: str | None
    change: Literal["gains", "loses"]
    kind: str
    id: str
    except_tenants: tuple[str, ...] = ()


def access_changes(base: Snapshot, head: Snapshot) -> list[AccessChange]:
    policies = (base.policy, head.policy)
    tenants = sorted({tenant for policy in policies for tenant in policy.tenants})
    scopes = [p.roles for p in policies] + [t.roles for p in policies for t in p.tenants.values()]
    roles = {name for scope in scopes for id, role in scope.items() for name in (id, *role.groups)}
    changes = []
    for role in (ANYONE, *sorted(roles)):
        usual = _moves(base, head, role, None)
        special = {tenant: _moves(base, head, role, tenant) for tenant in tenants}
        for move in sorted(usual):
            exceptions = tuple(tenant for tenant in tenants if move not in special[tenant])
            changes.append(AccessChange(role, None, *move, exceptions))
        changes += [
            AccessChange(role, t, *move) for t in tenants for move in sorted(special[t] - usual)
        ]
    return changes


def _moves(
    base: Snapshot, head: Snapshot, role: str, tenant: str | None
) -> set[tuple[Literal["gains", "loses"], str, str]]:
    names = () if role == ANYONE else (role,)
    before, after = (reach(each, each.roles_of(names, tenant), tenant) for each in (base, head))
    return {("gains", *thing) for thing in after - before} | {("loses", *t) for t in before - after}
