"""Every way by which a backend's field is read or written.

Whether a user gets a value is found by sending a marker through what cuts their answers.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

from gateway.config.access.hidden_fields import apply_cuts, hidden_in, hidden_in_result
from gateway.config.access.visibility import RecordView, TableView, Viewer
from gateway.config.compiled import Command, Form, Lookup, Page, RecordSource, Search, Table
from gateway.config.conventions import fold
from gateway.config.lineage import BackendField, innermost
from gateway.config.mapping.calls import Binding, CompiledCall
from gateway.config.mapping.expressions import readings
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.permissions import Needs
from gateway.config.snapshot import Snapshot
from gateway.core.errors import Refusal
from gateway.core.paths import Path, dotted, put, unindexed
from gateway.writes.inputs.form_rules import FormRules

_MARKER = "\0marker"
# How far into an object that is shown whole its members are listed.
_DEPTH = 3

#: Given a field's folded name, whether it is of interest.
Wanted = Callable[[str], bool]


class Way(NamedTuple):
    field: BackendField
    binding: Binding
    #: In the operation's record or body.
    path: Path
    access: Literal["read", "write"]
    kind: str
    id: str
    #: The least that it takes. `is_open_to` decides.
    needs: Needs
    confirm: Callable[[Viewer], bool]

    @property
    def address(self) -> str:
        """As `gateway explain --field` takes it."""
        service = self.binding.service.id if self.binding.service else self.binding.kind
        return f"{service}:{self.binding.name}:{dotted(unindexed(self.path))}"

    def is_open_to(self, viewer: Viewer) -> bool:
        return viewer.access.meets(self.needs) and self.confirm(viewer)


def ways(snapshot: Snapshot, wanted: Wanted = lambda _: True) -> Iterator[Way]:
    finder = _Finder(wanted)
    for view in snapshot.views:
        if isinstance(view, Page) and view.table:
            yield from finder.of_source(view, view.table)
        if view.record:
            yield from finder.of_source(view, view.record)
    for search in snapshot.searches.values():
        yield from finder.of_search(search)
    for lookup in snapshot.lookups.values():
        yield from finder.of_lookup(lookup)
    for id, command in snapshot.commands.items():
        yield from finder.of_result(command)
        is_open = partial(_may_send, id)
        yield from finder.of_request(command.call, "command", id, command.needs, is_open)
    for id, workflow in snapshot.workflows.items():
        for name, step in workflow.steps.items():
            if call := step.call:
                where, needs = f"{id}/{name}", workflow.needs
                yield from finder.of_request(call, "step", where, needs, lambda *_: True)
                for path in [()] if step.output.whole else (step.output.fields or {}).values():
                    for field, at, _ in finder.within(call.binding, _answer(call), path):
                        yield Way(field, call.binding, at, "read", "step", where, needs, bool)


class _Finder(NamedTuple):
    wanted: Wanted

    def within(
        self, binding: Binding, record: Shape, path: Path, *, deep: bool = True
    ) -> Iterator[tuple[BackendField, Path, Path]]:
        """The field at `path` and those inside it, each with its path and the rest below `path`."""
        waiting: list[tuple[Shape, Path]] = [(record.at(record.indexed(path)), ())]
        for shape, rest in waiting:
            steps = unindexed(path + rest)
            if steps and self.wanted(fold(steps[-1])):
                yield BackendField.at(binding, record, steps), steps, rest
            inner = innermost(shape)
            if deep and len(unindexed(rest)) < _DEPTH:
                index = ("0",) * (inner is not shape)
                waiting += [(member, (*rest, *index, n)) for n, member in inner.members.items()]

    def of_source(self, view: Page | Form, source: Table | RecordSource) -> Iterator[Way]:
        is_table, derivation = isinstance(source, Table), source.derivation
        own = source.item if isinstance(source, Table) else source.shape
        parts = (
            {column.source.field: column.needs for column in source.columns}
            if isinstance(source, Table)
            else {f.source.field: f.to_see for section in view.sections for f in section.fields}
        )
        for name, own_path in source.paths.items():
            derived = derivation.values.get(name)
            kind = "value" if name not in parts else "column" if is_table else "field"
            is_computed, needs = (
                bool(derived and derived.program),
                view.needs + parts.get(name, Needs()),
            )
            for path in derived.reads if derived else [own_path]:
                binding, shape = source.call.binding, own
                if derived and path and (join := derivation.joins.get(path[0])):
                    binding, shape, path = join.target.call.binding, join.target.item, path[1:]
                for field, at, rest in self.within(binding, shape, path, deep=not is_computed):
                    confirm = partial(_shows, view, is_table, name, rest)
                    yield Way(
                        field, binding, at, "read", kind, f"{view.source.id}/{name}", needs, confirm
                    )

    def of_search(self, search: Search) -> Iterator[Way]:
        paths = [path for role, path in search.paths.items() if role != "score"]
        for path in dict.fromkeys([*paths, *search.route.values()]):
            for field, at, _ in self.within(binding := search.call.binding, search.item, path):
                confirm = partial(_is_not_hidden, binding, search.item, at, True)
                yield Way(
                    field, binding, at, "read", "search", search.source.id, search.needs, confirm
                )

    def of_lookup(self, lookup: Lookup) -> Iterator[Way]:
        for path in dict.fromkeys([lookup.value, lookup.label]) if lookup.call else ():
            assert lookup.call
            for field, at, _ in self.within(
                binding := lookup.call.binding, lookup.item, path, deep=False
            ):
                confirm = partial(_is_not_hidden, binding, lookup.item, at, False)
                yield Way(field, binding, at, "read", "lookup", lookup.id, lookup.needs, confirm)

    def of_result(self, command: Command) -> Iterator[Way]:
        binding, output = command.call.binding, command.output
        for path in [()] if output.whole else (output.fields or {}).values():
            for field, at, _ in self.within(binding, _answer(command.call), path):
                confirm = partial(_is_in_result, command, at)
                yield Way(
                    field, binding, at, "read", "result", command.source.id, command.needs, confirm
                )

    def of_request(
        self,
        call: CompiledCall,
        kind: str,
        id: str,
        needs: Needs,
        may_send: Callable[[Path, Viewer], bool],
    ) -> Iterator[Way]:
        operation = call.binding.operation
        body = operation.body_shape if operation else ANY
        for (part, *place), reference in readings(call.template):
            if part == "body" and reference.root != "context":
                for field, at, rest in self.within(call.binding, body, tuple(place)):
                    if not body.at(body.indexed(at)).keyword("readOnly"):
                        confirm = partial(may_send, reference.path + rest)
                        yield Way(field, call.binding, at, "write", kind, id, needs, confirm)


def _answer(call: CompiledCall) -> Shape:
    return call.binding.operation.answer if call.binding.operation else ANY


def _marked(path: Path) -> Any:
    return put(None, path, _MARKER)


def _shows(view: Page | Form, is_table: bool, name: str, rest: Path, viewer: Viewer) -> bool:
    def cut() -> TableView | RecordView:
        table = view.table if is_table and isinstance(view, Page) else None
        return viewer.table(table) if table else viewer.record(view)

    seen = viewer.snapshot.remember(("view", view.source.id, is_table, viewer.access), cut)
    cells = (cuts for each, _, cuts in seen.projection if each == name)
    return any(repr(_MARKER) in repr(apply_cuts(_marked(rest), cuts)) for cuts in cells)


def _is_not_hidden(
    binding: Binding, item: Shape, path: Path, is_loose: bool, viewer: Viewer
) -> bool:
    return not hidden_in(viewer.snapshot, viewer.access, binding, item, is_loose=is_loose).covers(
        path
    )


def _is_in_result(command: Command, path: Path, viewer: Viewer) -> bool:
    return not hidden_in_result(viewer.snapshot, viewer.access, command).covers(path)


def _may_send(command: str, input: Path, viewer: Viewer) -> bool:
    forms = viewer.snapshot.command_forms.get(command, ())
    try:
        FormRules(forms, viewer.access, enforce_required=False).refuse_unwritable(_marked(input))
    except Refusal:
        return False
    return True
