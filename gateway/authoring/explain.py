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
        (thing, needs) for thing, needs in things if thing.id == id and kind in (None, thing.kind)
    ]
    if not named:
        what = f"no {kind}" if kind else "nothing called"
        raise SetupError(f'there is {what} "{id}"; {suggest(id, {t.id for t, _ in things})}')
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
        lines.append(f"{verdict}: {thing.kind.replace('_', ' ')} {id}{which}")
        reasons = [_reason(policy, p, roles, tenant) for p in dict.fromkeys(needs.permissions)]
        reasons += [f"needs an extension that provides {name}" for name in needs.capabilities]
        if thing.kind == "step":
            compiled = snapshot.workflows[thing.owner].steps[thing.part]
            step, exits = compiled.source, (each.source for each in compiled.transitions)
            reasons += [
                f"{t.event} {_reason(policy, t.guard, roles, tenant)}" for t in exits if t.guard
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
    """Say how each role, or else a user with `roles`, can read or write a backend's field."""
    from gateway.authoring.fields.holders import access_by, uses_of_field

    held = _known(snapshot.policy, roles, tenant)
    lines: dict[str, list[str]] = {}
    for use in uses_of_field(snapshot, address):
        if roles:
            holders = [[*roles]] if use.is_open_to(snapshot, held, tenant) else []
        else:
            found = access_by(use, snapshot, tenant)
            holders = [*([name] for name in found.roles), found.together]
        for names in filter(None, holders):
            who = "any signed-in user" if names == [ANYONE] else " + ".join(names)
            lines.setdefault(who, []).append(f"  {use.access}s it by {use.kind} {use.id}")
    told = [line for who in sorted(lines) for line in (who, *sorted({*lines[who]}))]
    nobody = f"A user with {' + '.join(roles)} neither reads nor" if roles else "No role reads or"
    return told or [f"{nobody} writes it."]
