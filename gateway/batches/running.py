"""Sends a batch's rows through the write path, each once at most."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any
from uuid import UUID, uuid4

from gateway.batches.model import Batch, FieldChange, PlanRow
from gateway.batches.planning.planner import side_by_side
from gateway.batches.recipes import Recipe, Sending
from gateway.batches.rehearsal import is_passing, reason_of
from gateway.batches.storage import JobSuperseded, RowStore
from gateway.config.compiled import Workflow
from gateway.core import json
from gateway.core.errors import Conflict, Refusal, Unavailable
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.workflows.service import Workflows
from gateway.workflows.sightings import RecordChanged, sight_of
from gateway.writes.guards import Records
from gateway.writes.orders import CommandRequest, Order, RowOrigin, SeenRecord
from gateway.writes.path import Writes

_SETTLE_TRIES = 10


class RowPutOff(JobSuperseded):
    """The row is not sent now, since another has run into trouble."""


class SideEffects(Conflict):
    def __init__(self, row: PlanRow) -> None:
        super().__init__(
            f"Saving row {row.number} also emptied or reset other values of its record, so the"
            " batch has stopped. Check that record before you let it go on.",
            code="ALSO_CHANGED",
        )


@dataclass
class RowSender:
    """Sends the rows of one job. It stops at the first sign that something is not well."""

    batch: Batch
    rows: RowStore
    worker: UUID
    writes: Writes
    workflows: Workflows
    reader: Reader
    #: Gives the owner as they are now, or raises if they may no longer run it.
    resume: Callable[[], Awaitable[tuple[RequestContext, Recipe]]]
    is_stopping: Callable[[], bool]
    #: Why it has stopped early.
    trouble: Refusal | None = None
    #: Whether some row has got a sure answer.
    has_progressed: bool = False

    async def send_all(self, rows: list[PlanRow], at_once: int) -> None:
        """While some rows are being written, as many others are read and checked."""
        waiting, self._turns = iter(rows), asyncio.Semaphore(at_once)

        async def work() -> None:
            while not (self.trouble or self.is_stopping()) and (row := next(waiting, None)):
                try:
                    await self._send(row, *await self.resume())
                except Refusal as refusal:
                    self._note_trouble(refusal)

        await side_by_side(work, 2 * at_once)

    def _note_trouble(self, refusal: Refusal) -> None:
        if self.trouble is None or _weight(refusal) > _weight(self.trouble):
            self.trouble = refusal

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        """Much may have happened while a row has waited."""
        async with self._turns:
            try:
                await self.resume()
            except Refusal as refusal:
                self._note_trouble(refusal)
            if self.trouble or self.is_stopping():
                raise RowPutOff
            try:
                yield
            except Refusal as refusal:
                if is_passing(refusal):
                    self._note_trouble(refusal)
                raise

    async def _send(self, row: PlanRow, context: RequestContext, recipe: Recipe) -> None:
        attempt, trouble = uuid4(), None
        fence = partial(self.rows.mark_sent, row, self.worker, attempt)
        try:
            if sending := recipe.sending_of(row):
                trouble = self._note_answer(
                    row, sending, await self._run(row, context, recipe, sending, fence)
                )
            else:
                await self._start(row, context, recipe, fence)
        except RowPutOff:
            return
        except JobSuperseded:
            raise
        except Refusal as refusal:
            if refusal.outcome:
                row.outcome, row.values.reason = "unknown", refusal.message
            elif not is_passing(refusal):
                is_conflict = refusal.code in ("CONFLICT", "RECORD_CHANGED")
                row.outcome = "conflict" if is_conflict else "refused"
                row.values.reason = _REASONS.get(refusal.code) or reason_of(refusal)
            trouble = refusal if row.outcome in (None, "unknown") else None
        self.has_progressed |= row.outcome not in (None, "unknown")
        if trouble:
            self._note_trouble(trouble)
        await self._settle(row, attempt)

    async def _settle(self, row: PlanRow, attempt: UUID) -> None:
        """If the database stays away, a row that was sent is later reported as unknown."""
        for left in reversed(range(_SETTLE_TRIES)):
            try:
                await self.rows.settle(row, attempt)
                break
            except Unavailable:
                if not left or self.is_stopping():
                    raise
                await asyncio.sleep(1)

    async def _run(
        self,
        row: PlanRow,
        context: RequestContext,
        recipe: Recipe,
        sending: Sending,
        fence: Callable[[], Awaitable[None]],
    ) -> dict[str, Any]:
        values, form, seen = row.values, sending.form, None
        input, original = values.input, values.original
        if original is not None and form and (tokens := await self._tokens(row, context, sending)):
            input, original = input | tokens, original | tokens
        if values.sight and (workflow := recipe.approval_of(sending)) and workflow.record:
            compare = partial(_require_as_seen, row, workflow)
            seen = SeenRecord(workflow.record, values.keys, context.locale, compare)
        is_approved = values.needs_approval and self.batch.is_approved
        origin = RowOrigin(
            batch_id=str(self.batch.id),
            turn=self._turn,
            fence=fence,
            seen=seen,
            is_approved=is_approved,
        )
        request = CommandRequest(input, values.route, None, original, sending.form_id)
        answer = await self.writes.run(Order(context, sending.command, request, row=origin))
        assert isinstance(answer, bytes)
        result: dict[str, Any] = json.decode(answer)
        return result

    async def _tokens(
        self, row: PlanRow, context: RequestContext, sending: Sending
    ) -> dict[str, Any]:
        """A hidden field, such as a version, is sent as a form that is opened now would have it."""
        assert sending.form
        hidden = (f for f in sending.fields if f.type.is_hidden and context.access.meets(f.to_edit))
        changed = {change.field for change in row.values.changes}
        if not (names := [f.source.field for f in hidden if f.source.field not in changed]):
            return {}
        route = {name: json.as_text(value) for name, value in row.values.route.items()}
        now = await self.reader.open_record(context, sending.form, route).one()
        return {name: now.values[name] for name in names if name in now.values}

    def _note_answer(
        self, row: PlanRow, sending: Sending, answer: dict[str, Any]
    ) -> Refusal | None:
        """Keep what the record really has now, so that an undo knows it and can put it back."""
        row.outcome, values = "done", row.values
        fields = {f.source.field: f for f in sending.fields}
        changes, notes, is_lossy = {change.field: change for change in values.changes}, [], False
        for warning in answer.get("warnings", ()):
            field = fields.get(name := warning["field"])
            label = field.source.label if field else "Another value"
            if warning["code"] == "NOT_SAVED":
                notes.append(f"{label} was not saved as it was sent")
            else:
                notes.append(f"{label} was emptied or reset as well")
                is_lossy = True
            if field and field.fits_a_cell and field.source.read_only != "true":
                changes[name] = FieldChange(name, warning["before"], warning["now"])
        if not notes:
            return None
        values.reason = ". ".join(dict.fromkeys(notes))
        own = (change for change in changes.values() if change.field in fields)
        is_idle = all(fields[c.field].type.same(c.before, c.after) for c in own)
        if is_idle and not is_lossy:
            row.outcome = "refused"
        else:
            values.changes, row.is_warned = [*changes.values()], True
        return SideEffects(row) if is_lossy and not self.batch.accepts_side_effects else None

    async def _start(
        self,
        row: PlanRow,
        context: RequestContext,
        recipe: Recipe,
        fence: Callable[[], Awaitable[None]],
    ) -> None:
        assert recipe.schedule
        await fence()
        state = ({} if row.values.id is None else {"id": row.values.id}) | row.values.input
        id, key = recipe.schedule.workflow_id or "", f"{self.batch.id}:{row.number}"
        started = await self.workflows.start(context, id, state, key)
        row.outcome, row.values.instance_id = "done", started.id
        if started.error:
            row.is_warned, row.values.reason = (
                True,
                f"It was started, and has failed: {started.error.message}",
            )


_REASONS = {
    "RECORD_CHANGED": "The record is no longer as its approvers saw it",
    "APPROVAL_REQUIRED": "It has come to need approval since the plan. Plan it again",
}


def _weight(trouble: Refusal) -> int:
    """What ends the batch counts more than an unknown outcome, and that more than a pause."""
    return 1 if trouble.outcome else 0 if is_passing(trouble) else 2


def _require_as_seen(row: PlanRow, workflow: Workflow, records: Records) -> None:
    if json.digest(sight_of(records, workflow)) != json.digest(row.values.sight):
        raise RecordChanged
