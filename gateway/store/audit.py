"""The audit log. Each entry goes to the database and to the process's log."""

import asyncio
import re
from collections.abc import Coroutine
from datetime import datetime
from typing import Any, NamedTuple

import asyncpg
from msgspec import Struct

from gateway.core import json
from gateway.core.paging import Window
from gateway.store.engine import DB, DatabaseAway
from gateway.telemetry.logs import batched_log
from gateway.telemetry.metrics import AUDIT_FAILURES

FILTERABLE = ("tenant_id", "subject_id", "resource_id", "correlation_id")

_CHANGES = """tenant_id = $1 AND resource_id = $2 AND event = 'command.executed' AND success
AND details->>'command_id' = ANY($3)"""

_INSERT = """
INSERT INTO audit_entry
  (event, tenant_id, subject_id, resource_id, correlation_id, success, details)
SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::bool[],
                     $7::text[]::jsonb[])
"""

_Row = tuple[Any, ...]


class _Batch(NamedTuple):
    rows: list[_Row]
    written: asyncio.Task[None]


_batches: dict[asyncio.AbstractEventLoop, _Batch] = {}
_pending: set[asyncio.Task[None]] = set()


class _Facts(Struct, frozen=True, kw_only=True):
    event: str
    success: bool = True
    tenant_id: str | None = None
    subject_id: str | None = None
    resource_id: str | None = None
    correlation_id: str | None = None
    #: Ids and codes only. What users typed does not belong here.
    details: dict[str, Any] = {}


class Entry(_Facts, frozen=True, kw_only=True):
    #: How the call came, if not by the API. It is stored among the details.
    via: str | None = None


class Recorded(_Facts, frozen=True, kw_only=True):
    id: int
    at: datetime


class Criteria(Struct, frozen=True, kw_only=True):
    #: Values by column, among `FILTERABLE`.
    equal: dict[str, str]
    event: str | None
    success: bool | None
    since: datetime | None
    until: datetime | None


async def search(
    criteria: Criteria, offset: int, size: int, most: int
) -> tuple[list[Recorded], int]:
    """Return a page of entries, the newest first, and how many match, counting up to `most`."""
    event = criteria.event
    prefix = event and event.endswith("*") and re.sub(r"[\\%_]", r"\\\g<0>", event[:-1]) + "%"
    tests = {f"{name} =": criteria.equal.get(name) for name in FILTERABLE} | {
        "event LIKE" if prefix else "event =": prefix or event,
        "success =": criteria.success,
        "at >=": criteria.since,
        "at <=": criteria.until,
    }
    given = {test: value for test, value in tests.items() if value is not None}
    where = " AND ".join(f"{test} ${n}" for n, test in enumerate(given, 1)) or "true"
    return await _page(where, [*given.values()], offset, size, most)


async def changes_to(
    tenant: str, id: str, path_ids: list[str], commands: list[str], window: Window
) -> tuple[list[Recorded], int]:
    """The successes of these commands on one record."""
    arguments: list[Any] = [tenant, id.replace("\0", "\ufffd"), commands]
    where = _CHANGES
    if len(path_ids) > 1:
        where += " AND details->'path_ids' = $4::jsonb"
        arguments.append(json.encode(path_ids).decode())
    return await _page(where, arguments, window.offset, window.size, window.reach)


async def _page(
    where: str, arguments: list[Any], offset: int, size: int, most: int
) -> tuple[list[Recorded], int]:
    matching = f"FROM audit_entry WHERE {where} ORDER BY id DESC"
    rows = await DB.fetch(f"SELECT * {matching} LIMIT {size:d} OFFSET {offset:d}", *arguments)
    count = f"SELECT count(*) FROM (SELECT {matching} LIMIT {most:d}) s"
    [(found,)] = await DB.fetch(count, *arguments)
    return [Recorded(**{**row, "details": json.decode(row["details"])}) for row in rows], found


async def record(entry: Entry) -> None:
    """Write `entry`, as part of the current transaction if there is one."""
    await _insert([_logged(entry)])


async def record_after(entry: Entry) -> None:
    """Record what has already happened elsewhere, and must not be reported as failed now.

    Entries that come in one turn of the loop share an insert. It is committed when this returns.
    """
    if DB.current_transaction.get():
        return await _try_to_insert([_logged(entry)])
    loop = asyncio.get_running_loop()
    if (batch := _batches.get(loop)) is None:
        batch = _batches[loop] = _Batch([], _in_background(_insert_batch(loop)))
    batch.rows.append(_logged(entry))
    return await asyncio.shield(batch.written)


async def _insert_batch(loop: asyncio.AbstractEventLoop) -> None:
    await _try_to_insert(_batches.pop(loop).rows)


async def _try_to_insert(rows: list[_Row]) -> None:
    try:
        await _insert(rows)
    except DatabaseAway:
        AUDIT_FAILURES.inc(len(rows))
    except (asyncpg.DataError, ValueError):
        if len(rows) == 1:
            AUDIT_FAILURES.inc()
        for row in rows if rows[1:] else ():  # so that one entry cannot take the others with it
            await _try_to_insert([row])


async def _insert(rows: list[_Row]) -> None:
    await DB.fetch(_INSERT, *zip(*rows, strict=True))


def _logged(entry: Entry) -> _Row:
    columns: dict[str, Any] = {
        "event": entry.event,
        "tenant_id": entry.tenant_id or None,
        "subject_id": entry.subject_id,
        # It can come straight from a request, and PostgreSQL's text cannot hold a NUL.
        "resource_id": entry.resource_id and entry.resource_id[:512].replace("\0", "\ufffd"),
        "correlation_id": entry.correlation_id,
        "success": entry.success,
    }
    details = entry.details | {"via": entry.via} if entry.via else entry.details
    batched_log.info("audit", {"type": "audit", **details, **columns})
    return (*columns.values(), json.encode(details).decode())


def record_soon(entry: Entry) -> None:
    """Like `record_after`, for a caller that must not wait for the database."""
    _in_background(record_after(entry))


def _in_background(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    _pending.add(task := asyncio.create_task(work))
    task.add_done_callback(_pending.discard)
    return task


async def flush() -> None:
    await asyncio.gather(*_pending)
    batched_log.flush()
