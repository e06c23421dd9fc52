"""Tokens as other people's issuers shape them."""

import json

import jwt
import pytest

from gateway.core.errors import Forbidden, Unauthorized, Unavailable
from gateway.demo.server import Reply
from gateway.identity.oidc_client import Granted
from gateway.identity.sessions import Sessions
from gateway.store.keyring import Keyring
from tests.support.files import shop, write
from tests.support.issuer import KEYS, Provider, user_of, with_tokens
from tests.support.process import SECRET, body, error, run_cli


@pytest.fixture
def provider():
    with Provider() as provider:
        yield provider


def with_client(provider, use, **chosen):
    chosen = {"oidc_issuer": provider.url, "oidc_audience": "backoffice"} | chosen
    return with_tokens(use, **chosen)


@pytest.mark.parametrize(
    ("claim", "tenant"),
    [
        (None, "home"),
        ([], "home"),
        ("north", "north"),
        (["north"], "north"),
        ({"north": {"id": "7"}}, "north"),
        ({"id": "north"}, ""),
        (["north", "south"], ""),
        ([["north"]], ""),
        (False, ""),
    ],
)
def test_default_workspace_is_only_for_a_token_that_names_none(provider, claim, tenant):
    user = user_of(provider.token(tenant_id=claim, roles=[]), provider, default_tenant="home")

    assert user.tenant == tenant
    assert (user.advice is None) if tenant else ("GATEWAY_TENANT_CLAIM" in user.advice)


@pytest.mark.parametrize(
    ("claims", "kind", "words"),
    [
        ({"aud": "account"}, Unauthorized, 'GATEWAY_OIDC_AUDIENCE does not hold its "aud"'),
        ({"aud": None}, Unauthorized, 'GATEWAY_OIDC_AUDIENCE does not hold its "aud"'),
        ({"iss": "https://other"}, Unauthorized, '"iss" is neither GATEWAY_OIDC_ISSUER'),
        ({"sub": None}, Unauthorized, '"sub" claim; set GATEWAY_SUBJECT_CLAIM'),
        ({"_claim_names": {"groups": "src1"}}, Forbidden, '"groups".*overage.*GATEWAY_ROLES_CLAIM'),
        ({"hasgroups": True}, Forbidden, "overage"),
    ],
)
def test_refusal_names_the_claim_and_the_setting(provider, claims, kind, words):
    with pytest.raises(kind, match=words):
        user_of(provider.token(**claims), provider, roles_claim="groups")


def test_userinfo_fills_only_what_the_token_lacks_and_only_for_its_subject(provider):
    info = {"sub": "ada", "tenant_id": "north", "roles": ["boss"], "exp": 2**40, "email": "a@b.c"}
    provider.answers["/userinfo"] = info

    ada = user_of(provider.token(roles=["user"]), provider)
    assert (ada.tenant, ada.roles, ada.email) == ("north", ("user",), "a@b.c")
    assert ada.expires_at < 2**40
    assert user_of(provider.token(sub="grace"), provider).tenant == ""
    provider.requests.clear()
    assert user_of(provider.token(roles=[], tenant_id="south"), provider).tenant == "south"
    assert "/userinfo" not in [request.path for request in provider.requests]


def test_sign_in_joins_the_tokens_and_userinfo_and_does_not_go_on_without_them(provider):
    access, id = provider.token(sub="ada@corp"), provider.token(sub="00u1", aud="ui", tenant_id="n")

    def sign_in():
        def use(tokens, client):
            return Sessions(client, tokens, Keyring([SECRET])).sign_in(Granted(access, id, None))

        return with_client(provider, use, oidc_client_id="ui")

    provider.answers["/userinfo"] = {"sub": "00u1", "roles": ["user"]}
    token, user = sign_in()
    assert (user.subject, user.tenant, user.roles, user.token) == (
        "ada@corp",
        "n",
        ("user",),
        access,
    )
    with pytest.raises(Unauthorized):
        user_of(token[:-5], provider)
    provider.answers["/userinfo"] = Reply({}, 503)
    assert user_of(token, provider).roles == ("user",)
    with pytest.raises(Unavailable):
        sign_in()


def signed_in(provider, access, wanted=(), **chosen):
    def use(tokens, client):
        sessions = Sessions(client, tokens, Keyring([SECRET]))
        return sessions.sign_in(Granted(access, None, None), wanted)

    return with_client(provider, use, **chosen).user


@pytest.mark.parametrize(("chosen", "tenant"), [({}, "home"), ({"tenant_claim": "org"}, "north")])
def test_shell_and_api_place_a_user_in_the_same_workspace(provider, chosen, tenant):
    provider.answers["/userinfo"] = {"sub": "ada", "tenant_id": "south", "org": "north"}
    chosen = chosen | {"default_tenant": "home"}

    for token in (provider.token(), provider.token(roles=[])):
        assert signed_in(provider, token, **chosen).tenant == tenant
        assert user_of(token, provider, **chosen).tenant == tenant


def test_outage_of_userinfo_puts_nobody_in_the_default_workspace(provider):
    provider.answers["/userinfo"] = Reply({}, 503)

    with pytest.raises(Unavailable):
        user_of(provider.token(roles=[]), provider, default_tenant="home", tenant_claim="org")


def test_sign_in_adds_the_email_nested_roles_and_the_claims_of_row_rules(provider):
    provider.answers["/userinfo"] = {
        "sub": "ada",
        "email": "a@b.c",
        "countries": ["NO"],
        "realm_access": {"roles": ["boss"]},
    }
    whole = provider.token(tenant_id="n", roles=[])
    nested = provider.token(tenant_id="n", email="x@y.z", realm_access={})

    assert signed_in(provider, whole).email == "a@b.c"
    assert signed_in(provider, nested, roles_claim="realm_access.roles").roles == ("boss",)
    with_email = provider.token(tenant_id="n", roles=[], email="x@y.z")
    assert signed_in(provider, with_email, ["countries"]).claims["countries"] == ["NO"]


@pytest.mark.parametrize("answer", [Reply({}, 503), Reply(b"ey.signed.jwt")])
def test_userinfo_that_fails_does_not_stop_a_sign_in_that_can_do_without(provider, answer):
    provider.answers["/userinfo"] = answer

    assert signed_in(provider, provider.token(tenant_id="n", roles=["user"])).roles == ("user",)


def test_keys_are_fetched_again_at_a_bounded_rate_for_a_token_without_kid(provider):
    def token(key, sub):
        return jwt.encode(provider.claims(sub=sub, tenant_id="a", roles=[]), KEYS[key], "RS256")

    async def use(tokens, _):
        await tokens.verify(token("old", "a"))
        provider.published = ["new"]
        assert (await tokens.verify(token("new", "b"))).subject == "b"
        for name in "cdefg":
            with pytest.raises(Unauthorized):
                await tokens.verify(token("old", name))

    with_client(provider, use, jwks_min_interval="1h")
    assert provider.fetches == 3


@pytest.mark.parametrize(
    ("offered", "secret", "is_basic", "fields"),
    [
        (None, "s", True, set()),
        (["client_secret_post", "client_secret_basic"], "s", True, set()),
        (["client_secret_post"], "s", False, {"client_id", "client_secret"}),
        (["none", "client_secret_basic"], None, False, {"client_id"}),
    ],
)
def test_client_authenticates_in_one_way(provider, offered, secret, is_basic, fields):
    provider.discovery = {"token_endpoint_auth_methods_supported": offered}

    with_client(provider, lambda _, client: client.refresh("r"), oidc_client_secret=secret)

    sent = {field.partition("=")[0] for field in provider.last.content.decode().split("&")}
    assert sent == {"grant_type", "refresh_token", *fields}
    assert ("authorization" in provider.last.headers) == is_basic


@pytest.mark.parametrize(
    ("endpoint", "chosen", "added"),
    [
        ("https://id.example/auth", {}, {"scope", "prompt"}),
        ("https://id.example/auth", {"oidc_scope": "openid"}, set()),
        ("https://id.example/auth", {"oidc_scope": "openid offline_access"}, {"prompt"}),
        ("https://id.example/auth", {"oidc_authorize_params": "prompt="}, {"scope"}),
        ("https://id.example/realms/a/protocol/openid-connect/auth", {}, set()),
        ("https://login.example/1f/oauth2/v2.0/authorize", {}, {"scope"}),
        ("https://acme.example/oauth2/default/v1/authorize", {}, {"scope"}),
        ("https://acme.example/authorize", {}, {"scope"}),
    ],
)
def test_refresh_token_is_asked_for_as_each_issuer_wants(provider, endpoint, chosen, added):
    provider.discovery = {
        "authorization_endpoint": endpoint,
        "scopes_supported": ["offline_access"],
    }

    assert {*with_client(provider, lambda _, c: c.renewal_parameters(), **chosen)} == added


def test_issuers_share_no_subject_address_or_administrator(provider, serve, tmp_path):
    policy = """
        roles: {user: {capabilities: ["shop:use"], groups: [Staff]}}
        tenants: {partners: {roles: {user: {groups: [Guests]}}}}
    """
    page = "pages: [{id: p, title: P, route: /, layout: custom, capabilities: [shop:use]}]"
    claims = {"email": "ada@corp", "tenant_id": "acme", "roles": ["root", "Guests"]}
    with Provider() as partner:
        extra = [{"issuer": partner.url, "audience": "backoffice", "tenant": "partners"}]
        gateway = serve(
            *("--config", write(tmp_path / "c", shop(page, policy=policy))),
            GATEWAY_OIDC_ISSUER=provider.url,
            GATEWAY_OIDC_AUDIENCE="backoffice",
            GATEWAY_ADMIN_ROLE="root",
            GATEWAY_EXTRA_ISSUERS=json.dumps(extra),
        )
        ours, theirs = (gateway.bearing(each.token(**claims)) for each in (provider, partner))
        names = ("subject_id", "email", "tenant_id", "admin", "roles")

        assert [[body(each.get("/ui/me"))[name] for name in names] for each in (ours, theirs)] == [
            ["ada", "ada@corp", "acme", True, ["Guests", "root"]],
            [f"{partner.url}#ada", None, "partners", False, ["Guests", "root", "user"]],
        ]
        assert [each.get("/ui/pages/p").status_code for each in (ours, theirs)] == [403, 200]
        assert error(gateway.bearing(provider.token(sub=f"{partner.url}#ada")).get("/ui/me"), 401)

    def refusal(**claims):
        return error(gateway.bearing(provider.token(**claims)).get("/ui/pages/p"), 403)["message"]

    assert 'no "tenant_id" claim. Set GATEWAY_DEFAULT_TENANT' in refusal()
    assert "Set GATEWAY_ROLES_CLAIM to groups" in refusal(tenant_id="acme", groups=["Staff"])


def test_plan_and_explain_know_groups(tmp_path):
    page = "pages: [{id: p, title: P, route: /, layout: custom, capabilities: [shop:use]}]"
    for name, groups in (("a", "[]"), ("b", "[Everyone]")):
        policy = f'roles: {{user: {{capabilities: ["shop:use"], groups: {groups}}}}}'
        write(tmp_path / name, shop(page, policy=policy))

    assert "Everyone gains page p" in run_cli("plan", "a", "b", cwd=tmp_path).stdout
    assert run_cli("explain", "p", "--role", "Everyone", cwd=tmp_path / "b").returncode == 0
