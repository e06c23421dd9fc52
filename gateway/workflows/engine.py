"""Commits moves, runs automatic steps, and finishes what a timer or a crash has left."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any
from uuid import UUID

from msgspec.structs import replace

from gateway.config.compiled import Step, Workflow
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.background import repeating
from gateway.core.errors import Conflict, NotFound, Refusal
from gateway.core.limits import Limits
from gateway.core.paths import pick
from gateway.request.context import RequestContext, Trace
from gateway.request.outcomes import Outcome, Publisher
from gateway.store import audit
from gateway.store.engine import DB, DatabaseAway
from gateway.store.jobs import Job, Jobs
from gateway.telemetry import metrics
from gateway.workflows import steps, storage
from gateway.workflows.access import to_step
from gateway.workflows.definitions import DefinitionStore
from gateway.workflows.held_batches import HeldBatches
from gateway.workflows.held_requests import SealedRequests
from gateway.workflows.hidden_state import published_state
from gateway.workflows.instance import COMMENTED, HistoryEntry, Instance
from gateway.workflows.machine import LEASE, Move
from gateway.workflows.run import Run
from gateway.workflows.sightings import RECORD_CHANGED, RecordChanged
from gateway.writes.caller import Caller
from gateway.writes.keys import forget_step
from gateway.writes.names import note_person
from gateway.writes.path import Writes, is_out_of_time

# How late an instance must be before its job is taken to have been lost.
_GRACE = timedelta(seconds=30)
# Beyond this many, a step waits for its lease to end and is then offered again.
_MOST_DETACHED = 500
_MOST_JOBS = 50
_DRAIN_SECONDS = 10
_SWEEP_SECONDS = 10


class MoveUnconfirmed(DatabaseAway):
    """The database was lost during the commit."""

    outcome = "unknown"

    def __init__(self) -> None:
        super().__init__()
        self.message = (
            "The database did not confirm this change, so it may have gone through."
            " Check the list of workflows before you send it again."
        )


class Engine:
    def __init__(
        self,
        definitions: DefinitionStore,
        writes: Writes,
        current: Callable[[], Snapshot],
        with_extensions: Callable[[Snapshot, str], Snapshot],
        publisher: Publisher,
        sealed: SealedRequests,
        limits: Limits,
    ) -> None:
        self.definitions, self.sealed = definitions, sealed
        #: How far its clock is ahead. Only a scenario moves it.
        self.lead = timedelta()
        #: Set once they have been built, which takes this engine.
        self.batches: HeldBatches
        self._writes = writes
        self._current = current
        self._with_extensions = with_extensions
        self._publisher = publisher
        self._limits = limits
        self._detached: set[asyncio.Task[None]] = set()
        self._counted: set[str] = set()

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        jobs = Jobs(self.run_job, [storage.JOB, storage.REMINDER], in_process=_MOST_JOBS)
        async with aclosing(self), jobs.working(), repeating(self.sweep, _SWEEP_SECONDS):
            yield

    async def load(self, id: UUID, tenant: str | None = None) -> Run | None:
        if (found := await storage.load(id)) is None or tenant not in (None, found[0].tenant_id):
            return None
        instance, history = found
        if instance.is_sealed:
            try:
                async with DB.briefly():  # so that it cannot end, and lose them, in between
                    await storage.require_current(instance)
                    instance.state = await self.sealed.with_values(instance)
            except Conflict:
                return await self.load(id, tenant)
        return Run(
            instance, history, await self.definitions.find(instance.tree_id, instance.workflow_id)
        )

    async def find(self, id: str, tenant: str | None) -> Run:
        uuid = None
        with suppress(ValueError):
            uuid = UUID(id)
        if uuid is None or (run := await self.load(uuid, tenant)) is None:
            raise NotFound("Workflow not found")
        return run

    def move(self, run: Run) -> Move:
        return Move(run.instance, run.definition, self.now(), self._limits)

    def now(self) -> datetime:
        return datetime.now(UTC) + self.lead

    async def commit(
        self, run: Run, move: Move, event: str | None, context: RequestContext, **details: Any
    ) -> None:
        """Store the move, audited and published as `event`, and again if it ends the instance."""
        before, instance = run.instance, move.instance
        was_active = before.version > 0 and before.status == "active"
        ends = any(each.event == f"workflow_{instance.status}" for each in move.history)
        events = dict.fromkeys(
            filter(None, [event, f"workflow.{instance.status}" if ends else None])
        )
        facts = {"instance_id": str(instance.id), "workflow_id": instance.workflow_id}
        facts |= {"step_id": before.step_id or instance.step_id, **details}
        entry = partial(audit.AuditRecord, resource_id=str(instance.id), details=facts)
        who = context.log_fields | {"tenant_id": instance.tenant_id}
        async with self._publisher.publishing_outcomes() as publish, _committing():
            await self._store(run, move)
            for name in events:
                await audit.record(entry(event=name, success=name != "workflow.failed", **who))
                await publish(self._outcome(name, instance, run, context, details))
            is_new = instance.visit != before.visit or before.status != "active"
            if instance.status == "active" and move.step.choices and is_new:
                who_acts = _awaited(instance, run.workflow, move.step)
                await publish(self._outcome("workflow.waiting", instance, run, context, who_acts))
        run.instance, run.history = instance, run.history + move.history
        note_person(context)
        is_active = instance.status == "active"
        metrics.WORKFLOWS_ACTIVE.labels(instance.workflow_id).inc(is_active - was_active)
        if ends:
            metrics.WORKFLOW_COMPLETIONS.labels(instance.workflow_id, instance.status).inc()

    async def _store(self, run: Run, move: Move) -> None:
        """A password is stored only sealed, and only while some step may still send it."""
        instance, paths = move.instance, run.definition.secret_paths
        secrets = [
            (path, v) for path in paths if (v := pick(instance.state, path, None)) is not None
        ]
        instance.is_sealed = bool(secrets) and not instance.is_over
        await storage.commit(instance, move.history, run.workflow, leaving_out=paths)
        if instance.batch_id:
            await self.batches.follow(instance)
        if instance.is_sealed:
            await self.sealed.put_values(instance.id, secrets)
        elif run.request and instance.version == 1:
            await self.sealed.put(instance.id, run.request)
        elif run.instance.is_sealed or (instance.held and instance.is_over):
            await self.sealed.delete(instance.id)

    def _outcome(
        self,
        name: str,
        instance: Instance,
        run: Run,
        context: RequestContext,
        details: dict[str, Any],
    ) -> Outcome:
        key = f"workflow.{instance.workflow_id}.{name.removeprefix('workflow.')}"
        facts = {
            "instanceId": str(instance.id),
            "workflowId": instance.workflow_id,
            "status": instance.status,
            "stepId": instance.step_id,
            "previousStepId": run.instance.step_id or None,
            "title": instance.title or instance.name,
            "stepName": instance.step_name,
            "path": f"/shell/-/workflows/{instance.id}",
            **({"ending": instance.outcome} if instance.outcome else {}),
            **details,
        }
        state = {"state": published_state(instance, run.definition, context.snapshot)}
        return Outcome(instance.tenant_id, key, facts, state, context)

    async def proceed(self, run: Run, token: str | None = None, trace: Trace | None = None) -> None:
        """Run automatic steps until one waits. If this cannot go on, the lease's job does.

        `token` is that of the instance's actor, while they wait for the answer.
        """
        with suppress(Conflict, DatabaseAway):
            while run.is_running:
                instance, step, caller = run.instance, run.step, steps.caller_of(run)
                own_token = token if caller.subject == instance.actor.subject else None
                acting = await caller.as_of_now(instance.tenant_id)
                context = self.context_for(instance, acting, own_token, trace)
                async with repeating(partial(_renew, instance), LEASE.total_seconds() / 4):
                    move = await self._perform(run, context, caller)
                await self.commit(run, move, None, context)
                if step.writes and move.instance.done_visit == instance.visit:
                    await forget_step(instance.write_key)

    async def _perform(self, run: Run, context: RequestContext, caller: Caller) -> Move:
        """Make the step's call, with no transaction open, and return the move that follows."""
        try:
            result = await steps.perform(run, context, self._writes, self.sealed)
        except DatabaseAway:  # nothing was sent, and that is no failure of the step
            raise
        except RecordChanged:
            assert run.instance.sighting
            (move := self.move(run)).decide_again(run.instance.sighting.step_id, RECORD_CHANGED)
        except Refusal as refusal:
            metrics.WORKFLOW_TIMEOUTS.labels(run.instance.workflow_id).inc(is_out_of_time(refusal))
            (move := self.move(run)).fail_step(refusal, caller)
        else:
            (move := self.move(run)).succeed(result)
        return move

    def snapshot_of(self, tenant: str) -> Snapshot:
        return self._with_extensions(self._current(), tenant)

    async def comment(self, run: Run, context: RequestContext, text: str) -> None:
        """Add to the thread. It makes no new version, so it moves no timer and outdates no page."""
        instance, user = run.instance, context.user
        entry = HistoryEntry(COMMENTED, user.subject, self.now(), data={"text": text})
        entry.actor_name = None if user.email == user.subject else user.email
        async with self._publisher.publishing_outcomes() as publish, _committing():
            await storage.add_history(instance.id, [entry])
            await publish(self._outcome("workflow.commented", instance, run, context, {}))
        run.history.append(entry)

    def context_for(
        self,
        instance: Instance,
        caller: Caller,
        token: str | None = None,
        trace: Trace | None = None,
    ) -> RequestContext:
        snapshot = self.snapshot_of(instance.tenant_id)
        caller = replace(caller, tenant=instance.tenant_id, partition=instance.partition_id)
        return caller.resume(snapshot, token, trace)

    async def run_job(self, job: Job) -> None:
        """Run the job that advances an instance.

        The version check lets one replica act, however many get here.
        """
        if job.queue == storage.REMINDER:
            await self.remind(UUID(bytes=job.payload))
            return
        id, version = json.decode(job.payload)
        run = await self.load(UUID(id))
        if run is None or run.instance.version != version or run.instance.due_at is None:
            return
        if run.instance.due_at > self.now():
            await storage.schedule(run.instance.id, version, run.instance.due_at)
        # Apart from the job, so that a backend that hangs cannot hold up other timers.
        elif await self.take_up(run) and len(self._detached) < _MOST_DETACHED:
            self._detached.add(task := asyncio.create_task(self.proceed(run)))
            task.add_done_callback(self._detached.discard)

    async def take_up(self, run: Run) -> bool:
        """Move an instance that is due, and tell whether it is for the caller to run its step."""
        move, timed_out = self.move(run), not run.is_running
        (move.time_out if timed_out else move.take_over)()
        context = self.context_for(move.instance, move.instance.actor)
        with suppress(Conflict):
            await self.commit(
                run, move, "workflow.timeout" if timed_out else "workflow.resumed", context
            )
            metrics.WORKFLOW_TIMEOUTS.labels(run.instance.workflow_id).inc(timed_out)
            return run.is_running
        return False

    async def remind(self, id: UUID) -> None:
        if not ((run := await self.load(id)) and (due := run.instance.remind_at)):
            return
        if due > self.now():
            await storage.schedule_reminder(id, due)
            return
        instance, every = run.instance, timedelta(seconds=run.step.source.remind_every or 0)
        context = self.context_for(instance, Caller())
        facts = _awaited(instance, run.workflow, run.step) | {"reminder": True}
        async with self._publisher.publishing_outcomes() as publish, DB.briefly():
            if (
                await storage.put_off_reminder(instance, self.now() + every if every else None)
                and every
            ):
                await publish(self._outcome("workflow.waiting", instance, run, context, facts))

    async def aclose(self) -> None:
        """Let running steps finish for a while. Another replica takes over those that do not."""
        if self._detached:
            await asyncio.wait(self._detached, timeout=_DRAIN_SECONDS)
        for task in self._detached:
            task.cancel()

    async def sweep(self) -> None:
        """Replace jobs that were dropped, and correct the gauge for what other replicas did."""
        for overdue in await storage.overdue(datetime.now(UTC) - _GRACE):
            await storage.schedule(*overdue)
        for unreminded in await storage.unreminded(datetime.now(UTC) - _GRACE):
            await storage.schedule_reminder(*unreminded)
        counts = await storage.active_counts()
        self._counted |= {*counts, *self._current().workflows}
        for id in self._counted:
            metrics.WORKFLOWS_ACTIVE.labels(id).set(counts.get(id, 0))


@asynccontextmanager
async def _committing() -> AsyncIterator[None]:
    is_ready = False
    try:
        async with DB.briefly():
            yield
            is_ready = True
    except DatabaseAway:
        if is_ready:
            raise MoveUnconfirmed from None
        raise


def _awaited(instance: Instance, workflow: Workflow, step: Step) -> dict[str, Any]:
    """Return what it takes to tell the right people that a step waits for them."""
    kind, _, name = (rule := to_step(instance, workflow, step)).holder.partition(":")
    return {
        "workflowName": instance.name,
        "assignee": {"type": kind, "value": name} if kind else None,
        "permissions": [*rule.permissions],
        "startedBy": instance.starter,
        "dueAt": instance.due_at and instance.due_at.isoformat(),
    }


async def _renew(instance: Instance) -> None:
    await storage.renew(instance, datetime.now(UTC) + LEASE)
