"""What roles reach, decided by the same `Viewer` that requests go through.

One more role never takes anything away. So whether any combination of some roles reaches a thing
is told by all of them together.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import get_args

from gateway.config.access.things import PARTS, Thing, exemptions, has_own_id, requirements
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Form, Kind, View
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot

Roles = tuple[str, ...]
#: Stands for a signed-in user with no role.
ANYONE = "*"


def with_every_capability(snapshot: Snapshot, access: Access) -> Access:
    """Offline it is unknown which extensions are installed, so all are taken to be."""

    def needed() -> frozenset[str]:
        things = (each for kind in get_args(Kind) for each in snapshot.of_kind(kind).values())
        return frozenset(n for each in (*things, *snapshot.views) for n in each.needs.capabilities)

    installed = snapshot.additions.capabilities  # unless it is a workspace's own snapshot
    return (
        access if installed else replace(access, capabilities=snapshot.remember("needed", needed))
    )


def viewer_of(snapshot: Snapshot, roles: Roles, tenant: str | None) -> Viewer:
    return snapshot.remember(
        ("viewer", roles, tenant),
        lambda: Viewer(snapshot, with_every_capability(snapshot, snapshot.access(roles, tenant))),
    )


def reach(snapshot: Snapshot, roles: Roles, tenant: str | None) -> frozenset[Thing]:
    viewer = viewer_of(snapshot, roles, tenant)
    held = snapshot.policy.expand(roles, tenant)
    return snapshot.remember(("reach", viewer.access), lambda: frozenset(_things(viewer))) | {
        Thing("step", f"{id}/{step.source.id}")
        for id, workflow in snapshot.workflows.items()
        for step in workflow.steps.values()
        if workflow.admits(step, viewer.access, held)
    }


def reaches(snapshot: Snapshot, roles: Roles, tenant: str | None, thing: Thing) -> bool:
    """Tell whether `thing in reach(...)`, without working out the rest."""
    viewer, owner = viewer_of(snapshot, roles, tenant), thing.owner
    needs = snapshot.remember(("requirements", thing), lambda: requirements(snapshot, thing))
    if not any(map(viewer.access.meets, needs)):
        return False
    if thing.kind == "step":
        workflow, held = snapshot.workflows[owner], snapshot.policy.expand(roles, tenant)
        return workflow.admits(workflow.steps[thing.part], viewer.access, held)
    if thing.kind in PARTS:
        view = snapshot.pages.get(owner) or snapshot.forms[owner]
        key = ("parts", owner, viewer.access)
        return thing in snapshot.remember(key, lambda: frozenset(_parts(viewer, view)))
    return True


def reaches_past_its_form(
    snapshot: Snapshot, roles: Roles, tenant: str | None, thing: Thing
) -> bool:
    """A step shows its form to whoever may act, and a command takes a closed form's fields."""
    kind, id = thing.kind, thing.owner
    if kind not in ("form", "field", "writable_field") or id not in snapshot.forms:
        return False
    form, viewer = snapshot.forms[id], viewer_of(snapshot, roles, tenant)
    steps, commands = snapshot.remember(("ways past", id), lambda: _users_of(snapshot, form))
    by_step = any(reaches(snapshot, roles, tenant, step) for step in steps)
    by_command = kind == "writable_field" and any(
        snapshot.allows(viewer.access, "command", command)
        and not any(viewer.access.meets(each.needs) for each in snapshot.command_forms[command])
        for command in commands
    )
    return (by_step or by_command) and (not thing.part or thing in set(_parts(viewer, form)))


def _users_of(snapshot: Snapshot, form: Form) -> tuple[list[Thing], list[str]]:
    steps = [
        Thing("step", f"{id}/{name}")
        for id, workflow in snapshot.workflows.items()
        for name, step in workflow.steps.items()
        if step.source.form_id == form.source.id
    ]
    forms = snapshot.command_forms.items()
    return steps, [id for id, own in forms if any(each is form for each in own)]


def fewest(roles: Sequence[str], suffice: Callable[[Roles], bool]) -> Roles | None:
    """Return some of `roles` that suffice, of which none can be spared. None if not even all do."""
    if not suffice(kept := tuple(roles)):
        return None
    if suffice(()):
        return ()
    if alone := next((role for role in roles if suffice((role,))), None):
        return (alone,)
    for role in reversed(roles):
        rest = tuple(other for other in kept if other != role)
        kept = rest if suffice(rest) else kept
    return kept


def _things(viewer: Viewer) -> Iterator[Thing]:
    snapshot = viewer.snapshot
    for kind in get_args(Kind):
        for id, compiled in snapshot.of_kind(kind).items():
            if has_own_id(compiled) and viewer.access.meets(compiled.needs):
                yield Thing(kind, id)
                yield from _parts(viewer, compiled) if isinstance(compiled, View) else ()
    yield from (
        thing for thing, needs in exemptions(snapshot).items() if viewer.access.meets(needs)
    )


def _parts(viewer: Viewer, owner: View, *, has_fields: bool = True) -> Iterator[Thing]:
    at = owner.source.id
    if owner.table:
        table = viewer.table(owner.table)
        yield from (Thing("column", f"{at}/{column.source.field}") for column in table.columns)
        yield from [Thing("export", f"{at}/export")] * table.exportable
        yield from [Thing("import", f"{at}/import")] * bool(table.import_key)
    yield from [Thing("history", f"{at}/history")] * viewer.may_see_history(owner)
    for name, mask in viewer.masks(owner).items():
        yield from [Thing("reveal", f"{at}/{name}")] * viewer.access.meets(mask.to_reveal)
    for block in viewer.blocks(owner):
        yield Thing("block", block.page.source.id)
        yield from _parts(viewer, block.page, has_fields=block.kind != "stat")
    yield from (Thing("action", f"{at}/{a.source.id}") for a in viewer.actions(owner.all_actions))
    shown = viewer.record(owner).fields if has_fields else ()
    fields = [(f"{at}/{field.source.field}", field) for field in shown]
    for id, field in fields:
        fields += [(f"{id}.{child.source.field}", child) for child in viewer.fields(field.fields)]
        yield Thing("field", id)
        if isinstance(owner, Form) and viewer.access.meets(field.to_edit):
            yield Thing("writable_field", id)
