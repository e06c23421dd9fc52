"""Turns an automatic step into an order for the write path."""

from datetime import tzinfo
from functools import partial
from typing import Any

from msgspec.structs import replace

from gateway.config.compile.command_steps import place_in_state
from gateway.config.compiled import Command
from gateway.config.format.domain import CommandDef
from gateway.config.mapping.expressions import readings
from gateway.config.permissions import OPEN
from gateway.core import json
from gateway.core.errors import NotFound, Refusal, UnknownOutcome
from gateway.core.paths import ABSENT, Path, pick
from gateway.request.context import RequestContext
from gateway.workflows import storage
from gateway.workflows.held_requests import (
    DefinitionChanged,
    SealedRequests,
    current_command,
    without_secrets,
)
from gateway.workflows.run import Run
from gateway.workflows.sightings import still_to_hold
from gateway.writes.caller import SYSTEM, Caller
from gateway.writes.orders import CommandRequest, Order, StartGuard, StepOrigin
from gateway.writes.path import Writes


def caller_of(run: Run) -> Caller:
    """A command needs a person's permissions, which a timer does not have."""
    instance = run.instance
    if doubt := instance.doubts.get(instance.step_id):
        return doubt.caller
    if instance.held:
        return instance.held.requester
    return (run.step.source.command and instance.last_person) or instance.actor


def may_send(run: Run, context: RequestContext) -> bool:
    """Tell whether a step may send. It may not if a repeat could make a write happen twice."""
    if run.instance.step_id not in run.instance.doubts:
        return True
    try:
        return _command(run, context).call.binding.honours_keys
    except (NotFound, DefinitionChanged):
        return False


async def perform(run: Run, context: RequestContext, writes: Writes, sealed: SealedRequests) -> Any:
    """Make the step's call, and return what it adds to the state."""
    instance, step = run.instance, run.step
    is_done = instance.done_visit == instance.visit and (step.writes or step.arguments)
    if is_done or not (step.call or step.arguments or instance.held):
        return None
    doubt = instance.doubts.get(instance.step_id)
    try:
        if may_send(run, context):
            if instance.held:
                return await _send_approved(run, context, writes, await sealed.get(instance.id))
            answer = await writes.run(_order(run, context))
            return json.decode(answer).get("result") if isinstance(answer, bytes) else None
    except Refusal as refusal:
        if refusal.outcome or not doubt:  # that a repeat was refused says nothing of the first time
            raise
    assert doubt
    raise UnknownOutcome(doubt.problem.message, code=doubt.problem.code, status=doubt.status)


async def _send_approved(
    run: Run, context: RequestContext, writes: Writes, request: CommandRequest
) -> dict[str, Any]:
    """Run the command as it was asked for, with all its checks, and return what it answers."""
    instance = run.instance
    assert len(instance.approvals) >= run.workflow.quorum
    origin = StepOrigin(
        instance_id=str(instance.id),
        workflow_id=instance.workflow_id,
        step_id=instance.step_id,
        definition_id=instance.tree_id,
        fingerprint=instance.salt,
        zones=instance.zone_at,
        fence=partial(storage.require_current, instance),
        seen=still_to_hold(instance, run.workflow),
        is_approved=True,
    )
    order = Order(context, _command(run, context), request, instance.write_key, origin)
    answer = await writes.run(order)
    assert isinstance(answer, bytes)
    done: dict[str, Any] = without_secrets(json.decode(answer))
    return done


def _order(run: Run, context: RequestContext) -> Order:
    instance, step, command = run.instance, run.step, _command(run, context)
    conversion = run.definition.step_conversions.get(instance.step_id)
    request, state = CommandRequest(input=instance.state), instance.state
    if step.arguments:
        state = conversion.sent(state, instance.zone_at) if conversion else state
        scope = {"workflow": state, "input": state, "context": context.variables}
        given = step.arguments.evaluate(scope)
        given = {} if given is ABSENT else given
        request = CommandRequest(input=given.get("input"), route_params=given.get("route"))
    origin = StepOrigin(
        instance_id=str(instance.id),
        workflow_id=instance.workflow_id,
        step_id=instance.step_id,
        definition_id=instance.tree_id,
        fingerprint=json.digest(request if step.arguments else _values_read(run)),
        zones=partial(_zone_of_input, run) if step.arguments else instance.zone_at,
        fence=partial(storage.require_current, instance),
        timeout=step.source.timeout,
        conversion=None if step.arguments else conversion,
        start=_start_guard(run, context),
        seen=still_to_hold(instance, run.workflow),
    )
    return Order(context, command, request, instance.write_key, origin)


def _command(run: Run, context: RequestContext) -> Command:
    """A named command is today's, so that its rules are. An operation is the instance's own."""
    step, snapshot = run.step, context.snapshot
    if run.instance.held:
        return current_command(run.instance, run.definition, snapshot)
    if id := step.source.command:
        command = snapshot.commands.get(id)
        if command is None or (step.call and step.call.binding.owner != command.call.binding.owner):
            raise NotFound(f"The command {id} no longer exists")
        return replace(command, output=step.output) if step.call else command
    assert step.call
    assert step.source.operation
    id = f"{run.instance.workflow_id}/{step.source.id}"
    return Command(
        source=CommandDef(id=id, operation=step.source.operation),
        needs=OPEN,
        call=replace(step.call, binding=snapshot.rebound(step.call.binding)),
        output=step.output,
    )


def _values_read(run: Run) -> list[Any]:
    assert run.step.call
    paths = (r.path for _, r in readings(run.step.call.template) if r.root != "context")
    return [pick(run.instance.state, path, None) for path in paths]


def _zone_of_input(run: Run, path: Path) -> tzinfo:
    assert run.step.arguments
    return run.instance.zone_at(place_in_state(run.step.arguments, path) or ())


def _start_guard(run: Run, context: RequestContext) -> StartGuard | None:
    """Return the start's `allow_if`, if the instance has yet to make the write that it allowed."""
    instance, conversion, guard = run.instance, run.definition.conversion, run.workflow.guard
    if not (guard and guard.condition and "record" in guard.condition.variables):
        return None
    if not (run.step.changes_records and _is_as_started(run)):
        return None
    if person := instance.last_person:
        context = person.resume(context.snapshot, trace=context.trace)
    sent = conversion.sent(instance.state, instance.zone_at)
    return StartGuard(
        guard, context, sent, conversion.judged(guard.condition, sent, instance.zone_at)
    )


def _is_as_started(run: Run) -> bool:
    """After a person's decision or a planned wait, the record is expected to have changed.

    A pause before another try is no such wait.
    """
    has_tried = False
    for entry in (entry for entry in run.history if entry.outcome and entry.step_id):
        step = run.workflow.steps[entry.step_id or ""]
        is_pause = has_tried and entry.actor == SYSTEM
        if (step.waits and not is_pause) or (step.changes_records and entry.outcome == "completed"):
            return False
        has_tried = has_tried or step.changes_records
    return True
