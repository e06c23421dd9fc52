"""JSON answers, and the one envelope that every error comes in."""

import math
from functools import partial
from http import HTTPStatus
from typing import Any, Literal

from litestar import Request, Response
from litestar.exceptions import HTTPException, ValidationException
from msgspec import Struct

from gateway.api.downloads import send_download, sendable
from gateway.api.requests import state_of
from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import BadRequest, FieldError, Refusal
from gateway.core.texts import Text
from gateway.request.context import Trace
from gateway.telemetry.logs import log


class ErrorBody(Struct, omit_defaults=True):
    code: str
    message: Text
    trace_id: str
    details: tuple[FieldError, ...] = ()
    #: Present if a write may have gone through. Without it, nothing has changed.
    outcome: Literal["unknown"] | None = None
    #: Under `gateway dev` only: what the backend said or did.
    reason: str | None = None


class ErrorEnvelope(Struct):
    error: ErrorBody


class ExactResponse(Response[Any]):
    """Writes a `Decimal` as the number that it is, where Litestar would write a string.

    A `Download` is streamed instead.
    """

    def to_asgi_response(self, app: Any, request: Any, **options: Any) -> Any:
        if isinstance(self.content, Struct):
            self.content = state_of(request).translated(self.content)
        if isinstance(self.content, Download):
            return partial(_answer_with_file, self.content)
        if isinstance(self.content, json.Deferred):
            self.status_code = options["status_code"] = HTTPStatus.ACCEPTED
        return super().to_asgi_response(app, request, **options)

    def render(self, content: Any, media_type: str, enc_hook: Any = None) -> bytes:
        if content is None and self.status_code == HTTPStatus.NO_CONTENT:
            return b""
        if isinstance(content, json.Encoded):
            return content.content
        return content if isinstance(content, bytes) else json.encode(content)


async def _answer_with_file(download: Download, scope: Any, receive: Any, send: Any) -> None:
    await send_download(await sendable(download, scope), scope, receive, send)


def answer_error(request: Request[Any, Any, Any], error: Exception) -> Response[Any]:
    state = state_of(request)
    status, headers, body = failure_of(error, state.trace, gives_reason=state.gives_reasons)
    return ExactResponse(body, status_code=status, headers=headers, media_type="application/json")


def failure_of(
    error: Exception, trace: Trace, *, gives_reason: bool = False
) -> tuple[int, dict[str, str], ErrorEnvelope]:
    headers = dict(error.headers or {}) if isinstance(error, HTTPException) else {}
    refusal = _as_refusal(error)
    if refusal is None:
        log.error("request failed", exc_info=error, correlation_id=trace.correlation_id)
        refusal = Refusal("The request failed unexpectedly", code="INTERNAL_ERROR", status=500)
    if refusal.retry_after is not None:
        headers["retry-after"] = str(max(1, math.ceil(refusal.retry_after)))
    if refusal.status == HTTPStatus.UNAUTHORIZED:
        headers["www-authenticate"] = "Bearer"
    body = ErrorBody(refusal.code, refusal.message, trace.id, refusal.details, refusal.outcome)
    if gives_reason and refusal.reason:
        body.reason = refusal.reason
        log.warning("request refused", reason=refusal.reason, correlation_id=trace.correlation_id)
    return refusal.status, headers, ErrorEnvelope(body)


def _as_refusal(error: Exception) -> Refusal | None:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, ValidationException):
        problems = error.extra if isinstance(error.extra, list) else []
        reasons = [
            (f"{problem['key']}: " if problem.get("key", "data") != "data" else "")
            + problem["message"]
            for problem in problems
        ]
        return BadRequest(f"The request is malformed: {'; '.join(reasons) or error.detail}"[:500])
    if isinstance(error, HTTPException) and error.status_code < 500:
        status = HTTPStatus(error.status_code)
        return Refusal(status.phrase, code=status.name, status=status.value)
    return None
