"""`--write`: creates, edits and deletes a marked record in each table, and below that record."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from gateway.authoring.resources.verbs import says_it_reads
from gateway.authoring.verify.bench import Bench, Route, TableTrial
from gateway.authoring.verify.definitions import (
    Part,
    Yaml,
    field_map_of,
    fields_of,
    items,
    parts_of,
)
from gateway.authoring.verify.edits import EditCheck, EditResults
from gateway.authoring.verify.findings import CannotCheck, Fix
from gateway.authoring.verify.keys import check_keys
from gateway.authoring.verify.made_up import MadeUp
from gateway.authoring.verify.navigation import PageLink, command_of, follow, links_of, pattern_of
from gateway.authoring.verify.own_records import (
    Alternative,
    Button,
    CommandTrial,
    OwnRecord,
    Workshop,
    WrongRecord,
)
from gateway.authoring.verify.paging import check_paging
from gateway.authoring.verify.pruning import remove_buttons
from gateway.authoring.verify.rows import single_values
from gateway.config.conventions import fold
from gateway.config.mapping.calls import Service
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import pick, written


class WriteCheck:
    def __init__(
        self,
        bench: Bench,
        services: list[Service],
        rows: dict[str, list[Any]],
        announce: Callable[[str], None],
    ) -> None:
        self._bench, self._services, self._rows = bench, services, rows
        self._findings, self._definitions = bench.findings, bench.definitions
        self._made_up, self._announce = MadeUp(bench), announce
        self._visited: set[str] = set()
        #: The commands that have been tried, and the services whose PATCH has erased something.
        self._tried: set[str] = set()
        self._replacing: set[Service | None] = set()

    async def run(self) -> None:
        self._announce(f"The records that are made now hold the text {self._made_up.mark}.")
        self._bench.live.allow_writes()
        for page in self._definitions.pages.values():
            if "{" not in str(page.data["route"]):
                await self._visit(page, {})
        self._note_the_untried()

    async def _visit(self, page: Part, route: Route) -> None:
        """Visit one record at a time, so that a list that changes was changed by this run."""
        if page.id not in self._visited:
            self._visited.add(page.id)
            for part in (part for part in parts_of(page) if "table" in part.data):
                with self._findings.checking(
                    f"the writes of {part.id}", self._findings.place(part)
                ):
                    await self._check_table(part, route)

    async def _check_table(self, part: Part, route: Route) -> None:
        table = TableTrial.of(self._bench, part, part.data["table"], route)
        if table.table.binding.service not in self._services:
            return
        listed = pattern_of(table.operation.path)
        creates = (b for b in self._buttons(part.data, "actions") if _creates(b, listed))
        if (create := next(creates, None)) is None:
            return
        buttons = [*self._buttons_of_a_row(table)]
        delete = next((b for b in buttons if b.method == "DELETE" and not b.form), None)
        if delete is None:
            raise CannotCheck("no button deletes its records, so none was made")
        self._announce(f"Writing to {part.id}")
        model = next(iter(self._rows.get(part.id, ())), None)
        workshop = Workshop(table, create, delete, self._made_up, model)
        edits = {b.command.id: b for b in buttons[::-1] if b.form and b.method != "DELETE"}
        faulty = []
        async with workshop.record() as own:
            self._tried |= {create.command.id, delete.command.id}
            self._findings.passed += 1
            if not self._rows.get(part.id):
                await check_paging(table)
                await check_keys(table, [own.row])
            for link in links_of(self._definitions, table.written):
                below = follow(link, part, route, own.row, table.source)
                if below and self._is_its_page(link, delete):
                    await self._visit(link.target, below)
            for button in (b for id, b in edits.items() if id not in self._tried):
                self._tried.add(button.command.id)
                faulty += [(button, await self._try(button, ({}, {}), own))]
        for button, results in faulty:
            await self._judge(button, results, own)

    def _buttons(self, owner: Yaml, key: str, via: PageLink | None = None) -> Iterator[Button]:
        for action in items(owner, key):
            if command := command_of(self._definitions, action):
                form = self._definitions.forms.get(action.get("form_id") or "")
                binding = self._bench.snapshot.commands[command.id].call.binding
                yield Button(command, form, binding, via)

    def _buttons_of_a_row(self, table: TableTrial) -> Iterator[Button]:
        """Yield those that edit or delete a row's record. No other command is ever run."""
        places = {_collection_of(pattern_of(table.operation.path)) + "/{}"}
        buttons = [*self._buttons(table.written, "row_actions")]
        for link in [*links_of(self._definitions, table.written)][:1]:
            record = self._bench.snapshot.pages[link.target.id].record
            if (
                record
                and record.binding.operation
                and record.item.members.keys() == table.table.item.members.keys()
            ):
                places.add(pattern_of(record.binding.operation.path))
            buttons += self._buttons(link.target.data, "actions", link)
        for button in buttons:
            is_edit = button.form and (button.method != "POST" or "load_source" in button.form.data)
            if button.path in places and (is_edit or button.method == "DELETE"):
                yield button

    def _is_its_page(self, link: PageLink, delete: Button) -> bool:
        """Tell whether a link leads to the record's own page, and not to one that it refers to."""
        operations = (source.binding.operation for source in self._bench.sources_of(link.target))
        return all(op and pattern_of(op.path).startswith(delete.path) for op in operations)

    async def _try(self, button: Button, alternative: Alternative, own: OwnRecord) -> EditResults:
        try:
            trial = CommandTrial.of(self._bench, button, alternative)
            return await EditCheck(trial, button, own).run()
        except WrongRecord as wrong:
            at = self._findings.place(button.command, button.command.data, "operation")
            self._findings.fault("wrong-key", str(wrong), at, "correct the path's parameters")
        except CannotCheck as obstacle:
            return EditResults(untried={"any field": str(obstacle)})
        return EditResults()

    async def _judge(self, button: Button, results: EditResults, own: OwnRecord) -> None:
        findings, command, form = self._findings, button.command, button.form
        assert form
        at, better = findings.place(command, command.data, "operation"), None
        if results.harmful and button.method == "PATCH":
            self._replacing.add(button.binding.service)
        if results.is_faulty and findings.fixes:
            better = await self._best_alternative(button, results, own)
        fix: Fix | str = "try `edit: put`, which sends the whole record; --fix tries that"
        if better:
            owners = zip((command.data, form.data), better[0], strict=True)
            fixes = [Fix.of(owner, patch) for owner, patch in owners if patch]
            fix = Fix(" and ".join(f.words for f in fixes), lambda: [f.carry_out() for f in fixes])
        elif findings.fixes:
            fix = Fix("remove its buttons", partial(remove_buttons, self._definitions, form))
        for name, others in results.harmful.items():
            message = f'an edit of "{name}" by {command.id} also changes {", ".join(others[:6])}'
            findings.fault("harmful-write", message, at, fix)
        if results.always_fails:
            message = f"every edit by {command.id} fails: {next(iter(results.refused.values()))}"
            findings.fault("failing-write", message, at, fix)
        elif results.idle and better and not results.harmful:
            message = f"edits of {', '.join(results.idle[:6])} by {command.id} change nothing"
            findings.fault("idle-write", message, at, fix)
        if better or not (results.harmful or results.always_fails):
            self._report_fields(form, command, better[1] if better else results)

    def _report_fields(self, form: Part, command: Part, results: EditResults) -> None:
        findings = self._findings
        fields = {field["field"]: field for _, field in fields_of(form.data)}
        findings.passed += len(results.saved)
        for name in results.idle:
            message = f'an edit of "{name}" by {command.id} succeeds, and changes nothing'
            fix = Fix.of(fields[name], {"read_only": "true"})
            findings.fault("idle-write", message, findings.place(form, fields[name], "field"), fix)
        for name, reason in (results.refused | results.untried).items():
            at = findings.place(form, fields.get(name), "field")
            findings.cannot_check(f'an edit of "{name}" by {command.id}', reason, at)

    async def _best_alternative(
        self, button: Button, results: EditResults, own: OwnRecord
    ) -> tuple[Alternative, EditResults] | None:
        """Try each on a fresh record, since the first may have lost its values."""
        is_useless = bool(results.harmful) or results.always_fails
        to_beat = 0 if is_useless else len(results.saved)
        for alternative in self._alternatives(button, own):
            with suppress(CannotCheck, Refusal):
                async with own.workshop.record() as fresh:
                    other = await self._try(button, alternative, fresh)
                if not other.harmful and len(other.saved) > to_beat:
                    return alternative, other
        return None

    def _alternatives(self, button: Button, own: OwnRecord) -> Iterator[Alternative]:
        form = button.form
        if form is None or "load_source" not in form.data:
            return
        is_whole = button.command.data.get("edit") == "put" or button.method == "PUT"
        whole = {} if is_whole else {"edit": "put"}
        if whole:
            yield whole, {}
        # A member that the record names otherwise is known by the value that it was created with.
        mapped = field_map_of(form.data["load_source"])
        held = dict(single_values(own.row))
        found: Yaml = {}
        for name in (
            field["field"] for _, field in fields_of(form.data) if (field["field"],) not in held
        ):
            sent = json.as_text(pick(own.input, (name,), None))
            alike = [
                p
                for p, v in held.items()
                if json.as_text(v) == sent or fold("".join(p)) == fold(name)
            ]
            alike.sort(key=lambda path: fold(name)[:4] not in fold("".join(path)))
            if alike and mapped.get(name, "= null") == "= null":
                found[name] = written(alike[0])
        if found:
            yield whole, {"load_source.mapping.field_map": mapped | found}

    def _note_the_untried(self) -> None:
        """Where one PATCH of a service erases, the untried ones are safer with the whole record."""
        findings = self._findings
        for id, command in self._bench.snapshot.commands.items():
            part, binding = self._definitions.commands[id], command.call.binding
            forms = self._bench.snapshot.command_forms.get(id, ())
            if id in self._tried or command.edit is None or not any(form.record for form in forms):
                continue
            at = findings.place(part, part.data, "operation")
            if binding.service in self._replacing and command.edit == "patch":
                message = f"{id} could not be tried, and another PATCH of its service erases fields"
                findings.fault("unproven-write", message, at, Fix.of(part.data, {"edit": "put"}))
            if binding.service in self._services:
                findings.cannot_check(
                    f"the edits by {id}", "no record of its own could be made", at
                )


def _collection_of(listed: str) -> str:
    """A list may lie one word below its collection, as `/flows/filter` does."""
    above, _, last = listed.rpartition("/")
    return above if says_it_reads(last) else listed


def _creates(button: Button, listed: str) -> bool:
    is_collection = button.path in (listed, _collection_of(listed))
    return bool(button.form) and button.method == "POST" and is_collection
