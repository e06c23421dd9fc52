"""The types of what one access can send: queries, commands and the starts of workflows."""

from collections.abc import Iterable, Iterator

from gateway.config.access.hidden_fields import hidden_in_answer
from gateway.config.access.visibility import TableView, Viewer
from gateway.config.compiled import Choices, Command, Criterion, Field, Filter, Table, Workflow
from gateway.config.format.fields import ValidationDef
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import UNDECIDED, Reference, readings, references
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.row_rules import Guard
from gateway.core.paths import ABSENT, Path, dotted, is_index
from gateway.typed.schemas import TEXT, Schema, list_of, object_of, or_null, schema_of
from gateway.ui.commands.form_rules import FormRules
from gateway.ui.commands.spec_rules import check_request

PAGE: Schema = {"type": "integer", "minimum": 1}
CURSOR: Schema = TEXT | {"description": "The last answer's `next_cursor`."}
_ANY_OBJECT: Schema = {"type": "object", "additionalProperties": True}
_ID: Schema = {"type": ["string", "integer"]}
_NUMBERS = ("number", "currency", "progress", "number_range")
_BY_CONTROL: dict[str, Schema] = {
    "boolean": {"type": "boolean"},
    "date": TEXT | {"format": "date"},
    "datetime": TEXT | {"format": "date-time"},
    "date_range": TEXT | {"description": "A day, as 2026-01-31, or a time."},
    "map": _ANY_OBJECT,
}


class Inputs:
    def __init__(self, viewer: Viewer, largest_page: int) -> None:
        self._viewer, self._snapshot, self._largest_page = viewer, viewer.snapshot, largest_page

    def of_table(self, table: Table, view: TableView) -> dict[str, Schema]:
        members = {}
        if view.sortable:
            members["sort"] = TEXT | {"enum": sorted(view.sortable)}
            members["sort_dir"] = TEXT | {"enum": ["asc", "desc"]}
        if view.searchable:
            members["q"] = TEXT | {"description": "Free text."}
        for filter in view.filters:
            members |= {c.name: self._criterion(table, filter, c) for c in filter.criteria}
        return members

    def paging(self, largest: int | None = None) -> dict[str, Schema]:
        most = min(largest or self._largest_page, self._largest_page)
        return {"page": PAGE, "page_size": PAGE | {"maximum": most}}

    def _criterion(self, table: Table, filter: Filter, criterion: Criterion) -> Schema:
        slot = criterion.slot
        shape = _shape_at(table.call, (slot.place, *slot.path)) if slot else ANY
        one = self._control(
            filter.source.type, filter.choices, shape.item if shape.item.types else shape
        )
        one = one if one.get("type") in ("string", "integer", "number", "boolean") else one | TEXT
        return {"title": filter.source.label} | (
            list_of(one) if criterion.operator == "in" else one
        )

    def of_command(self, command: Command) -> tuple[Schema, list[str]]:
        """The body, and the fields that take a file."""
        rules, call = rules_of(self._viewer, command), command.call
        required = required_inputs(command, rules)
        fields = {
            name: self._field(field, _shape_of(call, field.path), name in required)
            for name, field in rules.writable.items()
        }
        files = [name for name, field in rules.writable.items() if field.source.type == "file"]
        read = [*_read_by(call), *_read_by_guard(command.guard)]
        mapped = [(r.path, s) for r, s in read if r.root == "input" and not rules.covers(r.path)]
        others = _nested(self._passed_through(command, rules, mapped), required)
        input = object_of(
            others["properties"] | {n: each for n, each in fields.items() if n not in files},
            [*others.get("required", ()), *(name for name in fields if name in required)],
        )
        route = {r.path[0]: _ID for r, _ in read if r.root == "route" and r.path}
        members = {"input": input, "route_params": object_of(route, sorted(required))}
        members = {name: each for name, each in members.items() if each["properties"]}
        if any(not path for path, _ in mapped) and not call.binding.operation:
            members["input"] = input | _ANY_OBJECT
        needed = [name for name, each in members.items() if "required" in each]
        if command.edit and self._snapshot.command_forms.get(command.source.id):
            about = "The values that the form loaded. With them, only what differs is written."
            members["original"] = _ANY_OBJECT | {"description": about}
        if command.source.idempotency:
            about = "A repeat with the same key gets the first result, and does nothing."
            members["idempotency_key"] = TEXT | {"maxLength": 255, "description": about}
        return object_of(members, needed), files

    def _passed_through(
        self, command: Command, rules: FormRules, mapped: list[tuple[Path, Shape]]
    ) -> Iterator[tuple[Path, Shape]]:
        """Without a form or a mapping, the body's own members are the inputs."""
        hidden = hidden_in_answer(self._snapshot, self._viewer.access, command.call)
        for path, shape in mapped:
            if path:
                yield path, shape
            for name, member in () if path or rules.names else shape.members.items():
                if not (member.keyword("readOnly") or hidden.covers((name,))):
                    yield (name,), member

    def of_workflow(self, workflow: Workflow) -> Schema:
        """What its steps read of the state, and neither a step nor a later person puts there."""
        steps, forms = workflow.steps.values(), self._snapshot.forms
        ids = (step.source.form_id or "" for step in steps)
        fields = [field for id in ids if id in forms for field in forms[id].fields]
        # A field that nobody may edit is the starter's to fill.
        shown = [f for f in fields if not any(f.to_edit.permissions) and f.to_edit.permissions]
        later = {f"{transition.event}_by" for transition in workflow.source.transitions}
        later |= {name for step in steps for name in step.output.fields or ()}
        later |= {field.path[0] for field in fields if field not in shown}
        read = [(r.path, s) for step in steps if step.call for r, s in _read_by(step.call)]
        read += [(r.path, shape) for r, shape in _read_by_guard(workflow.guard)]
        read += [(step.assignee_path, ANY) for step in steps if step.assignee_path]
        for transition in (t for step in steps for t in step.transitions if t.condition):
            read += [(p[1:], ANY) for p in transition.condition.reads if p[0] == "workflow"]
        read += [(f.path, ANY) for f in shown if self._viewer.access.meets(f.to_see)]
        required = {
            dotted(key.name.path) for key in (workflow.guard.keys if workflow.guard else ())
        }
        read += [((name,), ANY) for name in required if "." not in name]
        if not any(step.output.whole for step in steps):
            paths = (step.call.path for step in steps if step.call)
            required |= {dotted(r.path) for each in paths for _, r in references(each)}
        return _nested(((p, s) for p, s in read if p and p[0] not in later), required)

    def _field(self, field: Field, shape: Shape, is_required: bool) -> Schema:
        source = field.source
        if field.fields:
            children = [c for c in field.fields if self._viewer.access.meets(c.to_edit)]
            members = {
                c.source.field: self._field(c, shape.item.at(c.path), c.is_required)
                for c in children
            }
            needed = (c.source.field for c in children if c.is_required and not c.source.depends_on)
            schema = list_of(object_of(members, needed))
        elif source.type in ("list", "multi_select"):
            item = field.item or field
            schema = list_of(self._control(item.source.type, item.choices, shape.item))
        else:
            schema = self._control(source.type, field.choices, shape)
        schema = {"title": source.label} | schema | _limits(source.validation, schema)
        if about := " ".join(filter(None, [source.help_text, schema.get("description")])):
            schema["description"] = about
        return schema if is_required else or_null(schema)

    def _control(self, type: str, choices: Choices | None, shape: Shape) -> Schema:
        """The gateway converts what a control holds to what the spec takes."""
        if choices and choices.static:
            return _one_of([option.value for option in choices.static])
        lookup = self._snapshot.lookups.get(choices.lookup_id or "") if choices else None
        if lookup and lookup.static:
            return _one_of([option.value for option in lookup.static])
        if type in _NUMBERS:
            if shape.types == {"string"}:
                return {"type": ["number", "string"]}
            return {"type": "integer" if shape.types == {"integer"} else "number"}
        schema = _BY_CONTROL.get(type) or schema_of(shape, is_input=True)
        if lookup and self._viewer.access.meets(lookup.needs):
            schema = schema | {"description": f"A value of the lookup {lookup.id}."}
        return schema


def rules_of(viewer: Viewer, command: Command) -> FormRules:
    id, snapshot = command.source.id, viewer.snapshot
    enforced = id not in snapshot.formless_commands
    return FormRules(snapshot.command_forms.get(id, ()), viewer.access, enforce_required=enforced)


def required_inputs(command: Command, rules: FormRules) -> set[str]:
    """What the gateway would ask for if the command were sent empty."""
    empty = command.call.build({"input": {}, "route": {}, UNDECIDED: ABSENT})
    named, _ = check_request(command.call, empty, rules.label)
    return {error.field for error in (*rules.check({}), *named) if error.code == "REQUIRED"}


def _shape_at(call: CompiledCall, place: Path) -> Shape:
    return call.binding.operation.shape_at(place) if call.binding.operation else ANY


def _shape_of(call: CompiledCall, path: Path) -> Shape:
    places = sorted(call.places(path), key=lambda place: place[0] != "body")
    return _shape_at(call, places[0]) if places else ANY


def _read_by(call: CompiledCall) -> Iterator[tuple[Reference, Shape]]:
    """What is computed with need not have the type of its result."""
    sent = {place for place, _ in references(call.template)}
    for place, reference in readings(call.template):
        if reference.root != "context":
            yield reference, _shape_at(call, place) if place in sent else ANY


def _read_by_guard(guard: Guard | None) -> Iterator[tuple[Reference, Shape]]:
    paths = guard.condition.reads if guard and guard.condition else ()
    yield from ((Reference("input", p[1:]), ANY) for p in paths if p[0] == "input" and p[1:])


def _nested(values: Iterable[tuple[Path, Shape]], required: set[str], at: Path = ()) -> Schema:
    below: dict[str, list[tuple[Path, Shape]]] = {}
    for path, shape in values:
        below.setdefault(path[0], []).append((path[1:], shape))
    members = {}
    for name, found in below.items():
        if whole := [shape for rest, shape in found if not rest]:
            members[name] = schema_of(next((s for s in whole if s.types), ANY), is_input=True)
        elif all(rest[0] and not is_index(rest[0]) for rest, _ in found):
            members[name] = _nested(found, required, (*at, name))
        else:
            members[name] = list_of({})
    needed = (
        n
        for n, each in members.items()
        if dotted((*at, n)) in required or _needs_any(each, below[n])
    )
    return object_of(members, needed)


def _needs_any(schema: Schema, found: list[tuple[Path, Shape]]) -> bool:
    """Whether it is only a way to members, one of which is required."""
    return "required" in schema and all(rest for rest, _ in found)


def _one_of(values: list[object]) -> Schema:
    return (TEXT if all(isinstance(value, str) for value in values) else {}) | {"enum": values}


def _limits(rules: ValidationDef | None, schema: Schema) -> Schema:
    if rules is None:
        return {}
    unit = "Items" if schema.get("type") == "array" else "Length"
    limits = {f"min{unit}": rules.min_length, f"max{unit}": rules.max_length}
    found = limits | {"minimum": rules.min, "maximum": rules.max, "pattern": rules.pattern}
    return {name: value for name, value in found.items() if value is not None}
