"""Instances in PostgreSQL. Each move commits with its history, its access keys and its next job."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import msgspec

from gateway.config.compiled import Workflow
from gateway.core import json
from gateway.core.errors import Conflict
from gateway.request.context import RequestContext
from gateway.store import jobs
from gateway.store.engine import DB
from gateway.workflows import access
from gateway.workflows.instance import HistoryEntry, Instance, Summary, key_names

JOB = "workflow"

_INSERT = """
INSERT INTO workflow_instance VALUES ($1, $7, $8, $9, $2, $3, $4, $10, $5, $6)
ON CONFLICT (id) DO NOTHING RETURNING id
"""
_UPDATE = """
UPDATE workflow_instance SET status = $2, version = $3, due_at = $4, body = $5, summary = $6
WHERE id = $1 AND version = $3 - 1 RETURNING id
"""
_SUMMARISE = """
UPDATE workflow_instance SET summary = $3 WHERE id = (
    SELECT id FROM workflow_instance WHERE id = $1 AND version = $2 FOR UPDATE SKIP LOCKED
)
"""
_ADD_EVENTS = "INSERT INTO workflow_event (instance_id, body) SELECT $1, unnest($2::text[])::json"
_ADD_PERMISSION_SET = "INSERT INTO workflow_lock VALUES ($1, $2) ON CONFLICT DO NOTHING"
_ADD_ACCESS_KEYS = """
INSERT INTO workflow_door (instance_id, created_at, key, barred)
SELECT $1, $2, * FROM unnest($3::text[], $4::text[])
"""
_LOAD = """
SELECT body, due_at,
    ARRAY(SELECT e.body::text FROM workflow_event e WHERE instance_id = $1 ORDER BY e.id)
FROM workflow_instance WHERE id = $1
"""
# The newest behind each of the caller's keys, so the cost does not grow with what is stored.
_BY_ACCESS_KEYS = """
SELECT DISTINCT found.created_at, found.instance_id
FROM unnest($1::text[]) AS held, LATERAL (
    SELECT created_at, instance_id FROM workflow_door door
    WHERE key = held AND barred IS DISTINCT FROM $2 AND (
        ($4::text IS NULL AND $5::text IS NULL) OR (
            SELECT status = coalesce($4, status) AND workflow_id = coalesce($5, workflow_id)
            FROM workflow_instance WHERE id = door.instance_id
        )
    )
    ORDER BY created_at DESC, instance_id DESC LIMIT $3
) found
ORDER BY 1 DESC, 2 DESC LIMIT $3
"""
_OVERDUE = """
SELECT id, version, due_at FROM workflow_instance WHERE due_at < $1 ORDER BY due_at LIMIT 100
"""
_EVERY = """
SELECT id FROM workflow_instance
WHERE status = coalesce($2, status) AND workflow_id = coalesce($3, workflow_id)
    AND tenant_id = coalesce($4, tenant_id)
ORDER BY created_at DESC, id DESC LIMIT $1
"""


async def commit(instance: Instance, history: Sequence[HistoryEntry], workflow: Workflow) -> None:
    """Store the next version, or raise `Conflict` if somebody else has. Needs a transaction."""
    instance.version += 1
    row = [instance.id, instance.status, instance.version, instance.due_at, _text(instance)]
    row.append(_text(Summary.of(instance, key_names(workflow.guard))))
    if instance.version == 1:
        row += [instance.tenant_id, instance.workflow_id, instance.tree_id, instance.created_at]
    if not await DB.fetch(_INSERT if instance.version == 1 else _UPDATE, *row):
        raise Conflict("Somebody else has just acted on this workflow")
    await DB.fetch(_ADD_EVENTS, instance.id, [_text(entry) for entry in history])
    await _replace_doors(instance, workflow)
    await schedule(instance.id, instance.version, instance.due_at)


async def require_current(instance: Instance) -> None:
    """Raise `Conflict` if it has moved on, and else keep it still until the transaction ends."""
    sql = "SELECT FROM workflow_instance WHERE id = $1 AND version = $2 FOR SHARE"
    if not await DB.fetch(sql, instance.id, instance.version):
        raise Conflict("Somebody else has just acted on this workflow")


async def _replace_doors(instance: Instance, workflow: Workflow) -> None:
    seeing, acting = (
        access.to_see(instance, workflow),
        {d for _, d in access.to_act(instance, workflow)},
    )
    for digest, permissions in sorted(
        {(rule.permission_set, rule.permissions) for rule in seeing | acting}
    ):
        await DB.fetch(_ADD_PERMISSION_SET, digest, permissions)
    rows = [
        (access.key("see", instance.tenant_id, d.permission_set, d.holder), d.barred)
        for d in seeing
    ]
    rows += [
        (access.key("act", instance.tenant_id, d.permission_set, d.holder), d.barred)
        for d in acting
    ]
    await DB.fetch("DELETE FROM workflow_door WHERE instance_id = $1", instance.id)
    await DB.fetch(_ADD_ACCESS_KEYS, instance.id, instance.created_at, *zip(*rows, strict=True))


async def schedule(id: UUID, version: int, due_at: datetime | None) -> None:
    if due_at:
        await jobs.enqueue_all([JOB], [json.encode([id, version])], [due_at - datetime.now(UTC)])


async def renew(instance: Instance, until: datetime) -> None:
    sql = "UPDATE workflow_instance SET due_at = $3 WHERE id = $1 AND version = $2"
    await DB.fetch(sql, instance.id, instance.version, until)


async def load(id: UUID) -> tuple[Instance, list[HistoryEntry]] | None:
    for body, due_at, events in await DB.fetch(_LOAD, id):
        instance = _instance(body)
        instance.due_at = due_at  # a lease is renewed in the column alone
        return instance, [msgspec.convert(json.decode(event), HistoryEntry) for event in events]
    return None


async def summaries(ids: Sequence[UUID]) -> list[Summary]:
    """Return the instances' summaries in the order of `ids`.

    Those that an earlier release has written last are made here.
    """
    sql = "SELECT id, version, summary FROM workflow_instance WHERE id = ANY($1)"
    found = {}
    for id, version, text in await DB.fetch(sql, ids):
        summary = msgspec.convert(json.decode(text), Summary) if text else None
        found[id] = summary if summary and summary.version == version else await summarise(id, ())
    return [summary for id in ids if (summary := found.get(id))]


async def summarise(id: UUID, key_names: Iterable[str]) -> Summary | None:
    """Read one whole instance, and store its summary so that no later list has to."""
    for (body,) in await DB.fetch("SELECT body FROM workflow_instance WHERE id = $1", id):
        summary = Summary.of(_instance(body), key_names)
        await DB.fetch(_SUMMARISE, id, summary.version, _text(summary))
        return summary
    return None


async def reachable(
    context: RequestContext,
    purpose: access.Purpose,
    most: int,
    status: str | None,
    workflow_id: str | None,
) -> list[UUID]:
    keys = access.keys_of(
        context, purpose, await DB.fetch("SELECT id, permissions FROM workflow_lock")
    )
    return [
        id
        for _, id in await DB.fetch(
            _BY_ACCESS_KEYS, keys, context.user.subject, most, status, workflow_id
        )
    ]


async def every(
    most: int, status: str | None, workflow_id: str | None, tenant: str | None
) -> list[UUID]:
    return [id for (id,) in await DB.fetch(_EVERY, most, status, workflow_id, tenant)]


async def overdue(before: datetime) -> Sequence[tuple[UUID, int, datetime]]:
    return await DB.fetch(_OVERDUE, before)


async def active_counts() -> dict[str, int]:
    sql = "SELECT workflow_id, count(*) FROM workflow_instance WHERE status = 'active' GROUP BY 1"
    return {row[0]: row[1] for row in await DB.fetch(sql)}


def _text(value: Any) -> str:
    return json.encode(value).decode()


def _instance(body: str) -> Instance:
    return msgspec.convert(json.decode(body), Instance)
