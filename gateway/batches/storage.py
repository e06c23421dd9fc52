"""Batches in PostgreSQL. Each has a key of its own in the vault, which seals its rows."""

import secrets
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from datetime import timedelta
from itertools import islice
from typing import Any, Self
from uuid import UUID

import msgspec

from gateway.batches.model import Batch, Counts, Given, PlanRow, RowValues
from gateway.core import json
from gateway.core.errors import Conflict, NotFound, Unavailable
from gateway.core.paging import Window
from gateway.core.turns import in_turns
from gateway.store import jobs
from gateway.store.engine import DB
from gateway.store.keyring import Keyring
from gateway.store.vault import Vault

JOB = "batch"
PORTION = 200
_STORED_AT_ONCE = 100
#: The plans that one user keeps without running them. An older one is dropped.
_UNRUN_PLANS = 20

_PENDING = "outcome IS NULL AND kind IN ('create', 'update')"
#: The rows that `?only=` can ask for.
SELECTIONS = {
    **{kind: f"kind = '{kind}'" for kind in ("create", "update", "unchanged", "invalid")},
    **{each: f"outcome = '{each}'" for each in ("done", "refused", "conflict", "unknown")},
    "not_run": _PENDING,
    "warned": "is_warned",
    "changes": "kind <> 'unchanged'",
    "problems": "kind <> 'unchanged' AND (outcome IS DISTINCT FROM 'done' OR is_warned)",
}

_INSERT = """
INSERT INTO batch (id, tenant_id, owner, schedule_id, status, body, created_at, changed_at)
VALUES ($1, $2, $3, $4, $5, $6, $7, now())
"""
_DROP_UNRUN = f"""
DELETE FROM batch WHERE status = 'planned' AND id IN (
    SELECT id FROM batch WHERE tenant_id = $1 AND owner = $2 AND status = 'planned'
    ORDER BY created_at DESC OFFSET {_UNRUN_PLANS}
)
"""
_REACHABLE = """
FROM batch WHERE tenant_id = $1 AND (owner = $2 OR schedule_id = ANY($3))
"""
_WITHOUT_JOB = f"""
SELECT id FROM batch WHERE status IN ('planning', 'running')
    AND uuid_send(id) NOT IN (SELECT payload FROM pgqueuer WHERE entrypoint = '{JOB}')
"""
_IS_AT_WORK = "SELECT FROM batch WHERE id = $1 AND worker = $2 AND NOT is_cancelling"
_PUT_ROWS = """
INSERT INTO batch_row (batch_id, number, kind, outcome, sealed)
SELECT $1, * FROM unnest($2::int[], $3::text[], $4::text[], $5::text[])
ON CONFLICT (batch_id, number) DO UPDATE
SET kind = excluded.kind, outcome = excluded.outcome, sealed = excluded.sealed
"""
_ROWS = "SELECT number, kind, outcome, is_warned, sealed FROM batch_row WHERE batch_id = $1"
_MARK_SENT = f"""
UPDATE batch_row SET outcome = 'sending', attempt = $4
WHERE batch_id = $1 AND number = $3 AND outcome IS NULL AND EXISTS ({_IS_AT_WORK}) RETURNING 1
"""
_SETTLE = """
UPDATE batch_row SET outcome = $4, is_warned = $5, sealed = coalesce($6, sealed),
    tries = tries + ($4::text IS NULL)::int
WHERE batch_id = $1 AND number = $2 AND (outcome IS NULL OR attempt = $3)
"""
_COUNT = """
SELECT kind, outcome, is_warned, count(*) FROM batch_row
WHERE batch_id = $1 AND kind IS NOT NULL GROUP BY 1, 2, 3
"""


class JobSuperseded(Conflict):
    """The batch has been cancelled, or another job has taken it over."""

    def __init__(self) -> None:
        super().__init__("The batch has been stopped", code="BATCH_STOPPED")


async def insert(vault: Vault, batch: Batch, given: Given, lines: Iterable[PlanRow] = ()) -> None:
    """Store all of a new batch or nothing, and queue its planning."""
    caller, origin = batch.caller, batch.origin
    schedule_id = origin.id if batch.is_scheduled else None
    row = (batch.id, caller.tenant, caller.subject, schedule_id, batch.status, _text(batch))
    async with DB.briefly():
        rows, waiting = await RowStore.create(vault, batch.id, given), iter(lines)
        await DB.fetch(_INSERT, *row, batch.created_at)
        await DB.fetch(_DROP_UNRUN, caller.tenant, caller.subject)
        await queue(batch.id)
        while portion := [*islice(waiting, _STORED_AT_ONCE)]:
            await rows.put(portion)


async def queue(id: UUID) -> None:
    await jobs.enqueue_all([JOB], [id.bytes], [timedelta()])


async def queue_forsaken() -> None:
    """A stalled replica that wakes deletes the job which another has taken over from it."""
    for (id,) in await DB.fetch(_WITHOUT_JOB):
        await queue(id)


async def load(id: UUID) -> Batch | None:
    rows = await DB.fetch("SELECT body, is_cancelling FROM batch WHERE id = $1", id)
    return _batch(*rows[0]) if rows else None


@asynccontextmanager
async def changing(id: UUID, worker: UUID | None = None) -> AsyncIterator[Batch]:
    """Yield the batch as it is now, hold it against all others, and store what was made of it."""
    sql = "SELECT body, is_cancelling, worker FROM batch WHERE id = $1 FOR NO KEY UPDATE"
    async with DB.briefly():
        if not (rows := await DB.fetch(sql, id)):
            raise NotFound("Batch not found")
        if worker and rows[0][2] != worker:
            raise JobSuperseded
        yield (batch := _batch(*rows[0][:2]))
        await DB.fetch(
            "UPDATE batch SET status = $2, is_cancelling = $3, body = $4, changed_at = now()"
            " WHERE id = $1",
            *(id, batch.status, batch.is_cancelling, _text(batch)),
        )


async def take_up(id: UUID, worker: UUID) -> Batch | None:
    """From now on, no earlier job can store or send anything for it."""
    sql = """
        UPDATE batch SET worker = $2 WHERE id = $1
        AND (status IN ('planning', 'running') OR status = 'planned' AND schedule_id IS NOT NULL)
        RETURNING body, is_cancelling
    """
    return _batch(*rows[0]) if (rows := await DB.fetch(sql, id, worker)) else None


async def give_up_on_sent(id: UUID) -> None:
    """What an earlier job was sending may have gone through, and is never sent again."""
    sql = "UPDATE batch_row SET outcome = 'unknown' WHERE batch_id = $1 AND outcome = 'sending'"
    await DB.fetch(sql, id)


async def ids_in(status: str, tenant: str) -> list[UUID]:
    """Return them in the order in which they came to run."""
    sql = """
        SELECT id FROM batch WHERE tenant_id = $1 AND status = $2
        ORDER BY (body ->> 'started_at')::timestamptz, id
    """
    return [id for (id,) in await DB.fetch(sql, tenant, status)]


async def reachable(
    tenant: str, owner: str, schedule_ids: list[str], window: Window
) -> tuple[list[Batch], int]:
    sql = f"SELECT body, is_cancelling {_REACHABLE} ORDER BY created_at DESC LIMIT $4 OFFSET $5"
    rows = await DB.fetch(sql, tenant, owner, schedule_ids, window.size, window.offset)
    [(total,)] = await DB.fetch(f"SELECT count(*) {_REACHABLE}", tenant, owner, schedule_ids)
    return [_batch(*row) for row in rows], total


async def last_of_schedule(id: str, tenant: str, owner: str) -> Batch | None:
    sql = """
        SELECT body, is_cancelling FROM batch
        WHERE tenant_id = $1 AND owner = $2 AND schedule_id = $3 ORDER BY created_at DESC LIMIT 1
    """
    return _batch(*rows[0]) if (rows := await DB.fetch(sql, tenant, owner, id)) else None


async def count(id: UUID) -> Counts:
    counts = Counts()
    for kind, outcome, is_warned, number in await DB.fetch(_COUNT, id):
        is_pending = kind in ("create", "update") and outcome in (None, "sending")
        for name in (kind, "not_run" if is_pending else outcome, is_warned and "warned"):
            if name:
                setattr(counts, name, getattr(counts, name) + number)
    return counts


class RowStore:
    """The sealed parts of one batch."""

    def __init__(self, id: UUID, secret: str, given: Given) -> None:
        self.id, self.given, self._keyring = id, given, Keyring([secret])

    @classmethod
    async def create(cls, vault: Vault, id: UUID, given: Given) -> Self:
        await vault.put(f"batch:{id}", json.encode([secret := secrets.token_hex(32), given]))
        return cls(id, secret, given)

    @classmethod
    async def open(cls, vault: Vault, id: UUID) -> Self:
        secret, given = json.decode(await vault.get(f"batch:{id}"))
        return cls(id, secret, msgspec.convert(given, Given))

    async def put(self, rows: Sequence[PlanRow], worker: UUID | None = None) -> None:
        columns = [(r.number, r.kind, r.outcome, self._sealed(r)) async for r in in_turns(rows)]
        if not columns:
            return
        async with DB.briefly():
            if worker and not await DB.fetch(f"{_IS_AT_WORK} FOR SHARE", self.id, worker):
                raise JobSuperseded
            await DB.fetch(_PUT_ROWS, self.id, *zip(*columns, strict=True))

    async def clear(self) -> None:
        await DB.fetch("DELETE FROM batch_row WHERE batch_id = $1", self.id)

    async def numbered(self, numbers: Iterable[int]) -> list[PlanRow]:
        return await self._fetch("AND number = ANY($2)", [*numbers])

    async def pending(self) -> list[PlanRow]:
        """Those that were put off come last, so that one bad record holds up no other."""
        return await self._fetch(f"AND {_PENDING} ORDER BY tries, number LIMIT {PORTION}")

    async def page(self, only: str | None, window: Window) -> tuple[list[PlanRow], int]:
        condition = f"AND kind IS NOT NULL AND {SELECTIONS.get(only or '', 'true')}"
        sql = f"SELECT count(*) FROM batch_row WHERE batch_id = $1 {condition}"
        [(total,)] = await DB.fetch(sql, self.id)
        clause = f"{condition} ORDER BY number LIMIT $2 OFFSET $3"
        return await self._fetch(clause, window.size, window.offset), total

    async def portions(self, only: str | None = None) -> AsyncIterator[list[PlanRow]]:
        clause = (
            f"AND {SELECTIONS.get(only or '', 'true')} AND number > $2 ORDER BY number LIMIT $3"
        )
        last = 0
        while rows := await self._fetch(clause, last, PORTION):
            last = rows[-1].number
            yield rows

    async def mark_sent(self, row: PlanRow, worker: UUID, attempt: UUID) -> None:
        """Of all who try, only one gets past this for a row."""
        if not await DB.fetch(_MARK_SENT, self.id, worker, row.number, attempt):
            raise JobSuperseded

    async def settle(self, row: PlanRow, attempt: UUID) -> None:
        """Store its outcome. Without one, it was surely not carried out and is tried again."""
        sealed = self._sealed(row) if row.values.reason or row.values.instance_id else None
        await DB.fetch(_SETTLE, self.id, row.number, attempt, row.outcome, row.is_warned, sealed)

    def _sealed(self, row: PlanRow) -> str:
        return self._keyring.seal(json.encode(row.values), b"%d" % row.number)

    async def _fetch(self, clause: str, *arguments: Any) -> list[PlanRow]:
        found = await DB.fetch(f"{_ROWS} {clause}", self.id, *arguments)
        return [self._row(*each) async for each in in_turns(found)]

    def _row(self, number: int, kind: Any, outcome: Any, is_warned: bool, sealed: str) -> PlanRow:
        if (plain := self._keyring.open(sealed, b"%d" % number)) is None:
            raise Unavailable("A stored row of this batch has been altered")
        values = msgspec.convert(json.decode(plain), RowValues)
        return PlanRow(number, values, kind, None if outcome == "sending" else outcome, is_warned)


def _text(batch: Batch) -> str:
    return json.encode(batch).decode().replace("\\u0000", "\\ufffd")


def _batch(body: str, is_cancelling: bool) -> Batch:
    batch = msgspec.convert(json.decode(body), Batch)
    batch.is_cancelling = is_cancelling
    return batch
