"""The outermost ASGI application: it starts the services and frames every request."""

import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any

from gateway.api.exchange import Exchange
from gateway.api.services import Services
from gateway.errors import SetupError
from gateway.logs import log
from gateway.metrics import HTTP_DURATION, HTTP_REQUESTS

Send = Callable[[Any], Awaitable[None]]
Receive = Callable[[], Awaitable[Any]]

_METHODS = frozenset(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"])


class Edge:
    services: Services

    def __init__(
        self,
        routes: Callable[[Any, Receive, Send], Awaitable[None]],
        open_services: Callable[[], AbstractAsyncContextManager[Services]],
    ) -> None:
        self._routes = routes
        self._open_services = open_services

    @asynccontextmanager
    async def running(self) -> AsyncIterator[Services]:
        async with self._open_services() as self.services:
            yield self.services

    async def __call__(self, scope: Any, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            await self._request(scope, receive, send)
        elif scope["type"] == "lifespan":
            await self._lifespan(receive, send)
        else:
            await send({"type": "websocket.close"})

    async def _lifespan(self, receive: Receive, send: Send) -> None:
        await receive()
        try:
            async with self.running():
                await send({"type": "lifespan.startup.complete"})
                await receive()
        except SetupError as error:
            await send({"type": "lifespan.startup.failed", "message": str(error)})
        else:
            await send({"type": "lifespan.shutdown.complete"})

    async def _request(self, scope: Any, receive: Receive, send: Send) -> None:
        started, status, path = time.perf_counter(), 499, scope["path"]
        headers = {
            name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]
        }
        exchange = Exchange(self.services, headers, scope["query_string"])
        scope["state"] = {"exchange": exchange}

        async def send_framed(message: Any) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = _framed(list(message["headers"]), exchange)
            await send(message)

        try:
            await self._routes(scope, receive, send_framed)
        finally:
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in _METHODS else "OTHER"
            route = scope.get("path_template", "unmatched")
            HTTP_REQUESTS.labels(method, route, status).inc()
            HTTP_DURATION.labels(method, route).observe(seconds)
            if self.services.settings.access_log:
                log.info(
                    "request",
                    method=method,
                    path=path,
                    status=status,
                    duration_ms=round(seconds * 1000, 1),
                    tenant_id=exchange.user and exchange.user.tenant,
                    subject_id=exchange.user and exchange.user.subject,
                    correlation_id=exchange.trace.correlation_id,
                    trace_id=exchange.trace.id,
                )


def _framed(headers: list[tuple[bytes, bytes]], exchange: Exchange) -> list[tuple[bytes, bytes]]:
    if all(name != b"cache-control" for name, _ in headers):
        headers.append((b"cache-control", b"no-store"))
    return [
        *headers,
        (b"x-content-type-options", b"nosniff"),
        (b"x-correlation-id", exchange.trace.correlation_id.encode()),
        (b"x-config-revision", exchange.snapshot.revision.encode()),
    ]
