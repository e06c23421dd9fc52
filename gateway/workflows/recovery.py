"""The ways on from a failed step: to try again, to say that it went through, or to give up."""

from gateway.core.errors import Conflict
from gateway.request.context import RequestContext
from gateway.workflows import steps
from gateway.workflows.engine import Engine
from gateway.workflows.run import Run


def require_failed(run: Run) -> None:
    if run.instance.status != "failed":
        raise Conflict("Only a failed workflow can be retried or given up")
    if run.instance.is_given_up:
        raise Conflict("This workflow has been given up")


async def retry(engine: Engine, run: Run, by: RequestContext, went_through: bool | None) -> None:
    (move := engine.move(run)).retry(by.user, went_through)
    context = engine.context_for(move.instance, move.instance.actor)
    if not steps.may_send(Run(move.instance, [], run.definition), context):
        message = (
            f'The step "{run.instance.step_name}" may have gone through. Check its record,'
            " and retry with `went_through` as true or false."
        )
        raise Conflict(message, code="OUTCOME_UNKNOWN")
    said = {} if went_through is None else {"went_through": went_through}
    await engine.commit(run, move, "workflow.retried", by, **said)
    # Another's token is no credential for the step, and an administrator's none in this tenant.
    is_own = (by.user.subject, by.user.tenant) == (context.user.subject, context.user.tenant)
    await engine.proceed(run, by.user.token if is_own else None, by.trace)


async def give_up(engine: Engine, run: Run, by: RequestContext, reason: str | None) -> None:
    (move := engine.move(run)).give_up(by.user, reason)
    await engine.commit(run, move, "workflow.given_up", by)
