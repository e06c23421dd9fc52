"""Publishing: who is subscribed, and a job for each of them in the publisher's transaction."""

import re
import time
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple
from uuid import uuid4

from cachetools import TTLCache
from msgspec import Raw
from msgspec.structs import replace

from gateway.config.conditions import holds
from gateway.config.format.contributions import KEY
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import FieldError, Forbidden, InvalidFields, TooLarge
from gateway.extensions.deployments import CallChain
from gateway.extensions.events import dead_letters, notifications
from gateway.extensions.events.jobs import NOTIFICATION_QUEUE, Delivery, queue_of
from gateway.extensions.routing.registry import Registry
from gateway.sdk import Event
from gateway.settings import Settings
from gateway.store import jobs
from gateway.telemetry.metrics import EVENTS_PUBLISHED

_KEY = re.compile(KEY)
_RESERVED = ("command.", "workflow.")
# An inline delivery is a job too, which waits this much longer than its first attempt can take.
_INLINE_MARGIN_SECONDS = 5


class Publication(NamedTuple):
    event: Event
    caller: CallChain


class _Problem(NamedTuple):
    """Why a delivery becomes a dead letter without being tried."""

    reason: str
    message: str


class _Addressed(NamedTuple):
    queue: str
    delivery: Delivery
    is_inline: bool
    problem: _Problem | None


class Inline(NamedTuple):
    """A job whose first attempt is the publisher's to make, once it has committed."""

    job_id: int
    queue: str
    delivery: Delivery


class Outbox:
    def __init__(
        self, registry: Registry, current: Callable[[], Snapshot], settings: Settings
    ) -> None:
        self._registry, self._current = registry, current
        self._limits = limits = settings.limits
        self._full = _Problem(
            "QUEUE_FULL", f"The undelivered events reached {limits.describe('event_queue')}"
        )
        self._too_deep = _Problem(
            "CHAIN_TOO_DEEP", f"The chain of events passed {limits.describe('chain_depth')}"
        )
        self._inline_delay = timedelta(seconds=settings.handler_timeout + _INLINE_MARGIN_SECONDS)
        #: Each queue's length as last counted, and what this process has added since.
        self._lengths: TTLCache[str, list[int]] = TTLCache(10_000, 1)

    def is_heard(self, tenant: str, event_key: str) -> bool:
        notified = notifications.rules_for(self._current(), tenant, event_key)
        return bool(notified or self._registry.subscriptions(tenant, event_key))

    def accept(self, tenant: str, event_key: str, payload: Any, caller: CallChain) -> Publication:
        """Publish an event from a user or an extension."""
        if not _KEY.fullmatch(event_key):
            message = "An event's key has up to 255 letters, digits and _ . : -"
            raise InvalidFields([FieldError("eventKey", "INVALID_FORMAT", message)])
        if event_key.startswith(_RESERVED):
            raise Forbidden("Only the gateway publishes events under command. and workflow.")
        if len(json.encode(payload)) > self._limits.event_size:
            raise TooLarge(f"The event's payload passes {self._limits.describe('event_size')}")
        return _publication(tenant, event_key, payload, caller)

    def report(
        self,
        tenant: str,
        event_key: str,
        facts: dict[str, Any],
        bulk: dict[str, Any],
        caller: CallChain,
    ) -> Publication:
        """Publish an event of the gateway's own.

        It is never refused, so what is too large is left out.
        """
        fits = len(json.encode(facts | bulk)) <= self._limits.event_size
        return _publication(
            tenant, event_key, facts | (bulk if fits else {"truncated": True}), caller
        )

    async def add(self, publications: Sequence[Publication]) -> list[Inline]:
        """Store the deliveries, as part of the current transaction if there is one."""
        EVENTS_PUBLISHED.inc(len(publications))
        addressed = [each for publication in publications for each in self._address(publication)]
        wanted = Counter(each.queue for each in addressed if not each.problem)
        room = {queue: await self._reserve(queue, count) for queue, count in wanted.items()}
        queued: list[_Addressed] = []
        for each in addressed:
            if each.problem or not room[each.queue]:
                await dead_letters.add(each.delivery, *(each.problem or self._full), attempts=0)
            else:
                room[each.queue] -= 1
                queued.append(each)
        if not queued:
            return []
        ids = await jobs.enqueue_all(
            [each.queue for each in queued],
            [each.delivery.encode() for each in queued],
            [self._inline_delay if each.is_inline else timedelta() for each in queued],
        )
        return [
            Inline(id, each.queue, each.delivery)
            for id, each in zip(ids, queued, strict=True)
            if each.is_inline
        ]

    def _address(self, publication: Publication) -> list[_Addressed]:
        """Two subscriptions that name one handler make one delivery, inline if either is."""
        event, caller = publication
        content = Raw(json.encode(event))
        found: dict[tuple[str, object], _Addressed] = {}
        for subscription in self._registry.subscriptions(event.tenant_id, event.event_key):
            deployment, target = subscription.deployment, subscription.target
            problem = self._too_deep if caller.depth >= self._limits.chain_depth else None
            try:
                if subscription.filter and not holds(subscription.filter, json.decode(content)):
                    continue
            except ValueError as error:
                problem = _Problem("FILTER_FAILED", f"The filter cannot be decided: {error}"[:500])
            delivery = Delivery(
                workspace_id=deployment.workspace.id,
                extension=deployment.key,
                target=target,
                event_id=event.id,
                event_key=event.event_key,
                actor=event.actor,
                correlation_id=caller.correlation_id,
                depth=caller.depth + 1,
                published_at=time.time(),
                event=content,
            )
            has_one_door = deployment.package.runtime.type == "external"
            rule = (deployment.key, target.url or has_one_door or target.function or target.name)
            is_inline = not subscription.source.is_async
            if rule not in found or (not problem and (found[rule].problem or is_inline)):
                found[rule] = _Addressed(queue_of(deployment), delivery, is_inline, problem)
        # Only its runtime knows which of an extension's subscriptions lead to one function.
        addressed: list[_Addressed] = []
        for each in sorted(found.values(), key=lambda a: (bool(a.problem), not a.is_inline)):
            after = [a.delivery.target for a in addressed if a.queue == each.queue]
            addressed.append(each._replace(delivery=replace(each.delivery, after=tuple(after))))
        messages = notifications.deliveries_of(event, caller.correlation_id, self._current())
        return addressed + [_Addressed(NOTIFICATION_QUEUE, each, False, None) for each in messages]

    async def _reserve(self, queue: str, wanted: int) -> int:
        """Tell how many of the `wanted` jobs fit. Only a fresh count refuses one."""
        limit = self._limits.event_queue
        if (length := self._lengths.get(queue)) is None or length[0] + wanted > limit:
            length = self._lengths[queue] = [await jobs.count([queue], limit)]
        room = max(0, min(wanted, limit - length[0]))
        length[0] += room
        return room


def _publication(tenant: str, event_key: str, payload: Any, caller: CallChain) -> Publication:
    event = Event(str(uuid4()), event_key, tenant, caller.actor, datetime.now(UTC), payload)
    return Publication(event, caller)
