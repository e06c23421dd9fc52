"""The job that plans a batch or runs it. Any replica takes it up, also after another's crash."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from uuid import UUID, uuid4

from msgspec.structs import asdict

from gateway.batches import storage
from gateway.batches.approvals import BatchApprovals, asks_for_own, entry_of, start
from gateway.batches.model import Batch, BatchStatus
from gateway.batches.planning.actions import plan_action
from gateway.batches.planning.imports import ImportPlanner
from gateway.batches.planning.planner import Planner
from gateway.batches.planning.undos import plan_undo
from gateway.batches.recipes import Recipe
from gateway.batches.rehearsal import Rehearsal, is_passing
from gateway.batches.running import RowSender
from gateway.batches.storage import JobSuperseded, RowStore
from gateway.core.background import repeating
from gateway.core.errors import Conflict, Forbidden, NotFound, Refusal
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.store import audit
from gateway.store.engine import DatabaseAway
from gateway.store.jobs import Job, Jobs, Later
from gateway.store.vault import Vault
from gateway.telemetry.logs import log
from gateway.ui.lookups import Lookups
from gateway.ui.pages import PageData
from gateway.ui.tables.matching import MatchingRows
from gateway.workflows.engine import Engine
from gateway.workflows.instance import Problem
from gateway.workflows.service import Workflows
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.path import Writes

_MOST_JOBS = 20
#: A paused batch looks this often whether it has been cancelled.
_LOOK_SECONDS = 2
_SWEEP_SECONDS = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 60
#: A batch whose backend has not been well for this long fails.
_PATIENCE = timedelta(days=1)


@dataclass
class BatchWorker:
    engine: Engine
    workflows: Workflows
    writes: Writes
    approvals: BatchApprovals
    vault: Vault
    references: ReferenceChecker
    #: These three ask again when a read fails for a passing reason.
    reader: Reader
    data: PageData
    lookups: Lookups

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        self._jobs = Jobs(self._run_job, [storage.JOB], in_process=_MOST_JOBS)
        async with self._jobs.working(), repeating(storage.queue_forsaken, _SWEEP_SECONDS):
            yield

    async def _run_job(self, job: Job) -> None:
        id, worker = UUID(bytes=job.payload), uuid4()
        if (batch := await storage.take_up(id, worker)) is None:
            return
        try:
            rows = await RowStore.open(self.vault, id)
            if not batch.is_cancelling:
                await self._go_on(batch, rows, worker)
        except (Later, DatabaseAway):
            raise
        except JobSuperseded:
            pass
        except Refusal as refusal:
            await _end(id, worker, "failed", Problem(refusal.code, refusal.message))
        except Exception:
            log.exception("batch failed", batch_id=str(id))
            await _end(id, worker, "failed", Problem("INTERNAL_ERROR", "The gateway has failed."))
        if (now := await storage.load(id)) and now.is_cancelling:
            await _end(id, worker, "cancelled")

    async def _go_on(self, batch: Batch, rows: RowStore, worker: UUID) -> None:
        if batch.resumes_at and (left := (batch.resumes_at - _now()).total_seconds()) > 0:
            raise Later(min(left, _LOOK_SECONDS), tried=False)
        if batch.status == "running":
            await self._run(batch, rows, worker)
            return
        if batch.status == "planning":
            try:
                batch = await self._plan(batch, rows, worker)
            except Refusal as refusal:
                await _note_round(batch, worker, refusal)
                raise Later(0, tried=False) from None
        if batch.status == "planned" and batch.is_scheduled:
            context, recipe = await self._resume(batch)
            with suppress(Conflict):  # which says that somebody has started or cancelled it
                await self.approvals.ask(context, batch, recipe)

    async def _resume(self, batch: Batch) -> tuple[RequestContext, Recipe]:
        caller = await batch.caller.as_of_now(batch.caller.tenant)
        context = caller.resume(self.engine.snapshot_of(caller.tenant))
        recipe = Recipe.as_planned(context.snapshot, batch)
        try:
            recipe.require(context)
        except (Forbidden, NotFound):
            raise Forbidden("Its owner no longer has the permission, so it has stopped.") from None
        return context, recipe

    async def _planner(self, batch: Batch, rows: RowStore, worker: UUID) -> Planner:
        context, recipe = await self._resume(batch)
        rehearsal = Rehearsal(self.reader, self.references, context, recipe)
        parts = (self.data, self.lookups, self.reader.limits)
        return Planner(batch, rows, worker, context, recipe, rehearsal, *parts)

    async def _plan(self, batch: Batch, rows: RowStore, worker: UUID) -> Batch:
        planner = await self._planner(batch, rows, worker)
        if batch.undoes:
            earlier = await storage.load(batch.undoes)
            undos = [id for id in (earlier.undone_by if earlier else ()) if await storage.load(id)]
            first, *others = [await RowStore.open(self.vault, id) for id in (batch.undoes, *undos)]
            await plan_undo(planner, first, others)
        elif batch.origin.kind == "import":
            await (await ImportPlanner.of(planner)).plan()
        else:
            await plan_action(planner)
        counts, recipe, context = await storage.count(batch.id), planner.recipe, planner.context
        held, needs_own, has_edits = set[str](), False, False
        async for portion in rows.portions("not_run"):
            for row in portion:
                if row.values.needs_approval and (sending := recipe.sending_of(row)):
                    held.add(sending.command.source.id)
                needs_own = needs_own or asks_for_own(recipe, context, counts, row)
                has_edits |= row.values.original is not None
        async with storage.changing(batch.id, worker) as batch:
            if batch.is_cancelling:
                return batch
            batch.resumes_at, batch.troubles, batch.troubled_since = None, 0, None
            batch.problem = None
            batch.status, batch.counts, batch.has_edits = "planned", counts, has_edits
            batch.held_commands, batch.needs_own_approval = sorted(held), needs_own
            batch.rules_key = recipe.rules_key(context)
            if batch.is_scheduled and not held:
                await start(batch)
        return batch

    async def _run(self, batch: Batch, rows: RowStore, worker: UUID) -> None:
        limits = self.reader.limits
        running = await storage.ids_in("running", batch.caller.tenant)
        if batch.id not in running[: limits.running_batches]:
            raise Later(_LOOK_SECONDS, tried=False)
        await storage.give_up_on_sent(batch.id)
        resume, is_stopping = partial(self._resume, batch), lambda: self._jobs.is_stopping
        parts = (self.writes, self.workflows, self.reader)
        is_first = True
        while pending := await rows.pending():
            sender = RowSender(batch, rows, worker, *parts, resume, is_stopping)
            try:
                if is_first and await self._mark_taken_keys(batch, rows, worker):
                    pending = await rows.pending()
                if batch.troubles:  # so that a backend which is down makes no more rows unknown
                    await self._probe(batch, rows, worker)
                is_first = False
                await sender.send_all(
                    pending[:1] if batch.troubles else pending, limits.batch_writes
                )
            except Refusal as refusal:
                sender.trouble = refusal
            batch = await _note_round(batch, worker, sender.trouble, sender.has_progressed)
            if batch.is_cancelling:
                return
            if self._jobs.is_stopping:
                raise Later(0, tried=False)
            if batch.resumes_at and (left := (batch.resumes_at - _now()).total_seconds()) > 0:
                if left > _LOOK_SECONDS:
                    raise Later(_LOOK_SECONDS, tried=False)
                await asyncio.sleep(left)
        await _end(batch.id, worker, "done")

    async def _mark_taken_keys(self, batch: Batch, rows: RowStore, worker: UUID) -> bool:
        """Somebody may have made one of the new records since the plan, as a second import does."""
        if batch.origin.kind != "import" or batch.undoes or batch.has_checked_keys:
            return False
        taken = await (
            await ImportPlanner.of(await self._planner(batch, rows, worker))
        ).no_longer_new()
        for row in taken:
            row.outcome, row.values.reason = (
                "conflict",
                "Somebody else has made this record meanwhile",
            )
            await rows.settle(row, uuid4())
        async with storage.changing(batch.id, worker) as stored:
            stored.has_checked_keys = batch.has_checked_keys = True
        return bool(taken)

    async def _probe(self, batch: Batch, rows: RowStore, worker: UUID) -> None:
        planner = await self._planner(batch, rows, worker)
        if planner.recipe.page and batch.problem and batch.problem.outcome:
            async for _ in MatchingRows(await planner.ask(rows.given.query), planner.limits):
                break


async def _note_round(
    batch: Batch, worker: UUID, trouble: Refusal | None, has_progressed: bool = False
) -> Batch:
    """Pause for a trouble that may pass, and raise any other."""
    if (trouble and not (trouble.outcome or is_passing(trouble))) or isinstance(
        trouble, DatabaseAway
    ):
        raise trouble
    async with storage.changing(batch.id, worker) as batch:
        if has_progressed:
            batch.troubles, batch.troubled_since, batch.problem = 0, None, None
        batch.resumes_at = None
        if trouble:
            batch.troubled_since = batch.troubled_since or _now()
            pause = min(_FIRST_PAUSE * 2 ** min(batch.troubles, 20), _LONGEST_PAUSE)
            batch.resumes_at = _now() + timedelta(seconds=trouble.retry_after or pause)
            batch.problem, batch.troubles = (
                _as_pause(trouble, batch.problem),
                batch.troubles + 1,
            )
    if trouble and batch.troubled_since and _now() - batch.troubled_since > _PATIENCE:
        raise Refusal(f"It could not go on for a day. {trouble.message}", code=trouble.code)
    return batch


def _as_pause(trouble: Refusal, earlier: Problem | None) -> Problem:
    if trouble.outcome:
        return Problem(trouble.code, "The service did not confirm the last change.", "unknown")
    message = "It has reached a rate limit." if trouble.status == 429 else trouble.message
    message = message.partition(" Please try again")[0]
    return Problem(trouble.code, message, earlier.outcome if earlier else None)


async def _end(id: UUID, worker: UUID, status: BatchStatus, problem: Problem | None = None) -> None:
    with suppress(JobSuperseded, NotFound):
        async with storage.changing(id, worker) as batch:
            if batch.status in ("planning", "planned", "running"):
                await storage.give_up_on_sent(id)
                batch.status, batch.problem, batch.ended_at = status, problem, _now()
                batch.counts, batch.is_cancelling = await storage.count(id), False
                batch.resumes_at, batch.troubles, batch.troubled_since = None, 0, None
                await audit.record(entry_of(batch, f"batch.{status}", counts=asdict(batch.counts)))
                if batch.undoes and batch.counts.done:
                    await _note_undone(batch.undoes, id)


async def _note_undone(id: UUID, undo_id: UUID) -> None:
    if await storage.load(id):
        async with storage.changing(id) as batch:
            batch.undone_by = [*dict.fromkeys([*batch.undone_by, undo_id])]
            batch.undone = sum([(await storage.count(each)).done for each in batch.undone_by])


def _now() -> datetime:
    return datetime.now(UTC)
