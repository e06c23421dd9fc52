"""A company's whole set-up at once: nginx with TLS, a real issuer, and a mutual-TLS backend."""

import random
import ssl
from contextlib import ExitStack
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from gateway.demo.server import Reply
from tests.support.agents import in_python
from tests.support.company import CA, TLS, MutualTlsStub, client_pems, nginx, oidc_provider
from tests.support.files import shop, write
from tests.support.process import body, error, token
from tests.support.waiting import free_port, until

DOMAIN = """
navigation: {label: Shop, children: [{label: Things, route: /things, page_id: things}]}
pages:
  - id: things
    title: Things
    route: /things
    layout: custom
    capabilities: [shop:use]
    actions:
      - {id: page, label: New thing, type: form, form_id: page}
      - {id: dialog, label: Quick thing, type: form, form_id: dialog}
  - id: all
    title: All things
    route: /all
    layout: table
    capabilities: [shop:use]
    table:
      data_source: {operation_id: allThings}
      columns: [{field: name, label: Name}]
      export: {capabilities: []}
forms:
  - id: upload
    title: Upload
    route: /upload
    capabilities: [shop:use]
    submit_command: upload
    success_message: It is stored
    sections: [{id: all, title: All, fields: [{field: file, label: File, type: file}]}]
  - id: page
    title: New thing
    route: /things/new
    <<: &form
      capabilities: [shop:use]
      submit_command: create
      success_message: It is made
      sections:
        - id: all
          title: All
          fields:
            - {field: name, label: Name, type: text}
            - {field: cost, label: Cost, type: number}
            - {field: note, label: Code, type: password}
  - {id: dialog, title: Quick thing, <<: *form}
commands:
  - {id: create, capabilities: [shop:use], operation: {operation_id: createThing}}
  - {id: upload, capabilities: [shop:use], operation: {operation_id: upload}}
"""
POLICY = 'roles: {clerk: {capabilities: ["shop:use"], groups: [Shop staff]}}'
API = "https://gateway.example"
CLIENTS = {
    "opaque": {"AUDIENCE": "shell"},
    "jwt": {"AUDIENCE": API, "CLIENT_ID": "confidential", "CLIENT_SECRET": "s3cr+t/="},
    "resource": {"AUDIENCE": API, "CLIENT_ID": "shell", "AUTHORIZE_PARAMS": f"resource={API}"},
}


@pytest.fixture
def company(browser, serve, tab, tmp_path):
    def start(mode, seconds=4):
        port = free_port()
        url = f"https://127.0.0.1:{port}/backoffice"
        provider = enter(oidc_provider(tmp_path, mode, f"{url}/shell/-/signed-in", seconds))
        backend = enter(MutualTlsStub(Reply({"id": "1", "name": "Lamp"}, 201)))
        files = shop(DOMAIN, url=backend.url, service=TLS, policy=POLICY)
        gateway = serve(
            *("--config", write(tmp_path / "config", files)),
            GATEWAY_BASE_PATH="/backoffice",
            GATEWAY_MCP="true",
            GATEWAY_DEFAULT_TENANT="acme",
            GATEWAY_ROLES_CLAIM="groups",
            GATEWAY_OIDC_ISSUER=provider.url,
            **{f"GATEWAY_OIDC_{name}": value for name, value in CLIENTS[mode].items()},
            **client_pems(),
        )
        enter(nginx(tmp_path, port, gateway.url + ("" if mode == "jwt" else "/")))
        ada = tab(SimpleNamespace(url=url), ignore_https_errors=True)
        ada.expected = {401}
        ada.page.goto(f"{url}/")
        ada.press("Continue with single sign-on")
        ada.page.get_by_placeholder("Enter any login").fill("ada")
        ada.page.get_by_placeholder("and password").fill("any")
        ada.press("Sign-in")
        ada.press("Continue")
        ada.follow("Things")
        return SimpleNamespace(ada=ada, provider=provider, backend=backend, gateway=gateway)

    with ExitStack() as stack:
        enter = stack.enter_context
        yield start


def stored(tab):
    return tab.page.evaluate("({...sessionStorage, ...localStorage})")


def is_signed_out(tab):
    """Takes the refresh token away, and has the shell call the gateway."""
    tab.page.context.clear_cookies(name="gateway_refresh")
    tab.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    return tab.page.get_by_text("Your session has ended").is_visible()


@pytest.mark.parametrize("mode", CLIENTS)
def test_user_with_only_groups_fills_a_form_past_expiry_submits_it_and_signs_out(company, mode):
    ada, provider, backend, gateway = vars(company(mode)).values()
    ada.press("New thing")
    ada.field("Name").fill("Lamp")
    first = gateway.bearing(stored(ada)["gateway.token/backoffice"])
    until(lambda: first.get("/ui/me").status_code == 401)
    ada.field("Cost").fill("19.90")
    ada.main.get_by_role("button").first.click()

    ada.shows("It is made")
    [request] = backend.requests
    assert (request.content, backend.clients) == (b'{"name":"Lamp","cost":19.90}', ["gateway"])
    assert (request.headers["x-subject-id"], request.headers["x-tenant-id"]) == ("ada", "acme")
    assert request.headers["authorization"].startswith("Bearer ey")  # the issuer's own
    assert "grant.success refresh_token" in provider.events()
    [cookie] = [each for each in ada.page.context.cookies() if each["name"] == "gateway_refresh"]
    assert (cookie["httpOnly"], cookie["secure"], cookie["sameSite"]) == (True, True, "Strict")
    assert cookie["path"] == "/backoffice/api/auth"
    handle = ada.page.evaluate("JSON.parse(sessionStorage['gateway.renewal/backoffice']).handle")
    assert error(gateway.anonymous.post("/api/auth/refresh", {"handle": handle}), 401)

    ada.press("Account: ada@corp.example")
    ada.press("Sign out")
    ada.press("Yes, sign me out")
    ada.shows("Sign-out Success")
    stolen = {"Cookie": f"gateway_refresh={cookie['value']}"}
    assert error(gateway.anonymous.post("/api/auth/refresh", {"handle": handle}, stolen), 401)
    ada.open().press("Continue with single sign-on")
    expect(ada.page.get_by_placeholder("Enter any login")).to_be_visible()


def test_draft_outlives_a_sign_in_that_cannot_be_avoided_but_its_password_does_not(company):
    ada, _, backend, _ = vars(company("opaque")).values()

    for opener in ("Quick thing", "New thing"):
        ada.go("/things").press(opener)
        for label, text in {"Name": opener, "Cost": "1.10", "Code": "hunter2"}.items():
            ada.field(label).fill(text)
        until(lambda: is_signed_out(ada))
        assert "hunter2" not in str(stored(ada))
        ada.press("Continue with single sign-on")
        ada.press("Continue")

        expect(ada.field("Name")).to_have_value(opener)
        expect(ada.field("Code")).to_have_value("")
        ada.field("Name").press("Enter")
        until(lambda opener=opener: backend.requests and backend.last.json["name"] == opener)
        assert backend.last.content == b'{"name":"%s","cost":1.10}' % opener.encode()
        expect(ada.dialog).to_have_count(0)


def test_nginx_recipe_carries_a_large_token_an_upload_an_export_and_an_agent(company, tmp_path):
    ada, _, backend, _ = vars(company("opaque", seconds=600)).values()
    (file := tmp_path / "scan.bin").write_bytes(random.Random(1).randbytes(20_000_000))
    rows = [{"name": f"Lamp {number}"} for number in range(3000)]
    CA.configure_trust(trust := ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))

    ada.go("/upload").field("File").set_input_files(file)
    ada.press("Submit")
    ada.shows("It is stored")
    assert file.read_bytes() in backend.last.content

    backend.answer = rows
    with ada.page.expect_download() as saved:
        ada.go("/all").press("Export CSV")
    assert saved.value.path().read_text().splitlines()[1:] == [row["name"] for row in rows]

    with httpx.Client(verify=trust, trust_env=False) as client:
        large = token(*(f"group-{number:020}" for number in range(900)))
        body(client.get(f"{ada.url}/ui/me", headers={"authorization": f"Bearer {large}"}))
        challenge = client.post(f"{ada.url}/mcp", json={}).headers["www-authenticate"]
        assert body(client.get(challenge.split('"')[1]))["resource"] == f"{ada.url}/mcp"
    own, calls = stored(ada)["gateway.token/backoffice"], [("all", {"page_size": 2})]
    _, [found] = in_python(f"{ada.url}/mcp", own, calls, tmp_path, verify=trust)
    assert [row["name"] for row in found["items"]] == ["Lamp 0", "Lamp 1"]
