"""Carries out a checked write, and makes its result."""

from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from typing import Any

from gateway.backends.answers import Answer
from gateway.config.access.hidden_fields import hidden_in_result, masked_in_answer
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import Forbidden, Refusal
from gateway.core.paths import pick
from gateway.reads.reader import Reader
from gateway.store.writes import rate_limits
from gateway.writes.attempts import WriteAttempt
from gateway.writes.edits.aftermath import warnings_after
from gateway.writes.edits.edit import conflict
from gateway.writes.files import download_of
from gateway.writes.names import note_names
from gateway.writes.orders import Order
from gateway.writes.preparing import Write
from gateway.writes.results import ApprovalId, CommandResult, HeldBack, result_of

_PRECONDITION_FAILED, _PRECONDITION_REQUIRED = 412, 428

#: Stores a write that needs approval as a request, and returns the id of that.
Ask = Callable[[Write], Awaitable[str]]


class Sender:
    def __init__(self, reader: Reader, checker: Reader) -> None:
        """`checker` makes the reads that a scenario need not foresee."""
        self._reader, self._checker = reader, checker
        self._invoke, self._limits = reader.invoke, reader.limits

    async def send(self, write: Write, attempt: WriteAttempt, ask: Ask | None) -> bytes | Download:
        order, submission, outgoing = write.order, write.submission, write.outgoing
        command, journal = order.command, attempt.journal
        if not (order.step and order.is_approved):  # or it has been counted when it was asked for
            await _spend_rate_limit(order)
        if write.needs_approval:
            return await _hold_back(write, attempt, ask)
        if outgoing is None:
            attempt.result = json.encode(_answer(order, _unchanged_result(write)))
            return attempt.result
        journal.aim(outgoing, submission.changed_fields if write.edit else None)
        async with order.row.turn() if order.row else nullcontext():
            await attempt.begin(outgoing)
            answer = await self._exchange(write, outgoing)
        if answer.stream:
            download = await download_of(answer, command, order.context, self._limits)
            attempt.result = b""
            return download
        result = result_of(write, outgoing, answer)
        attempt.result = json.encode(done := _answer(order, result))
        masked = masked_in_answer(order.context.snapshot, command.call)
        journal.note_done(outgoing, answer, result and masked.of_result(result, command.output))
        note_names(write, journal.targets, answer)
        if write.edit and write.reading:
            done.warnings = await warnings_after(write.edit, write.reading, answer, self._checker)
            journal.note_warnings(done.warnings)
            attempt.result = json.encode(done)
        return attempt.result

    async def try_out(self, write: Write) -> Any:
        """Send a write of `gateway verify`, which keeps no journal, and return its result."""
        if write.outgoing is None:
            return None
        return result_of(write, write.outgoing, await self._exchange(write, write.outgoing))

    async def _exchange(self, write: Write, outgoing: Outgoing) -> Answer:
        """Send the request, and once more only if it was surely refused for its entity tag."""
        answer = await self._call(write, outgoing)
        is_untagged = answer.status == _PRECONDITION_REQUIRED and not outgoing.has_header(
            "if-match"
        )
        if is_untagged and not outgoing.may_have_acted and await write.add_tag(self._invoke):
            answer = await self._call(write, outgoing)
        if answer.status != _PRECONDITION_FAILED or outgoing.may_have_acted:
            return answer
        if not (write.edit and write.reading):
            return answer
        was_conditional = outgoing.has_header("if-match")
        latest, tag = await write.edit.read(self._reader), write.reading.etag or ""
        # A server that compares tags strictly refuses even its own weak one.
        if latest.etag == tag and tag.startswith("W/") and outgoing.headers.pop("If-Match", None):
            answer = await self._call(write, outgoing)
        # Some services refuse a bad value with this status, so it alone proves no other edit.
        if answer.status == _PRECONDITION_FAILED and (was_conditional or latest != write.reading):
            raise conflict(write.edit.conflicts(latest))
        return answer

    async def _call(self, write: Write, outgoing: Outgoing) -> Answer:
        """Over HTTP, the backend's caller knows of its attempts. Elsewhere, a 4xx is a refusal."""
        if outgoing.binding.service:
            return await self._invoke(outgoing, write.order.context)
        try:
            answer = await self._invoke(outgoing, write.order.context)
        except Refusal as refusal:
            outgoing.may_have_acted &= refusal.status >= 500
            raise
        outgoing.may_have_acted &= answer.ok
        return answer


def _unchanged_result(write: Write) -> Any:
    """Return the result of an edit that changes nothing, from the record as it is."""
    fields, reading = write.order.command.output.fields or {}, write.reading
    assert reading
    return {name: pick(reading.document, path, None) for name, path in fields.items()} or None


def _answer(order: Order, result: Any) -> CommandResult:
    """A step's result stays whole, since its instance is shown to each user in their own way."""
    context, command = order.context, order.command
    if result is not None and (not order.step or order.is_approved):
        hidden = context.snapshot.remember(
            ("result", command.source.id, context.access),
            lambda: hidden_in_result(context.snapshot, context.access, command),
        )
        result = hidden.of_result(result, command.output)
    return CommandResult(True, command.output.message, result)


async def _hold_back(write: Write, attempt: WriteAttempt, ask: Ask | None) -> bytes:
    if ask is None:
        message = "This change needs approval, which only its own command can ask for"
        raise Forbidden(message, code="APPROVAL_REQUIRED")
    attempt.result = json.encode(HeldBack(ApprovalId(await ask(write))))
    attempt.journal.is_held_back = True
    return attempt.result


async def _spend_rate_limit(order: Order) -> None:
    source = order.command.source
    if limit := source.rate_limit:
        counter = ("command", source.id, *order.context.scope_key(limit.scope))
        await rate_limits.spend(counter, limit.max_requests, limit.window)
