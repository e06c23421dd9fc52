"""`/api/auth`: the ways to sign in other than by password."""

from contextlib import suppress

from litestar import Router, get, post
from litestar.params import JSONBody
from msgspec import Struct

from gateway.api.requests import ApiRequest
from gateway.api.routes.accounts import Session
from gateway.core.errors import NotFound, Unauthorized
from gateway.identity.issuer import Grant, Issuer
from gateway.store import rate_limits
from gateway.store.engine import DatabaseAway


class OidcClient(Struct):
    client_id: str
    scope: str


class PersonaView(Struct):
    name: str
    summary: str


class Methods(Struct):
    local: bool
    oidc: OidcClient | None
    #: Only `gateway demo` and `gateway dev` have any.
    personas: list[PersonaView]


class Provider(Struct):
    authorization_endpoint: str


class PersonaChoice(Struct, forbid_unknown_fields=True):
    name: str


@get("/methods")
async def list_sign_in_methods(request: ApiRequest) -> Methods:
    """How users can sign in here."""
    settings, issuer = request.services.settings, request.services.identity.issuer
    return Methods(
        settings.has_local_accounts,
        OidcClient(issuer.client_id, settings.oidc_scope) if issuer else None,
        [
            PersonaView(each.name, each.summary)
            for each in request.services.identity.personas.offered(request.request_state.snapshot)
        ],
    )


@get("/oidc")
async def get_provider(request: ApiRequest) -> Provider:
    """Where to send the browser for an authorization code."""
    return Provider(await _issuer(request).endpoint("authorization_endpoint"))


@post("/oidc", status_code=200)
async def redeem_code(request: ApiRequest, data: JSONBody[Grant]) -> Session:
    """Exchange a code and its PKCE verifier for the issuer's token."""
    issuer, settings = _issuer(request), request.services.settings
    client = ("client", request.address)
    refusal = Unauthorized("The identity provider gave no token")
    with suppress(DatabaseAway):  # this way of signing in does not depend on it
        await rate_limits.spend(client, settings.client_attempts, settings.login_window)
    for token in await issuer.redeem(data):
        try:
            await request.services.identity.tokens.verify(token)
        except Unauthorized as error:
            refusal = error
        else:
            with suppress(DatabaseAway):
                await rate_limits.refund(client, 1)
            return Session(token)
    raise refusal


@post("/persona", status_code=200)
async def sign_in_as_persona(request: ApiRequest, data: JSONBody[PersonaChoice]) -> Session:
    """Under `gateway demo` or `gateway dev`, get a token without a password."""
    return Session(
        await request.services.identity.personas.token(data.name, request.request_state.snapshot)
    )


def _issuer(request: ApiRequest) -> Issuer:
    if request.services.identity.issuer is None:
        raise NotFound("No identity provider is set")
    return request.services.identity.issuer


_handlers = [list_sign_in_methods, get_provider, redeem_code, sign_in_as_persona]
router = Router("/api/auth", route_handlers=_handlers, tags=["Accounts"])
