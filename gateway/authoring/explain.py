"""Names the rule behind one decision."""

from collections import Counter

from gateway.config.access.reach import ANYONE, reach, viewer_of
from gateway.config.access.things import Thing, every_thing
from gateway.config.permissions import Policy
from gateway.config.snapshot import Snapshot
from gateway.core.errors import SetupError
from gateway.core.suggestions import suggest


def explain(
    snapshot: Snapshot, id: str, roles: tuple[str, ...], tenant: str | None, kind: str | None = None
) -> tuple[bool, list[str]]:
    """Return whether the roles may use everything called `id`, and the reasons."""
    policy, things = snapshot.policy, list(every_thing(snapshot))
    roles = _known(policy, roles, tenant)
    named = [
        (thing, needs) for thing, needs in things if thing[1] == id and kind in (None, thing[0])
    ]
    if not named:
        what = f"no {kind}" if kind else "nothing called"
        raise SetupError(f'there is {what} "{id}"; {suggest(id, {t[1] for t, _ in things})}')
    reached = reach(snapshot, roles, tenant)
    access = viewer_of(snapshot, roles, tenant).access
    counts, seen = Counter(thing for thing, _ in named), Counter[Thing]()
    verdicts, lines = [], []
    for thing, needs in named:
        seen[thing] += 1
        # `reached` holds an id if any of the actions that share it is visible.
        is_shared = counts[thing] > 1
        verdicts.append(thing in reached and (not is_shared or access.meets(needs)))
        which = f" ({seen[thing]} of {counts[thing]})" if is_shared else ""
        verdict = "allowed" if verdicts[-1] else "denied"
        lines.append(f"{verdict}: {thing[0].replace('_', ' ')} {id}{which}")
        reasons = [_reason(policy, p, roles, tenant) for p in dict.fromkeys(needs.permissions)]
        reasons += [f"needs an extension that provides {name}" for name in needs.capabilities]
        if thing[0] == "step":
            step = snapshot.workflows[id.partition("/")[0]].steps[id.partition("/")[2]].source
            ways = [
                t
                for t in snapshot.workflows[id.partition("/")[0]].source.transitions
                if t.from_ == step.id
            ]
            reasons += [
                f"{t.event} {_reason(policy, t.guard, roles, tenant)}" for t in ways if t.guard
            ]
            if step.assignee:
                reasons.append(f"is assigned to the {step.assignee.type} {step.assignee.value}")
        lines += [f"  {reason}" for reason in reasons or ["needs no permission"]]
    return all(verdicts), lines


def _known(policy: Policy, names: tuple[str, ...], tenant: str | None) -> tuple[str, ...]:
    for name in names:
        if not policy.knows(name, tenant):
            raise SetupError(f'there is no role "{name}"; {suggest(name, policy.roles)}')
    return policy.roles_of(names, tenant)


def _reason(policy: Policy, permission: str, roles: tuple[str, ...], tenant: str | None) -> str:
    if not permission:
        return "is hidden or read-only for everybody"
    if chain := policy.chain(permission, roles, tenant):
        return f"needs {permission}: {chain}"
    known = policy.names_in(tenant)
    holders = [name for name in known if policy.access([name], tenant).holds(permission)]
    return f"needs {permission}: not held; " + (
        f"held by {', '.join(holders)}" if holders else "no role holds it"
    )


def explain_field(
    snapshot: Snapshot, address: str, roles: tuple[str, ...], tenant: str | None
) -> list[str]:
    """Each role that can read or write a backend's field, or else a user with `roles`, and how."""
    from gateway.authoring.fields.holders import access_by, ways_to

    viewer = viewer_of(snapshot, _known(snapshot.policy, roles, tenant), tenant)
    lines: dict[str, list[str]] = {}
    for way in ways_to(snapshot, address):
        if roles:
            holders = [[*roles]] if way.is_open_to(viewer) else []
        else:
            found = access_by(way, snapshot, tenant)
            holders = [*([name] for name in found.roles), found.together]
        for names in filter(None, holders):
            who = "any signed-in user" if names == [ANYONE] else " + ".join(names)
            lines.setdefault(who, []).append(f"  {way.access}s it by {way.kind} {way.id}")
    told = [line for who in sorted(lines) for line in (who, *sorted({*lines[who]}))]
    nobody = f"A user with {' + '.join(roles)} neither reads nor" if roles else "No role reads or"
    return told or [f"{nobody} writes it."]
