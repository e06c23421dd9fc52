"""What a backend said, and what that means for the caller."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from msgspec import Struct

from gateway import wire
from gateway.call import Call
from gateway.config.calls import Binding, Outgoing
from gateway.config.paths import Path, dotted, pick
from gateway.errors import (
    BackendTimeout,
    BackendUnavailable,
    BadRequest,
    Conflict,
    Forbidden,
    NotFound,
    RateLimited,
    Refusal,
)
from gateway.logs import log


class Answer(Struct, frozen=True):
    status: int
    content: bytes = b""
    #: Only those that the gateway reads, by lower-case name.
    headers: Mapping[str, str] = {}

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300


#: Returns a 2xx or 4xx answer. Anything else is raised as a `Refusal`.
Invoke = Callable[[Outgoing, Call], Awaitable[Answer]]


def unavailable(binding: Binding, call: Call, message: str, **facts: Any) -> BackendUnavailable:
    """Log the cause for the operator, and return what the user may know."""
    _log(binding, call, message, facts)
    return BackendUnavailable(
        f"The {binding.domain} service is temporarily unavailable. Please try again later."
    )


def timed_out(binding: Binding, call: Call, seconds: float) -> BackendTimeout:
    _log(binding, call, "backend timed out", {"timeout_seconds": seconds})
    return BackendTimeout(f"The {binding.domain} service took too long to answer.")


def _log(binding: Binding, call: Call, message: str, facts: dict[str, Any]) -> None:
    service_id = binding.service.id if binding.service else binding.kind
    log.warning(message, service_id=service_id, operation=binding.name, **facts, **call.log_fields)


def unusable(binding: Binding, call: Call, cause: str) -> BackendUnavailable:
    return unavailable(binding, call, "backend answer is unusable", cause=cause)


def refusal(answer: Answer, binding: Binding, call: Call) -> Refusal:
    """Pass a 4xx on by its meaning. The backend's own text never goes with it."""
    match answer.status:
        case 400 | 413 | 414 | 422:
            return BadRequest("The request has a value that the service does not accept")
        case 403:
            return Forbidden("The service does not allow this request")
        case 404 | 410:
            return NotFound("The record was not found")
        case 409 | 412 | 423:
            return Conflict("The record is not in a state that allows this")
        case 429:
            wait = wire.number(answer.headers.get("retry-after", "")) or 1
            return RateLimited("The service is busy", retry_after=float(min(max(wait, 1), 86400)))
    # A 401 is among these: it is the gateway that was refused, and the user cannot fix that.
    return unavailable(binding, call, "backend refused the gateway", status=answer.status)


def decode(answer: Answer, binding: Binding, call: Call) -> Any:
    """Return the JSON of a successful answer, or None if it is empty."""
    if not answer.ok:
        raise refusal(answer, binding, call)
    if not answer.content or answer.content.isspace():
        return None
    try:
        return wire.decode(answer.content.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        content_type = answer.headers.get("content-type", "no content type")
        raise unusable(binding, call, f"not JSON ({content_type}): {error}") from None


def items_of(data: Any, path: Path | None, binding: Binding, call: Call) -> list[Any]:
    """Find the list in `data`. Many servers write an empty one as null, or leave it out."""
    found = data
    if isinstance(data, dict) and path is not None:
        found = pick(data, path, None)
    elif isinstance(data, dict):
        lists = [member for member in data.values() if isinstance(member, list)]
        if len(lists) == 1:
            found = lists[0]
        elif not lists and (not data or None in data.values()):
            found = None
    elif isinstance(data, list) and path:
        found = pick(data, path, data)
    if found is None or isinstance(found, list):
        return found or []
    kind = "an object" if isinstance(found, dict) else "a single value"
    raise unusable(binding, call, f'{kind} where a list was declared, at "{dotted(path or ())}"')
