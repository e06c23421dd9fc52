"""The type of the state that a workflow starts with."""

from collections.abc import Iterator

from gateway.config.access.hidden_fields import hidden_in_answer
from gateway.config.access.visibility import Viewer
from gateway.config.access.ways_round import reachable
from gateway.config.compiled import Step, Workflow
from gateway.config.mapping.expressions import references
from gateway.config.permissions import Needs
from gateway.config.snapshot import Snapshot
from gateway.core.paths import Path, dotted
from gateway.typed.mapped import nested, read_by, read_by_guard, typed
from gateway.typed.schemas import Schema


def start_of(viewer: Viewer, workflow: Workflow) -> Schema:
    """Return what its steps read before anybody has put it there, and what buttons send."""
    snapshot, guard = viewer.snapshot, workflow.guard
    values = [
        *typed(read_by_guard(guard), None),
        *((key.name.path, {}) for key in (guard.keys if guard else ())),
    ]
    required = {dotted(key.name.path) for key in (guard.keys if guard else ())}
    made = workflow.recorded
    is_known = True
    in_order = [*reachable(workflow, workflow.source.initial_step, set()), *workflow.steps]
    for step in (workflow.steps[id] for id in dict.fromkeys(in_order)):
        form = snapshot.forms.get(step.source.form_id or "")
        for field in form.fields if form else ():
            permissions = field.to_edit.permissions
            is_fixed = bool(permissions) and not any(permissions)  # and so the starter's to fill
            may_set = all(map(viewer.access.holds, filter(None, permissions)))
            if may_set and form and (is_fixed or viewer.access.meets(form.needs)):
                values += [(field.path, {})] * viewer.access.meets(field.to_see)
            made |= set() if is_fixed else {*field.path[:1]}
        values += ((p, schema) for p, schema in _read_at(viewer, step) if made.isdisjoint(p[:1]))
        if step.call and is_known:
            paths = (each.path for _, each in references(step.call.path))
            required |= {dotted(path) for path in paths if made.isdisjoint(path[:1])}
        made, is_known = made | {*(step.output.fields or ())}, is_known and not step.output.whole
    buttons = snapshot.remember("workflow params", lambda: _params(snapshot)).get(
        workflow.source.id, ()
    )
    values += (((name,), {}) for needs, name in buttons if viewer.access.meets(needs))
    return nested(values, required)


def _read_at(viewer: Viewer, step: Step) -> Iterator[tuple[Path, Schema]]:
    if step.call:
        yield from typed(
            read_by(step.call), hidden_in_answer(viewer.snapshot, viewer.access, step.call)
        )
    if step.assignee_path:
        yield step.assignee_path, {}
    for condition in (each.condition for each in step.transitions if each.condition):
        yield from ((path[1:], {}) for path in condition.reads if path[0] == "workflow")


def _params(snapshot: Snapshot) -> dict[str, list[tuple[Needs, str]]]:
    """Return by workflow what the actions that start it send, and what it takes to see each."""
    found: dict[str, list[tuple[Needs, str]]] = {}
    for view in snapshot.views:
        for action in (a for a in view.all_actions if a.target_of("workflow")):
            sent = ((view.needs + action.needs, name) for name in action.source.params)
            found.setdefault(action.source.workflow_id or "", []).extend(sent)
    return found
