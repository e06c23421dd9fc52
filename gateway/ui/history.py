"""Who has changed a page's record, asked for a change or decided on one, from the audit log."""

from collections.abc import Mapping
from datetime import datetime
from typing import Literal

from msgspec import Struct

from gateway.config.compiled import Page
from gateway.config.subjects import RecordKind, labels_of
from gateway.core import json
from gateway.core.errors import NotFound
from gateway.core.paging import Pagination, Query, Window
from gateway.core.texts import Text
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.store import audit, names
from gateway.ui.tables.query import route_values
from gateway.writes.targets import path_ids

_SAID = {"approve": "approved", "reject": "rejected"}
_HAPPENED = {
    "workflow.started": "requested",
    "workflow.cancelled": "cancelled",
    "workflow.timeout": "time ran out",
    "workflow.failed": "could not be completed",
}


class HistoryEntry(Struct, omit_defaults=True):
    at: datetime
    subject_id: str | None
    #: For a workflow's step that has an operation of its own, `workflow/step`. For a request or
    #: a decision, the workflow.
    command_id: str
    #: What the command's button or form is called.
    label: Text
    #: Of an edit, the labels of the changed fields that the caller may see.
    changed: list[Text]
    #: Present if it is not known whether the write has happened.
    outcome: Literal["unknown"] | None = None
    #: What the person is called, if that is known and is not their id.
    subject_name: str | None = None
    #: The request that it is a part of.
    instance_id: str | None = None


class History(Struct):
    items: list[HistoryEntry]
    pagination: Pagination


async def history_of(
    context: RequestContext, reader: Reader, page: Page, query: Query, window: Window
) -> History:
    if page.record is None or page.to_see_history is None:
        raise NotFound("This page has no history")
    context.require(page.to_see_history, "history")
    entries, found = await audit.changes_to(await find_record(context, reader, page, query), window)
    known = await names.of(map(person_of, entries))
    return History(
        [_entry(context, each, known.get(person_of(each))) for each in entries],
        window.within(found),
    )


async def find_record(
    context: RequestContext, reader: Reader, page: Page, query: Query
) -> audit.RecordEntries:
    """Read a page's record, which holds it to its row rules, and tell what is about it."""
    assert page.record
    read = reader.open_record(context, page, route_values(query, ["id", *page.record.route_names]))
    record, ids = await read.one(), path_ids(read.outgoing)
    # A route may be found by other names than `id`, which would then be anybody's choice.
    own = ids[-1] if ids else json.as_text(record.values.get("id"))
    kind = RecordKind.of(context.snapshot, page)
    return entries_about(kind, context.user.tenant, own)._replace(path_ids=ids)


def entries_about(kind: RecordKind, tenant: str, id: str) -> audit.RecordEntries:
    return audit.RecordEntries(id, tenant, (), kind.changing, kind.creating, kind.workflows)


def person_of(entry: audit.Recorded) -> names.Named:
    return names.Named(entry.tenant_id or "", names.PERSON, entry.subject_id or "")


def doer_of(entry: audit.Recorded) -> str | None:
    """Return the command, the workflow or the `workflow/step` that an entry tells of."""
    details = entry.details
    if entry.event.startswith("workflow.step_"):
        return f"{details['workflow_id']}/{details['step_id']}"
    id = details.get("command_id") or details.get("workflow_id")
    return id if isinstance(id, str) else None


def label_of(entry: audit.Recorded, labels: Mapping[str, str]) -> str | None:
    """Say what has happened as people would, such as `Refund: approved`."""
    if (id := doer_of(entry)) is None:
        return None
    label, event = labels.get(id, id), entry.event
    if event in (audit.COMMAND_EXECUTED, audit.STEP_EXECUTED):
        return label
    what = entry.details["outcome"] if event == "workflow.advanced" else event.partition(".")[2]
    return f"{label}: {_HAPPENED.get(event) or _SAID.get(what, what.replace('_', ' '))}"


def _entry(context: RequestContext, entry: audit.Recorded, name: str | None) -> HistoryEntry:
    details, id = entry.details, doer_of(entry) or ""
    fields = (field for form in context.snapshot.command_forms.get(id, ()) for field in form.fields)
    seen = {f.source.field: f.source.label for f in fields if context.access.meets(f.to_see)}
    return HistoryEntry(
        at=entry.at,
        subject_id=entry.subject_id,
        command_id=id,
        label=label_of(entry, labels_of(context.snapshot)) or id,
        changed=[seen[name] for name in details.get("changed", ()) if name in seen],
        outcome=None if entry.success or entry.event == "workflow.failed" else "unknown",
        subject_name=name,
        instance_id=details.get("instance_id"),
    )
