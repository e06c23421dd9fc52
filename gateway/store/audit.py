"""The audit log. Each entry goes to the database and to the process's log."""

import asyncio
import re
from collections.abc import Coroutine, Sequence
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

#: The events that tell of a request and of what was decided. An index lists them in this order.
_DECISIONS = """
'workflow.started', 'workflow.advanced', 'workflow.cancelled', 'workflow.timeout',
'workflow.failed', 'workflow.given_up'
"""
_WRITER = (
    "coalesce(details->>'command_id', concat(details->>'workflow_id', '/', details->>'step_id'))"
)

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
        self.storing = in_background(self._store())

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


class RecordEntries(NamedTuple):
    """Tells the entries that are about one record. What is None may be anything."""

    id: str
    tenant: str | None = None
    #: With its parents' ids before it.
    path_ids: Sequence[str] = ()
    #: The commands, and the steps as `workflow/step`, that change such records.
    writers: list[str] | None = None
    #: A command that makes one may also name its parent, whose ids are of another kind.
    creators: list[str] | None = None
    workflows: list[str] | None = None


class Criteria(Struct, frozen=True, kw_only=True):
    #: Values by column, among `FILTERABLE`.
    equal: dict[str, str]
    event: str | None
    success: bool | None
    is_unknown: bool | None
    since: datetime | None
    until: datetime | None
    #: An entry must be about one of these.
    records: list[RecordEntries] | None = None
    subjects: list[str] | None = None
    #: Commands, workflows, and steps as `workflow/step`.
    commands: list[str] | None = None
    #: Only entries that are older than the one with this id.
    before: int | None = None


class _Arguments(list[Any]):
    def add_as(self, value: Any, type: str = "text") -> str:
        self.append(value)
        return f"${len(self)}::{type}"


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
        "id <": criteria.before,
    }
    given = {test: value for test, value in tests.items() if value is not None}
    where = [f"{test} ${n}" for n, test in enumerate(given, 1)]
    arguments = _Arguments(given.values())
    if criteria.subjects is not None:
        where.append(f"subject_id = ANY({arguments.add_as(criteria.subjects, 'text[]')})")
    if criteria.commands is not None:
        ids = arguments.add_as(criteria.commands, "text[]")
        where.append(f"({_WRITER} = ANY({ids}) OR details->>'workflow_id' = ANY({ids}))")
    if criteria.records is not None:
        about = " UNION ALL ".join(_ids_about(each, arguments) for each in criteria.records)
        where.append(f"id IN ({about})" if about else "false")
    return await _page(" AND ".join(where) or "true", arguments, offset, size, most)


async def changes_to(record: RecordEntries, window: Window) -> tuple[list[Recorded], int]:
    """Return a record's requests and decisions, and the writes that may have been done to it."""
    about = _ids_about(record, arguments := _Arguments())
    counts = "success OR details->>'outcome' = 'unknown' OR event = 'workflow.failed'"
    where = f"id IN ({about}) AND ({counts})"
    return await _page(where, arguments, window.offset, window.size, window.reach)


def _ids_about(record: RecordEntries, arguments: _Arguments) -> str:
    id = arguments.add_as(record.id.replace("\0", "\ufffd"))
    tenant = f"tenant_id = coalesce({arguments.add_as(record.tenant)}, tenant_id)"
    writes = f"(event = '{COMMAND_EXECUTED}' OR event = '{STEP_EXECUTED}') AND resource_id = {id}"
    subjects = f"record_id = {id} AND {tenant}"
    if record.writers is not None:
        writers, creators, workflows = (arguments.add_as(ids, "text[]") for ids in record[3:])
        own = f"CASE WHEN details->>'created' IS NULL THEN {writers} ELSE {creators} END"
        writes += f" AND {_WRITER} = ANY({own})"
        subjects += f" AND workflow_id = ANY({workflows})"
    if record.path_ids[1:]:
        ids = arguments.add_as(record.path_ids, "text[]")
        writes += f" AND (details->'path_ids')::jsonb = to_jsonb({ids})"
        subjects += f" AND (parent_ids = '{{}}' OR parent_ids || record_id = {ids})"
    return f"""
        SELECT id FROM audit_entry WHERE {writes} AND {tenant}
        UNION ALL SELECT id FROM audit_entry WHERE event IN ({_DECISIONS}) AND resource_id = ANY(
            ARRAY(SELECT instance_id::text FROM workflow_subject WHERE {subjects})
        )
    """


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
    in_background(record_after(entry))


def in_background(work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
    _pending.add(task := asyncio.create_task(work))
    task.add_done_callback(_pending.discard)
    return task


async def flush() -> None:
    while _pending:
        await asyncio.wait(_pending)
    batched_log.flush()
