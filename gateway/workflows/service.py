"""What users and administrators can ask of workflows."""

from collections.abc import AsyncGenerator, Sequence
from typing import Any
from uuid import UUID

from gateway.config.compiled import Field, Lookup, Page
from gateway.config.subjects import APPROVE
from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import (
    Conflict,
    FieldError,
    Forbidden,
    InvalidFields,
    NotFound,
    Refusal,
)
from gateway.core.paging import Query, Window
from gateway.core.paths import pick
from gateway.core.violations import required
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.store.writes.idempotency import KeyReused
from gateway.telemetry import metrics
from gateway.ui.history import find_record
from gateway.workflows import access, finding, recovery, subjects
from gateway.workflows.deciders import lapsed_approvals, require_actor, require_waiting
from gateway.workflows.decisions import Decision
from gateway.workflows.engine import Engine
from gateway.workflows.finding import Wanted, one_of
from gateway.workflows.held_requests import current_command, files_in
from gateway.workflows.inputs import checked_input, first_state
from gateway.workflows.instance import COMMENTED, Instance, Sight, Subject
from gateway.workflows.listing import InstancePager, RowRules
from gateway.workflows.lookups import lookups_of
from gateway.workflows.machine import DECISION_LAPSED, Move, merged
from gateway.workflows.payloads import (
    Advance,
    Cancellation,
    NewComment,
    OpenRequest,
    OpenRequests,
    Retry,
)
from gateway.workflows.run import Run
from gateway.workflows.sightings import (
    RecordChanged,
    as_shown,
    read_records,
    require_seen,
    sight_of,
    watched_by,
)
from gateway.workflows.starting import begin, new_run
from gateway.workflows.titles import title_of
from gateway.workflows.views import InstanceRow, InstanceRows, InstanceView, describe_instance
from gateway.writes.caller import Caller
from gateway.writes.guards import Checkpoint, Records
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.keys import check_key

_LAPSED = "An approver may no longer approve"


class Workflows:
    def __init__(
        self, engine: Engine, reader: Reader, checker: Reader, references: ReferenceChecker
    ) -> None:
        """`checker` makes the reads that a scenario need not foresee."""
        self._engine, self._reader, self._limits = engine, reader, reader.limits
        self._checker = checker
        self._references = references

    async def start(
        self, context: RequestContext, id: str, state: dict[str, Any], key: str | None = None
    ) -> InstanceView:
        """A repeat with the same `key` gets the instance that the first request has made."""
        user = context.user
        context.find(context.snapshot.workflows, id, "workflow")
        definition = await self._engine.definitions.keep(context.snapshot, id)
        state = first_state(context, definition, state)
        run = new_run(context, definition, state, self._engine.now())
        instance = run.instance
        if key is not None:
            instance.id = _id_for([user.tenant, user.subject, id], key)
            instance.start_digest = json.digest([state, context.partition])
        if path := definition.workflow.subject_path:
            instance.subjects = (Subject(json.as_text(pick(state, path))),)
        try:
            records = await self._require_allowed_start(run, context)
            await begin(self._engine, self._checker, run, context, records)
        except Refusal as refusal:  # which may be the doing of the first request's own steps
            if key is None or refusal.outcome or not (earlier := await self._earlier(instance)):
                raise
            return await self._describe(earlier, context)
        return await self._proceed(run, context, instance.first_sight)

    async def _earlier(self, instance: Instance) -> Run | None:
        run = await self._engine.load(instance.id)
        if run and run.instance.start_digest != instance.start_digest:
            raise KeyReused
        return run

    async def _require_allowed_start(self, run: Run, context: RequestContext) -> Records:
        """Return the records that it has read."""
        instance, conversion, records = run.instance, run.definition.conversion, {}
        if guard := run.workflow.guard:
            sent = conversion.sent(instance.state, instance.zone_at)
            checkpoint = Checkpoint(guard, self._reader, context)
            await checkpoint.check_records_within_rules(checkpoint.unread({"input": sent}))
            checkpoint.check_steps_within_rules(sent)
            if guard.condition:
                judged = conversion.judged(guard.condition, sent, instance.zone_at)
                checkpoint.require_allowed(judged)
            records = checkpoint.records
        await self._require_references(run, context, run.definition.fields, instance.state)
        return records

    async def _require_references(
        self, run: Run, context: RequestContext, fields: Sequence[Field], input: dict[str, Any]
    ) -> None:
        stored = run.instance.state if run.instance.version else None
        lookups = lookups_of(run, context.snapshot)
        await self._references.require_within_rules(
            context, fields, lookups, input, beside=merged(stored, input), stored=stored
        )

    async def read(self, context: RequestContext, id: str) -> InstanceView:
        return await self._describe(await self._visible(context, id), context)

    async def _describe(
        self, run: Run, context: RequestContext, sight: Sight | None = None
    ) -> InstanceView:
        """If the record cannot be read, the rest is still shown, and can be rejected."""
        try:
            return describe_instance(run, context, sight or await self._sight(run, context))
        except Refusal as refusal:
            view = describe_instance(run, context)
            view.record_error = refusal.message
            return view

    async def _sight(self, run: Run, context: RequestContext) -> Sight | None:
        if run.instance.status != "active" or not watched_by(run.step, run.workflow):
            return None
        return sight_of(await read_records(run, context, self._checker), run.workflow)

    async def open_on(self, context: RequestContext, page: Page, query: Query) -> OpenRequests:
        """Whoever sees a record learns that it has a request, so that they do not ask again."""
        if page.record is None:
            raise NotFound("This page has no record")
        record, found = await find_record(context, self._reader, page, query), []
        for run in filter(
            None, [await self._engine.load(id) for id in await subjects.open_on(record)]
        ):
            instance, is_seen = run.instance, access.may_see(run, context)
            found.append(
                OpenRequest(
                    title=instance.title if is_seen and instance.title else instance.name,
                    started_by=instance.starter_name or instance.starter,
                    created_at=instance.created_at,
                    step_name=instance.step_name,
                    id=instance.id if is_seen else None,
                    stuck=instance.is_stuck,
                )
            )
        return OpenRequests(sorted(found, key=lambda each: each.created_at))

    async def file(self, context: RequestContext, id: str, number: int) -> Download:
        run = await self._visible(context, id)
        if not 1 <= number <= len(describe_instance(run, context).files):
            raise NotFound("File not found")
        request = await self._engine.sealed.get(run.instance.id)
        _, file = [*files_in(request.input)][number - 1]

        async def content() -> AsyncGenerator[bytes, None]:
            yield file.data

        download = Download(file.filename or "file", "application/octet-stream", len(file.data))
        return await download.begin(content())

    async def lookup(self, context: RequestContext, id: str, lookup_id: str) -> Lookup:
        """Return a lookup of one of a running instance's forms."""
        run = await self._visible(context, id)
        if run.instance.status != "active":
            raise Conflict(f"This workflow is {run.instance.status}", code="WORKFLOW_NOT_ACTIVE")
        return context.find(lookups_of(run, context.snapshot), lookup_id, "lookup")

    async def require_visible(self, context: RequestContext, id: str) -> None:
        await self._visible(context, id)

    async def advance(self, context: RequestContext, id: str, request: Advance) -> InstanceView:
        run = await self._visible(context, id)
        require_waiting(run, self._engine.now(), request.version)
        require_actor(run, context, request.event)
        step_id, move = run.instance.step_id, self._engine.move(run)
        # An unknown event is told first, since the fields mean nothing without it.
        is_offered = any(choice.event == request.event for choice in run.step.choices)
        input = checked_input(run, context, request.input or {}) if is_offered else {}
        if input and (guard := run.workflow.guard):
            state = merged(run.instance.state, input)
            checkpoint = Checkpoint(guard, self._reader, context)
            checkpoint.check_steps_within_rules(
                run.definition.conversion.sent(state, lambda _: context.zone)
            )
        if input:
            fields = run.definition.forms[step_id].fields
            await self._require_references(run, context, fields, input)
        sight = await self._as_seen(run, context, request) if _goes_on(run, request.event) else None
        if run.instance.held and request.event == APPROVE:
            current_command(run.instance, run.definition, context.snapshot)
            lapsed = await lapsed_approvals(run, context.snapshot)
            move.keep_approvals(lambda each: each not in lapsed, _LAPSED)
        if run.instance.batch_id and request.event == APPROVE:
            await self._engine.batches.require_approvable(context, run.instance)
            await self._require_earlier_approvals(run, move, context)
        if sight:  # lists then say what was decided on, which may differ from what was asked for
            move.instance.title = title_of(run, sight, context.snapshot)
        decision = Decision(request.event, input, sight, request.send_again)
        move.act(decision, Caller.of(context), context.access)
        details = {"outcome": request.event} | ({"send_again": True} if request.send_again else {})
        await self._engine.commit(run, move, "workflow.advanced", context, **details)
        metrics.WORKFLOW_ADVANCES.labels(run.instance.workflow_id, step_id, request.event).inc()
        return await self._proceed(run, context)

    async def _as_seen(self, run: Run, context: RequestContext, request: Advance) -> Sight | None:
        if (sight := as_shown(await self._sight(run, context), run.step, run.workflow)) is not None:
            require_seen(run, sight, request.seen)
        return sight

    async def _require_earlier_approvals(
        self, run: Run, move: Move, context: RequestContext
    ) -> None:
        if await lapsed_approvals(run, context.snapshot):
            move.decide_again(run.workflow.source.initial_step, _LAPSED)
            await self._engine.commit(run, move, None, context)
            raise Conflict(f"{_LAPSED}, so the request starts again", code="APPROVAL_LAPSED")

    async def comment(self, context: RequestContext, id: str, request: NewComment) -> InstanceView:
        run, text, limits = await self._visible(context, id), request.text.strip(), self._limits
        if not text:
            raise InvalidFields([required().of("text", "Comment")])
        if len(text) > limits.comment_length:
            message = f"The comment's characters pass {limits.describe('comment_length')}"
            raise InvalidFields([FieldError("text", "TOO_LONG", message)])
        if sum(entry.event == COMMENTED for entry in run.history) >= limits.comments:
            raise Conflict(f"The comments have reached {limits.describe('comments')}")
        await self._engine.comment(run, context, text)
        return await self._describe(run, context)

    async def retry(self, context: RequestContext, id: str, request: Retry) -> InstanceView:
        run = await self._recoverable(context, id, "retry")
        since = len(run.history)
        await recovery.retry(self._engine, run, context, request.went_through)
        _require_decision_held(run, since)
        return await self._describe(run, context)

    async def give_up(
        self, context: RequestContext, id: str, request: Cancellation
    ) -> InstanceView:
        run = await self._recoverable(context, id, "give_up")
        await recovery.give_up(self._engine, run, context, request.reason)
        return describe_instance(run, context)

    async def _recoverable(self, context: RequestContext, id: str, way: str) -> Run:
        run = await self._visible(context, id)
        recovery.require_failed(run)
        if way not in access.recoveries(run.instance, run.workflow, context):
            raise Forbidden("This is for those who may decide on the workflow, or an administrator")
        return run

    async def cancel(self, context: RequestContext, id: str, request: Cancellation) -> InstanceView:
        run = await self._visible(context, id)
        require_waiting(run, self._engine.now())
        instance, is_starter = run.instance, context.user.subject == run.instance.starter
        if (instance.held or instance.batch_id) and not is_starter:
            raise Forbidden("Only its requester can withdraw it. Reject it, and say why.")
        acting = access.to_act(instance, run.workflow)
        if not (is_starter or any(rule.admits(context) for _, rule in acting)):
            raise Forbidden("Only its starter and those whom it waits for can cancel this workflow")
        await self._cancel(run, context, request)
        return describe_instance(run, context)

    async def withdraw(self, context: RequestContext, id: str, request: Cancellation) -> None:
        """Cancel a request for a user whose right to do so the caller has checked."""
        run = await self._engine.find(id, context.user.tenant)
        if run.instance.status == "active":
            await self._cancel(run, context, request)

    async def _cancel(self, run: Run, context: RequestContext, request: Cancellation) -> None:
        (move := self._engine.move(run)).cancel(context.user, request.reason)
        await self._engine.commit(run, move, None, context)

    async def list(self, context: RequestContext, query: Query, window: Window) -> InstanceRows:
        purpose: access.Purpose = "act" if one_of(query, "assigned", ("me",)) else "see"
        starter = one_of(query, "started", ("me",)) and context.user.subject
        wanted = Wanted.by(query)._replace(starter=starter)
        summaries, pagination = await InstancePager(self._rules(context), window).page(
            lambda most: finding.reachable(context, purpose, wanted, most)
        )
        return InstanceRows([*map(InstanceRow.of, summaries)], pagination)

    async def _proceed(
        self, run: Run, context: RequestContext, sight: Sight | None = None
    ) -> InstanceView:
        """`sight` is the record as this request has just read it."""
        since, sight = len(run.history), None if run.is_running else sight
        await self._engine.proceed(run, context.user.token, context.trace)
        _require_decision_held(run, since)
        return await self._describe(run, context, sight)

    async def _visible(self, context: RequestContext, id: str) -> Run:
        run = await self._engine.find(id, context.user.tenant)
        is_open = access.may_see(run, context)
        if not (is_open and await self._is_within_rules(context, run.instance)):
            raise NotFound("Workflow not found")
        return run

    async def _is_within_rules(self, context: RequestContext, instance: Instance) -> bool:
        guard = await (rules := self._rules(context)).guard_of(instance)
        return guard is None or await rules.admit(guard, instance.keyed_state)

    def _rules(self, context: RequestContext) -> RowRules:
        return RowRules(context, self._engine.definitions, self._reader)


def _id_for(scope: list[str], key: str) -> UUID:
    check_key(key)
    return UUID(json.digest([*scope, key])[:32], version=4)


def _goes_on(run: Run, event: str) -> bool:
    """Nobody needs to have seen the record to say no, or to stay where the instance is."""
    steps = run.workflow.steps
    targets = (steps[way.source.to] for way in run.step.choices if way.event == event)
    return any(to is not run.step and to.source.outcome in (None, "success") for to in targets)


def _require_decision_held(run: Run, since: int) -> None:
    """The record may have changed between the decision and its write."""
    if any(entry.event == DECISION_LAPSED for entry in run.history[since:]):
        raise RecordChanged
