"""Every operation that one access can call. The same `Viewer` decides as for a request."""

from collections.abc import Iterable, Iterator
from typing import Literal

from msgspec import Struct

from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Block, Choices, Command, Form, Lookup, Page, View, Workflow
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import readings
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.core.limits import Limits
from gateway.reads.selections import Selection
from gateway.typed.answers import record_of, result_of, row_of
from gateway.typed.inputs import CURSOR, PAGE, body_of, query_of
from gateway.typed.schemas import TEXT, Schema, list_of, object_of, schema_of
from gateway.typed.starts import start_of

Kind = Literal[
    "page", "rows", "record", "export", "history", "form", "values", "lookup", "labels", "command",
    "workflow",
]  # fmt: skip


class TypedOperation(Struct, frozen=True, kw_only=True):
    kind: Kind
    #: Of the page, form or the like. A block's is `page/block`.
    id: str
    title: str
    path: str
    #: An object schema of the query's parameters, or for a command or a workflow of the body.
    input: Schema = {}
    #: Of one row, of a record, of one choice's value, or of a command's whole answer.
    answer: Schema | None = None
    #: The fields that take a file, and whether each must have one.
    files: dict[str, bool] = {}


def operations(viewer: Viewer, limits: Limits) -> Iterator[TypedOperation]:
    snapshot, meets, walk = viewer.snapshot, viewer.access.meets, _OperationWalk(viewer, limits)
    for page in (each for each in snapshot.pages.values() if meets(each.needs)):
        yield from walk.page(page)
    for form in (each for each in snapshot.forms.values() if meets(each.needs)):
        yield from walk.form(form)
    for id, lookup in snapshot.lookups.items():
        # One that is written into a field is named after it, and so must be as hidden.
        if meets(lookup.needs) and (not lookup.is_inline or id in walk.lookups):
            yield from walk.lookup(lookup)
    yield from (walk.command(each) for each in snapshot.commands.values() if meets(each.needs))
    yield from (walk.workflow(each) for each in snapshot.workflows.values() if meets(each.needs))


class _OperationWalk:
    def __init__(self, viewer: Viewer, limits: Limits) -> None:
        self._viewer, self._limits = viewer, limits
        #: The ids of those that visible fields, columns and filters name.
        self.lookups: set[str | None] = set()

    def page(self, page: Page) -> Iterator[TypedOperation]:
        id, title = page.source.id, _plain(page.source.title)
        path, route = f"/ui/pages/{id}", PLACEHOLDER.findall(page.source.route)
        yield TypedOperation(kind="page", id=id, title=title, path=path)
        yield from self._data(page, title, path, route)
        if page.record and self._viewer.may_see_history(page):
            input = _query(self._paging(), ["id", *page.record.route_names], route)
            yield TypedOperation(
                kind="history", id=id, title=title, path=f"{path}/history", input=input
            )
        for block in self._viewer.blocks(page):
            own, below = (
                f"{title}: {_plain(block.source.title)}",
                f"{path}/blocks/{block.source.id}",
            )
            yield from self._data(block.page, own, below, route, block)

    def _data(
        self, page: Page, title: str, path: str, route: list[str], block: Block | None = None
    ) -> Iterator[TypedOperation]:
        id, table, has_both = page.source.id, page.table, bool(page.table and page.record)
        if page.record:
            yield self._record("record", page, title, f"{path}/data{'/record' * has_both}", route)
        if table is None:
            return
        view = self._viewer.table(table)
        self._note(each.choices for each in view.columns)
        self._note(each.choices for each in view.filters)
        narrowing = query_of(self._viewer, table, view)
        paging = self._paging(table.paging.largest) | {"cursor": CURSOR}
        own = {} if block and block.kind == "chart" else paging | narrowing
        route = [*route, *sorted(table.route_inputs)]
        yield TypedOperation(
            kind="rows",
            id=id,
            title=title,
            path=f"{path}/data{'/rows' * has_both}",
            input=_query(own, table.route_names, route),
            answer=row_of(self._viewer, table, view),
        )
        if view.exportable:
            columns = list_of(TEXT | {"enum": [column.source.field for column in view.columns]})
            input = _query(narrowing | {"column[]": columns}, table.route_names, route)
            yield TypedOperation(
                kind="export", id=id, title=title, path=f"{path}/export", input=input
            )

    def _paging(self, largest: int | None = None) -> dict[str, Schema]:
        most = self._limits.page_size
        return {"page": PAGE, "page_size": PAGE | {"maximum": min(largest or most, most)}}

    def form(self, form: Form) -> Iterator[TypedOperation]:
        id, title = form.source.id, _plain(form.source.title)
        yield TypedOperation(kind="form", id=id, title=title, path=f"/ui/forms/{id}")
        if form.record:
            route = PLACEHOLDER.findall(form.source.route or "")
            yield self._record("values", form, title, f"/ui/forms/{id}/data", route)
        else:
            self._note_fields(form)

    def _record(
        self, kind: Kind, owner: View, title: str, path: str, route: list[str]
    ) -> TypedOperation:
        source = owner.record
        assert source
        self._note_fields(owner)
        required = [*source.route_names, *["id"] * bool(source.id_slot)]
        input = _query({}, required, [*route, *_named_by(source.call)])
        answer = record_of(self._viewer, owner)
        return TypedOperation(
            kind=kind, id=owner.source.id, title=title, path=path, input=input, answer=answer
        )

    def _note_fields(self, owner: View) -> None:
        fields = self._viewer.record(owner).fields
        for field in fields:
            fields += [field.item] if field.item else self._viewer.fields(field.fields)
        self._note(field.choices for field in fields)

    def _note(self, choices: Iterable[Choices | None]) -> None:
        self.lookups.update(each.lookup_id for each in choices if each)

    def lookup(self, lookup: Lookup) -> Iterator[TypedOperation]:
        id, data, call = lookup.id, lookup.data, lookup.data and lookup.data.call
        if data and not Selection.of_source(self._viewer, data).projection:
            return
        value: Schema = {"enum": [option.value for option in lookup.static]}
        if data:
            value = schema_of(data.item.at(data.paths["value"]))
        route, path = _named_by(call) if call else [], f"/ui/lookups/{id}"
        input = _query(
            {"q": TEXT | {"description": "Part of a label."}, "cursor": CURSOR}, (), route
        )
        yield TypedOperation(kind="lookup", id=id, title=id, path=path, input=input, answer=value)
        input = _query({"value[]": list_of(TEXT)}, (), route)
        yield TypedOperation(
            kind="labels", id=id, title=id, path=f"{path}/labels", input=input, answer=value
        )

    def command(self, command: Command) -> TypedOperation:
        id, (body, files) = command.source.id, body_of(self._viewer, command)
        forms = self._viewer.snapshot.command_forms.get(id, ())
        titles = (f.source.title for f in forms if self._viewer.access.meets(f.needs))
        return TypedOperation(
            kind="command",
            id=id,
            title=_plain(next(titles, id)),
            path=f"/ui/commands/{id}",
            input=body,
            answer=None if command.output.is_file else result_of(self._viewer, command),
            files=files,
        )

    def workflow(self, workflow: Workflow) -> TypedOperation:
        id, input = workflow.source.id, start_of(self._viewer, workflow)
        path = f"/ui/workflows/{id}/start"
        return TypedOperation(
            kind="workflow", id=id, title=workflow.source.name, path=path, input=input
        )


def _query(own: dict[str, Schema], required: Iterable[str], route: Iterable[str]) -> Schema:
    """On a read, a route's parameters travel in the query."""
    names = [*(required := list(required)), *route]
    return object_of(dict.fromkeys(names, TEXT) | own, required)


def _named_by(call: CompiledCall) -> list[str]:
    return [r.path[0] for _, r in readings(call.template) if r.root != "context" and r.path]


def _plain(title: str) -> str:
    """Return a title without its placeholders, which may name hidden fields."""
    return PLACEHOLDER.sub("", title).strip() or "Record"
