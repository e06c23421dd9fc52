"""Signing in through a real OIDC provider."""

from base64 import urlsafe_b64encode
from hashlib import sha256

import httpx
import pytest

from tests.support.files import shop, write

PAGE = "pages: [{id: p, title: Private, route: /private, layout: custom, capabilities: [shop:use]}]"


@pytest.fixture
def gateway(browser, issuer, serve, tmp_path):
    settings = {"ISSUER": issuer, "AUDIENCE": "ui", "CLIENT_SECRET": "hunter2"}
    variables = {f"GATEWAY_OIDC_{name}": value for name, value in settings.items()}
    return serve("--config", write(tmp_path / "c", shop(PAGE)), **variables)


def test_code_flow_with_pkce_comes_back_to_the_page_that_was_asked_for(tab, gateway):
    ada, requests = tab(gateway), []
    # The provider's own page names a style sheet elsewhere, which is not to be fetched.
    ada.page.route(
        lambda url: not url.startswith("http://127.0.0.1"), lambda route: route.fulfill(body="")
    )
    ada.page.route("**/favicon.ico", lambda route: route.fulfill(body=""))
    ada.page.on("request", lambda request: requests.append(request))
    ada.open("/private").press("Continue with single sign-on")
    ada.press("ada")

    ada.titled("Private")
    asked = next(httpx.URL(r.url).params for r in requests if "/oauth2/authorize" in r.url)
    [grant] = [
        r.post_data_json
        for r in requests
        if r.url.endswith("/api/auth/oidc") and r.method == "POST"
    ]
    challenge = (
        urlsafe_b64encode(sha256(grant["code_verifier"].encode()).digest()).decode().rstrip("=")
    )
    assert (asked["code_challenge_method"], asked["code_challenge"]) == ("S256", challenge)
    assert gateway.anonymous.post("/api/auth/oidc", grant).status_code == 401
    assert (
        "hunter2" not in gateway.log_path.read_text() + gateway.http.get("/api/auth/methods").text
    )

    ada.press("Account")
    ada.press("Sign out")
    ada.page.wait_for_url("**/end_session**")
    ada.open("/-/signed-in?code=planted&state=other").shows("That sign-in was not begun here.")
