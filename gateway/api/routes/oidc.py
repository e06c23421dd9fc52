"""`/api/auth`: signing in at the main issuer, staying signed in, and signing out."""

import time
from contextlib import suppress
from typing import Any

from litestar import Response, Router, get, post
from litestar.params import JSONBody
from msgspec import Struct

from gateway.api.requests import ApiRequest
from gateway.api.responses import ExactResponse, answer_error
from gateway.core.errors import NotFound, Refusal, Unavailable
from gateway.identity.sessions import Handle, Sessions, SignedIn, ended
from gateway.store.engine import DatabaseAway
from gateway.store.writes import rate_limits
from gateway.telemetry.logs import log

_COOKIE = "gateway_refresh"


class Provider(Struct):
    authorization_endpoint: str
    #: Parameters that get a refresh token. If the issuer refuses them, try again without.
    renewal: dict[str, str]


class Grant(Struct, forbid_unknown_fields=True):
    code: str
    code_verifier: str
    redirect_uri: str


class IssuerSession(Struct):
    token: str
    #: In seconds.
    expires_in: int
    #: For renewing the token and for signing out.
    handle: str


class SessionHandle(Struct, forbid_unknown_fields=True):
    handle: str


class SignedOut(Struct):
    #: Where to send the browser to end the issuer's session. Null if it offers no such place.
    end_session_url: str | None


@get("/oidc")
async def get_provider(request: ApiRequest) -> Provider:
    """Return where to send the browser for an authorization code."""
    client = _sessions(request).client
    return Provider(await client.authorization_url(), await client.renewal_parameters())


@post("/oidc", status_code=200)
async def redeem_code(request: ApiRequest, data: JSONBody[Grant]) -> Response[IssuerSession]:
    """Exchange a code and its PKCE verifier for a token. A refresh token goes into a cookie."""
    sessions, settings = _sessions(request), request.services.settings
    client = ("client", request.address)
    with suppress(DatabaseAway):  # this way of signing in does not depend on it
        await rate_limits.spend(client, settings.client_attempts, settings.login_window)
    granted = await sessions.client.redeem(data.code, data.code_verifier, data.redirect_uri)
    signed_in = await sessions.sign_in(granted, request.request_state.snapshot.claims)
    with suppress(DatabaseAway):
        await rate_limits.refund(client, 1)
    ends_at, is_secure = time.time() + settings.session_lifetime, data.redirect_uri[:6] == "https:"
    handle = Handle(
        signed_in.user.subject, signed_in.user.tenant, ends_at, is_secure, granted.id_token
    )
    response = _answer(signed_in, sessions.handle(handle))
    return await _keeping(granted.refresh_token, handle, request, response)


@post("/refresh", status_code=200)
async def renew_token(
    request: ApiRequest, data: JSONBody[SessionHandle]
) -> Response[IssuerSession]:
    """Get a new token with the cookie. Call it from one tab at a time."""
    sessions = _sessions(request)
    handle = sessions.open_handle(data.handle)
    granted = await sessions.renew(handle, request.cookies.get(_COOKIE, ""))
    try:
        signed_in = await sessions.sign_in(granted, request.request_state.snapshot.claims)
        if (signed_in.user.subject, signed_in.user.tenant) != (handle.subject, handle.tenant):
            raise ended()  # a form that is half filled must not be sent to another workspace
        response = _answer(signed_in, data.handle)
    except Refusal as refusal:  # the old refresh token may be spent all the same
        response = answer_error(request, refusal)
    return await _keeping(granted.refresh_token, handle, request, response)


@post("/signout", status_code=200)
async def sign_out(request: ApiRequest, data: JSONBody[SessionHandle]) -> Response[SignedOut]:
    """Revoke the refresh token. A token that has been given out works until it expires."""
    sessions, url = _sessions(request), None
    handle = sessions.open_handle(data.handle)
    with suppress(Unavailable):
        url = await sessions.client.end_session_url(handle.id_token)
    response = ExactResponse(SignedOut(url))
    if refresh_token := await sessions.open_cookie(
        handle, cookie := request.cookies.get(_COOKIE, "")
    ):
        await sessions.client.revoke(refresh_token)
        await sessions.forget(cookie)
        response.delete_cookie(_COOKIE, _cookie_path(request))
    return response


def _answer(signed_in: SignedIn, handle: str) -> Response[Any]:
    seconds = int(signed_in.user.expires_at - time.time())
    return ExactResponse(IssuerSession(signed_in.token, seconds, handle))


async def _keeping(
    refresh_token: str | None, handle: Handle, request: ApiRequest, response: Response[Any]
) -> Response[Any]:
    sessions, cookie = _sessions(request), ""
    try:
        cookie = await sessions.cookie(handle, refresh_token) if refresh_token else ""
    except DatabaseAway:
        log.warning("a long refresh token cannot be stored, so the token will not be renewed")
    if cookie:
        await sessions.forget(request.cookies.get(_COOKIE, ""))
        path, secure = _cookie_path(request), handle.is_secure
        response.set_cookie(
            _COOKIE, cookie, path=path, secure=secure, httponly=True, samesite="strict"
        )
    return response


def _cookie_path(request: ApiRequest) -> str:
    return f"{request.services.settings.base_path}/api/auth"


def _sessions(request: ApiRequest) -> Sessions:
    if request.services.identity.sessions is None:
        raise NotFound("No identity provider is set")
    return request.services.identity.sessions


_handlers = [get_provider, redeem_code, renew_token, sign_out]
router = Router("/api/auth", route_handlers=_handlers, tags=["Accounts"])
