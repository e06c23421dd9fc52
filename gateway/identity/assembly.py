"""Opens all that tells who a caller is."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

import httpx

from gateway.identity.accounts import Accounts
from gateway.identity.claims import ClaimRules
from gateway.identity.issuer import Issuer
from gateway.identity.oidc_client import IssuerClient
from gateway.identity.personas import Offer, Personas
from gateway.identity.revocations import Revocations
from gateway.identity.sessions import Sessions
from gateway.identity.signing import Signer
from gateway.identity.tokens import Tokens, Trusted
from gateway.settings import Settings
from gateway.store.assembly import Store


class Identity(NamedTuple):
    signer: Signer
    tokens: Tokens
    revocations: Revocations
    accounts: Accounts
    personas: Personas
    #: None without a main issuer.
    sessions: Sessions | None


class Issuers(NamedTuple):
    trusted: list[Trusted]
    #: Of the main one.
    client: IssuerClient | None


@asynccontextmanager
async def open_identity(
    settings: Settings, store: Store, offered: Offer
) -> AsyncIterator[Identity]:
    signer, revocations = Signer(store.keyring), Revocations()
    async with revocations.following(store.notifications), open_issuers(settings) as issuers:
        accounts = Accounts(settings, signer, revocations)
        await (personas := Personas(offered, accounts, signer)).enrol()
        tokens = Tokens(settings, store.keyring, issuers.trusted)
        sessions = Sessions(issuers.client, tokens, store.keyring) if issuers.client else None
        yield Identity(signer, tokens, revocations, accounts, personas, sessions)


@asynccontextmanager
async def open_issuers(settings: Settings) -> AsyncIterator[Issuers]:
    if not (settings.oidc_issuer or settings.extra_issuers):
        yield Issuers([], None)
        return
    async with httpx.AsyncClient() as http:
        trusted, client = [], None
        if settings.oidc_issuer:
            main = Issuer(settings.oidc_issuer, settings.jwks_url, settings, http)
            trusted.append(Trusted(main, settings.oidc_audience, ClaimRules.of(settings)))
            client = IssuerClient(main, settings, http)
        for extra in settings.extra_issuers:
            issuer = Issuer(extra.issuer, extra.jwks_url, settings, http)
            trusted.append(Trusted(issuer, extra.audience, ClaimRules.of(settings, extra)))
        yield Issuers(trusted, client)
