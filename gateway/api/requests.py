"""The request class that the routes receive, and the guards that fill it in."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import IO, Any, Self

from litestar import Request
from litestar.connection import ASGIConnection
from litestar.handlers import BaseRouteHandler
from litestar.types import Guard

from gateway.api.bodies import parse_json, parse_multipart
from gateway.api.intake import SMALL, TooLong
from gateway.api.request_state import RequestState
from gateway.api.services import Services
from gateway.config.openapi.media import MULTIPART
from gateway.core.errors import TooLarge
from gateway.core.paging import Query, Window, parse_query, read_window
from gateway.request.context import RequestContext
from gateway.store.audit import AuditRecord

#: Marks a route that answers under `X-View-As`, since it calls no backend and changes nothing.
PREVIEWABLE = {"previewable": True}

_PAGE_SIZE = 25
Connection = ASGIConnection[Any, Any, Any, Any]


def state_of(connection: Connection) -> RequestState:
    request_state: RequestState = connection.scope["state"]["request_state"]
    return request_state


class ApiRequest(Request[Any, Any, Any]):
    __slots__ = ("request_state", "services")

    def __init__(self, scope: Any, *channels: Any, **named: Any) -> None:
        super().__init__(scope, *channels, **named)
        self.request_state: RequestState = scope["state"]["request_state"]
        self.services: Services = self.request_state.services

    @classmethod
    def bare(cls, scope: Any, receive: Any) -> Self:
        """Make one for a direct route, without the state that Litestar's own parsing needs."""
        request = cls.__new__(cls)
        request.scope, request.receive = scope, receive
        request.request_state = state = scope["state"]["request_state"]
        request.services = state.services
        return request

    @property
    def context(self) -> RequestContext:
        return self.request_state.context

    @property
    def query(self) -> Query:
        return parse_query(self.scope["query_string"])

    @property
    def address(self) -> str:
        return self.client.host if self.client else ""

    @property
    def window(self) -> Window:
        return read_window(self.query, _PAGE_SIZE, self.services.settings.limits)

    def audit_entry(
        self, event: str, resource_id: str | None = None, tenant: str | None = None, **details: Any
    ) -> AuditRecord:
        """Make an entry by the caller. It is their own workspace's unless `tenant` names one."""
        who = self.context.log_fields | ({} if tenant is None else {"tenant_id": tenant})
        return AuditRecord(event=event, resource_id=resource_id, details=details, **who)

    @property
    def has_files(self) -> bool:
        is_multipart = MULTIPART in self.request_state.headers.get("content-type", "").lower()
        takes_them = is_multipart and "uploads" in self.scope["route_handler"].opt
        return takes_them and self.content_type[0] == MULTIPART

    @property
    def is_small(self) -> bool:
        """Tell whether the body says it is too small to be worth refusing before it is read."""
        headers = self.request_state.headers
        declared = headers.get("content-length", "" if "transfer-encoding" in headers else "0")
        return declared.isdecimal() and int(declared[:30]) <= SMALL

    async def body(self) -> bytes:
        """Read the body, stopping at the limit whatever `Content-Length` says.

        Of an upload it returns the first byte, by which Litestar sees that there is one.
        """
        if (state := self.request_state).body is None:
            file = await self._receive()
            state.body, state.upload = (
                (file.read(1), file) if self.has_files else (file.read(), None)
            )
        return state.body

    async def _receive(self) -> IO[bytes]:
        state, limits = self.request_state, self.services.settings.limits
        limit, most = "body_size", limits.body_size
        if self.has_files:  # beside which it may hold as much as a JSON body
            limit = self.route_handler.opt["uploads"]
            most += getattr(limits, limit)
        declared = state.headers.get("content-length", "")
        with suppress(TooLong):
            if not (declared.isdecimal() and int(declared[:30]) > most):
                caller = state.caller or self.address
                return await state.intake.receive(self.receive, most, caller, state.leaving)
        raise TooLarge(f"The request body passes {limits.describe(limit)}")

    async def json(self) -> Any:
        """Return what Litestar converts into a handler's `data`."""
        content, limits = await self.body(), self.services.settings.limits
        if (upload := self.request_state.upload) is None:
            return parse_json(content, limits)
        boundary, limit = (
            self.content_type[1].get("boundary", ""),
            self.route_handler.opt["uploads"],
        )
        forms = self.context.snapshot.forms
        return await asyncio.to_thread(parse_multipart, upload, boundary, limits, limit, forms)


def before_reading(check: Callable[[ApiRequest], Awaitable[object]]) -> Guard:
    """Make a guard that refuses a large body unread, if its route would refuse any body."""

    async def guard(connection: Connection, _: BaseRouteHandler) -> None:
        request = connection if isinstance(connection, ApiRequest) else ApiRequest(connection.scope)
        if not request.is_small:
            await check(request)

    return guard


async def signed_in(connection: Connection, handler: BaseRouteHandler) -> None:
    (state := state_of(connection)).is_previewable = "previewable" in handler.opt
    await state.sign_in()


async def members(connection: Connection, handler: BaseRouteHandler) -> None:
    (state := state_of(connection)).is_previewable = "previewable" in handler.opt
    await state.sign_in_member()


async def administrators(connection: Connection, _: BaseRouteHandler) -> None:
    await state_of(connection).sign_in_admin()
