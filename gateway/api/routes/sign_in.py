"""`/api/auth`: which ways to sign in there are, and the one for personas."""

from litestar import Router, get, post
from litestar.params import JSONBody
from msgspec import Struct

from gateway.api.requests import ApiRequest
from gateway.api.routes.accounts import Session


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


class PersonaChoice(Struct, forbid_unknown_fields=True):
    name: str


@get("/methods")
async def list_sign_in_methods(request: ApiRequest) -> Methods:
    """List the ways in which users can sign in here."""
    settings, sessions = request.services.settings, request.services.identity.sessions
    return Methods(
        settings.has_local_accounts,
        OidcClient(sessions.client.id, settings.oidc_scope) if sessions else None,
        [
            PersonaView(each.name, each.summary)
            for each in request.services.identity.personas.offered(request.request_state.snapshot)
        ],
    )


@post("/persona", status_code=200)
async def sign_in_as_persona(request: ApiRequest, data: JSONBody[PersonaChoice]) -> Session:
    """Under `gateway demo` or `gateway dev`, get a token without a password."""
    return Session(
        await request.services.identity.personas.token(data.name, request.request_state.snapshot)
    )


_handlers = [list_sign_in_methods, sign_in_as_persona]
router = Router("/api/auth", route_handlers=_handlers, tags=["Accounts"])
