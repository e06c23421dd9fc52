"""Finds a request's idempotency key, and says what a repeat of the request must match."""

import re
from collections.abc import Mapping

from gateway.config.compiled import Command
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.paths import parse_path, pick
from gateway.store.writes import idempotency
from gateway.store.writes.idempotency import Claim
from gateway.writes.inputs.submissions import Submission
from gateway.writes.orders import CommandRequest, Order

_KEY = re.compile(r"[ -~]{1,255}")
_YEAR = 365 * 86400
#: However short a command's `ttl` is, the duplicates that wait for an unknown write must find it.
_LEAST_UNKNOWN_TTL = 60


def key_in(headers: Mapping[str, str]) -> str | None:
    return headers.get("x-idempotency-key") or headers.get("idempotency-key") or None


def key_of(command: Command, request: CommandRequest, headers: Mapping[str, str]) -> str | None:
    if (settings := command.source.idempotency) is None:
        return None
    place, name = re.split("[.:]|$", settings.key_source or "", maxsplit=1)
    own = headers.get(name.lower()) if place == "header" else None
    if place == "input" and name:
        own = json.as_text(pick(request.input, parse_path(name), None))
    return own or key_in(headers) or request.idempotency_key or None


def check_key(key: object) -> None:
    if not (isinstance(key, str) and _KEY.fullmatch(key)):
        raise BadRequest("An idempotency key has at most 255 printable ASCII characters")


def claim_for(order: Order, submission: Submission) -> Claim | None:
    context, source, binding = order.context, order.command.source, order.command.call.binding
    if order.key is None or (order.step and binding.only_reads):
        return None
    check_key(order.key)
    if order.step:  # whose instance may be taken over after any length of downtime
        return Claim(
            id=_step_claim(order.key),
            input_hash=order.step.fingerprint,
            ttl=_YEAR,
            unknown_ttl=_YEAR,
            is_repeatable=binding.honours_keys,
        )
    assert source.idempotency
    return Claim(
        id=json.digest([context.user.tenant, context.user.subject, source.id, order.key]),
        input_hash=json.digest([submission.input, submission.route, context.partition]),
        ttl=source.idempotency.ttl,
        unknown_ttl=max(source.idempotency.ttl, _LEAST_UNKNOWN_TTL),
        is_repeatable=binding.honours_keys or binding.only_reads,
    )


async def forget_step(key: str) -> None:
    """Drop a step's result, once its instance has committed that it is done."""
    await idempotency.forget(_step_claim(key))


def _step_claim(key: str) -> str:
    return json.digest(["step", key])
