"""What users and administrators can ask of workflows."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, TypeVar, get_args
from uuid import UUID, uuid4

from msgspec import Meta, Struct
from msgspec.structs import replace

from gateway.config.compiled import Field, Lookup
from gateway.config.snapshot import Snapshot
from gateway.config.sources import Source
from gateway.core import json
from gateway.core.errors import (
    BadRequest,
    Conflict,
    Forbidden,
    NotFound,
    Refusal,
)
from gateway.core.paging import Query, Window, first
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.store.writes.idempotency import KeyReused
from gateway.telemetry import metrics
from gateway.workflows import access, steps, storage
from gateway.workflows.engine import Engine
from gateway.workflows.inputs import checked_input, first_state
from gateway.workflows.instance import Instance, Status
from gateway.workflows.listing import InstancePager, RowRules
from gateway.workflows.machine import merged
from gateway.workflows.run import Run
from gateway.workflows.views import InstanceRow, InstanceRows, InstanceView, describe_instance
from gateway.writes.caller import Caller
from gateway.writes.guards import Checkpoint
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.keys import check_key

S = TypeVar("S", bound=Source)


class Advance(Struct, forbid_unknown_fields=True):
    event: str
    input: dict[str, Any] | None = None
    #: If given, the advance fails with 409 unless the instance is still at this version.
    version: int | None = None
    #: The user's word that the steps whose outcome is unknown did not go through.
    send_again: bool = False


class Retry(Struct, forbid_unknown_fields=True):
    #: For a step whose outcome is unknown: if true it counts as done, and if false it is sent anew.
    went_through: bool | None = None


class Cancellation(Struct, forbid_unknown_fields=True):
    reason: Annotated[str, Meta(max_length=2000)] | None = None


class Workflows:
    def __init__(self, engine: Engine, reader: Reader, references: ReferenceChecker) -> None:
        self._engine, self._reader, self._limits = engine, reader, reader.limits
        self._references = references

    async def start(
        self, context: RequestContext, id: str, state: dict[str, Any], key: str | None = None
    ) -> InstanceView:
        """A repeat with the same `key` gets the instance that the first request has made."""
        workflow, user = context.find(context.snapshot.workflows, id, "workflow"), context.user
        definition = await self._engine.definitions.keep(context.snapshot, id)
        state, now = first_state(context, definition, state), datetime.now(UTC)
        instance = Instance(
            id=uuid4() if key is None else _id_for([user.tenant, user.subject, id], key),
            tenant_id=user.tenant,
            partition_id=context.partition,
            workflow_id=id,
            name=workflow.source.name,
            tree_id=definition.tree_id,
            starter=user.subject,
            actor=(actor := Caller.of(context)),
            state=state,
            created_at=now,
            updated_at=now,
            zones={"": actor.zone},
            start_digest=key and json.digest([state, context.partition]),
        )
        run = Run(instance, [], definition)
        try:
            await self._require_allowed_start(run, context)
            (move := self._engine.move(run)).start()
            await self._engine.commit(run, move, "workflow.started", context)
        except Refusal as refusal:  # which may be the doing of the first request's own steps
            if key is None or refusal.outcome or not (earlier := await self._earlier(instance)):
                raise
            return describe_instance(earlier, context)
        metrics.WORKFLOW_STARTS.labels(id).inc()
        return await self._proceed(run, context)

    async def _earlier(self, instance: Instance) -> Run | None:
        run = await self._engine.load(instance.id)
        if run and run.instance.start_digest != instance.start_digest:
            raise KeyReused
        return run

    async def _require_allowed_start(self, run: Run, context: RequestContext) -> None:
        instance, conversion = run.instance, run.definition.conversion
        if guard := run.definition.workflow.guard:
            sent = conversion.sent(instance.state, instance.zone_at)
            checkpoint = Checkpoint(guard, self._reader, context)
            await checkpoint.check_records_within_rules(checkpoint.unread({"input": sent}))
            checkpoint.check_steps_within_rules(sent)
            if guard.condition:
                judged = conversion.judged(guard.condition, sent, instance.zone_at)
                checkpoint.require_allowed(judged)
        await self._require_references(run, context, run.definition.fields, instance.state)

    async def _require_references(
        self, run: Run, context: RequestContext, fields: Sequence[Field], input: dict[str, Any]
    ) -> None:
        stored = run.instance.state if run.instance.version else None
        lookups = _lookups(run, context.snapshot)
        await self._references.require_within_rules(
            context, fields, lookups, input, beside=merged(stored, input), stored=stored
        )

    async def read(self, context: RequestContext, id: str) -> InstanceView:
        return describe_instance(await self._visible(context, id), context)

    async def lookup(self, context: RequestContext, id: str, lookup_id: str) -> Lookup:
        """Return a lookup of one of a running instance's forms."""
        run = await self._visible(context, id)
        if run.instance.status != "active":
            raise Conflict(f"This workflow is {run.instance.status}", code="WORKFLOW_NOT_ACTIVE")
        return context.find(_lookups(run, context.snapshot), lookup_id, "lookup")

    async def require_visible(self, context: RequestContext, id: str) -> None:
        await self._visible(context, id)

    async def advance(self, context: RequestContext, id: str, request: Advance) -> InstanceView:
        run = await self._visible(context, id)
        _require_waiting(run, request.version)
        if not access.to_step(run.instance, run.definition.workflow, run.step).admits(context):
            raise Forbidden("You cannot act on this step")
        step_id, move = run.instance.step_id, self._engine.move(run)
        # An unknown event is told first, since the fields mean nothing without it.
        is_offered = any(choice.event == request.event for choice in run.step.choices)
        input = checked_input(run, context, request.input or {}) if is_offered else {}
        if input and (guard := run.definition.workflow.guard):
            state = merged(run.instance.state, input)
            checkpoint = Checkpoint(guard, self._reader, context)
            checkpoint.check_steps_within_rules(
                run.definition.conversion.sent(state, lambda _: context.zone)
            )
        if input:
            fields = run.definition.forms[step_id].fields
            await self._require_references(run, context, fields, input)
        actor = Caller.of(context)
        move.act(request.event, input, actor, context.access, sends_again=request.send_again)
        details = {"outcome": request.event} | ({"send_again": True} if request.send_again else {})
        await self._engine.commit(run, move, "workflow.advanced", context, **details)
        metrics.WORKFLOW_ADVANCES.labels(run.instance.workflow_id, step_id, request.event).inc()
        return await self._proceed(run, context)

    async def cancel(self, context: RequestContext, id: str, request: Cancellation) -> InstanceView:
        run = await self._visible(context, id)
        _require_waiting(run)
        acting = (rule for _, rule in access.to_act(run.instance, run.definition.workflow))
        if context.user.subject != run.instance.starter and not any(
            d.admits(context) for d in acting
        ):
            raise Forbidden("Only its starter and those whom it waits for can cancel this workflow")
        move = self._engine.move(run)
        move.cancel(context.user.subject, request.reason)
        await self._engine.commit(run, move, None, context)
        return describe_instance(run, context)

    async def list(self, context: RequestContext, query: Query, window: Window) -> InstanceRows:
        if (assigned := first(query, "assigned")) not in (None, "me"):
            raise BadRequest('assigned must be "me"')
        purpose: access.Purpose = "act" if assigned else "see"
        status, workflow_id = _filters(query)
        summaries, pagination = await InstancePager(self._rules(context), window).page(
            lambda most: storage.reachable(context, purpose, most, status, workflow_id)
        )
        return InstanceRows([*map(InstanceRow.of, summaries)], pagination)

    async def list_all(self, query: Query, window: Window) -> InstanceRows:
        ids = await storage.every(window.reach, *_filters(query), first(query, "tenant_id"))
        summaries = await storage.summaries(ids[window.slice])
        return InstanceRows([*map(InstanceRow.of, summaries)], window.within(len(ids)))

    async def inspect(self, admin: RequestContext, id: str) -> InstanceView:
        return describe_instance(await self._find(id, None), admin)

    async def retry(self, admin: RequestContext, id: str, request: Retry) -> InstanceView:
        run = await self._find(id, None)
        if run.instance.status != "failed":
            raise Conflict("Only a failed workflow can be retried")
        (move := self._engine.move(run)).retry(admin.user.subject, request.went_through)
        context = self._engine.context_for(move.instance, move.instance.actor)
        if not steps.may_send(Run(move.instance, [], run.definition), context):
            message = (
                f'The step "{run.instance.step_name}" may have gone through. Check its record,'
                " and retry with `went_through` as true or false."
            )
            raise Conflict(message, code="OUTCOME_UNKNOWN")
        said = {} if request.went_through is None else {"went_through": request.went_through}
        await self._engine.commit(run, move, "workflow.retried", admin, **said)
        # Without the administrator's token, which is no credential in the instance's tenant.
        await self._engine.proceed(run, trace=admin.trace)
        return describe_instance(run, admin)

    async def _proceed(self, run: Run, context: RequestContext) -> InstanceView:
        await self._engine.proceed(run, context.user.token, context.trace)
        return describe_instance(run, context)

    async def _find(self, id: str, tenant: str | None) -> Run:
        uuid = None
        with suppress(ValueError):
            uuid = UUID(id)
        if uuid is None or (run := await self._engine.load(uuid, tenant)) is None:
            raise NotFound("Workflow not found")
        return run

    async def _visible(self, context: RequestContext, id: str) -> Run:
        run = await self._find(id, context.user.tenant)
        rules = access.to_see(run.instance, run.definition.workflow)
        is_open = any(rule.admits(context) for rule in rules)
        if not (is_open and await self._is_within_rules(context, run.instance)):
            raise NotFound("Workflow not found")
        return run

    async def _is_within_rules(self, context: RequestContext, instance: Instance) -> bool:
        guard = await (rules := self._rules(context)).guard_of(instance)
        return guard is None or await rules.admit(guard, instance.state)

    def _rules(self, context: RequestContext) -> RowRules:
        return RowRules(context, self._engine.definitions, self._reader)


def _id_for(scope: list[str], key: str) -> UUID:
    check_key(key)
    return UUID(json.digest([*scope, key])[:32], version=4)


def _lookups(run: Run, snapshot: Snapshot) -> dict[str, Lookup]:
    """Return the instance's own definition, under today's permissions.

    One that has row rules today is today's.
    """
    found = {}
    for id, own in run.definition.lookups.items():
        today = snapshot.lookups.get(id)
        if today and any(each.data and each.data.row_rules for each in (today, own)):
            found[id] = today
        else:
            data = own.data and _rebound(own.data, snapshot)
            found[id] = replace(own, data=data, needs=(today or own).needs)
    return found


def _rebound(source: S, snapshot: Snapshot) -> S:
    call = replace(source.call, binding=snapshot.rebound(source.binding))
    return replace(source, call=call, by_id=source.by_id and _rebound(source.by_id, snapshot))


def _require_waiting(run: Run, version: int | None = None) -> None:
    if run.instance.status != "active":
        raise Conflict(f"This workflow is {run.instance.status}", code="WORKFLOW_NOT_ACTIVE")
    if run.is_running or version not in (None, run.instance.version):
        raise Conflict("Somebody else has just acted on this workflow")
    if run.instance.due_at and run.instance.due_at <= datetime.now(UTC):
        raise Conflict("The time for this step has run out")


def _filters(query: Query) -> tuple[str | None, str | None]:
    if (status := first(query, "status")) not in (None, *get_args(Status)):
        raise BadRequest(f"status must be one of: {', '.join(get_args(Status))}")
    return status, first(query, "workflow_id")
