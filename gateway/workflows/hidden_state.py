"""What of an instance's state is kept from a user, and from subscribers."""

from typing import Any

from gateway.config.access.hidden_fields import has_masks, hidden_in_answer
from gateway.config.access.masked_fields import mask_of_input
from gateway.config.compiled import Workflow
from gateway.config.masking import Mask
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.core.paths import ABSENT, Path, changed, pick, put
from gateway.request.context import RequestContext
from gateway.workflows.access import to_step
from gateway.workflows.definitions import Definition
from gateway.workflows.instance import HistoryEntry, Instance
from gateway.workflows.run import Run
from gateway.writes.caller import SYSTEM


def less_hidden_results(
    instance: Instance, definition: Definition, snapshot: Snapshot, access: Access
) -> dict[str, Any]:
    """Return the state, less what its steps read from backend fields that the caller may not see.

    A value that one of its forms has is left to that form's own rules.
    """
    state = whole = instance.state
    for step in definition.workflow.steps.values():
        if step.call and (step.output.whole or step.output.fields):
            state = hidden_in_answer(snapshot, access, step.call).of_result(state, step.output)
    for field in definition.fields:
        if pick(state, field.path) is ABSENT and (value := pick(whole, field.path)) is not ABSENT:
            state = put(state, field.path, value)
    return state


def hidden_paths(run: Run, context: RequestContext) -> set[Path]:
    """Return the forms' fields that the caller may not see.

    What they sent as the starter is theirs, and so is the reason for a rejection.
    """
    instance, history, definition = run.instance, run.history, run.definition
    workflow, every, shown = definition.workflow, set(), set()
    entered = [entry.data for entry in history if entry.outcome and entry.data]
    reasons = dict(reasons_in(run, history))
    forms = [(form, True) for form in definition.start_forms]
    for step_id, form in () if workflow.command else definition.forms.items():
        rule = to_step(instance, workflow, workflow.steps[step_id])
        forms.append((form, context.access.meets(form.needs) or rule.admits(context)))
    for form, is_open in forms:
        for field in form.fields:
            every.add(field.path)
            is_own = context.user.subject == instance.starter and (
                field.path in reasons
                or (
                    all(pick(data, field.path) is ABSENT for data in entered)
                    and not _may_be_fetched(field.path, workflow)
                )
            )
            is_visible = all(
                context.access.meets(part.to_see) and (instance.held or not part.holds_secret)
                for _, part in field.with_children()
            )
            if (is_open or is_own) and is_visible:
                shown.add(field.path)
    return (every - shown) | masked_paths(definition, context.snapshot).keys()


def masked_paths(definition: Definition, snapshot: Snapshot) -> dict[Path, Mask]:
    """Return the fields that somebody types a masked value into."""
    if not has_masks(snapshot):
        return {field.path: field.mask for field in definition.fields if field.mask}
    workflow, calls = definition.workflow, definition.calls
    if command := workflow.command and snapshot.commands.get(workflow.command.id):
        calls = [*calls, command.call]
    masks = ((field.path, mask_of_input(snapshot, field, calls)) for field in definition.fields)
    return {path: mask for path, mask in masks if mask}


def reasons_in(run: Run, history: list[HistoryEntry]) -> list[tuple[Path, Any]]:
    """Return the fields in which whoever rejected it has said why, each with what they said."""
    entry = next((e for e in reversed(history) if e.outcome and e.actor != SYSTEM), None)
    if run.instance.outcome != "rejected" or entry is None:
        return []
    step_id = entry.step_id or ""
    step = run.workflow.steps[step_id]
    asked = [path for way in step.choices if way.event == entry.outcome for path in way.required]
    fields = (f for f in run.definition.fields_of(step_id) if f.path in asked or f.is_remark)
    return [(field.path, said) for field in fields if (said := pick(entry.data, field.path, None))]


def _may_be_fetched(path: Path, workflow: Workflow) -> bool:
    outputs = (step.output for step in workflow.steps.values())
    return any(output.whole or path[0] in (output.fields or ()) for output in outputs)


def published_state(instance: Instance, definition: Definition, snapshot: Snapshot) -> Any:
    """Return the state less passwords and all that takes a permission, for subscribers."""
    access = snapshot.access((), instance.tenant_id)
    state = less_hidden_results(instance, definition, snapshot, access)
    for field in definition.fields:
        for path, part in field.with_children():
            if part.to_see.permissions or part.holds_secret:
                state = changed(state, path, lambda _: ABSENT)
    for path in masked_paths(definition, snapshot):
        state = changed(state, path, lambda _: ABSENT)
    return state
