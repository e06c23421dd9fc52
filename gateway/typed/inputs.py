"""The types of what one access can send: a table's query, and a command's body."""

from gateway.config.access.hidden_fields import hidden_in_answer
from gateway.config.access.visibility import TableView, Viewer
from gateway.config.compiled import Command, Criterion, Filter, Table
from gateway.config.mapping.expressions import UNDECIDED
from gateway.config.openapi.shapes import ANY
from gateway.core.paths import ABSENT
from gateway.typed.controls import control_of, field_of
from gateway.typed.mapped import nested, read_by, read_by_guard, shape_at, shape_of, typed
from gateway.typed.schemas import ANY_OBJECT, TEXT, Schema, list_of, object_of
from gateway.writes.inputs.form_rules import FormRules, rules_of
from gateway.writes.inputs.spec_rules import check_request

PAGE: Schema = {"type": "integer", "minimum": 1}
CURSOR: Schema = TEXT | {"description": "The last answer's `next_cursor`."}
_ID: Schema = {"type": ["string", "integer"]}


def query_of(viewer: Viewer, table: Table, view: TableView) -> dict[str, Schema]:
    """Describe a table's sort order, search and filters."""
    members = {}
    if view.sortable:
        members["sort"] = TEXT | {"enum": sorted(view.sortable)}
        members["sort_dir"] = TEXT | {"enum": ["asc", "desc"]}
    if view.searchable:
        members["q"] = TEXT | {"description": "Free text."}
    for filter in view.filters:
        members |= {c.name: _criterion(viewer, table, filter, c) for c in filter.criteria}
    return members


def _criterion(viewer: Viewer, table: Table, filter: Filter, criterion: Criterion) -> Schema:
    slot = criterion.slot
    shape = shape_at(table.call, (slot.place, *slot.path)) if slot else ANY
    one = control_of(viewer, filter.type, filter.choices, shape.item if shape.item.types else shape)
    if one.get("type") not in ("string", "integer", "number", "boolean") and "enum" not in one:
        one = one | TEXT
    return {"title": filter.source.label} | (list_of(one) if criterion.operator == "in" else one)


def body_of(viewer: Viewer, command: Command) -> tuple[Schema, dict[str, bool]]:
    """Describe the body, the fields that take a file, and whether each must have one."""
    rules, call = rules_of(viewer.snapshot, viewer.access, command.source.id), command.call
    required, writable = required_inputs(command, rules), rules.writable
    files = {name: name in required for name, f in writable.items() if f.type.is_file}
    fields = {
        name: field_of(viewer, field, shape_of(call, field.path), name in required)
        for name, field in writable.items()
        if name not in files
    }
    read = [*read_by(call), *read_by_guard(command.guard)]
    # With a form, its fields are all that a body which is passed through is meant to take.
    mapped = [each for each in read if each.root == "input" and (each.path or not rules.names)]
    hidden = hidden_in_answer(viewer.snapshot, viewer.access, call)
    others = nested(
        typed((each for each in mapped if not rules.covers(each.path)), hidden), required
    )
    input = others | object_of(
        others["properties"] | fields,
        [*others.get("required", ()), *sorted(required & fields.keys())],
    )
    route = {each.path[0]: _ID for each in read if each.root == "route" and each.path}
    members = {"input": input, "route_params": object_of(route, sorted(required))}
    members = {n: s for n, s in members.items() if s["properties"] or "additionalProperties" in s}
    needed = [name for name, each in members.items() if "required" in each]
    if command.edit and viewer.snapshot.command_forms.get(command.source.id):
        about = "The values that the form loaded. With them, only what differs is written."
        members["original"] = ANY_OBJECT | {"description": about}
    if len(rules.open_forms) > 1:
        ids = [form.source.id for form in rules.open_forms]
        members["form_id"] = TEXT | {"enum": ids, "description": "The form that was filled in."}
    if command.source.idempotency:
        about = "A repeat with the same key gets the first result, and does nothing."
        members["idempotency_key"] = TEXT | {"maxLength": 255, "description": about}
    return object_of(members, needed), files


def required_inputs(command: Command, rules: FormRules) -> set[str]:
    """Return what the gateway would ask for if the command were sent empty."""
    empty = command.call.build({"input": {}, "route": {}, UNDECIDED: ABSENT})
    named, _ = check_request(command.call, empty, rules.label)
    return {error.field for error in (*rules.check({}), *named) if error.code == "REQUIRED"}
