"""What a frontend that is already running may rely on, and which of that a change takes away."""

from collections.abc import Iterator
from typing import get_args

from msgspec import Struct

from gateway.config.access.reach import with_every_capability
from gateway.config.access.things import Thing
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Command, Form, Kind, Page, View
from gateway.config.mapping.expressions import readings
from gateway.config.permissions import EVERY_PERMISSION
from gateway.config.snapshot import Snapshot
from gateway.core.paths import dotted
from gateway.typed.inputs import required_inputs
from gateway.writes.inputs.form_rules import rules_of

#: Each thing with its traits, such as a column's type.
Promises = dict[tuple[str, str], dict[str, str]]

#: The kinds that each kind of part can belong to. A part is not listed where its owner is.
_OWNERS = {
    "field": ("page", "form"),
    "value": ("page", "form"),
    "block": ("page",),
    "export": ("page",),
    "import": ("page",),
    "column": ("page",),
    "filter": ("page",),
    "input": ("command",),
    "result": ("command",),
    "event": ("workflow",),
}


class Break(Struct, frozen=True):
    kind: str
    id: str
    message: str


def breaking_changes(base: Snapshot, head: Snapshot) -> list[Break]:
    before, after = _promises(base), _promises(head)
    gone = before.keys() - after.keys()
    breaks = []
    for (kind, id), traits in before.items():
        if (kind, id) not in after:
            owners = {(owner, Thing(kind, id).owner) for owner in _OWNERS.get(kind, ())}
            in_lost_block = ("block", id.rpartition("/")[0]) in gone
            if not owners or ((owners & before.keys()) - gone and not in_lost_block):
                breaks.append(Break(kind, id, "is removed"))
            continue
        for trait, old in traits.items():
            if (new := after[kind, id].get(trait)) != old:
                lost = "no longer has a route" if trait == "route" else f"is no longer {trait}"
                message = f"changes its {trait} from {old} to {new}" if new else lost
                breaks.append(Break(kind, id, message))
    for id in base.commands.keys() & head.commands.keys():
        demanded = _required_inputs(head, id) - _required_inputs(base, id)
        breaks += [Break("input", f"{id}/{name}", "is now required") for name in demanded]
    # A removed column's value and filter go with it, and need no line of their own.
    told = {found.id for found in breaks if found.kind in ("column", "field")}
    breaks = [b for b in breaks if b.kind not in ("value", "filter") or b.id not in told]
    return sorted(breaks, key=lambda found: (found.id, found.kind))


def _everything(snapshot: Snapshot) -> Viewer:
    return Viewer(snapshot, with_every_capability(snapshot, EVERY_PERMISSION))


def _promises(snapshot: Snapshot) -> Promises:
    viewer = _everything(snapshot)
    kinds = [kind for kind in get_args(Kind) if kind != "search"]  # no frontend names a provider
    promises: Promises = {(kind, id): {} for kind in kinds for id in snapshot.of_kind(kind)}
    for owner in snapshot.views:
        id, route = owner.source.id, owner.source.route
        if "/" in id:
            promises["block", id] = {}
        else:
            kind = "page" if isinstance(owner, Page) else "form"
            promises[kind, id] = {"route": route} if route else {}
        promises |= {(kind, f"{id}/{name}"): traits for kind, name, traits in _parts(viewer, owner)}
    for id, command in snapshot.commands.items():
        promises["command", id] = {"result": "a file" if command.output.is_file else "JSON"}
        promises |= {("result", f"{id}/{name}"): {} for name in command.output.fields or ()}
        promises |= {("input", f"{id}/{name}"): {} for name in _inputs(command)}
    for id, workflow in snapshot.workflows.items():
        waiting = (step for step in workflow.steps.values() if not step.automatic)
        promises |= {("event", f"{id}/{t.event}"): {} for s in waiting for t in s.transitions}
    return promises


def _parts(viewer: Viewer, owner: View) -> Iterator[tuple[str, str, dict[str, str]]]:
    for field in owner.fields:
        for path, part in field.with_children():
            writable = isinstance(owner, Form) and viewer.access.meets(part.to_edit)
            traits = {"type": part.source.type} | ({"writable": "yes"} if writable else {})
            yield "field", dotted((field.source.field, *path[len(field.path) :])), traits
    yield from (("value", name, {}) for name, *_ in viewer.record(owner).projection)
    if owner.table:
        view = viewer.table(owner.table)
        yield from [("export", "export", {})] if view.exportable else ()
        yield from [("import", "import", {})] if view.import_key else ()
        for column in view.columns:
            traits = {"type": column.source.type} | ({"sortable": "yes"} if column.sortable else {})
            yield "column", column.source.field, traits
        yield from (("filter", f.source.field, {"type": str(f.source.type)}) for f in view.filters)
        yield from (("value", name, {}) for name, *_ in view.projection)


def _inputs(command: Command) -> set[str]:
    template = command.call.template
    return {dotted(r.path) for _, r in readings(template) if r.root != "context" and r.path}


def _required_inputs(snapshot: Snapshot, id: str) -> set[str]:
    command = snapshot.commands[id]
    rules = rules_of(snapshot, _everything(snapshot).access, command.source.id)
    return required_inputs(command, rules)
