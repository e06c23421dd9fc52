"""What publishers use."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from gateway.extensions.deployments import CallChain
from gateway.extensions.events.delivery import DeliveryWorker
from gateway.extensions.events.outbox import Inline, Outbox, Publication
from gateway.request import outcomes
from gateway.request.outcomes import Outcome
from gateway.store.engine import DatabaseAway
from gateway.telemetry.logs import log
from gateway.telemetry.metrics import EVENTS_LOST

Add = Callable[[Publication], Awaitable[None]]


class Events:
    """It is also the `Publisher` of commands and workflows."""

    def __init__(self, outbox: Outbox, worker: DeliveryWorker) -> None:
        self.outbox = outbox
        self.worker = worker

    @asynccontextmanager
    async def publishing(self) -> AsyncIterator[Add]:
        """Wrap a transaction inside which events are added. Inline handlers run after."""
        inline: list[Inline] = []

        async def add(publication: Publication) -> None:
            inline.extend(await self.outbox.add([publication]))

        yield add
        if inline:
            await self.worker.deliver_now(inline)

    async def publish(self, publication: Publication) -> None:
        async with self.publishing() as add:
            await add(publication)

    @asynccontextmanager
    async def publishing_outcomes(self) -> AsyncIterator[outcomes.Add]:
        async with self.publishing() as add:
            yield lambda outcome: add(self._publication(outcome))

    async def publish_after(self, outcome: Outcome) -> None:
        if self.outbox.is_heard(outcome.tenant, outcome.key):
            try:
                await self.publish(self._publication(outcome))
            except DatabaseAway:
                EVENTS_LOST.inc()
                log.error(
                    "event was lost",
                    event_key=outcome.key,
                    tenant_id=outcome.tenant,
                    correlation_id=outcome.context.trace.correlation_id,
                )

    def _publication(self, outcome: Outcome) -> Publication:
        tenant, key, facts, details, context = outcome
        return self.outbox.report(tenant, key, facts, details, CallChain.of(context))
