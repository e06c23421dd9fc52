"""A first scenario for each resource: a viewer sees its data, and cannot change it."""

from typing import Any
from urllib.parse import urlencode

from gateway.authoring.resources.samples import Samples
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.config.compiled import Page, RecordSource, Table
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import references
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.schemas import Converter, acceptor, validator
from gateway.config.openapi.shapes import Shape
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.paths import Path, pick, put

_SAMPLES = Samples(is_minimal=True)


def scenario_for(view: Page, title: str, roles: tuple[str, str], snapshot: Snapshot) -> Yaml:
    """`view` is the resource's page or block. `roles` are the viewer and the editor."""
    viewer = snapshot.access(roles[:1], None)
    is_open = viewer.meets(view.needs)
    page, _, block = view.source.id.partition("/")
    endpoint = f"/ui/pages/{page}/blocks/{block}/data" if block else f"/ui/pages/{page}/data"
    access = viewer if is_open else snapshot.access(roles[1:], None)
    steps = [_reading(view, endpoint, access) or {"request": f"GET /ui/pages/{page}"}]
    if command := _first_write(view, snapshot, viewer):
        refused = {"request": f"POST /ui/commands/{command}", "as": None if is_open else roles[0]}
        steps.append(pruned(**refused) | {"body": {"input": {}}, "expect": {"status": 403}})
    name = f"{'A viewer' if is_open else 'An editor'} sees {title}"
    name += " and cannot make changes" if is_open and command else ""
    return {"name": name, "as": roles[not is_open], "steps": steps}


def _first_write(view: Page, snapshot: Snapshot, viewer: Access) -> str | None:
    for kind, id in (action.target for action in view.all_actions if action.target):
        command = snapshot.forms[id].source.submit_command if kind == "form" else id
        if command and not snapshot.allows(viewer, "command", command):
            return command
    return None


def _reading(view: Page, endpoint: str, access: Access) -> Yaml | None:
    """Make a step that reads, or None if no answer that the spec allows can be made up."""
    source = view.table or view.record
    if source is None or (operation := source.call.binding.operation) is None:
        return None
    fields = (f for f in view.fields if access.meets(f.to_see))
    shown = [each.source.field for each in (view.table.columns if view.table else fields)]
    name = next((name for name in shown if name not in source.derivation.values), None)
    shape = source.item
    record = _with(_SAMPLES.of(shape, "record", 1), shape, source.paths[name] if name else ())
    if isinstance(source, Table):
        answer = _SAMPLES.envelope(operation.answer, source.items or (), [record], source.paging)
    else:
        answer = put(_SAMPLES.of(operation.answer, "answer", 1), source.root, record)
    calls = [(source.call, answer)]
    for join in source.derivation.joins.values():
        joined, key = join.target.call.binding.operation, pick(record, join.key, None)
        if joined and key is not None:
            if not acceptor(joined.parameter("path", join.target.slot.path[0]).shape)(key):
                return None
            calls.append((join.target.call, _SAMPLES.of(joined.answer, "record", 1)))
    route = _route_values(source, operation)
    if route is None or not all(_is_allowed(call, answer) for call, answer in calls):
        return None
    seen = {name: pick(record, source.paths[name], None)} if name else None
    return pruned(
        request=f"GET {endpoint}?{urlencode(route)}".removesuffix("?"),
        backend=[{"operation": c.binding.name, **_status(c), "returns": a} for c, a in calls],
        expect=seen and {"contains": {"items": [seen]} if view.table else seen},
    )


def _with(record: Any, shape: Shape, path: Path) -> Any:
    """Return the record with a value at `path`, and with what the objects on the way require."""
    for end in range(1, len(path) + 1):
        if pick(record, path[:end], None) is None:
            record = put(record, path[:end], _SAMPLES.of(shape.at(path[:end]), path[end - 1], 1))
    return record


def _route_values(source: Table | RecordSource, operation: Operation) -> dict[str, str] | None:
    places = {r.path[0]: at for at, r in references(source.call.template) if r.root == "route"}
    if isinstance(source, RecordSource) and source.id_slot and source.id_slot.place == "path":
        places["id"] = ("path", *source.id_slot.path)
    values = {}
    for name, place in places.items():
        value = _SAMPLES.of(shape := operation.shape_at(place), name, 1)
        if isinstance(value, dict | list) or not acceptor(shape)(value):
            return None
        values[name] = json.as_text(value)
    return values


def _success(operation: Operation) -> str | None:
    return next(
        (status for status in operation.responses if status[0] == "2" and status.isdigit()), None
    )


def _status(call: CompiledCall) -> Yaml:
    status = call.binding.operation and _success(call.binding.operation)
    return {"status": int(status)} if status and status != "200" else {}


def _is_allowed(call: CompiledCall, answer: Any) -> bool:
    operation = call.binding.operation
    assert operation
    if answer is None or (status := _success(operation)) == "204" or not operation.responses:
        return False
    schema = operation.answer_schema(status) if status else {"allOf": operation.answer.schemas}
    return validator(Converter(operation.files, "answer").standalone(schema)).is_valid(answer)
