"""Puts a row through all of its command's checks, and sends nothing.

Where a list's rows are as good as single records, they answer the reads that these checks make.
"""

import copy
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

from gateway.backends.answers import Answer
from gateway.backends.by_id import key_of
from gateway.batches.model import PlanRow
from gateway.batches.recipes import Recipe, Sending
from gateway.config.edits import is_collection_of
from gateway.config.format.fields import dependencies
from gateway.config.mapping.calls import Outgoing
from gateway.config.sources import Source
from gateway.core import json
from gateway.core.errors import Conflict, Refusal
from gateway.core.paths import ABSENT, Path, pick, put, up_to_list
from gateway.core.values import are_equal
from gateway.reads.drift import DriftWatch
from gateway.reads.reader import Reader
from gateway.reads.selections import Values
from gateway.request.context import RequestContext
from gateway.workflows.sightings import sight_of
from gateway.writes.guards import Checkpoint
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.inputs.submissions import Submission
from gateway.writes.orders import CommandRequest, Order
from gateway.writes.path import admit
from gateway.writes.preparing import Preparer, Write

#: So many rows are compared with their records before the list is believed.
_SAMPLES = 3


class _NoTurns:
    async def take_turns(self, names: Iterable[str]) -> None:
        """A plan waits for no record, since its run checks everything again."""


class _NoDrift(DriftWatch):
    def is_due(self, *_: object) -> bool:
        """A list's row may lack what its record has, which is no drift."""
        return False


class Rehearsal:
    def __init__(
        self, reader: Reader, references: ReferenceChecker, context: RequestContext, recipe: Recipe
    ) -> None:
        self._context, self._recipe, self._invoke = context, recipe, reader.invoke
        self._reader = copy.copy(reader)
        self._reader.invoke, self._reader.drift = self._answer, _NoDrift()
        self._preparer = Preparer(self._reader, self._reader, references)
        #: The answers for the records that are being planned. None until one has been fetched.
        self._known: dict[str, Answer | None] = {}
        update = recipe.update
        form = update.form if update and update.command.edit else None
        #: If the rows are edits: what loads each one's record, and the form that has it.
        self.source = form.record if form else None
        self.form = form if self.source else None
        #: Whether the table lists the very records that the form loads.
        self.is_listed = self._is_listed()
        self._samples, self._believes_list = 0, self.is_listed

    def _is_listed(self) -> bool:
        if not ((table := self._recipe.table) and self.source):
            return False
        own = self.source.binding
        is_same_table = own.table is not None and own.table == table.binding.table
        return is_same_table or is_collection_of(table.binding, own)

    async def _answer(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        key = _address(outgoing) if self._known else ""
        if (answer := self._known.get(key)) is None:
            answer = await self._invoke(outgoing, context)
            if key in self._known:
                self._known[key] = answer
        return answer

    @contextmanager
    def loading(self, route: dict[str, Any]) -> Iterator["LoadedRow"]:
        """Inside, the row's record is fetched once at most."""
        assert self.form
        texts = {name: json.as_text(value) for name, value in route.items()}
        loaded = LoadedRow(self, self._reader, self._context, texts)
        self._known[loaded.address] = None
        try:
            yield loaded
        finally:
            self._known.pop(loaded.address, None)

    def needed_paths(self, names: Iterable[str]) -> list[Path] | None:
        """Return what a list's row must hold to stand for its record, or None if it never can."""
        assert self._recipe.update
        source, command = self.source, self._recipe.update.command
        assert source
        names = [*self.kept(names)]
        if not self._believes_list or any(name in source.derivation.values for name in names):
            return None
        paths = [source.paths[name] for name in names]
        paths += [applied.rule.path for applied in self._recipe.rules]
        for program in command.guard.conditions if command.guard else ():
            paths += [up_to_list(read[1:]) for read in program.reads if read[0] == "record"]
        shown = self._shown(self._recipe.update)
        paths += shown.paths.values() if shown else ()
        return None if () in paths else paths

    def kept(self, names: Iterable[str]) -> Iterable[str]:
        """Return the fields that an edit of these must send, since its checks read them."""
        assert self.form
        assert self._recipe.update
        guard, fields = self._recipe.update.command.guard, self.form.fields
        read = {
            path[1:2]
            for each in (guard.conditions if guard else ())
            for path in each.reads
            if path[0] == "input"
        }
        related = {f.source.field for f in fields if f.path[:1] in read or () in read}
        for field in fields:
            causes = [each.field for each in dependencies(field.source)]
            related |= {field.source.field, *causes} if causes else set()
        return dict.fromkeys([*names, *sorted(related)])

    def wants_sample(self) -> bool:
        return self._samples < _SAMPLES

    def compare(self, item: Any, record: Any, paths: list[Path]) -> None:
        """A list may shorten a text, or name what its record gives by id."""
        self._samples += 1
        self._believes_list &= all(are_equal(pick(item, p), pick(record, p)) for p in paths)

    def require_same_record(self, item: Any, record: Any) -> None:
        """A path that takes a slug may find another record by a row's id."""
        table = self._recipe.table
        assert table
        for name in ("id", table.source.import_.match if table.source.import_ else "id"):
            own, found = (pick(each, table.paths[name], None) for each in (item, record))
            if self.is_listed and None not in (own, found) and key_of(own) != key_of(found):
                self._believes_list = False
                raise Conflict("Its id leads to another record than the list shows")

    def stand_in(self, address: str, document: Any) -> None:
        self._known[address] = Answer(
            200, json.encode(document), {"content-type": "application/json"}
        )

    async def check(self, row: PlanRow, sending: Sending) -> None:
        """Make the row invalid if its command would refuse it, and note what approvers need."""
        values = row.values
        request = CommandRequest(values.input, values.route, None, values.original, sending.form_id)
        order = Order(self._context, sending.command, request)
        try:
            admit(order, submission := Submission(order))
            write = await self._preparer.prepare(order, submission, _NoTurns())
            if write.needs_approval:
                await self._note_sight(row, sending, write)
        except Refusal as refusal:
            if is_passing(refusal):
                raise
            row.invalid(reason_of(refusal))
            return
        for record in write.records.values():
            values.ruled = self.ruled(record) | values.ruled
        if row.kind == "create" and write.outgoing:
            values.ruled = self.ruled(write.outgoing.body)

    def ruled(self, record: Any) -> dict[str, Any]:
        table = (self._recipe.table and self._recipe.table.binding.table) or ""
        rules = [
            *(a.rule for a in self._recipe.rules),
            *self._context.snapshot.table_rules.get(table, ()),
        ]
        held = (rule.path for rule in rules if pick(record, rule.path) is not ABSENT)
        return reduce(lambda part, path: put(part, path, pick(record, path)), held, {})

    def _shown(self, sending: Sending) -> Source | None:
        workflow = self._recipe.approval_of(sending)
        read = workflow.record.read if workflow and workflow.record else None
        return read if read and read.paths else None

    async def _note_sight(self, row: PlanRow, sending: Sending, write: Write) -> None:
        row.values.needs_approval, guard = True, sending.command.guard
        if guard and self._shown(sending) and (workflow := self._recipe.approval_of(sending)):
            assert workflow.record
            own = Checkpoint(guard, self._reader, self._context)
            row.values.keys = own.keys(write.submission.scope, write.outgoing)
            seeing = Checkpoint(workflow.record, self._reader, self._context)
            await seeing.check_records_within_rules(seeing.reads({"input": row.values.keys}))
            row.values.sight = sight_of(seeing.records, workflow)


class LoadedRow:
    """One row's record, as its form would load it."""

    def __init__(
        self, rehearsal: Rehearsal, reader: Reader, context: RequestContext, route: dict[str, str]
    ) -> None:
        assert rehearsal.form
        self._rehearsal, self._read = rehearsal, reader.open_record(context, rehearsal.form, route)
        self.address, self._item = _address(self._read.outgoing), None
        self.record: Any = None

    async def values(self, item: Any, names: Iterable[str]) -> Values:
        """Return at least these fields. `item` is the list's row, if there is one."""
        rehearsal, read = self._rehearsal, self._read
        paths = rehearsal.needed_paths(names) if item is not None else None
        is_whole = paths is not None and all(pick(item, path) is not ABSENT for path in paths)
        if is_whole and not rehearsal.wants_sample() and (not read.rows or read.rows.admits(item)):
            self.record = self._item = item
            return read.project(item)
        loaded = await read.one()
        self.record = pick(loaded.document, read.source.root)
        if item is not None:
            rehearsal.require_same_record(item, self.record)
        if is_whole and paths is not None:
            rehearsal.compare(item, self.record, paths)
        return loaded.values

    def prepare_for_checks(self) -> None:
        if self._item is not None:
            root = self._read.source.root
            self._rehearsal.stand_in(
                self.address, put({}, root, self._item) if root else self._item
            )


def _address(outgoing: Outgoing) -> str:
    parts = (outgoing.path, outgoing.query, {"": outgoing.values[3]})
    texts = [{name: json.as_text(value) for name, value in part.items()} for part in parts]
    return repr([str(outgoing.binding), texts])


def is_passing(refusal: Refusal) -> bool:
    """Tell whether it says nothing of the row, and may be over in a while."""
    return refusal.status >= 500 or refusal.status == 429 or refusal.code == "RECORD_BUSY"


def reason_of(refusal: Refusal) -> str:
    if refusal.status == 404 and not refusal.details:
        return "The record no longer exists, or is not yours to change"
    return ". ".join(each.message.rstrip(".") for each in refusal.details) or refusal.message
