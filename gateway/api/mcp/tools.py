"""Writes what one access can call as tools. None of them acts on a workflow's step."""

import re
from collections import defaultdict
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from gateway.api.mcp.portable import portable
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Command
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.typed.inputs import PAGE
from gateway.typed.operations import Kind, TypedOperation
from gateway.typed.schemas import TEXT, Schema, object_of

ToolKind = Kind | Literal["search", "status"]

_LONGEST_NAME = 64
_ABOUT: dict[ToolKind, str] = {
    "rows": 'Reads one page of the rows of "{}".',
    "record": 'Reads the record of "{}".',
    "history": 'Lists who has changed a record of "{}".',
    "values": 'Reads the values that the form "{}" starts with.',
    "lookup": "Lists the choices of the lookup {}.",
    "command": 'Runs the command {1}: "{0}".',
    "workflow": 'Starts the workflow "{}". People act on its steps. See workflow_status.',
    "search": "Searches all that the user may search.",
    "status": "Reads the state of a workflow that has been started.",
}
_SEARCH = object_of({"q": TEXT, "domain": TEXT, "page": PAGE, "page_size": PAGE}, ["q"])
_STATUS = object_of({"id": TEXT}, ["id"])
#: An argument of a workflow's tool, unless its state has a value of that name.
START_KEY = TEXT | {"maxLength": 255, "description": "Repeat it to get the same instance."}
_READS = {"readOnlyHint": True}


class Tool(NamedTuple):
    kind: ToolKind
    id: str
    #: As `tools/list` gives it.
    definition: bytes
    #: The JSON of its input's schema, under the definitions' own names.
    schema: bytes


@dataclass
class Tools:
    by_name: dict[str, Tool] = field(default_factory=dict)
    size: int = 1

    def __len__(self) -> int:
        return self.size

    def add(
        self, name: str, kind: ToolKind, id: str, title: str, input: Schema, hints: Any
    ) -> None:
        definition = {
            "name": name,
            "title": title,
            "description": _ABOUT[kind].format(title, id),
            "inputSchema": portable(input),
            "annotations": hints | {"openWorldHint": False},
        }
        tool = self.by_name[name] = Tool(kind, id, json.encode(definition), json.encode(input))
        self.size += len(tool.definition) + len(tool.schema)


async def write_tools(viewer: Viewer, operations: AsyncIterator[TypedOperation]) -> Tools:
    snapshot, tools = viewer.snapshot, Tools()
    names = snapshot.remember("tool names", lambda: _names(snapshot))
    async for each in operations:
        if (name := names.get((each.kind, each.id))) and not any(each.files.values()):
            hints = _hints(snapshot.commands[each.id]) if each.kind == "command" else _READS
            input = each.input
            if each.kind == "workflow":
                members = {"idempotency_key": START_KEY} | input.get("properties", {})
                input = input | {"properties": members}
                hints = {"readOnlyHint": False, "destructiveHint": True}
            if each.kind == "workflow" or (
                each.kind == "command" and snapshot.commands[each.id].source.approval
            ):
                tools.add("workflow_status", "status", "", "Workflow status", _STATUS, _READS)
            tools.add(name, each.kind, each.id, each.title, input, hints)
    if any(viewer.access.meets(search.needs) for search in snapshot.searches.values()):
        tools.add("search", "search", "", "Search", _SEARCH, _READS)
    return tools


def _names(snapshot: Snapshot) -> dict[tuple[ToolKind, str], str]:
    """Name each tool alike for all users, so that no name is both a read and a write."""
    commands, views = snapshot.commands.items(), snapshot.views
    offered: dict[ToolKind, list[str]] = {
        "search": ["search"],
        "status": ["workflow.status"],
        "command": [id for id, c in commands if c.source.agents and not c.output.is_file],
        "workflow": [id for id, each in snapshot.workflows.items() if each.source.agents],
        "rows": [view.source.id for view in views if view.table],
        "record": [v.source.id for v in views if v.record and v.source.id not in snapshot.forms],
        "values": [id for id, form in snapshot.forms.items() if form.record],
        "lookup": [*snapshot.lookups],
        "history": [id for id, page in snapshot.pages.items() if page.to_see_history is not None],
    }
    wanting: defaultdict[str, list[tuple[ToolKind, str]]] = defaultdict(list)
    for kind, ids in offered.items():
        for id in sorted(ids):
            stem = re.sub(r"[^\w-]", "_", id, flags=re.ASCII)
            wanting[f"{stem}_history" if kind == "history" else stem].append((kind, id))
    names: dict[tuple[ToolKind, str], str] = {}
    taken = set(wanting)
    for stem, things in wanting.items():
        for index, thing in enumerate(things):
            name = f"{stem}_{thing[0]}" if index else stem
            if (index and name in taken) or len(name) > _LONGEST_NAME:
                name = f"{name[: _LONGEST_NAME - 9]}_{json.digest(thing)[:8]}"
            taken.add(names.setdefault(thing, name))
    return names


def _hints(command: Command) -> dict[str, bool]:
    """A write is taken to destroy something unless it plainly makes a new record."""
    binding = command.call.binding
    method = binding.operation.method if binding.operation else None
    if method in ("GET", "QUERY"):
        return _READS
    creates = binding.kind == "records" and binding.name.endswith(".create")
    if binding.operation and method == "POST":
        creates = "201" in binding.operation.responses and not binding.operation.path_names
    return {
        "readOnlyHint": False,
        "destructiveHint": not creates,
        "idempotentHint": method in ("PUT", "DELETE"),
    }
