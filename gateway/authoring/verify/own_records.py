"""A run's own records: how one is made, found again, proven to be the run's own, and removed."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from gateway.authoring.verify.bench import Bench, Route, TableTrial
from gateway.authoring.verify.definitions import Part, Patch, Yaml, fields_of, patched, subset
from gateway.authoring.verify.findings import CannotCheck, Gap, reason_of
from gateway.authoring.verify.keys import read_at
from gateway.authoring.verify.live_services import cleaning_up, recording
from gateway.authoring.verify.made_up import Filling, MadeUp
from gateway.authoring.verify.navigation import PageLink, follow, pattern_of, row_route
from gateway.authoring.verify.paging import pages_of
from gateway.authoring.verify.rows import identities, identity, single_values
from gateway.backends.answers import Answer
from gateway.config.compiled import Command, Field, Form
from gateway.config.mapping.calls import Binding, Outgoing
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import pick
from gateway.request.context import RequestContext
from gateway.ui.assembly import build_references
from gateway.writes.inputs.submissions import Submission
from gateway.writes.orders import CommandRequest, Order
from gateway.writes.preparing import Preparer
from gateway.writes.sending import Sender

#: Changes to a command and to its form.
Alternative = tuple[Patch, Patch]

_COMMAND_KEYS = ("id", "operation", "input", "output", "edit")


class Button(NamedTuple):
    command: Part
    form: Part | None
    binding: Binding
    #: The link to the page that it is on. None for a row's own button.
    via: PageLink | None

    @property
    def method(self) -> str:
        return self.binding.operation.method if self.binding.operation else ""

    @property
    def path(self) -> str:
        return pattern_of(self.binding.operation.path) if self.binding.operation else ""


class CommandTrial(NamedTuple):
    """A command and its form, without their permissions, guards and quotas."""

    bench: Bench
    context: RequestContext
    command: Command
    form: Form | None

    @classmethod
    def of(cls, bench: Bench, button: Button, changes: Alternative = ({}, {})) -> "CommandTrial":
        patch, form_patch = changes
        command = subset(patched(button.command.data, patch), _COMMAND_KEYS)
        forms = [_bare_form(patched(button.form.data, form_patch))] if button.form else []
        context = bench.compile(button.command, commands=[command], forms=forms)
        form = next(iter(context.snapshot.forms.values()), None)
        return cls(bench, context, context.snapshot.commands[button.command.id], form)

    async def send(
        self,
        input: Yaml,
        route: Route,
        original: Yaml | None = None,
        owner: "OwnRecord | None" = None,
    ) -> Any:
        """Run the command. With an `owner`, it goes out only if it is seen to name that record."""
        bench, request = self.bench, CommandRequest(input, dict(route), original=original)
        order = Order(self.context, self.command, request)
        preparer = Preparer(
            bench.reader, bench.reader, build_references(bench.reader, bench.keyring)
        )
        write = await preparer.prepare(order, Submission(order), _Alone())
        if write.outgoing and owner:
            await owner.require_named_by(write.outgoing)
        return await Sender(bench.reader, bench.reader).try_out(write)

    def shape_of(self, field: Field) -> Shape:
        call = self.command.call
        operation, places = call.binding.operation, call.places(field.path)
        return operation.shape_at(places[0]) if operation and places and places[0][1:] else ANY


class _Alone:
    """Nobody else writes to a run's own record, so there is no turn to wait for."""

    async def take_turns(self, names: Iterable[str]) -> None:
        return None


def _bare_form(form: Yaml) -> Yaml:
    kept = subset(form, ("id", "title", "submit_command"))
    fields = [_bare_field(field) for _, field in fields_of(form)]
    kept["sections"] = [{"id": "all", "title": "All", "fields": fields}]
    if source := form.get("load_source"):
        kept["load_source"] = patched(source, {"rules": None})
    return kept


def _bare_field(field: Yaml) -> Yaml:
    bare = {key: value for key, value in field.items() if key not in ("visibility", "lookup")}
    bare |= {"item": _bare_field(field["item"])} if field.get("item") else {}
    return bare | ({"fields": [*map(_bare_field, field["fields"])]} if field.get("fields") else {})


@dataclass
class OwnRecord:
    workshop: "Workshop"
    mark: str
    #: As its table lists it.
    row: Any
    #: What it was created with.
    input: Yaml

    def route_for(self, button: Button) -> Route:
        table = self.workshop.table
        if button.via:
            route = follow(button.via, table.part, table.route, self.row, table.source)
        else:
            route = row_route(table.route, self.row, table.source)
        if route is None:
            raise CannotCheck("its row does not hold its key")
        return route

    async def require_named_by(self, write: Outgoing) -> None:
        """Refuse a write unless its address holds the mark, or a read of that address shows it."""
        values = [json.as_text(value) for value in write.path.values()]
        if values and _holds_mark(values[-1], self.mark):
            return
        if read := read_at(write.binding, write.path):
            with suppress(Refusal):
                if _holds_mark(await self.workshop.table.bench.fetch(read), self.mark):
                    return
            raise WrongRecord(f"{write.binding.name} does not go to the record that was made")
        name = next(reversed(write.path), "")
        held = [
            json.as_text(pick(self.row, (key,), None)) for key in (name, name.rpartition("_")[2])
        ]
        if "".join(values[-1:]) not in held:
            raise CannotCheck(f"nothing shows which record {write.binding.name} would go to")


class WrongRecord(CannotCheck):
    """A write was held back, since its key leads to another record or to none."""


class Workshop:
    """Makes records of one table, and removes each again whatever happens meanwhile."""

    def __init__(
        self, table: TableTrial, create: Button, delete: Button, made_up: MadeUp, model: Any
    ) -> None:
        """`model` is a row from elsewhere, for the required values that cannot be made up."""
        self.table, self._create, self._delete = table, create, delete
        self.made_up, self._model, self._bench = made_up, model, table.bench
        self._findings = table.bench.findings

    @asynccontextmanager
    async def record(self) -> AsyncIterator[OwnRecord]:
        before, mark = await self._rows(), self.made_up.new_mark()
        try:
            with recording() as answers:
                input = await self._send_create(mark)
        except BaseException:
            with cleaning_up(), suppress(CannotCheck, Refusal):  # it may have been made anyway
                if rows := await self._marked(mark):
                    await self._remove(OwnRecord(self, mark, rows[0], {}), None)
            raise
        own = OwnRecord(self, mark, _record_in(answers, mark), input)
        try:
            with cleaning_up():
                own.row = await self.find(mark)
            yield own
        finally:
            with cleaning_up():
                await self._remove(own, before)

    async def find(self, mark: str) -> Any:
        if not (rows := await self._marked(mark)):
            raise CannotCheck("the new record is not among the table's rows")
        return rows[0]

    async def _marked(self, mark: str) -> list[Any]:
        return [row for row in await self._rows() if _holds_mark(row, mark)]

    async def _rows(self) -> list[Any]:
        size = min(100, self._bench.limits.page_size)
        rows = [row async for page in pages_of(self.table, size) for row in page.rows]
        return rows or await self.table.ask({})  # which finds a record that wrong paging hides

    async def _send_create(self, mark: str) -> Yaml:
        """Fill in every text that can be made up. If that is refused, try less, and then more."""
        assert self._create.form
        trial, reason = CommandTrial.of(self._bench, self._create), ""
        fields, tried = self._bench.snapshot.forms[self._create.form.id].fields, set()
        for filling in Filling:
            input = await self.made_up.record(fields, trial.shape_of, mark, filling, self._model)
            if mark not in json.as_text(input):
                raise CannotCheck("its form has no text in which a record could be marked")
            if (names := (*input, filling >= Filling.COPIED)) in tried:
                continue
            tried.add(names)
            try:
                await trial.send(input, self.table.route)
            except Refusal as refusal:
                reason = reason or refusal_in_words(refusal)
            except CannotCheck as failure:  # whose outcome may be unknown
                if await self._marked(mark):
                    return input
                reason = reason or str(failure)
            else:
                return input
        raise CannotCheck(f"no made-up record was accepted: {reason}")

    async def _remove(self, own: OwnRecord, before: list[Any] | None) -> None:
        findings, command = self._findings, self._delete.command
        at = findings.place(command, command.data, "operation")
        try:
            own.row = own.row or await self.find(own.mark)
            trial = CommandTrial.of(self._bench, self._delete)
            await trial.send({}, own.route_for(self._delete), owner=own)
            after = await self._rows()
        except (CannotCheck, Refusal) as obstacle:
            reason = reason_of(obstacle)
            if isinstance(obstacle, WrongRecord):
                findings.fault("wrong-key", reason, at, "correct the path's parameters")
        else:
            lost = set(identities(before or [])) - set(identities(after))
            if lost and len(after) < min(len(before or ()), self._bench.limits.verify_rows):
                message = f"{command.id} has removed {len(lost)} other rows of {self.table.part.id}"
                findings.fault("harmful-write", message, at, "correct its operation")
            if identity(own.row) not in identities(after):
                findings.passed += 1
                return
            reason = f"{command.id} succeeds, and the record is still listed"
            findings.fault("idle-write", reason, at, "check its operation, or filter the table")
        what = f"a record of {self.table.part.id} that is marked {own.mark}"
        findings.left_over.append(Gap(what, reason, at.file, at.line))


def _record_in(answers: list[Answer], mark: str) -> Any:
    """Return the new record from its own answer, by which it can be removed if no list has it."""
    with suppress(ValueError):
        document = json.decode(answers[-1].content) if answers else None
        for each in (document, *document.values()) if isinstance(document, dict) else ():
            if any(mark in str(value).lower() for _, value in single_values(each, 1)):
                return each
    return None


def _holds_mark(value: Any, mark: str) -> bool:
    return mark in json.as_text(value).lower()


def refusal_in_words(refusal: Refusal) -> str:
    return "; ".join(detail.message for detail in refusal.details[:3]) or reason_of(refusal)
