"""Compiles a definition, or an alternative to it, and runs that through the real request path."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gateway.authoring.verify.definitions import (
    Definitions,
    Part,
    Yaml,
    field_map_of,
    items,
    patched,
    subset,
)
from gateway.authoring.verify.findings import CannotCheck, Findings
from gateway.authoring.verify.live_services import LiveServices, recording
from gateway.backends.answers import Answer, decode
from gateway.backends.list_reader import parse_in_full
from gateway.config.compile import Compiler
from gateway.config.compile.bindings import slot_for
from gateway.config.compiled import RecordSource, Table
from gateway.config.mapping.calls import Outgoing
from gateway.config.openapi.operation import Operation
from gateway.config.permissions import EVERY_PERMISSION
from gateway.config.reading.tree import DEFINITIONS, Tree
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.limits import Limits
from gateway.core.paging import Pagination
from gateway.core.paths import parse_path, pick
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext, Trace, User
from gateway.store.keyring import Keyring
from gateway.ui.lookups import Lookups
from gateway.ui.pages import PageData
from gateway.ui.tables.paging import Pager

Route = Mapping[str, str]

# The name of the column by which a trial gets each row whole.
_WHOLE = "verify_whole_row"
_COLUMN_KEYS = ("field", "label", "type", "sortable", "sort_as", "filterable")
_FILTER_KEYS = ("field", "label", "type", "operator", "param", "send")


class Bench:
    """It acts as a user who holds every permission, and whom no row rule holds."""

    def __init__(
        self,
        live: LiveServices,
        compiler: Compiler,
        service_files: Mapping[str, bytes],
        tree: Tree,
        user: User,
        definitions: Definitions,
        findings: Findings,
        limits: Limits,
    ) -> None:
        self.live, self.definitions, self.findings = live, definitions, findings
        self.limits, self._user = limits, user
        self._compiler, self._service_files = compiler, service_files
        others = {path: data for path, data in tree.files.items() if not _is_for_services(path)}
        #: The configuration as it was before any fix.
        self.snapshot = compiler.compile(Tree({**others, **service_files})).draft
        self.reader, self.keyring = Reader(live, str, limits), Keyring([secrets.token_hex()])
        #: The paging that has worked in place of another, by the service and that other's keys.
        self.better_paging: dict[str, Yaml] = {}
        self.lookups = Lookups(self.reader, self.keyring)
        self.data = PageData(self.reader, Pager(self.keyring, limits), self.lookups)

    def context(self, snapshot: Snapshot | None = None) -> RequestContext:
        snapshot = snapshot or self.snapshot
        return RequestContext(snapshot, self._user, EVERY_PERMISSION, Trace.resume())

    def scope(self, route: Route) -> dict[str, Any]:
        return {"route": route, "context": self.context().variables}

    def sources_of(self, page: Part) -> list[RecordSource | Table]:
        """Return what a page reads, and then what each of its blocks does."""
        views = self.snapshot.pages[page.id].with_blocks
        return [source for view in views if (source := view.record or view.table)]

    def compile(self, owner: Part, **entries: list[Yaml]) -> RequestContext:
        """Compile some entries as if they were all that the owner's domain has."""
        head = {"domain": "trial", "version": "1"} | subset(owner.domain, ["default_service"])
        file = {f"{DEFINITIONS}/trial.yaml": json.encode(head | entries)}
        compilation = self._compiler.compile(Tree({**self._service_files, **file}), "trial")
        if error := next((d for d in compilation.diagnostics if d.severity == "error"), None):
            raise CannotCheck(f"it cannot be tried by itself: {error.message}")
        return self.context(compilation.draft)

    async def fetch(self, outgoing: Outgoing) -> Any:
        context = self.context()
        return decode(await self.live(outgoing, context), outgoing.binding, context)


def _is_for_services(path: str) -> bool:
    return not path.startswith((f"{DEFINITIONS}/", "policies/"))


class ServedPage(NamedTuple):
    #: As the backend has them.
    rows: list[Any]
    pagination: Pagination
    answers: list[Answer]


@dataclass(frozen=True)
class TableTrial:
    """A table without its joins, buttons and permissions, below one parent record."""

    bench: Bench
    part: Part
    written: Yaml
    route: Route
    context: RequestContext

    @classmethod
    def of(cls, bench: Bench, part: Part, written: Yaml, route: Route) -> "TableTrial":
        source = written["data_source"]
        own = [c for c in items(written, "columns") if not is_joined(source, c["field"])]
        filters = items(written, "filters")
        filters = [f for f in filters if "param" in f or not is_joined(source, f["field"])]
        table = {
            "data_source": _bare_source(source),
            "columns": [*(subset(c, _COLUMN_KEYS) for c in own), {"field": _WHOLE, "label": "Row"}],
            "filters": [subset(each, _FILTER_KEYS) for each in filters],
        }
        if not is_joined(source, written.get("default_sort") or "id"):
            table |= subset(written, ("default_sort", "sort_dir"))
        page = {"id": "trial", "title": "Trial", "route": "/", "layout": "table", "table": table}
        return cls(bench, part, written, route, bench.compile(part, pages=[page]))

    def but(self, patch: Mapping[str, Any]) -> "TableTrial":
        return self.of(self.bench, self.part, patched(self.written, patch), self.route)

    def again(self) -> "TableTrial":
        """Compile the table anew, since a fix has changed it."""
        return self.of(self.bench, self.part, self.written, self.route)

    def below(self, route: Route) -> "TableTrial":
        return TableTrial(self.bench, self.part, self.written, route, self.context)

    @property
    def source(self) -> Yaml:
        data_source: Yaml = self.written["data_source"]
        return data_source

    @property
    def table(self) -> Table:
        table = self.context.snapshot.pages["trial"].table
        assert table
        return table

    @property
    def operation(self) -> Operation:
        if (operation := self.table.binding.operation) is None:
            raise CannotCheck(f"{self.table.binding.name} is no operation of a spec")
        return operation

    def request(self) -> Outgoing:
        return self.table.request(self.bench.scope(self.route))

    async def page(self, **query: Any) -> ServedPage:
        """Ask for rows as the shell does."""
        given = {**self.route, **query}
        asked = {name: [json.as_text(value)] for name, value in given.items() if value is not None}
        page = self.context.snapshot.pages["trial"]
        with recording() as answers:
            served = (await self.bench.data.rows(self.context, page, asked)).answer
        return ServedPage([row[_WHOLE] for row in served.items], served.pagination, answers)

    async def ask(self, parameters: Mapping[str, Any]) -> list[Any]:
        """Call the operation once, with these parameters and none of paging."""
        outgoing = self.request()
        for name, value in parameters.items():
            slot_for(self.table.binding, name).fill(outgoing, value)
        answer = await self.bench.live(outgoing, self.context)
        return parse_in_full(self.table, outgoing, self.context)(answer)[1]


def _bare_source(source: Yaml) -> Yaml:
    """Return a data source without its joins and rules, and with a name for the whole row."""
    own = {name: text for name, text in field_map_of(source).items() if not is_joined(source, name)}
    return patched(source, {"joins": None, "rules": None, "mapping.field_map": own | {_WHOLE: "$"}})


def mapped_text(source: Yaml, name: str) -> str:
    """Return the path or the expression that a UI name stands for."""
    return str(field_map_of(source).get(name, name))


def is_joined(source: Yaml, name: str) -> bool:
    """Tell whether a UI name stands for a joined or a computed value."""
    text = mapped_text(source, name)
    return text.startswith("=") or text.partition(".")[0] in (source.get("joins") or ())


def value_in(row: Any, source: Yaml, name: str, default: Any = None) -> Any:
    """Return what a backend's record holds for a UI name."""
    text = mapped_text(source, name)
    if isinstance(row, dict) and text in row:
        return row[text]
    return default if text.startswith("=") else pick(row, parse_path(text), default)
