import hashlib
import hmac
import json
import time

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from jwt.utils import base64url_encode

from gateway.demo.server import Reply
from gateway.request.context import User
from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.issuer import KEYS, Provider, user_of
from tests.support.process import SECRET, SIGNER, Gateway, body, error, run_cli
from tests.support.waiting import until


def settings(provider):
    return {
        "GATEWAY_OIDC_ISSUER": provider.url,
        "GATEWAY_OIDC_AUDIENCE": "backoffice",
        "GATEWAY_TENANT_CLAIM": "https://example.com/org",
        "GATEWAY_ROLES_CLAIM": "realm_access.roles",
        "GATEWAY_ADMIN_ROLE": "operators",
    }


@pytest.fixture(scope="module")
def provider():
    with Provider() as provider:
        yield provider


@pytest.fixture(scope="module")
def gateway(provider, tmp_path_factory, new_database):
    directory = write(tmp_path_factory.mktemp("oidc"), shop(""))
    variables = settings(provider) | {"GATEWAY_DATABASE_URL": new_database().url}
    with Gateway(directory, "serve", "--config", ".", **variables) as gateway:
        yield gateway


def me(gateway, token):
    return gateway.bearing(token).get("/ui/me")


def test_claims_are_read_from_their_configured_paths(gateway, provider):
    user = body(me(gateway, provider.token(admin=True)))
    operator = body(me(gateway, provider.token(realm_access={"roles": ["operators"]})))

    assert (user["subject_id"], user["tenant_id"], user["roles"]) == ("ada", "acme", ["user"])
    assert (user["admin"], operator["admin"]) == (False, True)


@pytest.mark.parametrize("name", ["Former operators", "guests,operators"])
def test_claim_that_is_one_string_is_one_name(gateway, provider, name):
    token = provider.token(realm_access={"roles": name}, allowed_partitions="us west")
    user = body(me(gateway, token))

    assert (user["roles"], user["admin"]) == ([name], False)
    assert error(gateway.bearing(token).get("/ui/me", {"X-Partition-Id": "us"}), 403)
    body(gateway.bearing(token).get("/ui/me", {"X-Partition-Id": "us west"}))


@pytest.mark.parametrize(
    ("claim", "separator", "text", "roles"),
    [
        ("scope", None, "read  a,b", ("a,b", "read")),
        ("scp", None, "read write", ("read", "write")),
        ("groups", ",", "Former operators, user,", ("Former operators", "user")),
        ("groups", " ", "a b", ("a", "b")),
        ("groups", ",", ["a,b"], ("a,b",)),
        ("groups", None, "a\r\nb", ()),
    ],
)
def test_only_scopes_and_the_operators_separator_split_a_claim(
    provider, claim, separator, text, roles
):
    token = provider.token(**{claim: text})

    assert user_of(token, provider, roles_claim=claim, claim_separator=separator).roles == roles


@pytest.mark.parametrize(
    "changes",
    [
        {"iss": "https://evil.example.com"},
        {"iss": "declarative-gateway", "aud": "gateway"},
        {"aud": "other"},
        {"aud": None},
        {"exp": None},
        {"exp": 1},
        {"exp": "soon"},
        {"nbf": 2**40},
        {"sub": None},
        {"sub": "a\r\nb"},
        {"key": "new", "kid": "old"},
    ],
    ids=str,
)
def test_token_with_a_wrong_claim_or_key_is_refused(gateway, provider, changes):
    assert error(me(gateway, provider.token(**changes)), 401)


def test_unsigned_confused_and_garbled_tokens_are_refused(gateway, provider):
    def signed_part(alg):
        parts = [{"alg": alg, "kid": "old"}, provider.claims()]
        return b".".join(base64url_encode(json.dumps(part).encode()) for part in parts)

    public = KEYS["old"].public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    mac = base64url_encode(hmac.digest(public, signed_part("HS256"), hashlib.sha256))
    forged = [
        signed_part("none") + b".",
        signed_part("HS256") + b"." + mac,
        signed_part([1]) + b".",
        signed_part("ES256") + b".AA",
    ]

    for token in [*(token.decode() for token in forged), "a.b.c", "."]:
        assert error(me(gateway, token), 401)


def test_cached_token_is_refused_from_the_moment_that_it_expires(gateway, provider):
    expires = int(time.time()) + 2
    token = provider.token(exp=expires)
    body(me(gateway, token))

    until(lambda: time.time() >= expires)

    assert error(me(gateway, token), 401)["message"] == "The token has expired"


def test_token_made_for_a_backend_does_not_sign_a_user_in(gateway):
    token = SIGNER.service_token(User(subject="ada", tenant="acme"), "shop")
    [key] = jwt.PyJWKSet.from_dict(body(gateway.anonymous.get("/.well-known/jwks.json"))).keys

    assert jwt.decode(token, key, audience="service:shop")["sub"] == "ada"
    assert error(me(gateway, token), 401)


def test_token_command_prints_only_a_token_that_works(gateway, tmp_path):
    arguments = ["--subject", "ada", "--tenant", "acme", "--role", "a", "--role", "b"]
    ours = run_cli("token", *arguments, cwd=tmp_path, GATEWAY_SECRET_KEY=SECRET)
    foreign = run_cli("token", *arguments, cwd=tmp_path)

    assert (ours.stderr, ours.stdout.count("\n")) == ("", 1)
    assert body(me(gateway, ours.stdout.strip()))["roles"] == ["a", "b"]
    assert error(me(gateway, foreign.stdout.strip()), 401)
    assert "Making a new key" in foreign.stderr
    assert (tmp_path / ".gateway/secret_key").stat().st_mode & 0o077 == 0


def test_rotation_works_at_once_strangers_fetch_once_and_an_outage_keeps_keys(serve, tmp_path):
    with Provider() as provider:
        variables = settings(provider) | {"GATEWAY_JWKS_MIN_INTERVAL": "1h"}
        gateway = serve("--config", write(tmp_path / "c", shop("")), **variables)
        body(me(gateway, provider.token()))

        provider.published.append("new")
        body(me(gateway, provider.token("new")))
        assert provider.fetches == 2

        provider.answer = lambda request: (
            Reply({}, 500) if request.path == "/keys" else provider._answer(request)
        )
        for _ in range(2):
            at_once(5, lambda index: error(me(gateway, provider.token(kid=f"k{index}")), 401))
        assert provider.fetches == 3
        body(me(gateway, provider.token("new", sub="grace")))


def test_token_of_a_real_oidc_provider_is_accepted(issuer, serve, tmp_path):
    page = "pages: [{id: p, title: P, route: /, layout: custom, capabilities: [shop:use]}]"
    config = write(tmp_path / "c", shop(page))
    gateway = serve("--config", config, GATEWAY_OIDC_ISSUER=issuer, GATEWAY_OIDC_AUDIENCE="ui")
    client = {"client_id": "ui", "redirect_uri": "http://127.0.0.1/back"}
    query = client | {"response_type": "code", "scope": "openid profile"}
    with httpx.Client(base_url=issuer, trust_env=False) as http:
        redirect = http.post("/oauth2/authorize", params=query, data={"sub": "ada"})
        code = httpx.URL(redirect.headers["location"]).params["code"]
        grant = {"grant_type": "authorization_code", "code": code}
        tokens = http.post("/oauth2/token", data=grant | client, auth=("ui", "any")).json()

    assert body(gateway.bearing(tokens["id_token"]).get("/ui/pages/p"))["id"] == "p"


def test_codes_are_throttled_when_refused_and_an_outage_is_no_refusal(serve, tmp_path):
    with Provider() as provider:
        config = write(tmp_path / "c", shop(""))
        gateway = serve("--config", config, GATEWAY_CLIENT_ATTEMPTS=2, **settings(provider))
        good, usual = Reply({"access_token": provider.token()}), provider.answer
        replies = [good, good, good, Reply({}, 503), Reply({"error": "invalid_grant"}, 400)]
        provider.answer = lambda r: replies.pop(0) if r.path == "/token" else usual(r)
        grant = dict.fromkeys(["code", "code_verifier", "redirect_uri"], "a")

        statuses = [gateway.anonymous.post("/api/auth/oidc", grant).status_code for _ in range(6)]

    assert statuses == [200, 200, 200, 503, 401, 429]
