"""`/mcp`: who may speak to it, and where they get a token."""

from dataclasses import replace
from typing import Any
from urllib.parse import urlsplit

from litestar import Response, Router, get, post
from msgspec import Struct, structs

from gateway.api.requests import ApiRequest
from gateway.api.responses import answer_error
from gateway.core.errors import Forbidden, NotFound, Unauthorized

_METADATA = "/.well-known/oauth-protected-resource"


class ProtectedResource(Struct, omit_defaults=True):
    """The metadata that RFC 9728 asks a protected resource to publish."""

    resource: str
    bearer_methods_supported: list[str]
    authorization_servers: list[str] = []
    scopes_supported: list[str] = []


@get([_METADATA, f"{_METADATA}/{{rest:path}}"])
async def get_resource_metadata(request: ApiRequest) -> ProtectedResource:
    settings = request.services.settings
    issuers = [settings.oidc_issuer] if settings.oidc_issuer else []
    return ProtectedResource(_own_url(request), ["header"], issuers, settings.mcp_scope.split())


@post("/mcp")
async def speak_mcp(request: ApiRequest) -> Response[Any]:
    url, state, settings = _own_url(request), request.request_state, request.services.settings
    # Not any origin that equals `Host`, since a page that has rebound its name sends both.
    own = "{}://{}".format(*urlsplit(url)) if settings.mcp_url else None
    if (origin := state.headers.get("origin")) and origin not in (own, *settings.cors_origins):
        raise Forbidden("This origin is not in GATEWAY_CORS_ORIGINS")
    state.trace = structs.replace(state.trace, via="mcp")
    try:
        await state.sign_in_member(audience=settings.mcp_url)
    except Unauthorized as refusal:
        response = answer_error(request, refusal)
        metadata = f"{url.removesuffix('/mcp')}{_METADATA}/mcp"
        scope = f', scope="{" ".join(names)}"' if (names := settings.mcp_scope.split()) else ""
        response.headers["www-authenticate"] = f'Bearer resource_metadata="{metadata}"{scope}'
        return response
    # The protocol forbids passing the client's token on, so backends get one of the gateway's.
    state.context = structs.replace(state.context, user=replace(state.context.user, token=None))
    return await _relayed(request)


def _own_url(request: ApiRequest) -> str:
    settings = request.services.settings
    if not settings.mcp:
        raise NotFound("Not Found")
    host = request.request_state.headers.get("host", "").replace('"', "")
    return settings.mcp_url or f"{request.scope['scheme']}://{host}{settings.base_path}/mcp"


async def _relayed(request: ApiRequest) -> Response[Any]:
    """Pass the request to the protocol's own ASGI application, which answers in one piece."""
    assert request.services.mcp
    unread = [{"type": "http.request", "body": await request.body()}]
    sent: list[Any] = []

    async def receive() -> Any:
        return unread.pop() if unread else await request.receive()

    async def send(message: Any) -> None:
        sent.append(message)

    await request.services.mcp(request.scope, receive, send)
    start, *parts = sent
    media_type = dict(start["headers"]).get(b"content-type", b"application/json").decode()
    content = b"".join(part.get("body", b"") for part in parts)
    return Response(content, status_code=start["status"], media_type=media_type)


router = Router("/", route_handlers=[get_resource_metadata, speak_mcp], include_in_schema=False)
