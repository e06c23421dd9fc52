"""What roles reach only together, found without trying every subset of them.

For one thing, roles differ only in which of its few permissions they hold. So one role of each such
kind stands for the rest, and pairs and triples of those are tried. Anything larger is found by
taking roles away from all of them.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Literal

from msgspec import Struct

from gateway.config.access.reach import Roles, fewest, reaches, viewer_of
from gateway.config.access.things import Thing, every_thing, requirements
from gateway.config.snapshot import Snapshot

_MOST_TRIED_TOGETHER = 3


class CombinationChange(Struct, frozen=True):
    roles: Roles
    #: Null for tenants without roles of their own.
    tenant: str | None
    change: Literal["gain", "lose"]
    kind: str
    id: str


def combination_changes(base: Snapshot, head: Snapshot) -> list[CombinationChange]:
    tenants = {id for each in (base, head) for id, t in each.policy.tenants.items() if t.roles}
    found: dict[object, CombinationChange] = {}
    for tenant in (None, *sorted(tenants)):
        for change, old, new in (("gain", base, head), ("lose", head, base)):
            for roles, thing in _only_in(new, old, tenant):
                entry = CombinationChange(roles, tenant, change, *thing)  # type: ignore[arg-type]
                found.setdefault((roles, change, thing), entry)
    return [*found.values()]


def _only_in(new: Snapshot, old: Snapshot, tenant: str | None) -> Iterator[tuple[Roles, Thing]]:
    names = sorted({*new.policy.names_in(tenant), *old.policy.names_in(tenant)})
    holders = partial(_holders, names=tuple(names), tenant=tenant)
    for thing in dict.fromkeys(thing for thing, _ in every_thing(new)):
        now, before = ([holders(each, part) for part in _parts(each, thing)] for each in (new, old))
        if len(now) < 2 or now == before:
            continue
        suffice = partial(_reach, new, tenant, thing)
        partial_holders = {n for held in now for n in held if not all(n in each for each in now)}
        lacking = [name for name in names if name in partial_holders and not suffice((name,))]
        kinds = {
            tuple(name in held for held in (*now, *before)): name for name in reversed(lacking)
        }
        sizes = range(2, min(len(now), _MOST_TRIED_TOGETHER) + 1)
        tried = [roles for size in sizes for roles in combinations(sorted(kinds.values()), size)]
        for roles in dict.fromkeys([*tried, *filter(None, [fewest(lacking, suffice)])]):
            is_least = suffice(roles) and fewest(roles, suffice) == roles
            if is_least and not reaches(old, roles, tenant, thing):
                yield roles, thing


def _reach(snapshot: Snapshot, tenant: str | None, thing: Thing, roles: Roles) -> bool:
    return reaches(snapshot, roles, tenant, thing)


def _parts(snapshot: Snapshot, thing: Thing) -> list[tuple[str, str]]:
    """Return the permissions that a thing takes, and for a step also its assignee's role."""
    needed = [name for needs in requirements(snapshot, thing) for name in needs.permissions]
    assigned = []
    if thing.kind == "step" and requirements(snapshot, thing):
        step = snapshot.workflows[thing.owner].steps[thing.part]
        needed += [name for choice in step.choices for name in choice.guard.permissions]
        assignee = step.source.assignee
        assigned = [("role", assignee.value)] if assignee and assignee.type == "role" else []
    return [*(("permission", name) for name in dict.fromkeys(needed)), *assigned]


def _holders(
    snapshot: Snapshot, part: tuple[str, str], names: Roles, tenant: str | None
) -> frozenset[str]:
    def holds(role: str) -> bool:
        if part[0] == "role":
            return part[1] in snapshot.policy.expand([role], tenant)
        return viewer_of(snapshot, (role,), tenant).access.holds(part[1])

    return snapshot.remember(
        ("holders", part, names, tenant), lambda: frozenset(filter(holds, names))
    )
