"""An OIDC issuer: its discovery, its keys through rotations and outages, and `/userinfo`."""

import math
import time
from contextlib import suppress
from functools import partial
from typing import Any

import httpx
import jwt

from gateway.core import json
from gateway.core.errors import Unavailable
from gateway.core.singleflight import SingleFlight
from gateway.settings import Settings
from gateway.telemetry.logs import log

FAILURES = (httpx.HTTPError, httpx.InvalidURL, ValueError, LookupError, TypeError)


class Issuer:
    def __init__(
        self, url: str, jwks_url: str | None, settings: Settings, client: httpx.AsyncClient
    ) -> None:
        self.url = url
        self._jwks_url = jwks_url
        self._settings = settings
        self._document: Any = None
        self._client = client
        self._keys: list[jwt.PyJWK] = []
        self._published: Any = None
        self._fetched_at = -math.inf
        self._missed_at = -math.inf
        self._undiscovered_at = -math.inf
        self._fetches: SingleFlight[None] = SingleFlight()

    async def keys(self, kid: str | None) -> list[jwt.PyJWK]:
        """Return the keys that may have signed a token with this `kid`."""
        now = time.monotonic()
        if self._matching(kid):
            if now - self._fetched_at > self._settings.jwks_refresh:
                self._fetches.start("keys", self._fetch)
        # Only a fetch that was in vain starts the pause, so a real new key works at once.
        elif now - self._missed_at > self._settings.jwks_min_interval:
            await self._fetches.run("keys", partial(self._fetch_for, kid))
            self._note_miss(kid)
        if not self._keys:
            raise away()
        return self._matching(kid)

    async def has_new_keys(self) -> bool:
        """Fetch the keys for a token without `kid`, whose failure is the only sign of rotation."""
        before = self._published
        if time.monotonic() - self._missed_at > self._settings.jwks_min_interval:
            await self._fetches.run("keys", self._fetch)
            if self._published == before:
                self._missed_at = time.monotonic()
        return bool(self._published != before)

    async def document(self) -> dict[str, Any]:
        try:
            return dict(self._document or await self.discover())
        except FAILURES as error:
            log.warning("issuer could not be discovered", issuer=self.url, cause=repr(error))
            raise away() from None

    async def endpoint(self, name: str) -> str | None:
        """Return the issuer's endpoint, or None if it has none that speaks HTTP.

        A browser may be sent there.
        """
        url = str((await self.document()).get(name))
        return url if url.startswith(("http://", "https://")) else None

    async def userinfo(self, token: str, subject: Any) -> dict[str, Any]:
        """Return the user's claims, or none if the issuer has none for this token and this user."""
        if self._jwks_url and not self._document:  # which may be set for want of discovery
            if time.monotonic() - self._undiscovered_at < self._settings.jwks_refresh:
                return {}
            self._undiscovered_at = time.monotonic()
            with suppress(*FAILURES):
                await self.discover()
            if not self._document:
                return {}
        if (url := await self.endpoint("userinfo_endpoint")) is None:
            return {}
        try:
            headers = {"authorization": f"Bearer {token}", "accept": "application/json"}
            answer = await self._client.get(url, headers=headers, timeout=5)
            if answer.is_client_error and answer.status_code != httpx.codes.TOO_MANY_REQUESTS:
                return {}
            answer.raise_for_status()
        except FAILURES as error:
            log.warning("userinfo could not be read", issuer=self.url, cause=type(error).__name__)
            raise away() from None
        try:
            claims = dict(json.decode(answer.content))
        except FAILURES:  # such as a signed answer, which waiting does not mend
            log.warning("userinfo is not a JSON object", issuer=self.url)
            return {}
        return claims if claims.get("sub") == subject else {}

    async def read_keys(self) -> list[jwt.PyJWK]:
        """Read the issuer's keys, or raise one of `FAILURES`."""
        url = self._jwks_url or (await self.discover())["jwks_uri"]
        published = (await self._get(url))["keys"]
        if not (keys := [key for entry in published if (key := _signing_key(entry))]):
            raise ValueError("the key set holds no public signing key")
        self._keys, self._published = keys, sorted(map(json.digest, published))
        return keys

    def _matching(self, kid: str | None) -> list[jwt.PyJWK]:
        return [key for key in self._keys if kid is None or key.key_id == kid]

    def _note_miss(self, kid: str | None) -> None:
        if not self._matching(kid):
            self._missed_at = time.monotonic()

    async def _fetch_for(self, kid: str | None) -> None:
        """The pause starts with the fetch's end, before any other request can start another."""
        await self._fetch()
        self._note_miss(kid)

    async def _fetch(self) -> None:
        try:
            await self.read_keys()
        except FAILURES as error:
            log.warning("issuer keys could not be fetched", issuer=self.url, cause=repr(error))
        self._fetched_at = time.monotonic()

    async def discover(self) -> Any:
        """Read the issuer's configuration, or raise one of `FAILURES`."""
        document = await self._get(f"{self.url.rstrip('/')}/.well-known/openid-configuration")
        if str(document["issuer"]).rstrip("/") != self.url.rstrip("/"):
            raise ValueError(f"discovery names another issuer: {document['issuer']}")
        self._document = document
        return document

    async def _get(self, url: str) -> Any:
        return (await self._client.get(url, timeout=5)).raise_for_status().json()


def away() -> Unavailable:
    return Unavailable("The identity provider cannot be reached", retry_after=5)


def _signing_key(entry: Any) -> jwt.PyJWK | None:
    """Only public keys count: a published symmetric key would let anybody sign."""
    if isinstance(entry, dict) and entry.get("kty") != "oct" and entry.get("use", "sig") == "sig":
        with suppress(jwt.PyJWTError, ValueError, TypeError, NotImplementedError):
            return jwt.PyJWK(entry)
    return None
