"""Makes a checked write of an order: the request as it will be sent, judged on fresh records."""

from contextlib import suppress
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from gateway.backends.answers import Invoke, Unchecked
from gateway.config.mapping.calls import Outgoing
from gateway.reads.reader import LoadedRecord, Reader
from gateway.writes.edits.edit import Edit, conflict
from gateway.writes.edits.secrets import keep_loaded_secrets, refuse_own_masks
from gateway.writes.guards import Checkpoint, Reads, Records
from gateway.writes.holds import Turns, lock_name
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.inputs.submissions import Submission
from gateway.writes.orders import Order, SeenRecord, StartGuard
from gateway.writes.tags import requires_tag, tag_for


class Write(Struct, kw_only=True):
    """A write that has passed every check. It is true for as long as its hold lasts."""

    order: Order
    submission: Submission
    #: None for an edit that changes nothing.
    outgoing: Outgoing | None = None
    edit: Edit | None = None
    #: For an edit, the record as it is now.
    reading: LoadedRecord | None = None
    #: The entity tags of the records that were judged, by their `lock_name`.
    tags: dict[str, str] = {}
    #: The records that were judged.
    records: Records = {}
    #: Whether it must not be sent until other people have approved it.
    needs_approval: bool = False

    async def add_tag(self, invoke: Invoke) -> bool:
        """Say which version of its record the write is for. Returns whether that is known."""
        assert self.outgoing
        tag = self.reading.etag if self.reading else None
        if tag := tag or await tag_for(self.outgoing, self.tags, invoke, self.order.context):
            self.outgoing.headers["If-Match"] = tag
        return bool(tag)


class Preparer:
    def __init__(self, reader: Reader, checker: Reader, references: ReferenceChecker) -> None:
        """`checker` makes the reads that a scenario need not foresee."""
        self._reader, self._checker, self._references = reader, checker, references

    async def prepare(self, order: Order, submission: Submission, hold: Turns) -> Write:
        context, guard, start = order.context, order.command.guard, order.step and order.step.start
        write = Write(order=order, submission=submission)
        submission.check_forms()
        checkpoint = guard and Checkpoint(guard, self._reader, context)
        reads = checkpoint.unread(submission.scope) if checkpoint else {}
        write.edit = Edit(submission) if submission.is_edit else None
        if reads or write.edit:
            edited = write.edit.addresses() if write.edit else []
            await self._take_turns(order, hold, [*_requests(reads), *edited])
        if start:
            await self._require_still_allowed(order, start, hold)
        if checkpoint:
            await checkpoint.check_records_within_rules(reads)
        scope = await self._build_edit(write, write.edit) if write.edit else self._build(write)
        if write.outgoing:
            refuse_own_masks(submission, write.outgoing)
        if checkpoint:
            await self._require_allowed(write, checkpoint, scope, hold)
        if order.origin and order.origin.seen:
            await self._require_as_seen(write, order.origin.seen, hold)
        if write.outgoing:
            await self._require_references(write)
            write.outgoing.idempotency_key = order.key
        if write.outgoing and requires_tag(write.outgoing):
            await write.add_tag(self._reader.invoke)
        return write

    async def _take_turns(self, order: Order, hold: Turns, requests: list[Outgoing]) -> None:
        if not order.command.call.binding.only_reads:
            await hold.take_turns(lock_name(each, order.context.user.tenant) for each in requests)

    def _build(self, write: Write) -> dict[str, Any]:
        submission = write.submission
        write.outgoing = submission.request()
        write.outgoing.streams = submission.command.output.is_file
        if submission.original:
            keep_loaded_secrets(submission, write.outgoing)
        submission.check_request(write.outgoing)
        return submission.scope

    async def _build_edit(self, write: Write, edit: Edit) -> dict[str, Any]:
        """Return the scope with each untouched field as the record has it, not as it was sent."""
        write.submission.check_request(None)
        write.reading = await edit.read(self._reader)
        # A batch claims no change that a colleague has made too, or its undo would take that back.
        if contested := edit.conflicts(write.reading, even_if_agreed=bool(write.order.row)):
            raise conflict(contested)
        if outgoing := edit.request(write.reading):
            write.submission.check_request(outgoing, edit.places, edit.left_out)
        write.outgoing = outgoing
        return edit.submitted_scope(write.reading) if write.order.command.guard else {}

    async def _require_allowed(
        self, write: Write, checkpoint: Checkpoint, scope: dict[str, Any], hold: Turns
    ) -> None:
        submission, command = write.submission, write.order.command
        if write.outgoing:
            further: Reads = checkpoint.unread(submission.scope, write.outgoing)
            await self._take_turns(write.order, hold, _requests(further))
            await checkpoint.check_records_within_rules(further)
            aliases, name = submission.places_loaded_from, submission.visible_errors
            checkpoint.check_write_within_rules(write.outgoing, aliases, name)
        guard = command.guard
        assert guard
        for input in submission.as_judged(scope, guard.condition) if guard.condition else ():
            checkpoint.require_allowed(input, command.output.errors.get("403"))
        write.tags, write.records = checkpoint.tags, checkpoint.records
        if command.source.approval and write.outgoing and not write.order.is_approved:
            write.needs_approval = not guard.when or any(
                map(checkpoint.needs_approval, submission.as_judged(scope, guard.when))
            )

    async def _require_as_seen(self, write: Write, seen: SeenRecord, hold: Turns) -> None:
        """The record is held from here on, so no other write of the gateway's comes between."""
        checkpoint = Checkpoint(
            seen.guard, self._checker, replace(write.order.context, locale=seen.locale)
        )
        reads = checkpoint.reads({"input": seen.state})
        await self._take_turns(write.order, hold, _requests(reads))
        with suppress(Unchecked):
            await checkpoint.check_records_within_rules(reads)
            seen.compare(checkpoint.records)
        write.tags = write.tags | checkpoint.tags

    async def _require_still_allowed(self, order: Order, start: StartGuard, hold: Turns) -> None:
        """Another write may have used up a limit since the workflow's start was judged."""
        checkpoint = Checkpoint(start.guard, self._checker, start.context)
        reads = checkpoint.unread({"input": start.state})
        await self._take_turns(order, hold, _requests(reads))
        with suppress(Unchecked):
            await checkpoint.check_records_within_rules(reads)
            checkpoint.require_allowed(start.judged)

    async def _require_references(self, write: Write) -> None:
        submission, snapshot = write.submission, write.order.context.snapshot
        if not (snapshot.row_rules or snapshot.table_rules):
            return
        fields, edit, reading = submission.rules.writable_fields, write.edit, write.reading
        await self._references.require_within_rules(
            submission.context,
            fields,
            snapshot.lookups,
            edit.changes if edit else submission.input,
            route=submission.route,
            beside=submission.input,
            stored=submission.rules.nest(reading.values) if reading else None,
        )


def _requests(reads: Reads) -> list[Outgoing]:
    return [read.outgoing for read in reads.values()]
