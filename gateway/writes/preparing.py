"""Builds a command's request and checks it against the spec. An edit first reads its record."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from gateway.backends.answers import Answer, Invoke
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.core.errors import BackendUnavailable
from gateway.core.paths import ABSENT, pick
from gateway.reads.records import Reading, RecordReader, record_request
from gateway.writes.edits.edit import Edit, conflict
from gateway.writes.inputs.submissions import Submission

_PRECONDITION_FAILED = 412


class Draft(NamedTuple):
    """A request that is ready to be sent."""

    #: None for an edit that changes nothing.
    outgoing: Outgoing | None
    send: Callable[[Outgoing], Awaitable[Answer]]
    #: The result of such an edit, from the record as it is.
    unchanged: Any = None


class Drafts:
    def __init__(self, invoke: Invoke, reader: RecordReader) -> None:
        self._invoke = invoke
        self._reader = reader
        self._records: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    @asynccontextmanager
    async def draft(self, submission: Submission, key: str | None) -> AsyncIterator[Draft]:
        context = submission.context
        if not submission.is_edit:
            whole = submission.request()
            whole.idempotency_key, whole.streams = key, submission.command.output.is_file
            submission.check_request(whole)
            yield Draft(whole, lambda outgoing: self._invoke(outgoing, context))
            return
        edit = Edit(submission)
        submission.check_request(None)
        # Without an entity tag, only taking turns keeps two edits from overwriting each other.
        async with self._records.setdefault(_record_key(edit, submission), asyncio.Lock()):
            reading = await self._read(submission, edit)
            if contested := edit.conflicts(reading):
                raise conflict(contested)
            if outgoing := edit.request(reading):
                outgoing.idempotency_key = key
                submission.check_request(outgoing, edit.places)
            fields = submission.command.output.fields or {}
            unchanged = {name: pick(reading.document, path, None) for name, path in fields.items()}
            send = partial(self._send_if_unchanged, submission, edit, reading.etag)
            yield Draft(outgoing, send, unchanged or None)

    async def _read(self, submission: Submission, edit: Edit) -> Reading:
        """A value that is only shown may be missing. One that may be written must be known."""
        reading = await self._reader.read(submission.context, edit.form, edit.route)
        if any(map(submission.rules.may_write, reading.incomplete)):
            raise BackendUnavailable("The record cannot be read in full. Please try again later.")
        return reading

    async def _send_if_unchanged(
        self, submission: Submission, edit: Edit, etag: str | None, outgoing: Outgoing
    ) -> Answer:
        context = submission.context
        answer = await self._invoke(outgoing, context)
        if answer.status != _PRECONDITION_FAILED:
            return answer
        latest = await self._read(submission, edit)
        # A server that compares tags strictly refuses even its own weak one.
        is_weak = latest.etag == etag and (etag or "").startswith("W/")
        if is_weak and outgoing.headers.pop("If-Match", None):
            answer = await self._invoke(outgoing, context)
        if answer.status == _PRECONDITION_FAILED:
            raise conflict(edit.conflicts(latest))
        return answer


def _record_key(edit: Edit, submission: Submission) -> str:
    assert edit.form.record
    read = record_request(edit.form.record, edit.route, submission.context)
    tenant = submission.context.user.tenant
    body = None if read.body is ABSENT else read.body
    return json.digest([tenant, str(read.binding), read.path, read.query, body])
