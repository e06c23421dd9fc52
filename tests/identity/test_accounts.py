import time
from collections import Counter
from functools import partial
from uuid import uuid4

import jwt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.identity import addresses
from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.process import SECRET, body, error, run_cli
from tests.support.waiting import until

PAGE = "pages: [{id: p, title: P, route: /, layout: custom, capabilities: [shop:use]}]"
PASSWORD = "correct horse"


def sign_up(gateway, email, password=PASSWORD, **headers):
    return gateway.anonymous.post(
        "/api/auth/signup", {"email": email, "password": password}, headers
    )


def log_in(gateway, email, password=PASSWORD, **rest):
    return gateway.anonymous.post("/api/auth/login", {"email": email, "password": password, **rest})


def session(gateway, email, password=PASSWORD, **rest):
    return gateway.bearing(body(log_in(gateway, email, password, **rest))["token"])


def new_workspace(gateway, key):
    return body(gateway.admin.post("/api/admin/workspaces", {"key": key, "name": key.title()}), 201)


@pytest.fixture
def config(tmp_path):
    return write(tmp_path / "config", shop(PAGE))


@pytest.fixture
def email(stage):
    address = f"{uuid4().hex}@example.com"
    body(sign_up(stage, address), 201)
    return address


def test_workspace_is_created_once_with_its_schema_and_found_by_id_or_key(stage):
    answers = at_once(
        4, lambda _: stage.admin.post("/api/admin/workspaces", {"key": "one-1", "name": "One"})
    )

    assert Counter(answer.status_code for answer in answers) == {201: 1, 409: 3}
    [workspace] = [answer.json() for answer in answers if answer.status_code == 201]
    assert workspace == {"id": workspace["id"], "key": "one-1", "name": "One"}
    assert (
        len(stage.database.query("SELECT FROM pg_namespace WHERE nspname LIKE 'ws_one_1_%'")) == 1
    )
    for name in (workspace["id"], "one-1"):
        assert body(stage.user(tenant="one-1").get(f"/api/workspaces/{name}")) == workspace
        assert error(stage.user().get(f"/api/workspaces/{name}"), 404)
    assert workspace in body(stage.admin.get("/api/admin/workspaces"))["items"]
    hostile = stage.admin.post("/api/admin/workspaces", {"key": 'x"; DROP', "name": "\0"})
    assert [detail["field"] for detail in error(hostile, 422)["details"]] == ["key", "name"]


def test_new_account_sees_nothing_until_it_is_a_member(stage, email):
    stage.load(PAGE)
    workspace = new_workspace(stage, "two")
    assert error(session(stage, email).get("/ui/navigation"), 403)
    assert error(log_in(stage, email, workspace="two"), 404)

    member = body(
        stage.admin.put(f"/api/admin/workspaces/two/members/{email}", {"roles": ["user", "admin"]})
    )

    user = session(stage, email.upper(), workspace=workspace["id"])
    body(user.get("/ui/pages/p"))
    assert body(user.get("/ui/me"))["workspaces"] == [workspace | {"roles": ["admin", "user"]}]
    assert body(stage.admin.get("/api/admin/workspaces/two/members"))["items"] == [member]
    assert error(user.get("/api/admin/config"), 403)
    assert (
        jwt.decode(user.headers["Authorization"][7:], options={"verify_signature": False})["sub"]
        == email
    )
    assert error(
        stage.admin.put("/api/admin/workspaces/two/members/no@example.com", {"roles": []}), 404
    )


def test_aliases_that_race_make_one_account(stage):
    aliases = ["ada.l@gmail.com", "AdaL@gmail.com", "a.d.a.l+x@gmail.com", "adal+y@googlemail.com"]

    assert Counter(at_once(4, lambda i: sign_up(stage, aliases[i]).status_code)) == {201: 1, 409: 3}
    assert [
        sign_up(stage, address).status_code for address in ("a.b@example.org", "ab@example.org")
    ] == [201, 201]


@given(
    st.lists(st.sampled_from(["a", "B", "7"]), min_size=1),
    st.sampled_from(["gmail.com", "hcm.edu.vn"]),
    st.text("xy+."),
)
def test_dots_and_tags_never_make_a_new_mailbox(letters, domain, tag):
    alias, plain = (
        f"{'.'.join(letters)}+{tag}@{domain}".lower(),
        f"{''.join(letters)}@{domain}".lower(),
    )

    assert addresses.mailbox(alias) == addresses.mailbox(plain) == plain


def test_referral_cookies_are_recorded_and_cleared(stage):
    response = sign_up(
        stage, "referred@example.com", Cookie="referral_code=friend-7; referral_site=a%20blog"
    )

    assert body(response, 201).keys() == {"id", "email"}
    assert sum("Max-Age=0" in cookie for cookie in response.headers.get_list("set-cookie")) == 2
    [row] = stage.database.query("SELECT * FROM account WHERE email = 'referred@example.com'")
    assert (row["referral_code"], row["referral_site"]) == ("friend-7", "a blog")
    assert row["password_hash"].startswith("$argon2id$")


def test_malformed_sign_up_names_its_field(stage):
    for address, password, field in (
        ("nobody", PASSWORD, "email"),
        ("a\0@b.co", PASSWORD, "email"),
        ("a@b.co", "short", "password"),
    ):
        assert error(sign_up(stage, address, password), 422)["details"][0]["field"] == field


def test_lists_match_whole_domains_and_addresses(serve, config):
    gateway = serve(
        "--config",
        config,
        GATEWAY_SIGNUP_ALLOW="corp.com, gmail.com,x.spam.org",
        GATEWAY_SIGNUP_BLOCK="eve@gmail.com|spam.org",
    )
    expected = {
        "a@corp.com": 201,
        "a@evilcorp.com": 403,
        "a@corp.com.evil.net": 403,
        "corp.com@evil.net": 403,
        "e.ve+1@gmail.com": 403,
        "steve@gmail.com": 201,
        "a@x.spam.org": 403,
    }

    assert {address: sign_up(gateway, address).status_code for address in expected} == expected


def test_wrong_password_and_unknown_address_look_alike_and_are_throttled_alike(stage, email):
    def attempts(address):
        return [error(log_in(stage, address, "wrong password"), 401) for _ in range(10)]

    assert attempts(email) == attempts("unknown@example.com")
    for address in (email, "unknown@example.com"):
        assert error(log_in(stage, address), 429)["code"] == "RATE_LIMITED"
    assert "wrong password" not in stage.log_path.read_text()


@pytest.mark.parametrize(
    ("server", "proxies", "statuses"),
    [("granian", "127.0.0.1", [401, 429, 401]), ("uvicorn", "192.0.2.9", [401, 429, 429])],
)
def test_only_a_listed_proxy_can_tell_clients_apart(serve, config, server, proxies, statuses):
    variables = {"FORWARDED_ALLOW_IPS": proxies, "GATEWAY_CLIENT_ATTEMPTS": "1"}
    gateway = serve("--config", config, "--server", server, **variables)
    guess = {"email": "ada@example.com", "password": "wrong password"}

    answers = [
        gateway.anonymous.post("/api/auth/login", guess, {"X-Forwarded-For": client})
        for client in ("192.0.2.1", "192.0.2.1", "192.0.2.2")
    ]

    assert [answer.status_code for answer in answers] == statuses


def test_removal_new_roles_and_a_new_password_reach_every_replica(serve, config):
    a, b = at_once(2, lambda _: serve("--config", config))
    new_workspace(a, "acme")
    sign_up(a, "ada@example.com")
    member = "/api/admin/workspaces/acme/members/ada@example.com"
    a.admin.put(member, {"roles": []})
    token = body(log_in(a, "ada@example.com"))["token"]

    def becomes(status, gateway=b):
        until(lambda: gateway.bearing(token).get("/ui/pages/p").status_code == status)

    becomes(403)
    a.admin.put(member, {"roles": ["user"]})
    becomes(200)
    assert a.admin.delete(member).status_code == 204
    becomes(403)
    assert error(serve("--config", config).bearing(token).get("/ui/pages/p"), 403)

    change = {"current_password": "wrong password", "new_password": "battery staple"}
    assert error(a.bearing(token).post("/api/auth/password", change), 422)
    fresh = body(
        a.bearing(token).post("/api/auth/password", change | {"current_password": PASSWORD})
    )
    becomes(401)
    body(b.bearing(fresh["token"]).get("/ui/me"))
    assert error(log_in(b, "ada@example.com"), 401)
    body(log_in(b, "ada@example.com", "battery staple"))


def test_token_after_a_password_change_holds_no_role_that_only_a_group_gave(stage, email):
    stage.load(PAGE, policy="roles: {user: {groups: [support], capabilities: [shop:use]}}")
    new_workspace(stage, "grouped")
    body(stage.admin.put(f"/api/admin/workspaces/grouped/members/{email}", {"roles": ["support"]}))
    change = {"current_password": PASSWORD, "new_password": "battery staple"}

    token = body(session(stage, email).post("/api/auth/password", change))["token"]

    assert jwt.decode(token, options={"verify_signature": False})["roles"] == ["support"]
    body(stage.bearing(token).get("/ui/pages/p"))


def test_first_administrator_comes_from_the_command_line(stage, email):
    squatter = session(stage, email)
    variables = {"GATEWAY_DATABASE_URL": stage.database.url, "GATEWAY_SECRET_KEY": SECRET}

    assert run_cli("admin", email, input="", **variables).returncode == 1
    assert run_cli("admin", email, input="the real owner\n", **variables).returncode == 0

    assert error(log_in(stage, email), 401)
    until(lambda: squatter.get("/ui/me").status_code == 401)
    owner = session(stage, email, "the real owner")
    body(owner.get("/api/admin/config"))
    run_cli("admin", email, "--revoke", **variables)
    until(lambda: owner.get("/api/admin/config").status_code == 401)


def test_local_accounts_are_off_beside_an_issuer(serve, config):
    gateway = serve(
        "--config", config, GATEWAY_OIDC_ISSUER="http://127.0.0.1:9", GATEWAY_OIDC_AUDIENCE="ui"
    )

    assert error(sign_up(gateway, "a@example.com"), 404) == error(
        log_in(gateway, "a@example.com"), 404
    )


def test_switch_reaches_only_own_workspaces_and_gains_no_time(stage, email):
    home, other, foreign = (new_workspace(stage, f"w{uuid4().hex}")["key"] for _ in range(3))
    for key in (home, other):
        body(stage.admin.put(f"/api/admin/workspaces/{key}/members/{email}", {"roles": [key]}))
    claims = partial(jwt.decode, options={"verify_signature": False})
    first = body(log_in(stage, email, workspace=home))["token"]
    until(lambda: time.time() > claims(first)["iat"] + 1)

    second = body(stage.bearing(first).post("/api/auth/switch", {"workspace": other}))["token"]

    assert (claims(second)["tenant_id"], claims(second)["roles"]) == (other, [other])
    assert claims(second)["exp"] <= claims(first)["exp"]
    assert stage.bearing(first).post("/api/auth/switch", {"workspace": foreign}).is_client_error


def reset_secret(gateway, email):
    return body(gateway.admin.post(f"/api/admin/accounts/{email}/reset"))["url"].partition("#")[2]


def reset(gateway, secret, password="another horse"):
    return gateway.anonymous.post("/api/auth/reset", {"secret": secret, "password": password})


def test_reset_link_sets_a_password_once_and_ends_the_sessions(stage, email):
    before, secret = session(stage, email), reset_secret(stage, email)
    assert error(before.post(f"/api/admin/accounts/{email}/reset"), 403)
    assert error(reset(stage, secret, "short"), 422)

    statuses = at_once(3, lambda _: reset(stage, secret).status_code)

    assert sorted(statuses) == [200, 403, 403]
    assert error(before.get("/ui/me"), 401)
    assert error(log_in(stage, email), 401)
    assert not body(session(stage, email, "another horse").get("/ui/me"))["admin"]
    assert secret not in stage.log_path.read_text() + stage.admin.get("/api/admin/audit").text


def test_reset_link_ends_after_a_day_and_with_a_newer_one(stage, email):
    older, newer = reset_secret(stage, email), reset_secret(stage, email)
    assert error(reset(stage, older), 403)

    stage.database.query("UPDATE password_reset SET expires_at = expires_at - interval '24 hours'")

    assert error(reset(stage, newer), 403)
    assert error(stage.admin.post("/api/admin/accounts/nobody@example.com/reset"), 404)
