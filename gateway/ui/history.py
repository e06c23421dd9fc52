"""Who has changed a page's record, from the audit log."""

from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from msgspec import Struct

from gateway.config.compiled import Command, Page
from gateway.config.edits import creates_record_of, goes_to_record, is_collection_of
from gateway.config.mapping.calls import Binding
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import NotFound
from gateway.core.paging import Pagination, Query, Window
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.store import audit
from gateway.ui.tables.query import route_values
from gateway.writes.targets import path_ids


class HistoryEntry(Struct, omit_defaults=True):
    at: datetime
    subject_id: str | None
    #: For a workflow's step that has an operation of its own, `workflow/step`.
    command_id: str
    #: What the command's button or form is called.
    label: str
    #: Of an edit, the labels of the changed fields that the caller may see.
    changed: list[str]
    #: Present if it is not known whether the write has happened.
    outcome: Literal["unknown"] | None = None


class History(Struct):
    items: list[HistoryEntry]
    pagination: Pagination


async def history_of(
    context: RequestContext, reader: Reader, page: Page, query: Query, window: Window
) -> History:
    if page.record is None or page.to_see_history is None:
        raise NotFound("This page has no history")
    context.require(page.to_see_history, "history")
    route, snapshot = route_values(query, ["id", *page.record.route_names]), context.snapshot
    read = reader.open_record(context, page, route)
    record, ids = await read.one(), path_ids(read.outgoing)  # which holds it to its row rules
    kinds = snapshot.remember(("history", page.source.id), lambda: _Writers(snapshot, page))
    # A route may be found by other names than `id`, which would then be anybody's choice.
    own = ids[-1] if ids else json.as_text(record.values.get("id"))
    entries, found = await audit.changes_to(
        context.user.tenant, own, ids, kinds.changing, kinds.creating, window
    )
    return History(
        [_entry(context, entry, kinds.labels) for entry in entries], window.within(found)
    )


class _Writers:
    """The commands, and the steps as `workflow/step`, that write a page's kind of record."""

    def __init__(self, snapshot: Snapshot, page: Page) -> None:
        assert page.record
        assert page.source.history
        read = page.record.call.binding
        named = {*page.source.history.commands, *_offered_on_rows(snapshot, read)}
        writes = {id: c.call.binding for id, c in snapshot.commands.items() if not c.output.is_file}
        self.labels = {id: id for id in snapshot.commands} | _labels_of_actions(snapshot)
        self.changing = [
            id for id, c in snapshot.commands.items() if id in named or _acts_on(c, read)
        ]
        alike = {str(snapshot.commands[id].call.binding) for id in self.changing}
        for workflow in snapshot.workflows.values():
            for step in (s for s in workflow.steps.values() if s.writes and not s.source.command):
                assert step.call
                id, write = f"{workflow.source.id}/{step.source.id}", step.call.binding
                writes[id], self.labels[id] = write, f"{workflow.source.name}: {step.source.name}"
                self.changing += [id] * (str(write) in alike or _goes_to(write, read))
        self.creating = [id for id, write in writes.items() if creates_record_of(write, read)]
        self.creating += [id for id in page.source.history.commands if id in writes]


def _labels_of_actions(snapshot: Snapshot) -> dict[str, str]:
    labels = {}
    for view in snapshot.views:
        for action in view.all_actions:
            kind, id = action.target or (None, "")
            if kind == "command":
                is_form = view.source.id in snapshot.forms and action.source.id == "submit"
                label = view.source.title if is_form else action.source.label
                labels[id] = PLACEHOLDER.sub("", label).strip()
    return labels


def _offered_on_rows(snapshot: Snapshot, read: Binding) -> Iterator[str]:
    """Yield the commands that the collection's tables run on rows, at no other record's address."""
    for view in snapshot.views:
        table = getattr(view, "table", None)
        if not (table and is_collection_of(table.call.binding, read)):
            continue
        for action in (*table.row_actions, *table.bulk_actions):
            kind, id = action.target or (None, "")
            command = snapshot.commands.get(id) if kind == "command" else None
            operation = command and command.call.binding.operation
            if command and operation and read.operation and not command.output.is_file:
                is_general = len(operation.path_names) < len(read.operation.path_names)
                yield from [id] * (is_general and not command.call.binding.only_reads)


def _acts_on(command: Command, read: Binding) -> bool:
    write, guard = command.call.binding, command.guard
    if command.output.is_file:
        return False
    if guard and guard.read and guard.is_by_id and str(guard.read.binding) == str(read):
        return True
    return _goes_to(write, read)


def _goes_to(write: Binding, read: Binding) -> bool:
    return read.table == write.table if read.table else goes_to_record(write, read)


def _entry(context: RequestContext, entry: audit.Recorded, labels: dict[str, str]) -> HistoryEntry:
    details = entry.details
    id = details.get("command_id") or f"{details['workflow_id']}/{details['step_id']}"
    fields = (field for form in context.snapshot.command_forms.get(id, ()) for field in form.fields)
    seen = {f.source.field: f.source.label for f in fields if context.access.meets(f.to_see)}
    changed = [seen[name] for name in details.get("changed", ()) if name in seen]
    return HistoryEntry(entry.at, entry.subject_id, id, labels[id], changed, details.get("outcome"))
