"""The composition root: settings in, an ASGI application out."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from functools import partial

import httpx

from gateway.api.application import build_application
from gateway.api.edge import Edge
from gateway.api.services import Services
from gateway.authoring.scenarios.stand_ins import StandIns
from gateway.backends.answers import Answer, Invoke
from gateway.backends.credentials import Credentials
from gateway.backends.handlers import SdkBackends
from gateway.backends.http import HttpBackends
from gateway.backends.transport import ReqwestTransport, Transport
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
from gateway.store.notices import Notices
from gateway.sync.directory import follow_directory
from gateway.sync.git import GitSource, follow_git
from gateway.sync.live import Live
from gateway.ui.commands import Commands
from gateway.ui.lookups import Lookups
from gateway.ui.navigation import Navigation
from gateway.ui.pages import PageData
from gateway.ui.paging import Pager
from gateway.ui.search import GlobalSearch


def create_app(settings: Settings | None = None, stand_ins: StandIns | None = None) -> Edge:
    """Build the gateway. A process can run one at a time, since it has one database engine.

    With `stand_ins`, as in a scenario test, they replace the source and every backend.
    """
    settings = settings or load(Settings)
    configure_logging(settings.log_level)
    return build_application(settings, partial(_open_services, settings, stand_ins))


@asynccontextmanager
async def _open_services(settings: Settings, stand_ins: StandIns | None) -> AsyncIterator[Services]:
    limits, keyring, handlers = (
        settings.limits,
        Keyring.from_settings(settings),
        installed_handlers(),
    )
    signer, hints = Signer(keyring), Notices()
    async with AsyncExitStack() as stack:
        url = stack.enter_context(database_url(settings))
        await stack.enter_async_context(open_database(url, settings.database_pool_size))
        await stack.enter_async_context(hints.listening())

        transport: Transport
        run_handler: Invoke
        if stand_ins:
            live, git = Live(stand_ins.compiler), None
            await live.load(stand_ins.tree.fingerprint, stand_ins.tree)
            transport, run_handler = stand_ins, stand_ins.run_handler
        else:
            live = Live(Compiler(Environment(limits, variables(), frozenset(handlers))))
            git = await _follow_source(stack, live, hints, settings)
            proxy = settings.backend_proxy.get_secret_value() if settings.backend_proxy else None
            transport = await stack.enter_async_context(aclosing(ReqwestTransport(limits, proxy)))
            run_handler = SdkBackends(handlers, settings.handler_timeout)

        backends = HttpBackends(transport, Credentials(transport, signer.service_token))
        invokers: dict[str, Invoke] = {"openapi": backends, "sdk": run_handler}

        async def invoke(outgoing: Outgoing, call: Call) -> Answer:
            call.require(outgoing.binding.needs, "capability")
            return await invokers[outgoing.binding.kind](outgoing, call)

        issuer = None
        if settings.oidc_issuer:
            client = await stack.enter_async_context(httpx.AsyncClient())
            issuer = Issuer(settings.oidc_issuer, settings, client)

        yield Services(
            settings=settings,
            live=live,
            git=git,
            signer=signer,
            tokens=Tokens(settings, signer, issuer),
            backends=backends,
            navigation=Navigation(invoke, settings.badge_timeout),
            data=PageData(invoke, Pager(invoke, keyring, limits), limits),
            lookups=Lookups(invoke),
            search=GlobalSearch(invoke, settings.search_timeout, limits),
            commands=Commands(invoke, settings.handler_timeout),
        )


async def _follow_source(
    stack: AsyncExitStack, live: Live, hints: Notices, settings: Settings
) -> GitSource | None:
    if settings.config:
        await stack.enter_async_context(follow_directory(settings.config, live, settings))
        return None
    if settings.git_url is None:
        raise SetupError("there is nothing to serve: set GATEWAY_CONFIG or GATEWAY_GIT_URL")
    url = settings.git_url.get_secret_value()
    return await stack.enter_async_context(follow_git(url, live, hints, settings))
