"""What a backend said, and what that means for the caller."""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Protocol
from urllib.parse import quote, quote_plus

from msgspec import Struct
from msgspec.structs import replace

from gateway.backends.error_bodies import Reasons, presentable, read_reasons
from gateway.backends.serialization import basic
from gateway.config.format.services import Auth, ErrorFormat
from gateway.config.mapping.calls import Binding, Outgoing
from gateway.config.openapi.media import charset
from gateway.core import json
from gateway.core.errors import (
    BackendTimeout,
    BackendUnavailable,
    BadRequest,
    Conflict,
    Forbidden,
    GatewayError,
    NotFound,
    RateLimited,
    Refusal,
)
from gateway.core.paths import Path, dotted, pick
from gateway.request.context import RequestContext
from gateway.telemetry.logs import log

#: The refusals that say what is wrong with a request.
EXPLAINED_STATUSES = (400, 409, 422)

_LONGEST_WAIT = 86400


class Stream(Protocol):
    """A body that is still arriving."""

    async def read(self) -> bytes | None:
        """Return the next chunk, or None at the end. Raises `TransportFailure` if it broke off."""

    async def aclose(self) -> None: ...


class HeldFile:
    """A stream of what is in memory already."""

    def __init__(self, content: bytes) -> None:
        self._chunks = [content]

    async def read(self) -> bytes | None:
        return self._chunks.pop() if self._chunks else None

    async def aclose(self) -> None:
        self._chunks.clear()


class Answer(Struct, frozen=True):
    status: int
    content: bytes = b""
    #: By lower-case name.
    headers: Mapping[str, str] = {}
    #: In place of `content`, for a call that `streams`. The caller closes it.
    stream: Stream | None = None

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300


class Unanswered(GatewayError):
    """A scenario has no answer for a list's extra call, and the list makes do without it."""


class Unchecked(GatewayError):
    """A scenario has no answer for a read that checks a write, so that check is left out."""


#: Returns a 2xx or 4xx answer, or a write's 303. Anything else is raised as a `Refusal`.
Invoke = Callable[[Outgoing, RequestContext], Awaitable[Answer]]


def unavailable(
    binding: Binding, context: RequestContext, message: str, **facts: Any
) -> BackendUnavailable:
    """Log the cause for the operator, and return what the user may know."""
    _log(binding, context, message, facts)
    where = f" at {binding.base_url}" if binding.service else ""
    failure = BackendUnavailable(
        f"The {binding.title} is temporarily unavailable. Please try again later."
    )
    failure.reason = ", ".join([f"{binding.name}{where}: {message}", *map(str, facts.values())])
    return failure


def timed_out(binding: Binding, context: RequestContext, seconds: float) -> BackendTimeout:
    _log(binding, context, "backend timed out", {"timeout_seconds": seconds})
    return BackendTimeout(f"The {binding.title} took too long to answer.")


def _log(binding: Binding, context: RequestContext, message: str, facts: dict[str, Any]) -> None:
    service_id = binding.service.id if binding.service else binding.kind
    log.warning(
        message, service_id=service_id, operation=binding.name, **facts, **context.log_fields
    )


def unusable(
    binding: Binding, context: RequestContext, cause: str, message: str = ""
) -> BackendUnavailable:
    refusal = unavailable(binding, context, "backend answer is unusable", cause=cause)
    refusal.message = message or refusal.message
    return refusal


def retry_after(answer: Answer) -> float | None:
    """Return the seconds that `Retry-After` asks for, as a number or as a date."""
    text = answer.headers.get("retry-after", "").strip()
    if (seconds := json.number(text)) is not None:
        return float(min(max(seconds, 0), _LONGEST_WAIT))
    if (until := _http_date(text)) is None:
        return None
    # By the backend's own clock, which may differ from ours.
    now = _http_date(answer.headers.get("date", "")) or datetime.now(UTC)
    return min(max((until - now).total_seconds(), 0), _LONGEST_WAIT)


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def in_utf8(answer: Answer) -> Answer:
    """Decode the content by the charset that it declares."""
    content_type, content = answer.headers.get("content-type", ""), answer.content
    if ";" not in content_type or (encoding := charset(content_type)) == "utf-8":
        return answer
    # Some servers label UTF-8 as Latin-1. Real text in another charset is never valid UTF-8.
    with suppress(UnicodeError):
        if not content.isascii() and "\0" not in content.decode():
            return answer
    with suppress(UnicodeError):
        return replace(answer, content=content.decode(encoding).encode())
    return answer


def reasons_of(answer: Answer, binding: Binding, format: ErrorFormat | None = None) -> Reasons:
    format = format or (binding.service.settings.errors if binding.service else ErrorFormat())
    return read_reasons(answer.content, answer.headers.get("content-type", ""), format)


def reasons_in_full(answer: Answer, reasons: Reasons, binding: Binding, secrets: set[str]) -> str:
    """Tell an author all that a backend gave as its reasons."""
    general = {reasons.message, *reasons.codes}
    own = [(path, text) for path, text in reasons.fields[:20] if text not in general]
    fields = (f"{dotted(path)}: {text or 'invalid'}" for path, text in own)
    said = filter(None, [*reasons.codes[:1], reasons.message, *fields])
    texts = [f"{binding.name} answered {answer.status}", *(presentable(t, secrets) for t in said)]
    return ". ".join(text.rstrip(".") for text in texts)


def shows_messages(answer: Answer, binding: Binding) -> bool:
    is_allowed = binding.service and binding.service.settings.error_messages == "show"
    return bool(is_allowed) and answer.status in EXPLAINED_STATUSES


def credentials_of(binding: Binding, context: RequestContext) -> set[str]:
    """Return what the backend was sent to let the gateway in, and might quote."""
    auth = binding.service.settings.auth if binding.service else Auth()
    texts = [context.user.token, auth.value, auth.client_secret, auth.password]
    if auth.type == "basic":
        texts.append(basic(auth.username or "", auth.password or ""))
    elif auth.type == "query":
        texts += [quote(auth.value or "", safe=""), quote_plus(auth.value or "")]
    return {text.rpartition(" ")[2] for text in texts if text}


def not_found() -> NotFound:
    """Answer alike for a record that is not there and one that a row rule keeps from the user."""
    return NotFound("The record was not found")


def refusal(answer: Answer, binding: Binding, context: RequestContext) -> Refusal:
    """Pass a 4xx on by its meaning, without the backend's own text."""
    match answer.status:
        case 400 | 413 | 414 | 422:
            return BadRequest("The request has a value that the service does not accept")
        case 403:
            return Forbidden("The service does not allow this request")
        case 404 | 410:
            return not_found()
        case 409 | 412 | 423:
            return Conflict("The record is not in a state that allows this")
        case 428:
            return Conflict("The service wants the record's version, and does not say what it is")
        case 429:
            return RateLimited("The service is busy", retry_after=retry_after(answer) or 1)
    # A 401 is among these: it is the gateway that was refused, and the user cannot fix that.
    return unavailable(binding, context, "backend refused the gateway", status=answer.status)


def _refused_read(answer: Answer, binding: Binding, context: RequestContext) -> Refusal:
    general = refusal(answer, binding, context)
    reasons, secrets = reasons_of(answer, binding), credentials_of(binding, context)
    general.reason = reasons_in_full(answer, reasons, binding, secrets)
    if answer.status in EXPLAINED_STATUSES:
        text = reasons.message or next((text for _, text in reasons.fields if text), "")
        reason = presentable(text, secrets)
        facts = {"operation": binding.name, "status": answer.status, "reason": reason}
        log.info("backend refused a read", **facts, **context.log_fields)
        if reason and shows_messages(answer, binding):
            general.message = reason
    return general


def decode(answer: Answer, binding: Binding, context: RequestContext) -> Any:
    """Return the JSON of a successful answer, or None if it is empty."""
    if not answer.ok:
        raise _refused_read(answer, binding, context)
    if not answer.content or answer.content.isspace():
        return None
    try:
        return json.decode(answer.content.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        content_type = answer.headers.get("content-type", "no content type")
        raise unusable(binding, context, f"not JSON ({content_type}): {error}") from None


def record_of(data: Any, root: Path) -> Any:
    """Find the record in `data`. Some services give a list of one, or of none."""
    found = pick(data, root, None)
    return next(iter(found), None) if isinstance(found, list) and len(found) < 2 else found


def items_of(data: Any, path: Path | None, binding: Binding, context: RequestContext) -> list[Any]:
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
    raise unusable(binding, context, f'{kind} where a list was declared, at "{dotted(path or ())}"')
