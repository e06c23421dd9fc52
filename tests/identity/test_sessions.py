"""Whom a token stands for, for how long, and what signing out ends."""

import secrets

import pytest

from gateway.demo.server import Reply
from tests.support.extensions import Workspace
from tests.support.files import shop, write
from tests.support.issuer import Provider, user_of
from tests.support.process import body, error
from tests.support.waiting import until

GRANT = dict.fromkeys(["code", "code_verifier", "redirect_uri"], "a")


@pytest.fixture
def provider():
    with Provider() as provider:
        yield provider


@pytest.fixture
def gateway(serve, tmp_path, provider):
    return serve(
        *("--config", write(tmp_path / "c", shop(""))),
        GATEWAY_OIDC_ISSUER=provider.url,
        GATEWAY_OIDC_AUDIENCE="backoffice",
        GATEWAY_DEFAULT_TENANT="acme",
    )


def grant(provider, refresh_token="short"):
    provider.answers["/token"] = {"access_token": provider.token(), "refresh_token": refresh_token}


def cookie_of(response):
    return {"Cookie": response.headers["set-cookie"].partition(";")[0]}


@pytest.mark.parametrize(
    "said", [{"email_verified": False}, {"email_verified": "false"}, {"xms_edov": False}], ids=str
)
def test_address_that_the_issuer_has_not_verified_opens_nothing(provider, said):
    token = provider.token(email="boss@example.com", **said)

    user = user_of(token, provider, roles_claim="email")

    assert (user.email, user.roles, "email" in user.claims) == (None, (), False)
    verified = provider.token(email="boss@example.com", email_verified=True)
    assert user_of(verified, provider).email == "boss@example.com"


def test_unverified_address_is_not_taken_from_userinfo(gateway, provider):
    grant(provider)
    about = {"sub": "ada", "roles": ["user"], "email": "boss@example.com", "email_verified": False}
    provider.answers["/userinfo"] = about

    token = body(gateway.anonymous.post("/api/auth/oidc", GRANT))["token"]

    me = body(gateway.bearing(token).get("/ui/me"))
    assert (me["email"], me["roles"]) == (None, ["user"])


def test_long_refresh_token_is_kept_sealed_in_the_database(gateway, provider, database):
    first, second = secrets.token_hex(1400), secrets.token_hex(6000)
    grant(provider, first)
    signed_in = gateway.anonymous.post("/api/auth/oidc", GRANT)
    session = {"handle": body(signed_in)["handle"]}
    grant(provider, second)

    renewed = gateway.anonymous.post("/api/auth/refresh", session, cookie_of(signed_in))

    assert [r for r in provider.requests if first.encode() in r.content]
    [row] = database.query("SELECT * FROM refresh_token")
    assert (len(renewed.headers["set-cookie"]) < 200, second in str(row)) == (True, False)
    body(gateway.anonymous.post("/api/auth/signout", session, cookie_of(renewed)))
    assert error(gateway.anonymous.post("/api/auth/refresh", session, cookie_of(renewed)), 401)


@pytest.mark.parametrize(("path", "revokes"), [("/o/oauth2/v2/auth", False), ("/auth", True)])
def test_signing_out_revokes_nothing_at_google(provider, request, path, revokes):
    provider.discovery = {
        "authorization_endpoint": provider.url + path,
        "revocation_endpoint": f"{provider.url}/revoke",
    }
    provider.answers["/revoke"] = Reply({})
    gateway = request.getfixturevalue("gateway")
    grant(provider)
    signed_in = gateway.anonymous.post("/api/auth/oidc", GRANT)

    session = {"handle": body(signed_in)["handle"]}
    body(gateway.anonymous.post("/api/auth/signout", session, cookie_of(signed_in)))

    assert ("/revoke" in [each.path for each in provider.requests]) == revokes


def test_signing_out_ends_an_accounts_session_on_every_replica_and_no_other(serve, tmp_path):
    first, second = (serve("--config", write(tmp_path / "c", shop(""))) for _ in range(2))
    ada = {"email": "ada@example.com", "password": "12345678"}
    body(first.anonymous.post("/api/auth/signup", ada), 201)
    body(first.admin.put(f"{Workspace(first, 'acme').url}/members/{ada['email']}", {"roles": []}))
    here, elsewhere = (
        body(first.anonymous.post("/api/auth/login", ada))["token"] for _ in range(2)
    )
    switched = body(first.bearing(here).post("/api/auth/switch", {"workspace": "acme"}))["token"]

    assert first.bearing(switched).post("/api/auth/logout").status_code == 204

    assert error(first.bearing(here).get("/ui/me"), 401)
    until(lambda: second.bearing(switched).get("/ui/me").status_code == 401)
    body(second.bearing(elsewhere).get("/ui/me"))
