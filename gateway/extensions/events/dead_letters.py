"""Deliveries that were given up. They stay until an administrator replays or discards them."""

from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from msgspec import Struct, field
from msgspec.structs import replace

from gateway.core import json
from gateway.core.errors import Conflict, NotFound
from gateway.extensions.events.jobs import NOTIFICATION_QUEUE, NOTIFICATIONS, Delivery, queue_of
from gateway.extensions.routing.routing_table import RoutingTable
from gateway.store import jobs
from gateway.store.engine import DB
from gateway.telemetry.logs import log
from gateway.telemetry.metrics import DEAD_LETTERS

# A job can run twice, and must then leave one letter.
_ADD = """
INSERT INTO dead_letter
    (workspace_id, extension, fingerprint, reason, error, attempts, delivery, tenant_id)
VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
ON CONFLICT (fingerprint) DO UPDATE SET reason = $4, error = $5, attempts = $6, at = now()
"""
_CHOSEN = """
FROM dead_letter WHERE (workspace_id = $1 OR tenant_id = $5) AND id = coalesce($2, id)
AND extension = coalesce($3, extension) AND reason = coalesce($4, reason)
"""
_BATCH = 500


class DeadLetter(Struct, rename="camel"):
    id: int
    extension: str = field(name="extensionKey")
    event_key: str
    #: A code, such as `QUEUE_FULL` or the handler's own.
    reason: str
    error: str
    attempts: int
    at: datetime
    event: Any


class Choice(Struct, frozen=True):
    """Some of a workspace's letters."""

    #: None for a tenant that is no workspace, which has only notifications.
    workspace_id: UUID | None
    tenant: str
    id: int | None = None
    extension: str | None = None
    reason: str | None = None

    @property
    def arguments(self) -> tuple[object, ...]:
        return (self.workspace_id, self.id, self.extension, self.reason, self.tenant)


async def add(delivery: Delivery, reason: str, error: str, attempts: int) -> None:
    fingerprint = json.digest([delivery.event_id, delivery.extension, delivery.target])
    row = (delivery.workspace_id, delivery.extension, fingerprint, reason, error.replace("\0", " "))
    await DB.fetch(_ADD, *row, attempts, delivery.encode(), delivery.tenant)
    DEAD_LETTERS.labels(delivery.extension, _label(reason)).inc()
    facts = {"extension": delivery.extension, "event_id": delivery.event_id, "reason": reason}
    log.warning("event was given up", correlation_id=delivery.correlation_id, **facts)


def _label(reason: str) -> str:
    """A handler's own codes are not bounded."""
    known = (
        "QUEUE_FULL", "CHAIN_TOO_DEEP", "FILTER_FAILED", "EXTENSION_DISABLED", "EXTENSION_REMOVED",
        "NOT_SUBSCRIBED", "EXTENSION_ERROR", "BACKEND_TIMEOUT", "UNREACHABLE",
    )  # fmt: skip
    return reason if reason in known else "DECLINED"


async def page(choice: Choice, offset: int, size: int) -> tuple[list[DeadLetter], int]:
    """Return the dead letters, the newest first, and how many there are."""
    sql = f"SELECT * {_CHOSEN} ORDER BY id DESC LIMIT $6 OFFSET $7"
    letters = []
    for row in await DB.fetch(sql, *choice.arguments, size, offset):
        delivery = Delivery.decode(row["delivery"])
        facts = {n: row[n] for n in ("id", "extension", "reason", "error", "attempts", "at")}
        letters.append(DeadLetter(event_key=delivery.event_key, event=delivery.event, **facts))
    [(total,)] = await DB.fetch(f"SELECT count(*) {_CHOSEN}", *choice.arguments)
    return letters, total


async def discard(choice: Choice) -> int:
    sql = f"WITH gone AS (DELETE {_CHOSEN} RETURNING 1) SELECT count(*) FROM gone"
    [(count,)] = await DB.fetch(sql, *choice.arguments)
    if choice.id is not None and not count:
        raise NotFound("Dead letter not found")
    return int(count)


async def replay(choice: Choice, routing_table: RoutingTable | None) -> int:
    """Queue those whose extension is enabled, each as a new chain. Needs a transaction."""
    enabled, count = routing_table.enabled if routing_table else {}, 0
    queue = {key: queue_of(each) for key, each in enabled.items()}
    queue[NOTIFICATIONS] = NOTIFICATION_QUEUE
    sql = f"""
        DELETE FROM dead_letter WHERE id IN (
            SELECT id {_CHOSEN} AND extension = ANY($6) ORDER BY id LIMIT {_BATCH} FOR UPDATE
        ) RETURNING delivery
    """
    while rows := await DB.fetch(sql, *choice.arguments, list(queue)):
        found = [replace(Delivery.decode(payload), depth=1) for (payload,) in rows]
        queues = [queue[delivery.extension] for delivery in found]
        await jobs.enqueue_all(queues, [d.encode() for d in found], [timedelta()] * len(found))
        count += len(found)
    if choice.id is not None and not count:
        if await DB.fetch(f"SELECT {_CHOSEN}", *choice.arguments):
            raise Conflict("Its extension is not enabled", code="EXTENSION_DISABLED")
        raise NotFound("Dead letter not found")
    return count


async def are_kept_for(tenant: str) -> bool:
    return bool(await DB.fetch("SELECT FROM dead_letter WHERE tenant_id = $1 LIMIT 1", tenant))
