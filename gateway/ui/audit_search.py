"""The audit log as people know it: searched by record, person and command, and told in names."""

from collections.abc import AsyncGenerator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import unquote

from msgspec import Struct
from msgspec.structs import asdict, replace

from gateway.config.snapshot import Snapshot
from gateway.config.subjects import RecordKind, approval_id, kind_of, kinds_of, labels_of, one_line
from gateway.core.downloads import Download
from gateway.core.errors import BadRequest, Refusal
from gateway.core.limits import Limits
from gateway.core.paging import Pagination, Query, Window, first, flag
from gateway.request.context import RequestContext
from gateway.store import audit, names
from gateway.store.engine import DB
from gateway.ui.history import doer_of, entries_about, label_of, person_of
from gateway.ui.search import GlobalSearch
from gateway.ui.tables import csv_text

_AT_ONCE = 500
_HEADINGS = (
    "When", "Who", "What", "Record", "Outcome", "Workspace", "Event", "Person's id", "Record's id",
    "Request", "Correlation id", "Details",
)  # fmt: skip
_SUBJECTS = "SELECT instance_id::text, record_id FROM workflow_subject WHERE instance_id = ANY($1)"


class AuditRow(audit.Recorded, frozen=True, kw_only=True):
    #: What has happened, such as `Refund: approved`. For other entries, the event.
    label: str
    subject_name: str | None
    #: The record that it is about, which for a request is not its `resource_id`.
    record_id: str | None
    record_name: str | None


class AuditRows(Struct):
    items: list[AuditRow]
    pagination: Pagination


class AuditSearch:
    def __init__(self, search: GlobalSearch, limits: Limits) -> None:
        self._search, self._limits = search, limits

    async def page(self, admin: RequestContext, query: Query, window: Window) -> AuditRows:
        criteria = await self._criteria(admin, query)
        entries, found = await audit.search(criteria, window.offset, window.size, window.reach)
        return AuditRows(await _named(entries, admin.snapshot), window.within(found))

    async def export(self, admin: RequestContext, query: Query) -> Download:
        criteria, most = await self._criteria(admin, query), self._limits.export_rows
        if (found := (await audit.search(criteria, 0, 0, most + 1))[1]) > most:
            limit = self._limits.describe("export_rows")
            raise BadRequest(f"The export's rows pass {limit}. Filter the entries first.")
        entry = audit.AuditRecord(
            event="audit.exported", details={"rows": found}, **admin.log_fields
        )
        download = Download(f"audit-{datetime.now(UTC).date()}.csv", "text/csv; charset=utf-8")
        await download.begin(_lines(criteria, admin.snapshot))
        await audit.record(entry)
        return download

    async def _criteria(self, admin: RequestContext, query: Query) -> audit.Criteria:
        tenant = first(query, "tenant_id")
        record, person, command = (
            (first(query, name) or "").strip() for name in ("record", "person", "command")
        )
        people = await names.like(person, tenant, is_person=True) if person else []
        labels = labels_of(admin.snapshot).items()
        called = (id for id, label in labels if command.casefold() in label.casefold())
        return audit.Criteria(
            equal={name: query[name][0] for name in audit.FILTERABLE if name in query},
            event=first(query, "event"),
            success=flag(query, "success") if "success" in query else None,
            is_unknown=flag(query, "unknown") if "unknown" in query else None,
            since=_moment(query, "at_from", timedelta()),
            until=_moment(query, "at_to", timedelta(days=1, microseconds=-1)),
            records=await self._records(admin, record, tenant) if record else None,
            subjects=[person, *(each.id for each in people)] if person else None,
            commands=[command, approval_id(command), *called] if command else None,
        )

    async def _records(
        self, admin: RequestContext, text: str, tenant: str | None
    ) -> list[audit.RecordEntries]:
        await self._learn_names(admin, text)
        kinds = {kind.key: kind for kind in kinds_of(admin.snapshot)}
        named = await names.like(text, tenant, is_person=False)
        found = (entries_about(kinds[n.kind], n.tenant, n.id) for n in named if n.kind in kinds)
        return [audit.RecordEntries(text, tenant), *found]

    async def _learn_names(self, admin: RequestContext, text: str) -> None:
        """A write does not always learn its record's name, so the searches are asked too."""
        with suppress(Refusal):
            hits = (await self._search.search(admin, {"q": [text]})).results
            for hit in hits if admin.user.tenant else ():
                if text.casefold() in hit.title.casefold() and (
                    thing := _thing_at(hit.route, admin)
                ):
                    known = (await names.of([thing])).get(thing, "")
                    if text.casefold() not in known.casefold():
                        await names.keep(thing, one_line(hit.title))


def _thing_at(route: str, admin: RequestContext) -> names.Named | None:
    id = unquote(route.rpartition("/")[2])
    kind = next((k for k in kinds_of(admin.snapshot) if k.route_of([id]) == route), None)
    return names.Named(admin.user.tenant, kind.key, id) if kind and "\0" not in id else None


async def _named(entries: list[audit.Recorded], snapshot: Snapshot) -> list[AuditRow]:
    instances = [e.resource_id for e in entries if e.resource_id == e.details.get("instance_id", 0)]
    subjects = {row[0]: row[1] for row in await DB.fetch(_SUBJECTS, instances)} if instances else {}

    def record_of(entry: audit.Recorded) -> names.Named:
        id, doer = entry.resource_id or "", doer_of(entry)
        kind: RecordKind | None = kind_of(snapshot, doer) if doer else None
        id = subjects.get(id, "") if id in instances else id if doer else ""
        return names.Named(entry.tenant_id or "", kind.key if kind else "?", id)

    known = await names.of([*map(person_of, entries), *map(record_of, entries)])
    return [
        AuditRow(
            **asdict(entry),
            label=label_of(entry, labels_of(snapshot)) or entry.event,
            subject_name=known.get(person_of(entry)),
            record_id=record_of(entry).id or None,
            record_name=known.get(record_of(entry)),
        )
        for entry in entries
    ]


async def _lines(criteria: audit.Criteria, snapshot: Snapshot) -> AsyncGenerator[bytes, None]:
    head = csv_text.BOM + csv_text.lines([_HEADINGS])
    while entries := (await audit.search(criteria, 0, _AT_ONCE, 0))[0]:
        yield head + csv_text.lines(map(_cells, await _named(entries, snapshot)))
        head, criteria = b"", replace(criteria, before=entries[-1].id)
    yield head


def _cells(row: AuditRow) -> list[object]:
    failure = "unknown" if row.details.get("outcome") == "unknown" else "failed"
    return [
        row.at.isoformat(),
        row.subject_name or row.subject_id,
        row.label,
        row.record_name or row.record_id,
        "succeeded" if row.success else failure,
        row.tenant_id,
        row.event,
        row.subject_id,
        row.record_id or row.resource_id,
        row.details.get("instance_id"),
        row.correlation_id,
        row.details,
    ]


def _moment(query: Query, name: str, within_day: timedelta) -> datetime | None:
    if (text := first(query, name)) is None:
        return None
    try:
        moment = datetime.fromisoformat(text) + (within_day if len(text) <= 10 else timedelta())
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise BadRequest(f"{name} must be a date or time, such as 2025-01-31T09:00:00Z") from None
