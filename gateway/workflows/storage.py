"""Instances in PostgreSQL. Each move commits with its history, its access keys and its next job."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import reduce
from typing import Any
from uuid import UUID

import msgspec
from msgspec.structs import replace

from gateway.config.compiled import Workflow
from gateway.core import json
from gateway.core.errors import Conflict
from gateway.core.paths import Path, without
from gateway.store import jobs
from gateway.store.engine import DB
from gateway.workflows import access, subjects
from gateway.workflows.instance import HistoryEntry, Instance, Summary, key_names

JOB, REMINDER = "workflow", "workflow-reminder"

_INSERT = """
INSERT INTO workflow_instance (
    id, status, version, due_at, body, summary, tree_id, starter, words, outcome, is_stuck,
    remind_at, tenant_id, workflow_id, created_at
) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15)
ON CONFLICT (id) DO NOTHING RETURNING id
"""
_UPDATE = """
UPDATE workflow_instance SET status = $2, version = $3, due_at = $4, body = $5, summary = $6,
    tree_id = $7, starter = $8, words = $9, outcome = $10, is_stuck = $11, remind_at = $12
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
INSERT INTO workflow_door (instance_id, created_at, key, barred, also_barred)
SELECT $1, $2, key, names->>0, ARRAY(SELECT jsonb_array_elements_text(names - 0))
FROM unnest($3::text[], $4::text[]::jsonb[]) AS given(key, names)
"""
_LOAD = """
SELECT body, due_at, remind_at,
    ARRAY(SELECT e.body::text FROM workflow_event e WHERE instance_id = $1 ORDER BY e.id)
FROM workflow_instance WHERE id = $1
"""
_OVERDUE = """
SELECT id, version, due_at FROM workflow_instance WHERE due_at < $1 ORDER BY due_at LIMIT 100
"""
_UNREMINDED = """
SELECT id, remind_at FROM workflow_instance WHERE remind_at < $1 ORDER BY remind_at LIMIT 100
"""
_PUT_OFF_REMINDER = """
UPDATE workflow_instance SET remind_at = $4 WHERE id = $1 AND version = $2 AND remind_at = $3
RETURNING id
"""


async def commit(
    instance: Instance,
    history: Sequence[HistoryEntry],
    workflow: Workflow,
    *,
    leaving_out: Sequence[Path],
) -> None:
    """Store the next version, or raise `Conflict` if somebody else has. Needs a transaction."""
    instance.version += 1
    stored = replace(instance, state=reduce(without, leaving_out, instance.state))
    history = [
        replace(entry, data=reduce(without, leaving_out, entry.data)) if entry.outcome else entry
        for entry in history
    ]
    row = [instance.id, instance.status, instance.version, instance.due_at, _text(stored)]
    row.append(_text(Summary.of(stored, key_names(workflow.guard))))
    words = (instance.title, instance.name, instance.starter, instance.starter_name)
    row += [instance.tree_id, instance.starter, "\n".join(filter(None, words)), instance.outcome]
    row += [instance.is_stuck, instance.remind_at]
    if instance.version == 1:
        row += [instance.tenant_id, instance.workflow_id, instance.created_at]
    if not await DB.fetch(_INSERT if instance.version == 1 else _UPDATE, *row):
        raise Conflict("Somebody else has just acted on this workflow")
    await add_history(instance.id, history)
    await _replace_doors(instance, workflow)
    await subjects.keep(instance, is_unique=workflow.source.unique)
    await schedule(instance.id, instance.version, instance.due_at)
    await schedule_reminder(instance.id, instance.remind_at)


async def add_history(id: UUID, history: Sequence[HistoryEntry]) -> None:
    await DB.fetch(_ADD_EVENTS, id, [_text(entry) for entry in history])


async def require_current(instance: Instance) -> None:
    """Raise `Conflict` if it has moved on, and else keep it still until the transaction ends."""
    sql = "SELECT FROM workflow_instance WHERE id = $1 AND version = $2 FOR SHARE"
    if not await DB.fetch(sql, instance.id, instance.version):
        raise Conflict("Somebody else has just acted on this workflow")


async def _replace_doors(instance: Instance, workflow: Workflow) -> None:
    seeing, acting = access.to_see(instance, workflow), access.awaited(instance, workflow)
    for digest, permissions in sorted(
        {(rule.permission_set, rule.permissions) for rule in seeing | acting}
    ):
        await DB.fetch(_ADD_PERMISSION_SET, digest, permissions)
    rows = [
        (access.key("see", instance.tenant_id, d.permission_set, d.holder), _text(d.barred))
        for d in seeing
    ]
    rows += [
        (access.key("act", instance.tenant_id, d.permission_set, d.holder), _text(d.barred))
        for d in acting
    ]
    await DB.fetch("DELETE FROM workflow_door WHERE instance_id = $1", instance.id)
    await DB.fetch(_ADD_ACCESS_KEYS, instance.id, instance.created_at, *zip(*rows, strict=True))


async def schedule(id: UUID, version: int, due_at: datetime | None) -> None:
    if due_at:
        await jobs.enqueue_all([JOB], [json.encode([id, version])], [due_at - datetime.now(UTC)])


async def schedule_reminder(id: UUID, at: datetime | None) -> None:
    if at:
        await jobs.enqueue_all([REMINDER], [id.bytes], [at - datetime.now(UTC)])


async def put_off_reminder(instance: Instance, until: datetime | None) -> bool:
    """Tell whether this caller is the one to remind. It makes no new version."""
    arguments = (instance.id, instance.version, instance.remind_at, until)
    if is_ours := bool(await DB.fetch(_PUT_OFF_REMINDER, *arguments)):
        await schedule_reminder(instance.id, until)
    return is_ours


async def renew(instance: Instance, until: datetime) -> None:
    sql = "UPDATE workflow_instance SET due_at = $3 WHERE id = $1 AND version = $2"
    await DB.fetch(sql, instance.id, instance.version, until)


async def load(id: UUID) -> tuple[Instance, list[HistoryEntry]] | None:
    for body, due_at, remind_at, events in await DB.fetch(_LOAD, id):
        instance = _instance(body)
        # A lease is renewed, and a reminder put off, in the column alone.
        instance.due_at, instance.remind_at = due_at, remind_at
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


async def overdue(before: datetime) -> Sequence[tuple[UUID, int, datetime]]:
    return await DB.fetch(_OVERDUE, before)


async def unreminded(before: datetime) -> Sequence[tuple[UUID, datetime]]:
    return await DB.fetch(_UNREMINDED, before)


async def active_counts() -> dict[str, int]:
    sql = "SELECT workflow_id, count(*) FROM workflow_instance WHERE status = 'active' GROUP BY 1"
    return {row[0]: row[1] for row in await DB.fetch(sql)}


def _text(value: Any) -> str:
    return json.encode(value).decode()


def _instance(body: str) -> Instance:
    return msgspec.convert(json.decode(body), Instance)
