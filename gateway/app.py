"""The composition root: settings in, an ASGI application out."""

from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, NamedTuple

from gateway.api.application import build_application
from gateway.api.asgi import AsgiApp
from gateway.api.services import AsgiCallable, Services
from gateway.backends.assembly import ExtensionBackends, Network, open_backends
from gateway.batches.assembly import build_batches
from gateway.config.compile import Environment
from gateway.core.errors import SetupError
from gateway.core.limits import Limits
from gateway.core.variables import WithFiles
from gateway.extensions.assembly import open_extensions
from gateway.identity.assembly import open_identity
from gateway.identity.personas import Offer
from gateway.reads.reader import Reader
from gateway.sdk.handlers import installed_handlers
from gateway.settings import Settings, load, variables
from gateway.store.assembly import open_store
from gateway.sync.assembly import FixedSource, open_source
from gateway.telemetry.logs import configure_logging
from gateway.typed.descriptions import Descriptions
from gateway.ui.assembly import build_references, build_ui
from gateway.workflows.approvals import Approvals
from gateway.workflows.definitions import DefinitionStore
from gateway.workflows.engine import Engine
from gateway.workflows.held_requests import SealedRequests
from gateway.workflows.service import Workflows
from gateway.writes.assembly import build_writes, checking

if TYPE_CHECKING:
    from gateway.authoring.inspector import Inspector


class StandIns(NamedTuple):
    """A network of the caller's own, with which the gateway reaches no backend."""

    #: None to follow the source that the settings name.
    source: FixedSource | None
    network: Network


def create_app(
    settings: Settings | None = None,
    stand_ins: StandIns | None = None,
    personas: Offer = (),
    inspector: "Inspector | None" = None,
) -> AsgiApp:
    """Build the gateway. A process can run one at a time, since it has one database engine.

    Anybody can sign in as one of `personas`, which is for `demo` and `dev`. Only `dev` brings an
    `inspector`.
    """
    settings = settings or load(Settings)
    configure_logging(settings.log_level)
    fixed, network = stand_ins or (None, None)
    opening = partial(_open_services, settings, fixed, network, personas, inspector)
    return build_application(settings, opening)


@asynccontextmanager
async def _open_services(
    settings: Settings,
    fixed: FixedSource | None,
    network: Network | None,
    personas: Offer,
    inspector: "Inspector | None",
) -> AsyncIterator[Services]:
    """Each part opens itself, and they close in the reverse order."""
    limits = settings.limits
    environment = Environment(
        limits, None if network else WithFiles(variables()), frozenset(installed_handlers())
    )
    async with AsyncExitStack() as stack:
        enter, tracing = stack.enter_async_context, None
        if settings.otlp_endpoint:
            from gateway.api.tracing import exporting  # a large library

            tracing = await enter(exporting(settings.otlp_endpoint, settings.trace_ratio))

        store = await enter(open_store(settings))
        identity = await enter(open_identity(settings, store, personas))
        live, git = await enter(open_source(settings, store, environment, fixed))
        extensions = await enter(
            open_extensions(settings, store, live.current, live.changed, heeds_pin=git is not None)
        )
        handlers, registry = extensions.handlers, extensions.registry
        provided = ExtensionBackends(handlers.capabilities, extensions.records, handlers.outbound)
        invoke, http = await enter(
            open_backends(settings, identity.signer.service_token, provided, network)
        )
        invoke = tracing.around(invoke) if tracing else invoke
        invoke = inspector.around(invoke) if inspector else invoke
        reader = Reader(invoke, registry.version, limits)
        checker = Reader(checking(invoke), registry.version, limits)
        references = build_references(checker, store.keyring)
        writes = build_writes(settings, reader, checker, references, handlers.events)
        await enter(writes.working())
        definitions, sealed = DefinitionStore(store.trees, environment), SealedRequests(store.vault)
        engine = Engine(
            definitions, writes, live.current, registry.view, handlers.events, sealed, limits
        )
        workflows = Workflows(engine, reader, checker, references)
        batches = build_batches(store, reader, references, writes, engine, workflows, live.current)
        await enter(engine.working())
        ui = build_ui(settings, store.keyring, reader, writes, Approvals(engine, checker).ask)
        if not network:  # which would run extensions' code and call their services
            await enter(extensions.reconciler.following(store.notifications))
            await enter(extensions.notifier.working())
            await enter(batches.worker.working())
            await enter(batches.scheduler.ticking())

        yield Services(
            settings=settings,
            warnings=[*settings.warnings, *store.warnings],
            live=live,
            git=git,
            identity=identity,
            extensions=extensions,
            backends=http,
            drift=reader.drift,
            ui=ui,
            workflows=workflows,
            batches=batches.service,
            scheduler=batches.scheduler,
            workflow_engine=engine,
            tracing=tracing,
            inspector=inspector,
            descriptions=Descriptions(limits),
            mcp=await enter(_mcp(limits)) if settings.mcp else None,
        )


def _mcp(limits: Limits) -> AbstractAsyncContextManager[AsgiCallable]:
    if find_spec("mcp") is None:
        raise SetupError("GATEWAY_MCP needs an extra: pip install 'declarative-gateway[mcp]'")
    from gateway.api.mcp.server import serving

    return serving(limits)
