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

#: The events of the entries that writes leave.
COMMAND_EXECUTED, STEP_EXECUTED = "command.executed", "workflow.step_executed"

# A command that makes a record may also name another, its parent, whose ids are of another kind.
_CHANGES = f"""tenant_id = $1 AND resource_id = $2
AND (event = '{COMMAND_EXECUTED}' OR event = '{STEP_EXECUTED}')
AND (success OR details->>'outcome' = 'unknown')
AND coalesce(details->>'command_id', concat(details->>'workflow_id', '/', details->>'step_id'))
    = ANY(CASE WHEN details->>'created' IS NULL THEN $3::text[] ELSE $4::text[] END)"""

# A row that has an id completes the entry that was begun under it.
_STORE = """
INSERT INTO audit_entry
  (id, event, tenant_id, subject_id, resource_id, correlation_id, success, details)
SELECT coalesce(id, nextval('audit_entry_id_seq')), event, tenant, subject, resource,
    correlation, success, details
FROM unnest($1::bigint[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::bool[],
            $8::text[]::jsonb[])
    AS given(id, event, tenant, subject, resource, correlation, success, details)
ON CONFLICT (id) DO UPDATE
SET resource_id = excluded.resource_id, success = excluded.success, details = excluded.details
RETURNING id
"""
#: How long a caller who can do without the database waits for it.
PATIENCE_SECONDS = 5


class Row(Struct):
    """An entry on its way to the database."""

    columns: dict[str, Any]
    details: dict[str, Any]
    #: None until it is committed.
    id: int | None = None
    is_logged: bool = False


class Begun(NamedTuple):
    """The entries of a write that is under way."""

    rows: list[Row]
    #: The statement that inserts them, unless the caller's transaction has.
    storing: asyncio.Task[None] | None = None


class _Batch:
    """The rows of one turn of the event loop, which share a statement."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.rows: list[Row] = []
        self._loop = loop
        self._waiters: list[asyncio.Future[None]] = []
        self.storing = _in_background(self._store())

    @classmethod
    def joined_by(cls, rows: list[Row]) -> "_Batch":
        loop = asyncio.get_running_loop()
        if (batch := _batches.get(loop)) is None:
            batch = _batches[loop] = cls(loop)
        batch.rows += rows
        return batch

    def stored(self) -> asyncio.Future[None]:
        """Return a future that ends with the statement, or when the database seems silent."""
        self._waiters.append(waiter := self._loop.create_future())
        return waiter

    async def _store(self) -> None:
        del _batches[self._loop]
        timer = self._loop.call_later(PATIENCE_SECONDS, self._wake)
        try:
            await _try_to_store(self.rows)
        finally:
            timer.cancel()
            self._wake()

    def _wake(self) -> None:
        for waiter in self._waiters:
            if not waiter.done():
                waiter.set_result(None)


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


class AuditRecord(_Facts, frozen=True, kw_only=True):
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
    is_unknown: bool | None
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
        "coalesce(details->>'outcome' = 'unknown' AND NOT success, false) =": criteria.is_unknown,
        "at >=": criteria.since,
        "at <=": criteria.until,
    }
    given = {test: value for test, value in tests.items() if value is not None}
    where = " AND ".join(f"{test} ${n}" for n, test in enumerate(given, 1)) or "true"
    return await _page(where, [*given.values()], offset, size, most)


async def changes_to(
    tenant: str,
    id: str,
    path_ids: list[str],
    writers: list[str],
    creators: list[str],
    window: Window,
) -> tuple[list[Recorded], int]:
    """Return the writes to one record that were done or may have been.

    `writers` and `creators` are the commands, and the steps as `workflow/step`, that count.
    """
    arguments: list[Any] = [tenant, id.replace("\0", "\ufffd"), writers, creators]
    where = _CHANGES
    if len(path_ids) > 1:
        where += " AND (details->'path_ids')::jsonb = $5::jsonb"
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


async def record(entry: AuditRecord) -> None:
    """Write `entry`, as part of the current transaction if there is one."""
    await _store([_logged(_row(entry))])


async def record_after(entry: AuditRecord) -> None:
    """Record what has already happened elsewhere, and must not be reported as failed now."""
    rows = [_logged(_row(entry))]
    await (_try_to_store(rows) if DB.current_transaction.get() else _Batch.joined_by(rows).stored())


async def begin(entries: list[AuditRecord]) -> Begun:
    """Commit the entries of a write that is about to be sent, or else put them in the log.

    Within a transaction they are a part of it, and its failure is the caller's.
    """
    rows = [_row(entry) for entry in entries]
    if DB.current_transaction.get():
        await _store(rows)
        return Begun(rows)
    batch = _Batch.joined_by(rows)
    await batch.stored()
    if missing := [row for row in rows if row.id is None]:
        for row in missing:
            _logged(row)
        batched_log.flush()
    return Begun(rows, batch.storing)


async def complete(begun: Begun, entries: list[AuditRecord]) -> None:
    """Replace the begun entries by the first of these, and add the others."""
    rows = [_logged(_row(entry)) for entry in entries]

    def stored() -> asyncio.Future[None]:
        for row, earlier in zip(rows, begun.rows, strict=False):
            row.id = earlier.id
        return _Batch.joined_by(rows).stored()

    if begun.storing and not begun.storing.done():  # the database has been silent once already
        begun.storing.add_done_callback(lambda _: stored())
    else:
        await stored()


async def _try_to_store(rows: list[Row]) -> None:
    try:
        await _store(rows)
    except DatabaseAway:
        AUDIT_FAILURES.inc(sum(row.is_logged for row in rows))
    except (asyncpg.DataError, ValueError):
        if len(rows) == 1:
            AUDIT_FAILURES.inc(rows[0].is_logged)
        for row in rows if rows[1:] else ():  # so that one entry cannot take the others with it
            await _try_to_store([row])


async def _store(rows: list[Row]) -> None:
    columns = zip(*(row.columns.values() for row in rows), strict=True)
    details = [json.encode(row.details).decode() for row in rows]
    stored = await DB.fetch(_STORE, [row.id for row in rows], *columns, details)
    for row, (id,) in zip(rows, stored, strict=True):
        row.id = id


def _row(entry: AuditRecord) -> Row:
    columns: dict[str, Any] = {
        "event": entry.event,
        "tenant_id": entry.tenant_id or None,
        "subject_id": entry.subject_id,
        # It can come straight from a request, and PostgreSQL's text cannot hold a NUL.
        "resource_id": entry.resource_id and entry.resource_id[:512].replace("\0", "\ufffd"),
        "correlation_id": entry.correlation_id,
        "success": entry.success,
    }
    return Row(columns, entry.details | {"via": entry.via} if entry.via else entry.details)


def _logged(row: Row) -> Row:
    batched_log.info("audit", {"type": "audit", **row.details, **row.columns})
    row.is_logged = True
    return row


def record_soon(entry: AuditRecord) -> None:
    """Record an entry later, for a caller that must not wait for the database."""
    _in_background(record_after(entry))


def _in_background(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    _pending.add(task := asyncio.create_task(work))
    task.add_done_callback(_pending.discard)
    return task


async def flush() -> None:
    while _pending:
        await asyncio.wait(_pending)
    batched_log.flush()
