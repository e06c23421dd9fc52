"""The signing keys of an OIDC issuer, kept current through rotations and outages."""

import math
import time
from contextlib import suppress
from typing import Any

import httpx
import jwt

from gateway.errors import Unavailable
from gateway.logs import log
from gateway.settings import Settings
from gateway.singleflight import SingleFlight


class Issuer:
    def __init__(self, url: str, settings: Settings, client: httpx.AsyncClient) -> None:
        self.url = url
        self._settings = settings
        self._client = client
        self._keys: list[jwt.PyJWK] = []
        self._fetched_at = -math.inf
        self._missed_at = -math.inf
        self._fetches: SingleFlight[None] = SingleFlight()

    async def keys(self, kid: str | None) -> list[jwt.PyJWK]:
        """The keys that may have signed a token with this `kid`."""
        now = time.monotonic()
        if self._matching(kid):
            if now - self._fetched_at > self._settings.jwks_refresh:
                self._fetches.start("keys", self._fetch)
        # Only a fetch that was in vain starts the pause, so a real new key works at once.
        elif now - self._missed_at > self._settings.jwks_min_interval:
            await self._fetches.run("keys", self._fetch)
            if not self._matching(kid):
                self._missed_at = time.monotonic()
        if not self._keys:
            raise Unavailable("The identity provider cannot be reached", retry_after=5)
        return self._matching(kid)

    def _matching(self, kid: str | None) -> list[jwt.PyJWK]:
        return [key for key in self._keys if kid is None or key.key_id == kid]

    async def _fetch(self) -> None:
        try:
            url = self._settings.jwks_url or (await self._discover())["jwks_uri"]
            keys = [key for entry in (await self._get(url))["keys"] if (key := _signing_key(entry))]
            if not keys:
                raise ValueError("the key set holds no public signing key")
            self._keys = keys
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, LookupError, TypeError) as error:
            log.warning("issuer keys could not be fetched", issuer=self.url, cause=repr(error))
        self._fetched_at = time.monotonic()

    async def _discover(self) -> Any:
        document = await self._get(f"{self.url.rstrip('/')}/.well-known/openid-configuration")
        if str(document["issuer"]).rstrip("/") != self.url.rstrip("/"):
            raise ValueError(f"discovery names another issuer: {document['issuer']}")
        return document

    async def _get(self, url: str) -> Any:
        return (await self._client.get(url, timeout=5)).raise_for_status().json()


def _signing_key(entry: Any) -> jwt.PyJWK | None:
    """Only public keys count: a published symmetric key would let anybody sign."""
    if isinstance(entry, dict) and entry.get("kty") != "oct" and entry.get("use", "sig") == "sig":
        with suppress(jwt.PyJWTError, ValueError):
            return jwt.PyJWK(entry)
    return None
