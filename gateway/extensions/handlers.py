"""Runs a handler: what it writes and what it publishes commit together, or not at all."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Any

from gateway.config.extensions.provided import HandlerRef
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import TooLarge
from gateway.extensions.database.sandbox import Sandbox
from gateway.extensions.database.transactions import Purpose, Transactions
from gateway.extensions.deployments import CallChain, Deployment, Then
from gateway.extensions.errors import NotGranted
from gateway.extensions.events.bus import Events
from gateway.extensions.events.delivery import DeliveryWorker
from gateway.extensions.events.outbox import Inline, Outbox, Publication
from gateway.extensions.outbound import Outbound
from gateway.extensions.routing.capabilities import Capabilities
from gateway.extensions.routing.registry import Registry
from gateway.extensions.runtimes.host import Runtimes
from gateway.extensions.runtimes.sessions import HookSession
from gateway.settings import Settings
from gateway.store.engine import DB

_MOST_EVENTS = 1000


class Handlers:
    """It makes the capabilities and the events, since handlers both serve and use them."""

    def __init__(
        self,
        settings: Settings,
        registry: Registry,
        runtimes: Runtimes,
        outbound: Outbound,
        current: Callable[[], Snapshot],
    ) -> None:
        self.outbound = outbound
        self.transactions = Transactions(settings.database_pool_size)
        self.capabilities = Capabilities(registry, self.run, settings.limits)
        self.events = Events(
            Outbox(registry, current, settings),
            DeliveryWorker(registry, runtimes, self.run, settings),
        )
        self._runtimes = runtimes

    async def run(
        self,
        deployment: Deployment,
        target: HandlerRef,
        request: bytes,
        caller: CallChain,
        committed: Then = None,
    ) -> bytes:
        """`committed` runs before the inline handlers of what it has published."""
        purpose: Purpose = "delivery" if target.kind == "event" else "request"
        session = _HandlerSession(
            deployment, caller, self, "nested" if caller.is_holding else purpose
        )
        try:
            answer = await self._runtimes.handle(target, request, session)
        except BaseException as error:
            await session.roll_back(error)
            raise
        inline = await session.commit() if session.has_effects else None
        if committed:
            await committed()
        if inline:
            await self.events.worker.deliver_now(inline, is_holding=caller.is_holding)
        return answer


class _HandlerSession(HookSession):
    """Its transaction begins with its first statement, so a handler without SQL costs none."""

    def __init__(
        self, deployment: Deployment, caller: CallChain, handlers: Handlers, purpose: Purpose
    ) -> None:
        super().__init__(deployment, caller, handlers.outbound)
        self._handlers = handlers
        self._purpose: Purpose = purpose
        self._transaction: AsyncExitStack | None = None
        self._connection: Any = None
        self._emitted: list[Publication] = []

    @property
    def has_effects(self) -> bool:
        return bool(self._transaction or self._emitted)

    @property
    def _onward(self) -> CallChain:
        caller, is_holding = self.caller, self.caller.is_holding or self._transaction is not None
        return CallChain(self.deployment.actor, caller.correlation_id, caller.depth, is_holding)

    async def _open_sandbox(self) -> Sandbox:
        if self._transaction is None:
            opening = self._handlers.transactions.open(self.deployment, self._purpose)
            stack = AsyncExitStack()
            self._sandbox, self._connection = await stack.enter_async_context(opening)
            self._transaction = stack
        return await super()._open_sandbox()

    async def emit(self, event_key: str, payload: bytes) -> str:
        deployment, outbox = self.deployment, self._handlers.events.outbox
        if not deployment.package.may("event:emit", event_key):
            raise NotGranted(deployment.key, "event:emit", event_key)
        if len(self._emitted) >= _MOST_EVENTS:
            raise TooLarge(f"One call publishes at most {_MOST_EVENTS:,} events")
        tenant = deployment.workspace.key
        self._emitted.append(outbox.accept(tenant, event_key, json.decode(payload), self._onward))
        return self._emitted[-1].event.id

    async def invoke(self, capability: str, input: bytes) -> bytes:
        return await self._handlers.capabilities.for_extension(
            self.deployment, capability, json.decode(input), self._onward
        )

    async def commit(self) -> list[Inline]:
        outbox = self._handlers.events.outbox
        if self._transaction:
            async with self._transaction:
                with DB.using(self._connection):
                    return await outbox.add(self._emitted)
        if any(outbox.is_heard(event.tenant_id, event.event_key) for event, _ in self._emitted):
            async with DB.atomically():
                return await outbox.add(self._emitted)
        return []

    async def roll_back(self, error: BaseException) -> None:
        if self._transaction:
            await self._transaction.__aexit__(type(error), error, error.__traceback__)
