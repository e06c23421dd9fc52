"""Names the rule behind one decision."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from gateway.authoring.plan.access import Thing, reach, with_every_capability
from gateway.config.compiled import Form, Kind, Page
from gateway.config.diagnostics import suggest
from gateway.config.permissions import Needs, Policy, matches
from gateway.config.snapshot import Snapshot
from gateway.core.errors import SetupError


def explain(
    snapshot: Snapshot, id: str, roles: tuple[str, ...], tenant: str | None, kind: str | None = None
) -> tuple[bool, list[str]]:
    """Return whether the roles may use everything called `id`, and the reasons."""
    policy, things = snapshot.policy, list(_requirements(snapshot))
    for role in roles:
        if not policy.knows(role, tenant):
            raise SetupError(f'there is no role "{role}"; {suggest(role, policy.roles)}')
    roles = policy.roles_of(roles, tenant)
    named = [
        (thing, needs) for thing, needs in things if thing[1] == id and kind in (None, thing[0])
    ]
    if not named:
        what = f"no {kind}" if kind else "nothing called"
        raise SetupError(f'there is {what} "{id}"; {suggest(id, {t[1] for t, _ in things})}')
    reached = reach(snapshot, roles, tenant)
    access = with_every_capability(snapshot, snapshot.access(roles, tenant))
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


def _reason(policy: Policy, permission: str, roles: tuple[str, ...], tenant: str | None) -> str:
    if not permission:
        return "is hidden or read-only for everybody"
    lineage = policy.expand(roles, tenant)
    for name in lineage:
        for role in policy.definitions(name, tenant):
            if pattern := next((p for p in role.patterns if matches(p, permission)), None):
                chain = [name]
                while heir := lineage[chain[0]]:
                    chain.insert(0, heir)
                holder = ", which inherits ".join(chain).replace(", which", "", 1)
                holder += ", which" if len(chain) > 1 else ""
                return f'needs {permission}: {holder} holds "{pattern}" ({role.at})'
    known = dict.fromkeys([*policy.roles, *policy.tenant(tenant).roles])
    holders = [name for name in known if policy.access([name], tenant).holds(permission)]
    return f"needs {permission}: not held; " + (
        f"held by {', '.join(holders)}" if holders else "no role holds it"
    )


def _requirements(snapshot: Snapshot) -> Iterator[tuple[Thing, Needs]]:
    for kind in get_args(Kind):
        for id, compiled in snapshot.of_kind(kind).items():
            if "~" not in id:
                yield (kind, id), compiled.needs
            if isinstance(compiled, Page | Form):
                for part_kind, name, needs in _parts(snapshot, compiled):
                    yield (part_kind, f"{id}/{name}"), compiled.needs + needs
    for id, workflow in snapshot.workflows.items():
        for name, step in workflow.steps.items():
            if step.choices:
                yield ("step", f"{id}/{name}"), workflow.to_act(step)


def _parts(snapshot: Snapshot, owner: Page | Form) -> Iterator[tuple[str, str, Needs]]:
    if isinstance(owner, Page) and (table := owner.table):
        yield from (("column", column.source.field, column.needs) for column in table.columns)
        yield from [("export", "export", table.to_export)] if table.to_export is not None else ()
    for block in owner.blocks if isinstance(owner, Page) else ():
        yield "block", block.source.id, block.page.needs
        for kind, name, needs in _parts(snapshot, block.page) if block.kind != "stat" else ():
            yield kind, f"{block.source.id}/{name}", block.page.needs + needs
    for action in owner.all_actions:
        target = (
            snapshot.of_kind(action.target[0])[action.target[1]].needs if action.target else Needs()
        )
        yield "action", action.source.id, action.needs + target
    for field in (field for section in owner.sections for field in section.fields):
        for path, part in field.with_children():
            name = ".".join((field.source.field, *path[len(field.path) :]))
            yield "field", name, part.to_see
            if isinstance(owner, Form):
                yield "writable_field", name, part.to_edit
