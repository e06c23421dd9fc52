"""The request class that the routes receive, and the guards that fill it in."""

from typing import Any

from litestar import Request
from litestar.connection import ASGIConnection
from litestar.handlers import BaseRouteHandler

from gateway.api.bodies import parse_json, parse_multipart
from gateway.api.request_state import RequestState
from gateway.api.services import Services
from gateway.config.openapi.media import MULTIPART
from gateway.core.errors import BadRequest, TooLarge
from gateway.core.paging import Query, Window, read_window
from gateway.request.context import RequestContext
from gateway.store.audit import Entry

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

    @property
    def context(self) -> RequestContext:
        return self.request_state.context

    @property
    def query(self) -> Query:
        return self.request_state.query

    @property
    def address(self) -> str:
        return self.client.host if self.client else ""

    @property
    def window(self) -> Window:
        return read_window(self.query, _PAGE_SIZE, self.services.settings.limits)

    def audit_entry(self, event: str, resource_id: str | None = None, **details: Any) -> Entry:
        return Entry(
            event=event, resource_id=resource_id, details=details, **self.context.log_fields
        )

    @property
    def has_files(self) -> bool:
        is_multipart = MULTIPART in self.request_state.headers.get("content-type", "").lower()
        takes_them = is_multipart and "uploads" in self.scope["route_handler"].opt
        return takes_them and self.content_type[0] == MULTIPART

    async def body(self) -> bytes:
        """Read the body, stopping at the limit whatever `Content-Length` says."""
        if self.request_state.body is None:
            limits = self.services.settings.limits
            limit, allowed = "body_size", limits.body_size
            if self.has_files:  # beside which it may hold as much as a JSON body
                limit = self.route_handler.opt["uploads"]
                allowed += getattr(limits, limit)
            declared = self.request_state.headers.get("content-length", "")
            is_too_large = declared.isdecimal() and int(declared[:30]) > allowed
            content, more = bytearray(), True
            while more and not is_too_large:
                message = await self.receive()
                if message["type"] != "http.request":
                    raise BadRequest("The request was cut off")
                content += message.get("body", b"")
                more, is_too_large = message.get("more_body", False), len(content) > allowed
            if is_too_large:
                raise TooLarge(f"The request body passes {limits.describe(limit)}")
            self.request_state.body = bytes(content)
        return self.request_state.body

    async def json(self) -> Any:
        """What Litestar converts into a handler's `data`."""
        content, limits = await self.body(), self.services.settings.limits
        if self.has_files:
            boundary = self.content_type[1].get("boundary", "")
            limit = self.route_handler.opt["uploads"]
            return parse_multipart(content, boundary, limits, limit, self.context.snapshot.forms)
        return parse_json(content, limits)


async def signed_in(connection: Connection, handler: BaseRouteHandler) -> None:
    (state := state_of(connection)).is_previewable = "previewable" in handler.opt
    await state.sign_in()


async def members(connection: Connection, handler: BaseRouteHandler) -> None:
    (state := state_of(connection)).is_previewable = "previewable" in handler.opt
    await state.sign_in_member()


async def administrators(connection: Connection, _: BaseRouteHandler) -> None:
    await state_of(connection).sign_in_admin()
