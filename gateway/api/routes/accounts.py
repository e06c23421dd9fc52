"""`/api/auth`: local accounts."""

from urllib.parse import unquote

from litestar import Response, Router, get, post
from litestar.handlers import BaseRouteHandler
from litestar.params import FromPath, JSONBody
from msgspec import Struct

from gateway.api.requests import ApiRequest, Connection, signed_in, state_of
from gateway.api.responses import ExactResponse
from gateway.core.errors import NotFound
from gateway.identity.accounts import NewAccount, Referral, administrators

_REFERRAL_COOKIES = ("referral_code", "referral_site")


class SignUp(Struct, forbid_unknown_fields=True):
    email: str
    password: str


class Login(SignUp):
    #: Its key or id. Defaults to the first of the account's workspaces.
    workspace: str | None = None


class PasswordChange(Struct, forbid_unknown_fields=True):
    current_password: str
    new_password: str


class Switch(Struct, forbid_unknown_fields=True):
    #: Its key or id.
    workspace: str


class Reset(Struct, forbid_unknown_fields=True):
    #: What follows `#` in the link.
    secret: str
    password: str


class ResetLink(Struct):
    url: str


class Administrator(Struct):
    email: str


class Administrators(Struct):
    items: list[Administrator]


class Session(Struct):
    token: str


async def _switched_on(connection: Connection, _: BaseRouteHandler) -> None:
    if not state_of(connection).services.settings.has_local_accounts:
        raise NotFound("Local accounts are switched off")


@post("/signup")
async def sign_up(request: ApiRequest, data: JSONBody[SignUp]) -> Response[NewAccount]:
    """Create an account. It belongs to no workspace until an administrator adds it."""
    referral = Referral(*(unquote(request.cookies.get(name, "")) for name in _REFERRAL_COOKIES))
    account = await request.services.identity.accounts.sign_up(
        data.email, data.password, referral, request.address
    )
    response = ExactResponse(account, status_code=201)
    for name in request.cookies.keys() & _REFERRAL_COOKIES:
        response.delete_cookie(name)
    return response


@post("/login", status_code=200)
async def log_in(request: ApiRequest, data: JSONBody[Login]) -> Session:
    """Get a token for one of the account's workspaces."""
    accounts = request.services.identity.accounts
    return Session(
        await accounts.sign_in(data.email, data.password, data.workspace, request.address)
    )


@post("/password", status_code=200, guards=[signed_in], security=[{"bearer": []}])
async def change_password(request: ApiRequest, data: JSONBody[PasswordChange]) -> Session:
    """Change the caller's password. Every earlier token of the account stops working."""
    passwords = (data.current_password, data.new_password)
    return Session(
        await request.services.identity.accounts.change_password(
            request.context, *passwords, request.address
        )
    )


@post("/logout", status_code=204, guards=[signed_in], security=[{"bearer": []}])
async def log_out(request: ApiRequest) -> None:
    """End the caller's token, and those that it has been switched for."""
    await request.services.identity.accounts.sign_out(request.context)


@post("/switch", status_code=200, guards=[signed_in], security=[{"bearer": []}])
async def switch_workspace(request: ApiRequest, data: JSONBody[Switch]) -> Session:
    """Get a token for another of the account's workspaces, which ends when the present one does."""
    return Session(
        await request.services.identity.accounts.switch(request.context.user, data.workspace)
    )


@post("/reset", status_code=200)
async def finish_reset(request: ApiRequest, data: JSONBody[Reset]) -> Session:
    """Set a password by a reset link. Every earlier token of the account stops working."""
    accounts = request.services.identity.accounts
    return Session(await accounts.finish_reset(data.secret, data.password, request.address))


@post("/accounts/{email:str}/reset", status_code=200, guards=[_switched_on])
async def begin_reset(request: ApiRequest, email: FromPath[str]) -> ResetLink:
    """Get a link that sets the account's password once, within a day."""
    secret = await request.services.identity.accounts.begin_reset(request.context, email)
    # A browser sends no fragment, so the secret reaches no log on the way.
    return ResetLink(request.services.settings.link_to(f"/shell/-/reset#{secret}"))


@get("/administrators")
async def list_administrators() -> Administrators:
    """List the local accounts that are platform administrators."""
    return Administrators([*map(Administrator, await administrators())])


admin_router = Router("/", route_handlers=[begin_reset, list_administrators])
router = Router(
    "/api/auth",
    route_handlers=[sign_up, log_in, log_out, change_password, switch_workspace, finish_reset],
    guards=[_switched_on],
    tags=["Accounts"],
)
