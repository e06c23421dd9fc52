"""Finds a command's idempotency key, and says what a repeat of the command must match."""

import re
from collections.abc import Mapping

from gateway.config.compiled import Command
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.paths import parse_path, pick
from gateway.store.idempotency import Claim
from gateway.writes.inputs.submissions import CommandRequest, Submission

_KEY = re.compile(r"[ -~]{1,255}")
_LEASE_MARGIN_SECONDS = 5
# An edit reads, writes, and may do both once more.
_CALLS_OF_AN_EDIT = 4


def idempotency_key(
    command: Command, request: CommandRequest, headers: Mapping[str, str]
) -> str | None:
    if (settings := command.source.idempotency) is None:
        return None
    place, name = re.split("[.:]|$", settings.key_source or "", maxsplit=1)
    own = headers.get(name.lower()) if place == "header" else None
    if place == "input" and name:
        own = json.as_text(pick(request.input, parse_path(name), None))
    key = own or headers.get("x-idempotency-key") or headers.get("idempotency-key")
    key = key or request.idempotency_key
    if key and not _KEY.fullmatch(key):
        raise BadRequest("An idempotency key has at most 255 printable ASCII characters")
    return key or None


def claim_for(submission: Submission, key: str | None, handler_timeout: float) -> Claim | None:
    command, context = submission.command, submission.context
    if key is None or command.source.idempotency is None:
        return None
    service = command.call.binding.service
    timeout = service.settings.timeout if service else handler_timeout
    calls = _CALLS_OF_AN_EDIT if submission.is_edit else 1
    return Claim(
        id=json.digest([context.user.tenant, context.user.subject, command.source.id, key]),
        input_hash=json.digest([submission.input, submission.route, context.partition]),
        lease=timeout * calls + _LEASE_MARGIN_SECONDS,
        ttl=command.source.idempotency.ttl,
    )
