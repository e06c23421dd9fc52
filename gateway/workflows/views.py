"""An instance as one user may see it."""

import dataclasses
import re
from datetime import datetime
from functools import reduce
from typing import Any, Self
from uuid import UUID

from msgspec import Struct
from msgspec.structs import replace

from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Step, Transition
from gateway.core.paging import Pagination
from gateway.core.paths import without
from gateway.request.context import RequestContext
from gateway.ui.descriptors.build import describe_form
from gateway.ui.descriptors.schema import FormDescriptor
from gateway.workflows import access
from gateway.workflows.hidden_state import hidden_paths, less_hidden_results
from gateway.workflows.instance import HistoryEntry, Problem, Status, Summary
from gateway.workflows.run import Run


class StepAction(Struct, omit_defaults=True):
    id: str
    label: str
    event: str
    icon: str | None = None
    style: str | None = None


class CurrentStep(Struct, omit_defaults=True):
    id: str
    name: str
    type: str
    status: str
    form: FormDescriptor | None = None
    actions: list[StepAction] | None = None
    #: Whether a step that may have gone through is sent again only with an advance's `send_again`.
    asks_to_send_again: bool = False


class StepSummary(Struct):
    id: str
    name: str
    status: str


class InstanceView(Struct, omit_defaults=True):
    id: UUID
    workflow_id: str
    name: str
    status: Status
    #: Send it with an advance, to act only on what the user has seen.
    version: int
    state: dict[str, Any]
    current_step: CurrentStep
    steps: list[StepSummary]
    history: list[HistoryEntry]
    error: Problem | None = None


class InstanceRow(Struct):
    id: UUID
    workflow_id: str
    name: str
    status: Status
    tenant_id: str
    step_id: str
    step_name: str
    started_by: str
    created_at: datetime
    updated_at: datetime

    @classmethod
    def of(cls, instance: Summary) -> Self:
        fields = {name: getattr(instance, name, None) for name in cls.__struct_fields__}
        return cls(**fields | {"started_by": instance.starter})  # type: ignore[arg-type]


class InstanceRows(Struct):
    items: list[InstanceRow]
    pagination: Pagination


def describe_instance(run: Run, context: RequestContext) -> InstanceView:
    instance = run.instance
    hidden = hidden_paths(instance, run.history, run.definition, context)
    state = less_hidden_results(instance, run.definition, context.snapshot, context.access)
    current = _current_step(run, context)
    return InstanceView(
        id=instance.id,
        workflow_id=instance.workflow_id,
        name=instance.name,
        status=instance.status,
        version=instance.version,
        state=reduce(without, hidden, state),
        current_step=current,
        steps=_steps(run, current),
        history=[
            replace(entry, data=reduce(without, hidden, entry.data) or None)
            if entry.outcome
            else entry
            for entry in run.history
        ],
        error=instance.error,
    )


def _current_step(run: Run, context: RequestContext) -> CurrentStep:
    instance, source = run.instance, run.step.source
    if instance.status != "active" or run.is_running:
        status = "running" if run.is_running else instance.status
        return CurrentStep(source.id, source.name, source.type, status)
    actions: dict[str, StepAction] = {}
    for transition, rule in access.to_act(instance, run.definition.workflow):
        if rule.admits(context):
            actions.setdefault(transition.event, _action(transition))
    descriptor = None
    if form := run.definition.forms.get(source.id):
        sections = form.sections if actions or context.access.meets(form.needs) else ()
        # The step's actions submit it, and the instance's state fills it.
        bare = replace(form, sections=sections, actions=(), record=None)
        as_started = dataclasses.replace(context.snapshot, lookups=run.definition.lookups)
        steps = [step.call for step in run.definition.workflow.steps.values() if step.call]
        descriptor = describe_form(Viewer(as_started, context.access), bare, steps)
        fields = [field for section in descriptor.sections for field in section.fields]
        for field in fields:
            fields += [field.item] if field.item else field.fields or ()
            if endpoint := field.options_endpoint:
                field.options_endpoint = (
                    f"/ui/workflows/{instance.id}{endpoint.removeprefix('/ui')}"
                )
    asks = any(not doubt.is_asked or source.type == "wait" for doubt in instance.doubts.values())
    return CurrentStep(
        source.id, source.name, source.type, "pending", descriptor, [*actions.values()], asks
    )


def _action(transition: Transition) -> StepAction:
    source = transition.source
    label = source.label or source.event.replace("_", " ").capitalize()
    id = "_".join(re.findall(r"\w+", label.lower())) or source.event
    return StepAction(id, label, transition.event, source.icon, source.style)


def _steps(run: Run, current: CurrentStep) -> list[StepSummary]:
    """Return the steps that it has been through, then those ahead if nothing goes wrong."""
    steps = run.definition.workflow.steps
    statuses = {
        entry.step_id: "failed" if _has_failed(steps[entry.step_id], entry.outcome) else "completed"
        for entry in run.history
        if entry.outcome and entry.step_id
    }
    statuses[current.id] = current.status
    waiting = run.instance.doubts.keys() - ({current.id} if run.is_running else set())
    statuses |= {id: "unknown" for id in statuses if id in waiting}
    ahead = [current.id] if run.instance.status == "active" else []
    for id in ahead:
        step = steps[id]
        mishaps = {
            "error",
            *["timeout"] * (step.source.type != "wait"),
            *["unknown"] * step.automatic,
        }
        targets = (t.source.to for t in step.transitions if t.event not in mishaps)
        ahead += [target for target in dict.fromkeys(targets) if target not in ahead]
    statuses |= {id: "future" for id in steps if id in ahead and id not in statuses}
    return [StepSummary(id, steps[id].source.name, status) for id, status in statuses.items()]


def _has_failed(step: Step, outcome: str) -> bool:
    return outcome != "completed" if step.automatic else outcome == "error"
