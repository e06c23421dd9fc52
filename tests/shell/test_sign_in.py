"""Signing in through a real OIDC provider."""

import json
import subprocess
import sys
from base64 import urlsafe_b64encode
from hashlib import sha256

import httpx
import pytest

from tests.support.files import shop, write
from tests.support.waiting import free_port, is_listening, until

PAGE = "pages: [{id: p, title: Private, route: /private, layout: custom, capabilities: [shop:use]}]"


@pytest.fixture
def gateway(browser, serve, tmp_path):
    port, claims = free_port(), {"sub": "ada", "tenant_id": "acme", "roles": ["user"]}
    command = [
        sys.executable,
        "-m",
        "oidc_provider_mock",
        "--port",
        str(port),
        "--user-claims",
        json.dumps(claims),
    ]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as provider:
        try:
            settings = {
                "ISSUER": f"http://127.0.0.1:{port}",
                "AUDIENCE": "ui",
                "CLIENT_SECRET": "hunter2",
            }
            started = serve(
                "--config",
                write(tmp_path / "c", shop(PAGE)),
                **{f"GATEWAY_OIDC_{k}": v for k, v in settings.items()},
            )
            until(lambda: is_listening(port))
            yield started
        finally:
            provider.terminate()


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
    ada.open("/-/signed-in?code=planted&state=other").shows("That sign-in was not begun here.")
