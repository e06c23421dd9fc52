"""The outermost ASGI application: it starts the services and frames every request."""

import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any
from urllib.parse import quote

from gateway.api.direct import DirectRoutes, Headers, Receive, Send
from gateway.api.intake import Intake
from gateway.api.loopback import refusal_of_host
from gateway.api.request_state import RequestState
from gateway.api.services import Services
from gateway.core import process
from gateway.core.errors import GatewayError, HeadersTooLarge, Unavailable
from gateway.core.limits import Limits
from gateway.telemetry.logs import batched_log, log
from gateway.telemetry.metrics import HTTP_TALLY, flush_tallies

_METHODS = frozenset(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"])
_VARIES = (b"vary", b"Accept-Language")
#: Answered under any load, or an overloaded replica would be restarted, unobserved.
_PROBES = frozenset(["/healthz", "/readyz", "/metrics"])


class AsgiApp:
    services: Services
    #: Whether it refuses a request that is addressed to any other host.
    is_for_loopback = False

    def __init__(
        self,
        routes: DirectRoutes,
        open_services: Callable[[], AbstractAsyncContextManager[Services]],
    ) -> None:
        self._routes = routes
        self._open_services = open_services
        #: Requests in progress, less those that wait for their client, as an event stream does.
        self._working = 0

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Services]:
        try:
            async with self._open_services() as self.services:
                settings = self.services.settings
                self._intake = Intake(settings.limits, settings.idle_timeout)
                yield self.services
        finally:
            batched_log.flush()
            flush_tallies()

    async def __call__(self, scope: Any, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._lifespan(receive, send)
            return
        if scope["type"] != "http":
            await send({"type": "websocket.close"})
            return
        services, limits = self.services, self.services.settings.limits
        if base := services.settings.base_path:
            scope = _below(base, scope)
        started, status, path = time.perf_counter(), 499, scope["path"]
        headers, size_of_head = {}, len(path) + len(scope["query_string"])
        for name, value in scope["headers"]:
            headers[name.decode("latin-1")] = value.decode("latin-1")
            size_of_head += len(name) + len(value)
        request_state = RequestState(services, self._intake, headers, scope["query_string"])
        request_state.gives_reasons = self.is_for_loopback and services.settings.dev
        scope["state"] = {"request_state": request_state}
        if tracing := services.tracing if path not in _PROBES else None:
            span, request_state.trace = tracing.begin(headers)

        async def receive_idly() -> Any:
            self._working -= 1
            try:
                return await receive()
            finally:
                self._working += 1

        def send_framed(message: Any) -> Any:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = _framed(message["headers"], request_state)
            return send(message)

        self._working += 1
        try:
            if self.is_for_loopback and (refusal := refusal_of_host(headers.get("host", ""))):
                await self._routes.refuse(request_state, refusal, send_framed)
            elif size_of_head > limits.header_size:
                await self._routes.refuse(request_state, headers_too_large(limits), send_framed)
            elif (
                self._working <= limits.requests or path in _PROBES or scope["method"] == "OPTIONS"
            ):
                await self._routes.serve(request_state, scope, receive_idly, send_framed)
            else:
                scope["path_template"] = "overloaded"
                message = f"The requests in progress pass {limits.describe('requests')}"
                overloaded = Unavailable(message, retry_after=1)
                await self._routes.refuse(request_state, overloaded, send_framed)
        finally:
            self._working -= 1
            request_state.close()
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in _METHODS else "OTHER"
            route = scope.get("path_template", "unmatched")
            HTTP_TALLY.add((method, route, status), seconds)
            if tracing:
                tracing.end(span, method, route, status, **request_state.log_fields)
            if services.settings.access_log:
                facts = {
                    "method": method,
                    "path": path,
                    "status": status,
                    **request_state.log_fields,
                    "duration_ms": round(seconds * 1000, 1),
                    "trace_id": request_state.trace.id,
                }
                batched_log.info("request", facts)

    async def _lifespan(self, receive: Receive, send: Send) -> None:
        await receive()
        phase = "startup"
        try:
            async with self.running() as services:
                process.settle()
                process.when_told_to_stop(
                    services.live.changed.close
                )  # which ends the event streams
                await send({"type": "lifespan.startup.complete"})
                await receive()
                phase = "shutdown"
        except Exception as error:  # left to itself, a server takes it for a lack of support
            is_expected = isinstance(error, GatewayError)
            log.error(f"{phase} failed", cause=str(error), exc_info=not is_expected)
            await send({"type": f"lifespan.{phase}.failed", "message": str(error)})
        else:
            await send({"type": "lifespan.shutdown.complete"})


def headers_too_large(limits: Limits) -> HeadersTooLarge:
    return HeadersTooLarge(f"The request's headers pass {limits.describe('header_size')}")


def _below(base: str, scope: Any) -> Any:
    """A proxy may or may not have stripped the base path."""
    if not f"{scope['path']}/".startswith(f"{base}/"):
        return scope
    raw = scope.get("raw_path") or b""
    path, raw = scope["path"].removeprefix(base), raw.removeprefix(base.encode())
    return scope | {"path": path or "/", "raw_path": raw or b"/"}


def _framed(own: Headers, request_state: RequestState) -> Headers:
    headers = [
        *own,
        (b"x-content-type-options", b"nosniff"),
        (b"x-correlation-id", request_state.trace.correlation_id.encode()),
        (b"x-config-revision", request_state.snapshot.revision.encode()),
    ]
    given = dict(own)
    if (translator := request_state.translator) and b"content-language" not in given:
        headers += [(b"content-language", translator.language.encode()), _VARIES]
    if request_state.incomplete:
        names = ", ".join(quote(name, safe="[]") for name in request_state.incomplete)
        headers.append((b"x-incomplete-fields", names.encode()))
    if b"cache-control" not in given:
        headers.append((b"cache-control", b"no-store"))
    return headers
