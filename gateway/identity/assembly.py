"""Opens all that tells who a caller is."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

import httpx

from gateway.identity.accounts import Accounts
from gateway.identity.issuer import Issuer
from gateway.identity.personas import Offer, Personas
from gateway.identity.revocations import Revocations
from gateway.identity.signing import Signer
from gateway.identity.tokens import Tokens
from gateway.settings import Settings
from gateway.store.assembly import Store


class Identity(NamedTuple):
    signer: Signer
    tokens: Tokens
    revocations: Revocations
    accounts: Accounts
    personas: Personas
    issuer: Issuer | None


@asynccontextmanager
async def open_identity(
    settings: Settings, store: Store, offered: Offer
) -> AsyncIterator[Identity]:
    signer, revocations, issuer = Signer(store.keyring), Revocations(), None
    async with revocations.following(store.notifications), AsyncExitStack() as stack:
        accounts = Accounts(settings, signer, revocations)
        await (personas := Personas(offered, accounts, signer)).enrol()
        if settings.oidc_issuer:
            client = await stack.enter_async_context(httpx.AsyncClient())
            issuer = Issuer(settings.oidc_issuer, settings, client)
        tokens = Tokens(settings, signer, issuer)
        yield Identity(signer, tokens, revocations, accounts, personas, issuer)
