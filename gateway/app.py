"""The composition root: settings in, an ASGI application out."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from functools import partial

import httpx

from gateway.api.application import build_application
from gateway.api.edge import Edge
from gateway.api.services import Services
from gateway.backends.answers import Answer, Invoke
from gateway.backends.credentials import Credentials
from gateway.backends.handlers import SdkBackends
from gateway.backends.http import HttpBackends
from gateway.backends.transport import ReqwestTransport
from gateway.call import Call
from gateway.config.calls import Outgoing
from gateway.config.compile import Compiler, Environment
from gateway.errors import SetupError
from gateway.identity.issuer import Issuer
from gateway.identity.signing import Signer
from gateway.identity.tokens import Tokens
from gateway.keyring import Keyring
from gateway.logs import configure_logging
from gateway.sdk.handlers import installed_handlers
from gateway.settings import Settings, load, variables
from gateway.store.database import database_url, open_database
from gateway.sync.directory import follow_directory
from gateway.sync.live import Live
from gateway.ui.commands import Commands
from gateway.ui.lookups import Lookups
from gateway.ui.navigation import Navigation
from gateway.ui.pages import PageData
from gateway.ui.paging import Pager
from gateway.ui.search import GlobalSearch


def create_app(settings: Settings | None = None) -> Edge:
    """Build the gateway. A process can run one at a time, since it has one database engine."""
    settings = settings or load(Settings)
    configure_logging(settings.log_level)
    return build_application(settings, partial(_open_services, settings))


@asynccontextmanager
async def _open_services(settings: Settings) -> AsyncIterator[Services]:
    if settings.config is None:
        raise SetupError("there is nothing to serve: pass --config DIR")
    limits, keyring, handlers = (
        settings.limits,
        Keyring.from_settings(settings),
        installed_handlers(),
    )
    signer = Signer(keyring)
    async with AsyncExitStack() as stack:
        url = stack.enter_context(database_url(settings))
        await stack.enter_async_context(open_database(url, settings.database_pool_size))

        live = Live(Compiler(Environment(limits, variables(), frozenset(handlers))))
        await stack.enter_async_context(follow_directory(settings.config, live, settings))

        issuer = None
        if settings.oidc_issuer:
            client = await stack.enter_async_context(httpx.AsyncClient())
            issuer = Issuer(settings.oidc_issuer, settings, client)

        proxy = settings.backend_proxy.get_secret_value() if settings.backend_proxy else None
        transport = await stack.enter_async_context(aclosing(ReqwestTransport(limits, proxy)))
        backends = HttpBackends(transport, Credentials(transport, signer.service_token))
        invokers: dict[str, Invoke] = {
            "openapi": backends,
            "sdk": SdkBackends(handlers, settings.handler_timeout),
        }

        async def invoke(outgoing: Outgoing, call: Call) -> Answer:
            call.require(outgoing.binding.needs, "capability")
            return await invokers[outgoing.binding.kind](outgoing, call)

        yield Services(
            settings=settings,
            live=live,
            signer=signer,
            tokens=Tokens(settings, signer, issuer),
            backends=backends,
            navigation=Navigation(invoke, settings.badge_timeout),
            data=PageData(invoke, Pager(invoke, keyring, limits), limits),
            lookups=Lookups(invoke),
            search=GlobalSearch(invoke, settings.search_timeout, limits),
            commands=Commands(invoke, settings.handler_timeout),
        )
