"""Who has changed a page's record, from the audit log."""

from datetime import datetime

from msgspec import Struct

from gateway.config.compiled import Command, Page
from gateway.config.edits import is_at_or_below
from gateway.config.mapping.calls import Binding, Outgoing
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import NotFound
from gateway.core.paging import Pagination, Query, Window
from gateway.reads.records import RecordReader, record_request
from gateway.request.context import RequestContext
from gateway.store import audit
from gateway.ui.tables.query import route_values


class HistoryEntry(Struct):
    at: datetime
    subject_id: str | None
    command_id: str
    #: What the command's button or form is called.
    label: str
    #: Of an edit, the labels of the changed fields that the caller may see.
    changed: list[str]


class History(Struct):
    items: list[HistoryEntry]
    pagination: Pagination


def path_ids(outgoing: Outgoing) -> list[str]:
    """What tells the label 7 of one project from that of another."""
    names = outgoing.binding.operation.path_names if outgoing.binding.operation else ()
    return [json.as_text(outgoing.path.get(name))[:512].replace("\0", "\ufffd") for name in names]


def written_id(snapshot: Snapshot, id: str, write: Outgoing) -> str | None:
    """If the command goes to the URL of a record that has a page, the id in that URL."""

    def has_page() -> bool:
        reads = (view.record.call.binding for view in snapshot.views if view.record)
        return any(_goes_to(snapshot.commands[id].call.binding, read) for read in reads)

    return path_ids(write)[-1] if snapshot.remember(("has a page", id), has_page) else None


async def history_of(
    context: RequestContext, reader: RecordReader, page: Page, query: Query, window: Window
) -> History:
    if page.record is None or page.to_see_history is None:
        raise NotFound("This page has no history")
    context.require(page.to_see_history, "history")
    route, snapshot = route_values(query, ["id", *page.record.route_names]), context.snapshot
    reading = await reader.read(context, page, route)  # which holds it to the record's row rules
    ids = path_ids(record_request(page.record, route, context))
    commands = snapshot.remember(("history", page.source.id), lambda: _commands(snapshot, page))
    # A route may be found by other names than `id`, which would then be anybody's choice.
    own = ids[-1] if ids else json.as_text(reading.values.get("id"))
    entries, found = await audit.changes_to(context.user.tenant, own, ids, [*commands], window)
    return History([_entry(context, entry, commands) for entry in entries], window.within(found))


def _commands(snapshot: Snapshot, page: Page) -> dict[str, str]:
    """Those that act on the page's kind of record, with their labels."""
    assert page.record
    assert page.source.history
    labels = {}
    for view in snapshot.views:
        for action in view.all_actions:
            kind, id = action.target or (None, "")
            if kind == "command":
                is_form = view.source.id in snapshot.forms and action.source.id == "submit"
                labels[id] = view.source.title if is_form else action.source.label
    return {
        id: PLACEHOLDER.sub("", labels.get(id, id)).strip()
        for id, command in snapshot.commands.items()
        if id in page.source.history.commands or _acts_on(command, page.record.call.binding)
    }


def _acts_on(command: Command, read: Binding) -> bool:
    write, guard = command.call.binding, command.guard
    if command.output.is_file:
        return False
    if guard and guard.read and guard.is_by_id and str(guard.read.binding) == str(read):
        return True
    return read.table == write.table if read.table else _goes_to(write, read)


def _goes_to(write: Binding, read: Binding) -> bool:
    # With a further placeholder, the id is that of a child.
    counts = {len(each.operation.path_names) for each in (read, write) if each.operation}
    return is_at_or_below(write, read) and len(counts) == 1


def _entry(context: RequestContext, entry: audit.Recorded, labels: dict[str, str]) -> HistoryEntry:
    id, names = entry.details["command_id"], entry.details.get("changed", ())
    fields = (field for form in context.snapshot.command_forms.get(id, ()) for field in form.fields)
    seen = {f.source.field: f.source.label for f in fields if context.access.meets(f.to_see)}
    changed = [seen[name] for name in names if name in seen]
    return HistoryEntry(entry.at, entry.subject_id, id, labels[id], changed)
