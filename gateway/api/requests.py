"""The request class that the routes receive, and the guards that fill it in."""

from typing import Any, cast

from litestar import Request
from litestar.connection import ASGIConnection
from litestar.handlers import BaseRouteHandler

from gateway import wire
from gateway.api.bodies import parse_json, parse_multipart
from gateway.api.exchange import Exchange
from gateway.api.services import Services
from gateway.call import Call
from gateway.config.openapi.operation import MULTIPART
from gateway.errors import BadRequest, TooLarge
from gateway.listing import Query, Window, read_window
from gateway.store.audit import Entry

_PAGE_SIZE = 25
Connection = ASGIConnection[Any, Any, Any, Any]


def exchange_of(connection: Connection) -> Exchange:
    exchange: Exchange = connection.scope["state"]["exchange"]
    return exchange


class ApiRequest(Request[Any, Any, Any]):
    __slots__ = ("exchange", "services")

    def __init__(self, scope: Any, *channels: Any, **named: Any) -> None:
        super().__init__(scope, *channels, **named)
        self.exchange: Exchange = scope["state"]["exchange"]
        self.services: Services = self.exchange.services

    @property
    def call(self) -> Call:
        return self.exchange.call

    @property
    def query(self) -> Query:
        return self.exchange.query

    @property
    def address(self) -> str:
        return self.client.host if self.client else ""

    @property
    def window(self) -> Window:
        return read_window(self.query, _PAGE_SIZE, self.services.settings.limits)

    def audit_entry(self, event: str, resource_id: str | None = None, **details: Any) -> Entry:
        return Entry(event=event, resource_id=resource_id, details=details, **self.call.log_fields)

    @property
    def has_files(self) -> bool:
        return "uploads" in self.route_handler.opt and self.content_type[0] == MULTIPART

    async def body(self) -> bytes:
        """Read the body, stopping at the limit whatever `Content-Length` says."""
        state = self.scope["state"]
        if "body" not in state:
            limits = self.services.settings.limits
            limit = self.route_handler.opt["uploads"] if self.has_files else "body_size"
            # Beside its files, a multipart body may hold as much as a JSON one.
            allowed = limits.body_size + (getattr(limits, limit) if self.has_files else 0)
            declared = wire.number(self.exchange.headers.get("content-length", "")) or 0
            content, more = bytearray(), True
            while more:
                if max(len(content), declared) > allowed:
                    break
                message = await self.receive()
                if message["type"] != "http.request":
                    raise BadRequest("The request was cut off")
                content += message.get("body", b"")
                more = message.get("more_body", False)
            if more or len(content) > allowed:
                raise TooLarge(f"The request body passes {limits.describe(limit)}")
            state["body"] = bytes(content)
        return cast(bytes, state["body"])

    async def json(self) -> Any:
        """What Litestar converts into a handler's `data`."""
        limits = self.services.settings.limits
        if self.has_files:
            boundary, limit = (
                self.content_type[1].get("boundary", ""),
                self.route_handler.opt["uploads"],
            )
            return parse_multipart(await self.body(), boundary, limits, limit)
        return parse_json(await self.body(), limits)


async def signed_in(connection: Connection, _: BaseRouteHandler) -> None:
    await exchange_of(connection).sign_in()


async def members(connection: Connection, _: BaseRouteHandler) -> None:
    await exchange_of(connection).sign_in_member()


async def administrators(connection: Connection, _: BaseRouteHandler) -> None:
    await exchange_of(connection).sign_in_admin()
