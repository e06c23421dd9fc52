"""Opens the extension system."""

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from gateway.backends.transport import ReqwestTransport
from gateway.config.snapshot import Snapshot
from gateway.core.background import Signal
from gateway.extensions.catalog import Catalog
from gateway.extensions.events.notifications import Notifier
from gateway.extensions.handlers import Handlers
from gateway.extensions.lifecycle.service import Lifecycle
from gateway.extensions.outbound import Outbound
from gateway.extensions.reconciler.loop import Reconciler
from gateway.extensions.records.service import Records
from gateway.extensions.routing.callbacks import CallbackTokens
from gateway.extensions.routing.registry import Registry
from gateway.extensions.runtimes.external import ExternalRuntime
from gateway.extensions.runtimes.host import Runtimes
from gateway.settings import Settings
from gateway.store.assembly import Store


class Extensions(NamedTuple):
    registry: Registry
    handlers: Handlers
    records: Records
    lifecycle: Lifecycle
    #: It acts only once it is told to follow.
    reconciler: Reconciler
    callback_tokens: CallbackTokens
    #: It too sends nothing until it is told to work.
    notifier: Notifier


@asynccontextmanager
async def open_extensions(
    settings: Settings,
    store: Store,
    current: Callable[[], Snapshot],
    changed: Signal,
    *,
    heeds_pin: bool,
) -> AsyncIterator[Extensions]:
    outbound = Outbound(settings.extension_hosts, partial(ReqwestTransport, settings.limits))
    catalog = Catalog(settings, current, store.trees, outbound)
    registry = Registry(catalog, store.vault, changed)
    callback_tokens = CallbackTokens(store.keyring, registry)
    async with registry.following(store.notifications), AsyncExitStack() as stack:
        code = Path(stack.enter_context(TemporaryDirectory(prefix="gateway-extensions-")))
        runtimes = Runtimes(settings, ExternalRuntime(outbound, callback_tokens), code)
        stack.callback(runtimes.retain)
        changed.listeners.append(lambda: runtimes.retain(registry.deployments.values()))
        handlers = Handlers(settings, registry, runtimes, outbound, current)
        await stack.enter_async_context(handlers.events.worker.working())
        lifecycle = Lifecycle(settings, current, catalog, registry, runtimes, outbound, store.vault)
        reconciler = Reconciler(lifecycle, current, heeds_pin=heeds_pin)
        records = Records(registry, handlers, settings)
        changed.listeners.append((notifier := Notifier(current, settings)).follow)
        notifier.follow()
        yield Extensions(
            registry, handlers, records, lifecycle, reconciler, callback_tokens, notifier
        )
