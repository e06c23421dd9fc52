"""Makes a workflow of a command's `approval`, so that there is one engine and one inbox."""

from msgspec.structs import replace

from gateway.config.compile.context import DomainContext
from gateway.config.compile.fields import compile_sections
from gateway.config.compile.shown_records import compile_shown, with_shown_record
from gateway.config.compile.workflows import compile_transition
from gateway.config.compiled import Command, Form, Output, Step, Workflow
from gateway.config.format.approvals import ApprovalDef
from gateway.config.format.fields import FieldDef, SectionDef, ValidationDef
from gateway.config.format.views import FormDef
from gateway.config.format.workflows import StepDef, TransitionDef, WorkflowDef
from gateway.config.guards import Guard, RecordKey
from gateway.config.mapping.expressions import Reference
from gateway.config.permissions import NOBODY, OPEN
from gateway.config.subjects import APPROVE, approval_id

_ENDS = (
    StepDef(id="approved", name="Approved", type="terminal", outcome="success"),
    StepDef(id="rejected", name="Rejected", type="terminal", outcome="rejected"),
    StepDef(id="expired", name="Expired", type="terminal", outcome="failed"),
)
_TRANSITIONS = (
    TransitionDef(from_="review", event=APPROVE, to="send", icon="check", style="primary"),
    TransitionDef(
        from_="review",
        event="reject",
        to="rejected",
        icon="close",
        style="danger",
        requires=("comment",),
        message="Say why you reject it",
    ),
    TransitionDef(from_="send", event="completed", to="approved"),
)


def compile_approval(context: DomainContext, command: Command) -> Workflow:
    """Nobody can start it. Only the write path does, with a command that has passed its checks."""
    written, approval = command.source, command.source.approval
    assert approval
    if command.output.is_file:
        message, hint = "an approver has nobody to give a file to", "remove `approval`"
        context.error("invalid-value", message, context.at(written, "approval"), hint)
    needs = context.needs(approval, "by")
    review = StepDef(
        id="review",
        name="Approval",
        type="approval",
        capabilities=approval.by,
        exclude_starter=True,
        show=approval.show,
        remind_every=approval.remind_every,
    )
    send = StepDef(id="send", name="Send the change", type="system", command=written.id)
    source = WorkflowDef(
        id=approval_id(written.id),
        name=f"Approval of {written.id}",
        title=approval.title,
        initial_step=review.id,
        steps=(review, send, *_ENDS),
        transitions=_TRANSITIONS,
        unique=True,
        timeout=approval.timeout,
        on_timeout="expired",
    )
    for each in (source, review):
        context.implied(each, approval)
    steps = {step.id: _step(context, approval, step) for step in source.steps}
    steps[review.id] = replace(
        steps[review.id],
        needs=needs,
        shown=compile_shown(context, review, source.id),
        form=_comment_form(context, approval, source.id),
    )
    guard = _by_stored_keys(command.guard)
    workflow = Workflow(source=source, needs=NOBODY, steps=steps, guard=guard, command=written)
    workflow = with_shown_record(context, workflow, written)
    return replace(workflow, guard=guard if guard and guard.rules else None)


def _step(context: DomainContext, approval: ApprovalDef, source: StepDef) -> Step:
    transitions = (compile_transition(context, t) for t in _TRANSITIONS if t.from_ == source.id)
    return Step(
        source=source,
        needs=OPEN,
        automatic=source.type == "system",
        call=None,
        output=Output(),
        transitions=tuple(transitions),
        assignee_path=None,
        at=context.at(approval, "by"),
    )


def _comment_form(context: DomainContext, approval: ApprovalDef, id: str) -> Form:
    rules = ValidationDef(max_length=context.environment.limits.comment_length)
    field = FieldDef(field="comment", label="Comment", type="textarea", validation=rules)
    section = SectionDef(id="decision", title="Your decision", fields=(field,))
    for each in (rules, field, section):
        context.implied(each, approval, "by")
    source = FormDef(id=id, title="Your decision", sections=(section,))
    sections = compile_sections(context, source.sections, id, OPEN)
    return Form(source=source, needs=OPEN, record=None, sections=sections, actions=())


def _by_stored_keys(guard: Guard | None) -> Guard | None:
    """A request stores the values that have found its record, under their names."""
    if guard is None or guard.read is None:
        return None
    keys = (RecordKey(key.name, (Reference("input", (key.text,)),), ()) for key in guard.keys)
    return Guard(rules=guard.rules, read=guard.read, keys=tuple(keys))
