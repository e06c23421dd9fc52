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
from gateway.config.format.workflows import Ending
from gateway.core import json
from gateway.core.paging import Pagination
from gateway.core.paths import Path, pick, without
from gateway.core.texts import Text
from gateway.request.context import RequestContext
from gateway.ui.descriptors.build import describe_form
from gateway.ui.descriptors.schema import FormDescriptor
from gateway.workflows import access
from gateway.workflows.hidden_state import hidden_paths, less_hidden_results, reasons_in
from gateway.workflows.instance import COMMENTED, HistoryEntry, Problem, Sight, Status, Summary
from gateway.workflows.run import Run
from gateway.workflows.shown_values import ShownRecord, ShownValue, shown_input, shown_records
from gateway.workflows.sightings import as_shown, seen_in
from gateway.workflows.titles import title_of


class StepAction(Struct, omit_defaults=True):
    id: str
    label: Text
    event: str
    icon: str | None = None
    style: str | None = None
    #: The form's fields that it needs filled in.
    requires: list[str] = []


class CurrentStep(Struct, omit_defaults=True):
    id: str
    name: Text
    type: str
    status: str
    form: FormDescriptor | None = None
    actions: list[StepAction] | None = None
    #: Whether a step that may have gone through is sent again only with an advance's `send_again`.
    asks_to_send_again: bool = False
    #: The form's fields that start empty, since the state holds an earlier person's words for them.
    blank: list[str] = []
    #: Of a command's approval: how many people must approve, and who has.
    approvals_needed: int | None = None
    approved_by: list[str] = []


class StepSummary(Struct):
    id: str
    name: Text
    status: str


class Comment(Struct, omit_defaults=True):
    author: str
    at: datetime
    text: str
    author_name: str | None = None


class InstanceView(Struct, omit_defaults=True):
    id: UUID
    workflow_id: str
    name: Text
    status: Status
    #: Send it with an advance, to act only on what the user has seen.
    version: int
    state: dict[str, Any]
    current_step: CurrentStep
    steps: list[StepSummary]
    history: list[HistoryEntry]
    error: Problem | None = None
    title: Text | None = None
    #: How it has ended, if its definition says or it has failed.
    outcome: Ending | None = None
    #: Why it was rejected.
    reason: str | None = None
    started_by: str | None = None
    started_by_name: str | None = None
    created_at: datetime | None = None
    #: When it stops waiting.
    expires_at: datetime | None = None
    #: The command that it holds back until it is approved.
    command_id: str | None = None
    #: Or else the batch.
    batch_id: UUID | None = None
    #: What was asked for.
    input: list[ShownValue] = []
    is_edit: bool = False
    #: The names of the files that it holds, in the order of `/files/{number}`.
    files: list[str] = []
    records: list[ShownRecord] = []
    #: Why the record cannot be shown now.
    record_error: str | None = None
    #: Send it with an advance, to act only on the record as it is shown here.
    seen: str | None = None
    comments: list[Comment] = []
    #: For the requester, what the approved command has answered.
    answer: dict[str, Any] | None = None
    #: Which of `retry` and `give_up` the caller may do about a failed step.
    recoveries: list[str] = []
    given_up: bool = False


class InstanceRow(Struct):
    id: UUID
    workflow_id: str
    name: Text
    status: Status
    tenant_id: str
    step_id: str
    step_name: Text
    started_by: str
    created_at: datetime
    updated_at: datetime
    title: Text
    outcome: Ending | None
    started_by_name: str | None
    #: Whether a step has failed or may have gone through, and somebody is yet to deal with that.
    stuck: bool

    @classmethod
    def of(cls, instance: Summary) -> Self:
        fields = {name: getattr(instance, name, None) for name in cls.__struct_fields__}
        fields |= {"started_by": instance.starter, "started_by_name": instance.starter_name}
        fields |= {"title": instance.title or instance.name, "stuck": instance.is_stuck}
        return cls(**fields)  # type: ignore[arg-type]


class InstanceRows(Struct):
    items: list[InstanceRow]
    pagination: Pagination


def describe_instance(
    run: Run, context: RequestContext, sight: Sight | None = None
) -> InstanceView:
    """`sight` is the record as it is now, if the current step shows one."""
    instance, held, workflow = run.instance, run.instance.held, run.workflow
    hidden = hidden_paths(run, context)
    state = less_hidden_results(instance, run.definition, context.snapshot, context.access)
    state, current = reduce(without, hidden, state), _current_step(run, context)
    history = [
        replace(entry, data=reduce(without, hidden, entry.data) or None)
        if entry.outcome and not held
        else entry
        for entry in run.history
    ]
    # The title is that of the record as it is shown, which it may not have been at the request.
    title = title_of(run, sight, context.snapshot) if sight else None
    return InstanceView(
        id=instance.id,
        workflow_id=instance.workflow_id,
        name=instance.name,
        status=instance.status,
        version=instance.version,
        state=state,
        current_step=current,
        steps=_steps(run, current),
        history=[entry for entry in history if entry.event != COMMENTED],
        error=instance.error,
        title=title or instance.title or instance.name,
        outcome=instance.outcome,
        reason=_reason(run, history),
        started_by=instance.starter,
        started_by_name=instance.starter_name,
        created_at=instance.created_at,
        expires_at=None if run.is_running else instance.due_at,
        command_id=workflow.command.id if workflow.command else None,
        batch_id=instance.batch_id,
        input=shown_input(run, context, state, hidden),
        is_edit=bool(held and held.former is not None),
        files=openable_files(run, hidden),
        records=shown_records(run, context, sight),
        seen=seen_in(instance, as_shown(sight, run.step, workflow)),
        comments=[
            Comment(entry.actor, entry.timestamp, entry.data["text"], entry.actor_name)
            for entry in history
            if entry.event == COMMENTED and entry.data
        ],
        answer=held.answer if held and context.user.subject == instance.starter else None,
        recoveries=access.recoveries(instance, workflow, context),
        given_up=instance.is_given_up,
    )


def openable_files(run: Run, hidden: set[Path]) -> list[str]:
    """Offer none if the caller may not see one of them."""
    held = run.instance.held
    is_hidden = any(
        f.type.is_file
        for each in run.definition.fields
        if each.path in hidden
        for _, f in each.with_children()
    )
    return [*held.files] if held and run.instance.is_open and not is_hidden else []


def _reason(run: Run, history: list[HistoryEntry]) -> str | None:
    return "\n".join(json.as_text(said) for _, said in reasons_in(run, history)) or None


def _current_step(run: Run, context: RequestContext) -> CurrentStep:
    instance, source = run.instance, run.step.source
    if instance.status != "active" or run.is_running:
        status = "running" if run.is_running else instance.status
        return CurrentStep(source.id, source.name, source.type, status)
    actions: dict[str, StepAction] = {}
    for transition, rule in access.to_act(instance, run.workflow):
        if rule.admits(context):
            actions.setdefault(transition.event, _action(transition))
    descriptor = None
    if form := run.definition.forms.get(source.id):
        sections = form.sections if actions or context.access.meets(form.needs) else ()
        # The step's actions submit it, and the instance's state fills it.
        bare = replace(form, sections=sections, actions=(), record=None)
        as_started = dataclasses.replace(context.snapshot, lookups=run.definition.lookups)
        descriptor = describe_form(Viewer(as_started, context.access), bare, run.definition.calls)
        fields = [field for section in descriptor.sections for field in section.fields]
        for field in fields:
            fields += [field.item] if field.item else field.fields or ()
            if endpoint := field.options_endpoint:
                field.options_endpoint = (
                    f"/ui/workflows/{instance.id}{endpoint.removeprefix('/ui')}"
                )
    asks = any(not doubt.is_asked or source.type == "wait" for doubt in instance.doubts.values())
    current = CurrentStep(
        source.id, source.name, source.type, "pending", descriptor, [*actions.values()], asks
    )
    entered = [entry.data for entry in run.history if entry.outcome and entry.data]
    current.blank = [
        field.source.field
        for field in run.definition.fields_of(source.id)
        if instance.held or (field.is_remark and any(pick(d, field.path, None) for d in entered))
    ]
    if instance.held:
        current.approvals_needed = run.workflow.quorum
        current.approved_by = [a.caller.email or a.caller.subject for a in instance.approvals]
    return current


def _action(transition: Transition) -> StepAction:
    source = transition.source
    label = source.label or source.event.replace("_", " ").capitalize()
    id = "_".join(re.findall(r"\w+", label.lower())) or source.event
    return StepAction(id, label, transition.event, source.icon, source.style, [*source.requires])


def _steps(run: Run, current: CurrentStep) -> list[StepSummary]:
    """Return the steps that it has been through, then those ahead if nothing goes wrong."""
    steps = run.workflow.steps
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
