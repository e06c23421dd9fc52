"""The composition root: settings in, an ASGI application out."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, aclosing, asynccontextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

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
from gateway.background import Alarm, repeating
from gateway.call import Call
from gateway.config.calls import Outgoing
from gateway.config.compile import Compiler, Environment
from gateway.errors import SetupError
from gateway.extensions.catalog import Catalog
from gateway.extensions.lifecycle import Lifecycle
from gateway.extensions.outbound import Outbound
from gateway.extensions.reconciler import Reconciler
from gateway.extensions.registry import TOPIC as EXTENSIONS_TOPIC
from gateway.extensions.registry import Registry
from gateway.extensions.runtimes.host import Runtimes
from gateway.identity.accounts import Accounts
from gateway.identity.issuer import Issuer
from gateway.identity.signing import Signer
from gateway.identity.standing import TOPIC, Standing
from gateway.identity.tokens import Tokens
from gateway.keyring import Keyring
from gateway.logs import configure_logging
from gateway.sdk.handlers import installed_handlers
from gateway.settings import Settings, load, variables
from gateway.store.database import database_url, open_database
from gateway.store.jobs import Jobs
from gateway.store.notices import Notices
from gateway.store.retention import prune
from gateway.store.trees import Trees
from gateway.store.vault import Vault
from gateway.sync.directory import follow_directory
from gateway.sync.git import GitSource, follow_git
from gateway.sync.live import Live
from gateway.ui.commands import Commands
from gateway.ui.lookups import Lookups
from gateway.ui.navigation import Navigation
from gateway.ui.pages import PageData
from gateway.ui.paging import Pager
from gateway.ui.search import GlobalSearch
from gateway.workflows.definitions import Definitions
from gateway.workflows.engine import Engine
from gateway.workflows.service import Workflows
from gateway.workflows.storage import JOB

_RECONCILE_SECONDS = 300
_SWEEP_SECONDS = 10
_STANDING_SECONDS = 2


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
    signer, hints, vault = Signer(keyring), Notices(), Vault(keyring)
    trees = Trees(vault)
    environment = Environment(limits, None if stand_ins else variables(), frozenset(handlers))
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
            live = Live(Compiler(environment))
            git = await _follow_source(stack, live, trees, hints, settings)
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

        engine = Engine(
            Definitions(trees, Compiler(environment)), invoke, lambda: live.snapshot, limits
        )
        standing = Standing()
        await _work_in_background(stack, engine, standing, hints, settings)

        lifecycle = await _open_extensions(stack, live, trees, vault, hints, settings)
        reconciler, due = Reconciler(lifecycle, lambda: live.snapshot), Alarm()
        if not stand_ins:  # a scenario must not run extensions' code or call their services
            live.changed.listeners.append(due.ring)
            due.ring()
            await stack.enter_async_context(
                repeating(reconciler.reconcile, _RECONCILE_SECONDS, due)
            )

        yield Services(
            lifecycle=lifecycle,
            reconciler=reconciler,
            wake_reconciler=due.ring,
            changed=live.changed,
            workflows=Workflows(engine),
            accounts=Accounts(settings, signer, standing),
            standing=standing,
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
    stack: AsyncExitStack, live: Live, trees: Trees, hints: Notices, settings: Settings
) -> GitSource | None:
    if settings.config:
        await stack.enter_async_context(follow_directory(settings.config, live, settings))
        return None
    if settings.git_url is None:
        raise SetupError("there is nothing to serve: set GATEWAY_CONFIG or GATEWAY_GIT_URL")
    url = settings.git_url.get_secret_value()
    return await stack.enter_async_context(follow_git(url, live, trees, hints, settings))


async def _work_in_background(
    stack: AsyncExitStack, engine: Engine, standing: Standing, hints: Notices, settings: Settings
) -> None:
    jobs, changed, now = Jobs(), Alarm(), Alarm()
    jobs.register(JOB, engine.attend)
    hints.subscribe(TOPIC, changed.ring)
    now.ring()
    await standing.refresh()

    async def prune_old_rows() -> None:
        await prune(settings.audit_retention)

    background: list[AbstractAsyncContextManager[object]] = [
        aclosing(engine),
        jobs.working(),
        repeating(engine.sweep, _SWEEP_SECONDS),
        repeating(standing.refresh, _STANDING_SECONDS, changed),
        repeating(prune_old_rows, settings.prune_interval, now),
    ]
    for work in background:
        await stack.enter_async_context(work)


async def _open_extensions(
    stack: AsyncExitStack,
    live: Live,
    trees: Trees,
    vault: Vault,
    hints: Notices,
    settings: Settings,
) -> Lifecycle:
    outbound, stale = Outbound(settings.extension_hosts), Alarm()
    catalog = Catalog(settings, lambda: live.snapshot, trees, outbound)
    registry = Registry(catalog, live.changed)
    hints.subscribe(EXTENSIONS_TOPIC, stale.ring)
    await registry.refresh()
    await stack.enter_async_context(repeating(registry.refresh, _SWEEP_SECONDS, stale))
    code = Path(stack.enter_context(TemporaryDirectory(prefix="gateway-extensions-")))
    runtimes = Runtimes(settings, outbound, code)
    return Lifecycle(settings, lambda: live.snapshot, catalog, registry, runtimes, vault)
