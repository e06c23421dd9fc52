"""What of an instance's state is kept from a user, and from subscribers."""

from typing import Any

from gateway.config.access.hidden_fields import hidden_in_answer
from gateway.config.compiled import Workflow
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.core.paths import ABSENT, Path, changed, pick, put
from gateway.request.context import RequestContext
from gateway.workflows.access import to_step
from gateway.workflows.definitions import Definition
from gateway.workflows.instance import HistoryEntry, Instance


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


def hidden_paths(
    instance: Instance,
    history: list[HistoryEntry],
    definition: Definition,
    context: RequestContext,
) -> set[Path]:
    """Return the forms' fields that the caller may not see.

    What they sent as the starter is theirs.
    """
    workflow, every, shown = definition.workflow, set(), set()
    entered = [entry.data for entry in history if entry.outcome and entry.data]
    for step_id, form in definition.forms.items():
        rule = to_step(instance, workflow, workflow.steps[step_id])
        is_open = context.access.meets(form.needs) or rule.admits(context)
        for field in form.fields:
            every.add(field.path)
            is_own = (
                context.user.subject == instance.starter
                and all(pick(data, field.path) is ABSENT for data in entered)
                and not _may_be_fetched(field.path, workflow)
            )
            is_visible = all(
                context.access.meets(part.to_see) and not part.holds_secret
                for _, part in field.with_children()
            )
            if (is_open or is_own) and is_visible:
                shown.add(field.path)
    return every - shown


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
    return state
