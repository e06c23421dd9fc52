"""Opens the way to every kind of backend, as one `Invoke`."""

from collections.abc import AsyncIterator, Awaitable
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from typing import NamedTuple

from gateway.backends.answers import Answer, Invoke
from gateway.backends.auth import Credentials, Mint
from gateway.backends.handlers import SdkBackends
from gateway.backends.http import HttpBackends
from gateway.backends.transport import ReqwestTransport, Transport
from gateway.config.mapping.calls import Outgoing
from gateway.request.context import RequestContext
from gateway.sdk.handlers import installed_handlers
from gateway.settings import Settings


class Network(NamedTuple):
    """What calls the services of services.yaml, and what runs Python handlers."""

    transport: Transport
    handlers: Invoke
    #: Answers the operations of specs in place of HTTP.
    operations: Invoke | None = None


class ExtensionBackends(NamedTuple):
    capabilities: Invoke
    records: Invoke
    #: For the services that extensions declare. It checks their addresses.
    transport: Transport


class Backends(NamedTuple):
    invoke: Invoke
    http: HttpBackends


@asynccontextmanager
async def open_backends(
    settings: Settings, mint: Mint, extensions: ExtensionBackends, network: Network | None
) -> AsyncIterator[Backends]:
    async with AsyncExitStack() as stack:
        if network is None:
            proxy = settings.backend_proxy.get_secret_value() if settings.backend_proxy else None
            transport = ReqwestTransport(settings.limits, proxy=proxy)
            await stack.enter_async_context(aclosing(transport))
            handlers = SdkBackends(installed_handlers(), settings.handler_timeout)
            network = Network(transport, handlers)
        http, guarded = (
            HttpBackends(each, Credentials(each, mint))
            for each in (network.transport, extensions.transport)
        )
        foreign = network.operations or guarded
        by_kind: dict[str, Invoke] = {
            "openapi": network.operations or http,
            "sdk": network.handlers,
            "capability": extensions.capabilities,
            "records": extensions.records,
        }

        def invoke(outgoing: Outgoing, context: RequestContext) -> Awaitable[Answer]:
            binding = outgoing.binding
            if binding.prerequisites.capabilities:
                context.require(binding.prerequisites, "capability")
            is_foreign = binding.owner and binding.service
            return (foreign if is_foreign else by_kind[binding.kind])(outgoing, context)

        yield Backends(invoke, http)
