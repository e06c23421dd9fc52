"""Calls the busiest routes' handlers itself, past Litestar's parsing and middleware.

A route marked `DIRECT` is declared like any other, so it keeps its guards and its place in the
OpenAPI document. It may take text from the path and JSON as `data`, and it answers 200 or 202. It
is not told the client's address behind a proxy. A request with files, or with `data` that does not
fit its type, still goes through Litestar.
"""

import os
from collections.abc import Awaitable, Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import msgspec
from litestar import Litestar
from litestar.exceptions import HTTPException
from litestar.utils import normalize_path
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from gateway.api.bodies import parse_json
from gateway.api.downloads import send_download, sendable
from gateway.api.request_state import RequestState
from gateway.api.requests import ApiRequest
from gateway.api.responses import failure_of
from gateway.core import json
from gateway.core.downloads import Download

Send = Callable[[Any], Awaitable[None]]
Receive = Callable[[], Awaitable[Any]]
Headers = list[tuple[bytes, bytes]]

DIRECT: dict[str, Any] = {"direct": True}

_LONGEST_REMEMBERED = 256
_JSON = (b"content-type", b"application/json")
_REVALIDATE = (b"cache-control", b"private, no-cache")


class _Route(NamedTuple):
    handle: Callable[..., Awaitable[Any]]
    guards: Sequence[Callable[..., Any]]
    #: None if it takes no `data`.
    data_type: Any
    #: What Litestar's router would have added to the ASGI scope.
    scope: dict[str, Any]


class DirectRoutes:
    """An ASGI application that leaves every other route to Litestar."""

    def __init__(self, app: Litestar) -> None:
        self._app = app
        proxies = os.environ.get("FORWARDED_ALLOW_IPS", "127.0.0.1,::1")
        asgi: Any = app  # Litestar and uvicorn each have ASGI types of their own
        self._in_full = ProxyHeadersMiddleware(asgi, proxies)
        self._find = lru_cache(10_000)(self._match)

    async def serve(
        self, request_state: RequestState, scope: Any, receive: Receive, send: Send
    ) -> None:
        find = self._find if len(path := scope["path"]) <= _LONGEST_REMEMBERED else self._match
        if (route := find(scope["method"], path)) is None:
            return await self._in_full(scope, receive, send)
        scope.update(route.scope, litestar_app=self._app)
        request = (ApiRequest if route.data_type else ApiRequest.bare)(scope, receive)
        try:
            for guard in route.guards:
                await guard(request, scope["route_handler"])
            data = await _data(request, route.data_type) if route.data_type else {}
            if data is not None:
                result = await route.handle(request, **scope["path_params"], **data)
                if type(result) is Download:
                    result, answer = await sendable(result, scope), None
                else:
                    answer = _success(result, request_state)
        except Exception as error:
            return await self.refuse(request_state, error, send)
        if data is None:
            return await self._in_full(scope, receive, send)
        if answer is None:
            return await send_download(result, scope, receive, send, self._cors(request_state))
        return await self._answer(request_state, *answer, send)

    async def refuse(self, request_state: RequestState, error: Exception, send: Send) -> None:
        trace, gives_reason = request_state.trace, request_state.gives_reasons
        status, own, envelope = failure_of(error, trace, gives_reason=gives_reason)
        body = json.encode(request_state.translated(envelope))
        await self._answer(request_state, status, [_JSON, *_encoded(own)], body, send)

    async def _answer(
        self, request_state: RequestState, status: int, headers: Headers, body: bytes, send: Send
    ) -> None:
        if body:
            headers.append((b"content-length", b"%d" % len(body)))
        if self._app.cors_config:
            headers += self._cors(request_state)
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    def _cors(self, request_state: RequestState) -> Headers:
        if (cors := self._app.cors_config) is None:
            return []
        headers = {"Vary": "Origin"}
        if (origin := request_state.headers.get("origin")) and cors.is_origin_allowed(origin):
            headers |= cors.simple_headers | {"Access-Control-Allow-Origin": origin}
        return _encoded(headers)

    def _match(self, method: Any, path: str) -> _Route | None:
        try:
            found = self._app.asgi_router.handle_routing(normalize_path(path), method)
        except HTTPException:
            return None
        _, handler, _, parameters, template = found
        if not handler.opt.get("direct"):
            return None
        scope = {"route_handler": handler, "path_params": parameters, "path_template": template}
        data = handler.parsed_fn_signature.parameters.get("data")
        # msgspec keeps what it has worked out for a struct, but not for a union with None.
        type = data and (data.inner_types[0] if data.is_optional else data).annotation
        return _Route(handler.fn, handler.resolve_guards(), type, scope)


async def _data(request: ApiRequest, type: Any) -> dict[str, Any] | None:
    """Return the handler's argument, if there is a body.

    None if Litestar is to read or refuse it.
    """
    if request.has_files:
        return None
    if not (content := await request.body()):
        return {}
    try:
        return {
            "data": msgspec.convert(parse_json(content, request.services.settings.limits), type)
        }
    except msgspec.ValidationError:
        return None


def _success(result: Any, request_state: RequestState) -> tuple[int, Headers, bytes]:
    if not isinstance(result, json.Tagged):
        return (
            202 if type(result) is json.Deferred else 200,
            [_JSON],
            result.content if isinstance(result, json.Encoded) else json.encode(result),
        )
    headers = [_REVALIDATE, (b"etag", result.etag.encode())]
    if result.etag in request_state.headers.get("if-none-match", ""):
        return 304, headers, b""
    return 200, [_JSON, *headers], result.content


def _encoded(headers: dict[str, str]) -> Headers:
    return [(name.lower().encode(), value.encode("latin-1")) for name, value in headers.items()]
