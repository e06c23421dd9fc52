"""Every check, in the order in which a gateway starts."""

import asyncio
from collections.abc import AsyncIterator, Callable

from gateway.doctor.backends import check_backends
from gateway.doctor.database import check_database
from gateway.doctor.findings import Finding
from gateway.doctor.sign_in import check_issuers, check_token
from gateway.doctor.source import check_source
from gateway.identity.assembly import open_issuers
from gateway.settings import Settings


async def examine(
    settings: Settings, read_token: Callable[[], str]
) -> AsyncIterator[list[Finding]]:
    yield [Finding("warning", "settings", text) for text in settings.warnings]
    yield await check_database(settings)
    async with open_issuers(settings) as issuers:
        yield await check_issuers(issuers, settings)
        found, snapshot = await asyncio.to_thread(check_source, settings)
        yield found
        if snapshot:
            yield await check_backends(snapshot, settings)
        if token := read_token():
            yield await check_token(token, issuers, settings, snapshot)
