"""Takes deliveries to their subscribers, and tries again until it must give up."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import timedelta
from functools import partial

from cachetools import LRUCache

from gateway.config.extensions.provided import HandlerRef
from gateway.core.background import Wakeup, repeating
from gateway.core.errors import Refusal
from gateway.extensions.deployments import CallChain, Deployment, RunHandler, Then
from gateway.extensions.errors import HandlerFailure
from gateway.extensions.events import dead_letters
from gateway.extensions.events.cleanup import sweep
from gateway.extensions.events.jobs import QUEUE, Delivery, backoff, queue_of
from gateway.extensions.events.outbox import Inline
from gateway.extensions.routing.registry import Registry
from gateway.extensions.runtimes.host import Runtimes
from gateway.settings import Settings
from gateway.store import jobs
from gateway.store.engine import DatabaseAway
from gateway.store.jobs import Job, Jobs, Later
from gateway.telemetry.metrics import EVENT_DELIVERIES, EVENT_LAG

# Each installation may have this many jobs taken, over all replicas, whatever the others have.
_TAKEN = 200
# And this many are under way in one process. Code in the process shares its database connections.
_UNDER_WAY = {"external": 32, "python": 4, "wasm": 4, "none": 32}
_SWEEP_SECONDS = 5


class DeliveryWorker:
    def __init__(
        self, registry: Registry, runtimes: Runtimes, run: RunHandler, settings: Settings
    ) -> None:
        self._registry = registry
        self._runtimes = runtimes
        self._run = run
        self._settings = settings
        self._turns: LRUCache[str, asyncio.Semaphore] = LRUCache(10_000)
        self._jobs = Jobs(self._work, per_queue=_TAKEN, batch=_TAKEN // 4)

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        self._registry.changed.listeners += [self._follow, (due := Wakeup(is_set=True)).set]
        self._follow()
        async with self._jobs.working(), repeating(sweep, _SWEEP_SECONDS, due):
            yield

    def _follow(self) -> None:
        self._jobs.queues = {
            queue_of(each)
            for each in self._registry.deployments.values()
            if each.installation.listens
        }

    async def _work(self, job: Job) -> None:
        if (deployment := self._registry.deployments.get(job.queue.removeprefix(QUEUE))) is None:
            raise Later(1, tried=False)  # the sweep asks the database whether it is really gone
        if job.queue not in self._turns:
            self._turns[job.queue] = asyncio.Semaphore(_UNDER_WAY[deployment.package.runtime.type])
        async with self._turns[job.queue]:
            if self._jobs.is_stopping:
                raise Later(0, tried=False)
            await self._attempt(job.queue, Delivery.decode(job.payload), job.attempts + 1)

    async def deliver_now(self, pending: Sequence[Inline], *, is_holding: bool = False) -> None:
        """Make the first attempts. Whatever goes wrong here, the jobs are there to finish it."""

        async def deliver(job_id: int, queue: str, delivery: Delivery) -> None:
            with suppress(DatabaseAway):
                try:
                    # At once, since the chain that it sets off may outlast the job's delay.
                    done = partial(jobs.withdraw, job_id)
                    await self._attempt(queue, delivery, 1, done, is_holding=is_holding)
                except Later as later:
                    await jobs.postpone(job_id, timedelta(seconds=later.seconds))

        await asyncio.gather(*(deliver(*inline) for inline in pending))

    async def _attempt(
        self,
        queue: str,
        delivery: Delivery,
        attempt: int,
        done: Then = None,
        *,
        is_holding: bool = False,
    ) -> None:
        """Call `done` once the event has arrived or is a dead letter, and raise `Later` if not."""
        if (deployment := self._registry.deployments.get(queue.removeprefix(QUEUE))) is None:
            raise Later(1, tried=False)
        if (target := self._target(deployment, delivery.event_key, delivery.target)) is None:
            message = f"{deployment.key} {deployment.package.version} does not subscribe to it"
            await _give_up(delivery, "NOT_SUBSCRIBED", message, attempt - 1, done)
            return
        others = [self._target(deployment, delivery.event_key, each) for each in delivery.after]
        caller = CallChain(delivery.actor, delivery.correlation_id, delivery.depth, is_holding)
        try:
            if others and await self._runtimes.shares_function(
                deployment, target, filter(None, others)
            ):
                if done:
                    await done()
                return
            await self._run(deployment, target, bytes(delivery.event), caller, done)
        except DatabaseAway:
            raise
        except Refusal as failure:
            EVENT_DELIVERIES.labels(deployment.key, "failed").inc()
            if failure.status >= 500 and attempt < self._settings.event_attempts:
                raise Later(self._wait(attempt, failure.retry_after)) from None
            await _give_up(delivery, failure.code, _explained(failure), attempt, done)
        else:
            EVENT_DELIVERIES.labels(deployment.key, "delivered").inc()
            EVENT_LAG.labels(deployment.key).observe(max(0, time.time() - delivery.published_at))

    def _target(
        self, deployment: Deployment, event_key: str, queued: HandlerRef
    ) -> HandlerRef | None:
        """An upgrade since it was queued may have moved the subscription to another handler."""
        subscriptions = self._registry.subscriptions(deployment.workspace.key, event_key)
        targets = [each.target for each in subscriptions if each.deployment is deployment]
        return queued if queued in targets else next(iter(targets), None)

    def _wait(self, attempt: int, retry_after: float | None) -> float:
        return max(backoff(self._settings.event_backoff, attempt), retry_after or 0)


async def _give_up(delivery: Delivery, reason: str, error: str, attempts: int, done: Then) -> None:
    await dead_letters.add(delivery, reason, error, attempts)
    if done:
        await done()


def _explained(failure: Refusal) -> str:
    if isinstance(failure, HandlerFailure):
        return failure.cause
    return "; ".join([failure.message, *(detail.message for detail in failure.details)])
