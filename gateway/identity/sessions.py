"""A browser's session with the main issuer.

It has two sealed halves. The tab holds a handle, which names the user. A cookie that no script can
read holds the refresh token, and opens only with a handle of the same user. A refresh token that
is too long for a cookie lies sealed in the database, and the cookie says where.
"""

import secrets
import time
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from gateway.core import json
from gateway.core.errors import Unauthorized, Unavailable
from gateway.identity.claims import Claims
from gateway.identity.oidc_client import Granted, IssuerClient
from gateway.identity.tokens import Tokens, Trusted
from gateway.request.context import User
from gateway.store.engine import DB
from gateway.store.keyring import Keyring

_HANDLE = b"session handle"
# Browsers drop a cookie of more than 4 kB, and nginx an answer whose headers together pass that.
_LONGEST_COOKIE = 3000
_STORED = "stored."
_STORE = "INSERT INTO refresh_token VALUES ($1, $2, to_timestamp($3))"
_FIND = "SELECT sealed FROM refresh_token WHERE id = $1"


class Handle(NamedTuple):
    subject: str
    tenant: str
    ends_at: float
    #: Whether the browser came over HTTPS.
    is_secure: bool
    #: Tells the issuer whose session to end.
    id_token: str | None


class SignedIn(NamedTuple):
    token: str
    user: User


class Sessions:
    def __init__(self, client: IssuerClient, tokens: Tokens, keyring: Keyring) -> None:
        self.client = client
        self._tokens = tokens
        self._keyring = keyring

    async def sign_in(self, granted: Granted, wanted: Collection[str] = ()) -> SignedIn:
        """Start a session from the token that has our audience, and what else the issuer says.

        `wanted` are claims that the definitions read.
        """
        token, trusted, claims = await self._usable(granted)
        rules = trusted.rules
        wanted = [*wanted, *filter(None, [rules.email])]
        if lacking := rules.lacking(claims, wanted):
            more = await self._more_claims(granted, trusted, claims, wanted)
            extra = rules.supplement(claims, more)
            if rules.lacking(claims | extra, wanted) != lacking:
                token = self._tokens.completed(token, extra)
        return SignedIn(token, await self._tokens.verify(token))

    async def _usable(self, granted: Granted) -> tuple[str, Trusted, Claims]:
        refusal = Unauthorized("The identity provider gave no token")
        for token in filter(None, [granted.access_token, granted.id_token]):
            try:
                return token, *await self._tokens.claims_of(token)
            except Unauthorized as error:
                refusal = error
        raise refusal

    async def _more_claims(
        self, granted: Granted, trusted: Trusted, claims: Claims, wanted: Collection[str]
    ) -> Claims:
        rules, found = trusted.rules, Claims()
        with suppress(Unauthorized):
            found = (await self._tokens.claims_of(granted.id_token or "", [self.client.id]))[1]
        known = claims | rules.supplement(claims, found)
        if rules.lacking(known, wanted) and granted.access_token:
            # At Okta and Entra, the access token has another `sub` than the ID token.
            subject = (found or claims).get("sub")
            try:
                told = await trusted.issuer.userinfo(granted.access_token, subject)
            except Unavailable:
                if rules.lacking(known):
                    raise
            else:
                found |= rules.supplement(found, told)
        return found

    def handle(self, handle: Handle) -> str:
        return self._keyring.seal(json.encode(tuple(handle)), _HANDLE)

    def open_handle(self, sealed: str) -> Handle:
        if (plain := self._keyring.open(sealed, _HANDLE)) is None:
            raise ended()
        subject, tenant, ends_at, *rest = json.decode(plain)
        return Handle(subject, tenant, float(ends_at), *rest)

    async def cookie(self, handle: Handle, refresh_token: str) -> str:
        sealed = self._keyring.seal(refresh_token.encode(), _owner(handle))
        if len(sealed) <= _LONGEST_COOKIE:
            return sealed
        cookie = _STORED + secrets.token_urlsafe(32)
        await DB.fetch(_STORE, json.digest(cookie), sealed, handle.ends_at)
        return cookie

    async def open_cookie(self, handle: Handle, cookie: str) -> str | None:
        """Return the refresh token, unless somebody else has since signed in to this browser."""
        sealed = cookie
        if cookie.startswith(_STORED):
            rows = await DB.fetch(_FIND, json.digest(cookie))
            sealed = rows[0]["sealed"] if rows else ""
        plain = self._keyring.open(sealed, _owner(handle))
        return plain.decode() if plain else None

    async def forget(self, cookie: str) -> None:
        """What cannot be deleted now goes when its session's time is over."""
        with suppress(Unavailable):
            if cookie.startswith(_STORED):
                await DB.fetch("DELETE FROM refresh_token WHERE id = $1", json.digest(cookie))

    async def renew(self, handle: Handle, cookie: str) -> Granted:
        if time.time() >= handle.ends_at or not (token := await self.open_cookie(handle, cookie)):
            raise ended()
        try:
            return await self.client.refresh(token)
        except Unauthorized:
            raise ended() from None


def ended() -> Unauthorized:
    return Unauthorized("Your session has ended. Sign in again to go on where you were.")


def _owner(handle: Handle) -> bytes:
    return f"refresh token of {handle.subject}".encode()
