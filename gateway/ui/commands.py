"""Runs a command."""

import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from msgspec import Struct

from gateway.backends.answers import Invoke
from gateway.config.access.hidden_fields import hidden_in_result
from gateway.config.mapping.calls import Outgoing
from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import Refusal
from gateway.core.limits import Limits
from gateway.reads.records import RecordReader
from gateway.request.context import RequestContext
from gateway.request.outcomes import Outcome, Publisher
from gateway.store import audit, rate_limits
from gateway.store.idempotency import Idempotency
from gateway.telemetry.metrics import COMMAND_DURATION, COMMANDS, series
from gateway.ui.history import path_ids, written_id
from gateway.writes.files import download_of
from gateway.writes.guards import Checkpoint
from gateway.writes.inputs.submissions import CommandRequest, Submission
from gateway.writes.keys import claim_for, idempotency_key
from gateway.writes.preparing import Draft, Drafts
from gateway.writes.results import Audience, result_of


class CommandResult(Struct, omit_defaults=True):
    success: bool
    message: str | None = None
    result: Any = None


class _Execution(Struct):
    """What is known of one run, for its audit entry and its event."""

    context: RequestContext
    id: str
    request: CommandRequest
    started: float
    status: str = "failure"
    #: What the backend said, once it has been called.
    outcome: dict[str, Any] = {}
    download: Download | None = None
    #: The record that the backend was sent to, where its URL tells.
    written_id: str | None = None
    #: For the audit entry of a success.
    facts: dict[str, Any] = {}


class Commands:
    def __init__(
        self,
        invoke: Invoke,
        reader: RecordReader,
        publisher: Publisher,
        limits: Limits,
        handler_timeout: float,
    ) -> None:
        self._invoke = invoke
        self._limits = limits
        self._publisher = publisher
        self._handler_timeout = handler_timeout
        self._idempotency = Idempotency()
        self._drafts = Drafts(invoke, reader)

    async def execute(
        self, context: RequestContext, id: str, request: CommandRequest, headers: Mapping[str, str]
    ) -> json.Encoded[CommandResult] | Download:
        """The steps of docs/reference/commands.md, in their order."""
        async with self._recorded(context, id, request) as execution:
            command = context.find(context.snapshot.commands, id, "command")
            submission = Submission(context, command, request)
            submission.refuse_unwritable()
            key = idempotency_key(command, request, headers)

            async def perform() -> bytes:
                submission.check_forms()
                checkpoint = await self._admitted(submission) if command.guard else None
                async with self._drafts.draft(submission, key) as draft:
                    if checkpoint:
                        await _require_allowed(checkpoint, submission, draft)
                    await _spend_rate_limit(submission)
                    return json.encode(await self._send(draft, submission, execution))

            claim = claim_for(submission, key, self._handler_timeout)
            content, replayed = await self._idempotency.once(claim, perform)
            execution.status = "replayed" if replayed else "success"
            return execution.download or json.Encoded(content)

    async def _admitted(self, submission: Submission) -> Checkpoint:
        guard, context = submission.command.guard, submission.context
        assert guard
        checkpoint = Checkpoint(guard, self._invoke, context, self._limits)
        await checkpoint.require_reach(submission.scope(submission.input))
        return checkpoint

    async def _send(
        self, draft: Draft, submission: Submission, execution: _Execution
    ) -> CommandResult:
        command, context, rules = submission.command, submission.context, submission.rules
        result = draft.unchanged
        if draft.outgoing:
            audience = Audience(rules.label, rules.may_see, submission.input)
            execution.written_id = written_id(context.snapshot, execution.id, draft.outgoing)
            try:
                answer = await draft.send(draft.outgoing)
                if answer.stream:
                    execution.download = await download_of(answer, command, context, self._limits)
                else:
                    result = result_of(
                        answer, command.call, draft.outgoing, command.output, context, audience
                    )
            except Refusal as refusal:
                refusal.details = tuple(map(rules.with_indexes, refusal.details))
                execution.outcome = {"error": refusal.code}
                raise
            execution.outcome = {"result": result}
            execution.facts = _facts(submission, draft.outgoing)
        if result is not None:
            hidden = context.snapshot.remember(
                ("result", execution.id, context.access),
                lambda: hidden_in_result(context.snapshot, context.access, command),
            )
            result = hidden.of_result(result, command.output)
        return CommandResult(True, command.output.message, result)

    @asynccontextmanager
    async def _recorded(
        self, context: RequestContext, id: str, request: CommandRequest
    ) -> AsyncIterator[_Execution]:
        """Publish and audit how it went, whichever way that was."""
        execution = _Execution(context, id, request, time.perf_counter())
        try:
            yield execution
        except Refusal as refusal:
            if id in context.snapshot.commands:
                await audit.record_after(_counted(execution, error=refusal.code))
            raise
        except BaseException as error:  # the backend may have written all the same
            code = "INTERNAL_ERROR" if isinstance(error, Exception) else "CANCELLED"
            audit.record_soon(_counted(execution, error=code))
            raise
        finally:
            if execution.outcome:
                await self._publisher.publish_after(_outcome(execution))
        await audit.record_after(_counted(execution))


async def _require_allowed(checkpoint: Checkpoint, submission: Submission, draft: Draft) -> None:
    if write := draft.outgoing:
        await checkpoint.require_reach(submission.scope(submission.input), write)
        checkpoint.require_staying(write, submission.places_loaded_from, submission.fields_at)
    message = submission.command.output.errors.get("403")
    checkpoint.require_allowed(submission.as_conditions_read_it, message)


def _facts(submission: Submission, write: Outgoing) -> dict[str, Any]:
    """Names and ids, never what was typed."""
    facts: dict[str, Any] = {"changed": submission.changed_fields} if submission.is_edit else {}
    return facts | ({"path_ids": ids} if len(ids := path_ids(write)) > 1 else {})


async def _spend_rate_limit(submission: Submission) -> None:
    source = submission.command.source
    if limit := source.rate_limit:
        counter = ("command", source.id, *submission.context.scope_key(limit.scope))
        await rate_limits.spend(counter, limit.max_requests, limit.window)


def _outcome(execution: _Execution) -> Outcome:
    """Without the input, which may hold a secret and would be stored."""
    context, id = execution.context, execution.id
    key = f"command.{id}.{'failed' if 'error' in execution.outcome else 'succeeded'}"
    details = execution.outcome | {"routeParams": execution.request.route_params or {}}
    return Outcome(context.user.tenant, key, {"commandId": id}, details, context)


def _counted(execution: _Execution, **details: str) -> audit.Entry:
    """Add the run to the metrics, and return its audit entry."""
    id, request, status = execution.id, execution.request, execution.status
    series(COMMANDS, id, status).inc()
    series(COMMAND_DURATION, id).observe(time.perf_counter() - execution.started)
    named = (request.route_params or {}).get("id", (request.input or {}).get("id"))
    return audit.Entry(
        event="command.replayed" if status == "replayed" else "command.executed",
        success=status != "failure",
        resource_id=execution.written_id or json.as_text(named) or None,
        details={"command_id": id, **execution.facts, **details},
        **execution.context.log_fields,
    )
