"""The gateway as an OAuth client of the main issuer, on the shell's behalf."""

import re
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, quote_plus

import httpx

from gateway.core.errors import Unauthorized, Unavailable
from gateway.identity.issuer import FAILURES, Issuer, away
from gateway.settings import Settings
from gateway.telemetry.logs import log

_OFFLINE = "offline_access"
# Keycloak gives a refresh token anyway, and for `offline_access` one that outlives the sign-out.
_KEYCLOAK = re.compile(r"/protocol/openid-connect/auth$")
# OIDC wants `prompt=consent` beside `offline_access`. Entra, Okta and Auth0 do not, and under it
# they would ask at every sign-in, or refuse where only an administrator may consent.
_WITHOUT_CONSENT = re.compile(r"(/v2\.0|/v1|//[^/]+)/authorize$")
# There, revoking one token ends the user's grant to all clients of the project, on every device.
_GOOGLE = re.compile(r"/o/oauth2/(v2/)?auth$")


class Granted(NamedTuple):
    access_token: str | None
    id_token: str | None
    refresh_token: str | None


class GrantRefused(Unauthorized):
    def __init__(self, reason: str, issuer_status: int) -> None:
        self.reason, self.issuer_status = reason, issuer_status
        if issuer_status == self.status or reason in ("invalid_client", "unauthorized_client"):
            reason += "; check GATEWAY_OIDC_CLIENT_ID and GATEWAY_OIDC_CLIENT_SECRET"
        super().__init__(f"The identity provider refused the sign-in: {reason}")


class IssuerClient:
    def __init__(self, issuer: Issuer, settings: Settings, http: httpx.AsyncClient) -> None:
        self.issuer = issuer
        self.id = settings.oidc_client_id or settings.oidc_audience[0]
        self._settings = settings
        self._http = http
        self._extra = parse_qsl(settings.oidc_authorize_params, keep_blank_values=True)

    async def authorization_url(self) -> str:
        url = httpx.URL(await self._endpoint("authorization_endpoint"))
        for name, value in self._extra:
            url = url.copy_add_param(name, value) if value else url
        return str(url)

    async def renewal_parameters(self) -> dict[str, str]:
        """Return what a sign-in adds to get a refresh token.

        A scope that the operator has set stands.
        """
        address = (await self._endpoint("authorization_endpoint")).partition("?")[0]
        scope, offered = self._settings.oidc_scope, await self._offered("scopes_supported")
        is_free = "oidc_scope" not in self._settings.model_fields_set
        found = {}
        if is_free and _OFFLINE in offered and not _KEYCLOAK.search(address):
            scope = found["scope"] = f"{scope} {_OFFLINE}"
        is_decided = "prompt" in dict(self._extra) or _KEYCLOAK.search(address)
        if _OFFLINE in scope.split() and not (is_decided or _WITHOUT_CONSENT.search(address)):
            found["prompt"] = "consent"
        return found

    async def redeem(self, code: str, verifier: str, redirect_uri: str) -> Granted:
        fields = {"code": code, "code_verifier": verifier, "redirect_uri": redirect_uri}
        return await self._grant("authorization_code", fields)

    async def refresh(self, refresh_token: str) -> Granted:
        return await self._grant("refresh_token", {"refresh_token": refresh_token})

    async def revoke(self, refresh_token: str) -> None:
        """Revoke the token, if the issuer offers that and can be reached."""
        with suppress(Unavailable):
            if _GOOGLE.search(await self._endpoint("authorization_endpoint")):
                return
            if url := await self.issuer.endpoint("revocation_endpoint"):
                await self._post(url, {"token": refresh_token, "token_type_hint": "refresh_token"})

    async def end_session_url(self, id_token: str | None) -> str | None:
        if (url := await self.issuer.endpoint("end_session_endpoint")) is None:
            return None
        back = self._settings.oidc_signed_out_url
        query = {"client_id": self.id, "id_token_hint": id_token, "post_logout_redirect_uri": back}
        return str(httpx.URL(url).copy_merge_params({k: v for k, v in query.items() if v}))

    async def authentication(self) -> str:
        """Return the one way in which the client identifies itself, by its name in discovery."""
        if not self._settings.oidc_client_secret:
            return "none"
        ways = ("client_secret_basic", "client_secret_post")
        offered = await self._offered("token_endpoint_auth_methods_supported") or ways
        if way := next((way for way in ways if way in offered), None):
            return way
        raise Unauthorized("The issuer takes no client secret; unset GATEWAY_OIDC_CLIENT_SECRET")

    async def _grant(self, kind: str, fields: dict[str, Any]) -> Granted:
        resources = [value for name, value in self._extra if name == "resource" and value]
        fields |= {"grant_type": kind, "resource": resources}
        answer = await self._post(await self._endpoint("token_endpoint"), fields)
        try:
            found = dict(answer.json())
        except FAILURES:
            log.warning("token endpoint sent no JSON", status=answer.status_code)
            raise away() from None
        if answer.is_error:
            reason = str(found.get("error", answer.status_code))[:100]
            raise GrantRefused(reason, answer.status_code)
        return Granted(*(str(found[n]) if found.get(n) else None for n in Granted._fields))

    async def _post(self, url: str, form: dict[str, Any]) -> httpx.Response:
        given, way = self._settings.oidc_client_secret, await self.authentication()
        secret, options = given.get_secret_value() if given else "", dict[str, Any]()
        if way == "client_secret_basic":
            options["auth"] = (quote_plus(self.id), quote_plus(secret))
        else:
            form = form | {"client_id": self.id} | ({"client_secret": secret} if secret else {})
        try:
            answer = await self._http.post(url, data=form, timeout=10, **options)
            is_passing = answer.is_server_error or answer.status_code == 429
            return answer.raise_for_status() if is_passing else answer
        except FAILURES as error:
            log.warning("issuer did not answer", issuer=self.issuer.url, cause=type(error).__name__)
            raise away() from None

    async def _endpoint(self, name: str) -> str:
        if (url := await self.issuer.endpoint(name)) is None:
            log.warning("issuer's discovery lacks an endpoint", endpoint=name)
            raise away()
        return url

    async def _offered(self, name: str) -> list[Any]:
        value = (await self.issuer.document()).get(name)
        return value if isinstance(value, list) else []
