"""How a call identifies itself, for each type of `auth`."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from urllib.parse import quote_plus, urlencode

from cachetools import LRUCache
from msgspec.structs import replace

from gateway.backends.serialization import basic, with_parameter
from gateway.backends.transport import HttpRequest, NotSent, Transport, TransportFailure
from gateway.config.format.services import Auth
from gateway.config.mapping.calls import Service
from gateway.config.openapi.media import FORM, JSON
from gateway.core import json
from gateway.core.singleflight import SingleFlight
from gateway.request.context import RequestContext, User

#: Signs a short-lived token that says to a service on whose behalf the gateway calls.
Mint = Callable[[User, str], str]

_DEFAULT_LIFETIME = 300
_RENEW_AFTER = 0.8


class Credentials:
    def __init__(self, transport: Transport, mint: Mint) -> None:
        self._transport = transport
        self._mint = mint
        self._tokens: LRUCache[Auth, tuple[str, float]] = LRUCache(1000)
        self._fetches: SingleFlight[str] = SingleFlight()

    async def add_to(
        self, request: HttpRequest, service: Service, context: RequestContext
    ) -> HttpRequest:
        auth = service.settings.auth
        if auth.type == "query":
            return replace(request, url=with_parameter(request.url, auth.name or "", auth.value))
        if auth.type == "client_credentials":
            token, renew_at = self._tokens.get(auth, ("", 0))
            if time.monotonic() >= renew_at:
                token = await self._fetches.run(auth, partial(self.fetch_token, service))
            request.headers["authorization"] = f"Bearer {token}"
        elif auth.type == "forward" and not service.owner:  # an extension never sees a user's token
            token = context.user.token or self._mint(context.user, service.id)
            request.headers["authorization"] = f"Bearer {token}"
        elif auth.type == "header":
            request.headers[(auth.name or "").lower()] = auth.value or ""
        elif auth.type == "basic":
            request.headers["authorization"] = basic(auth.username or "", auth.password or "")
        return request

    def forget(self, service: Service) -> bool:
        """Drop a token that the service has refused. Returns whether there was one."""
        return self._tokens.pop(service.settings.auth, None) is not None

    async def fetch_token(self, service: Service) -> str:
        auth = service.settings.auth
        fields = {"scope": " ".join(auth.scopes), "audience": auth.audience}
        form = {"grant_type": "client_credentials"} | {k: v for k, v in fields.items() if v}
        client = basic(quote_plus(auth.client_id or ""), quote_plus(auth.client_secret or ""))
        headers = {"authorization": client, "content-type": FORM, "accept": JSON}
        content = urlencode(form).encode()
        request = HttpRequest(
            "POST", auth.token_url or "", headers, content, tls=service.settings.tls
        )
        try:
            async with asyncio.timeout(service.settings.timeout):
                answer = await self._transport.send(request)
        except (TransportFailure, TimeoutError) as error:
            raise NotSent(f"the token endpoint failed: {str(error) or 'timeout'}") from None
        try:
            grant = json.decode(answer.content)
            token, lifetime = (
                grant["access_token"],
                float(grant.get("expires_in") or _DEFAULT_LIFETIME),
            )
        except (ValueError, LookupError, TypeError):
            raise NotSent(f"the token endpoint answered {answer.status} with no token") from None
        self._tokens[auth] = (str(token), time.monotonic() + lifetime * _RENEW_AFTER)
        return str(token)
