"""Whether a person may decide on a step now, and whether earlier approvers still may."""

from datetime import datetime

from gateway.config.snapshot import Snapshot
from gateway.config.subjects import APPROVE
from gateway.core.errors import Conflict, Forbidden
from gateway.request.context import RequestContext
from gateway.workflows import access
from gateway.workflows.instance import Approval
from gateway.workflows.run import Run


def require_waiting(run: Run, now: datetime, version: int | None = None) -> None:
    if run.instance.status != "active":
        raise Conflict(f"This workflow is {run.instance.status}", code="WORKFLOW_NOT_ACTIVE")
    if run.is_running or version not in (None, run.instance.version):
        raise Conflict("Somebody else has just acted on this workflow")
    if run.instance.due_at and run.instance.due_at <= now:
        raise Conflict("The time for this step has run out")


def require_actor(run: Run, context: RequestContext, event: str) -> None:
    instance, subject = run.instance, context.user.subject
    if context.trace.via:
        raise Forbidden("An agent can ask for something, but only a person can decide on it")
    rule = access.to_step(instance, run.workflow, run.step)
    if (instance.held or instance.batch_id) and subject == instance.starter:
        raise Forbidden("You have asked for this, so somebody else must decide on it")
    if not rule.admits(context):
        raise Forbidden("You cannot act on this step")
    if event == APPROVE and any(each.caller.subject == subject for each in instance.approvals):
        raise Forbidden("You have approved this already. It waits for somebody else.")


async def lapsed_approvals(run: Run, snapshot: Snapshot) -> list[Approval]:
    instance, lapsed = run.instance, []
    for each in instance.approvals:
        caller = await each.caller.as_of_now(instance.tenant_id)
        step = run.workflow.steps[each.step_id or instance.step_id]
        if not caller.resume(snapshot).access.meets(step.needs):
            lapsed.append(each)
    return lapsed
