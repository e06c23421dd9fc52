"""Which commands and workflows concern the records of a page, and what people call them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Self
from urllib.parse import quote

from gateway.config.access.hidden_fields import hidden_in
from gateway.config.compiled import Command, Page, Workflow
from gateway.config.edits import creates_record_of, goes_to_record, is_collection_of
from gateway.config.mapping.calls import Binding
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.paths import pick

#: The event by which a command's request is approved.
APPROVE = "approve"
#: The workflow of a batch's request, unless a command's `approval` has caused that.
BATCH_APPROVAL = "batch.approval"

_LONGEST_NAME = 200


def approval_id(command_id: str) -> str:
    """Return the id of the workflow that a command's `approval` compiles to."""
    return f"{command_id}.approval"


class RecordKind:
    """The records that one page shows."""

    def __init__(self, snapshot: Snapshot, page: Page) -> None:
        assert page.record
        self.page, self._snapshot, self._record = page, snapshot, page.record
        read, own = page.record.binding, page.source.history.commands if page.source.history else ()
        named = {*own, *_offered_on_rows(snapshot, read)}
        writes = {id: c.call.binding for id, c in snapshot.commands.items() if not c.output.is_file}
        #: The commands, and the steps as `workflow/step`, that change one.
        self.changing = [
            id for id, c in snapshot.commands.items() if id in named or _acts_on(c, read)
        ]
        alike = {str(snapshot.commands[id].call.binding) for id in self.changing}
        for workflow in snapshot.workflows.values():
            for step in (s for s in workflow.steps.values() if s.writes and not s.source.command):
                assert step.call
                id, write = f"{workflow.source.id}/{step.source.id}", step.call.binding
                writes[id] = write
                self.changing += [id] * (str(write) in alike or _goes_to(write, read))
        self.creating = [id for id, write in writes.items() if creates_record_of(write, read)]
        self.creating += [id for id in own if id in writes]
        #: The workflows whose instances are about one.
        self.workflows = [id for id, each in snapshot.workflows.items() if self._is_subject(each)]

    @classmethod
    def of(cls, snapshot: Snapshot, page: Page) -> Self:
        return snapshot.remember(("record kind", page.source.id), lambda: cls(snapshot, page))

    @cached_property
    def key(self) -> str:
        """Return what all pages of these records have in common."""
        return str(self._record.binding)

    def _is_subject(self, workflow: Workflow) -> bool:
        if workflow.command:
            return workflow.command.id in self.changing
        subject = workflow.source.subject
        page = subject and self._snapshot.pages.get(subject.page_id)
        return bool(page and page.record and str(page.record.binding) == self.key)

    def name_of(self, record: Any, tenant: str) -> str | None:
        """Return its page's title, if `record` holds all that this names, and none is hidden."""
        source, title = self._record, self.page.source.title
        access = self._snapshot.access((), tenant)
        hidden = hidden_in(self._snapshot, access, source.binding, source.item)
        texts = {}
        for name in PLACEHOLDER.findall(title):
            path = source.paths.get(name)
            value = None if path is None or hidden.covers(path) else pick(record, path, None)
            if value is None or isinstance(value, dict | list):
                return None
            texts[name] = json.as_text(value)
        return one_line(PLACEHOLDER.sub(lambda m: texts[m[1]], title)) if texts else None

    def route_of(self, path_ids: list[str]) -> str | None:
        """Return the address of a record's page, given its parents' ids and then its own."""
        route = self.page.source.route
        names = PLACEHOLDER.findall(route)
        if not 0 < len(names) <= len(path_ids):
            return None
        ids = dict(zip(names, path_ids[-len(names) :], strict=True))
        return PLACEHOLDER.sub(lambda match: quote(ids[match[1]], safe=""), route)


def kinds_of(snapshot: Snapshot) -> list[RecordKind]:
    pages = (p for p in snapshot.pages.values() if p.record and "{" in p.source.route)
    return snapshot.remember(
        "every record kind", lambda: [RecordKind.of(snapshot, p) for p in pages]
    )


def kind_of(snapshot: Snapshot, id: str) -> RecordKind | None:
    """Find the records that a command, a workflow or a `workflow/step` is about."""

    def by_id() -> dict[str, RecordKind]:
        kinds = kinds_of(snapshot)[::-1]
        found = {id: kind for kind in kinds for id in kind.creating}
        found |= {id: kind for kind in kinds for id in (*kind.changing, *kind.workflows)}
        subjects = ((id, each.source.subject) for id, each in snapshot.workflows.items())
        named = {kind.page.source.id: kind for kind in kinds}
        return found | {id: named[s.page_id] for id, s in subjects if s and s.page_id in named}

    return snapshot.remember("record kinds", by_id).get(id)


def labels_of(snapshot: Snapshot) -> Mapping[str, str]:
    """Return what people call each command, each workflow and each `workflow/step`."""
    return snapshot.remember("labels", lambda: _labels(snapshot))


def one_line(text: str) -> str:
    """Make a title of a text that users may have written a part of."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[:2000]).split())
    return line if len(line) <= _LONGEST_NAME else f"{line[: _LONGEST_NAME - 1]}…"


def _labels(snapshot: Snapshot) -> dict[str, str]:
    # For each command, its labels by what they settle: the values, or the fields that are asked.
    offers: dict[str, dict[frozenset[str], str]] = {id: {} for id in snapshot.commands}
    for view in snapshot.views:
        for action in view.all_actions:
            if id := action.target_of("command"):
                form = snapshot.forms.get(view.source.id) if action.source.id == "submit" else None
                asked = (field.source.field for field in (form.fields if form else ()))
                given = (f"{n}={v}" for n, v in action.source.params.items() if "{" not in str(v))
                label = PLACEHOLDER.sub("", view.source.title if form else action.source.label)
                offers.setdefault(id, {})[frozenset([*asked, *given])] = label.strip()
    labels = {id: _general_label(own) or id for id, own in offers.items()}
    for id, workflow in snapshot.workflows.items():
        name = labels[workflow.command.id] if workflow.command else workflow.source.name
        labels.setdefault(id, name)
        labels |= {f"{id}/{step.id}": f"{name}: {step.name}" for step in workflow.source.steps}
    return labels


def _general_label(offers: dict[frozenset[str], str]) -> str | None:
    """Return a label that is true of every use. "Move" would be wrong for a change of price."""
    for settled, label in offers.items():
        is_open = all("=" not in each for each in settled)
        names = {each.partition("=")[0] for other in offers for each in other}
        begins_all = all(f"{other} ".startswith(f"{label} ") for other in offers.values())
        if begins_all or (is_open and names <= settled):
            return label
    return next((label for settled, label in offers.items() if not settled), None)


def _offered_on_rows(snapshot: Snapshot, read: Binding) -> Iterator[str]:
    """Yield the commands that the collection's tables run on rows, at no other record's address."""
    for view in snapshot.views:
        if not (view.table and is_collection_of(view.table.binding, read)):
            continue
        for action in view.table.actions:
            command = snapshot.commands.get(id := action.target_of("command"))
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
