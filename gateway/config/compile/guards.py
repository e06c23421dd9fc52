"""Compiles `record`, `rules` and `allow_if`, of a command or of a workflow's start."""

from typing import Any

from msgspec.structs import replace

from gateway.config.compile.bindings import bind
from gateway.config.compile.context import DomainContext
from gateway.config.compile.inputs import compile_call
from gateway.config.compile.items import locate_record
from gateway.config.compile.row_rules import apply_rules, named_rules
from gateway.config.compile.sources import id_slot_of, is_decimal
from gateway.config.compile.uses import declare_use
from gateway.config.conditions import read_allow_if
from gateway.config.conventions import fold
from gateway.config.edits import is_at_or_below, is_same_resource
from gateway.config.format.domain import CommandDef
from gateway.config.format.operations import InputDef
from gateway.config.format.row_rules import RecordDef
from gateway.config.format.workflows import WorkflowDef
from gateway.config.guards import Guard, RecordKey
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import ListTemplate, Reference, Template, readings
from gateway.config.openapi.shapes import ANY, Miss, Shape
from gateway.config.row_rules import AppliedRule, RowRule
from gateway.config.sources import Source
from gateway.core.paths import Path, is_within, written
from gateway.core.suggestions import suggest

_VARIABLES = ("record", "input", "context")
_ROUTE_ID = Reference("route", ("id",))
#: Where a command usually gets the id of its record, or those of a bulk action's.
IDS = (_ROUTE_ID, Reference("input", ("id",)), Reference("input", ("selected_ids",)))


def compile_guard(
    context: DomainContext, source: CommandDef | WorkflowDef, write: CompiledCall | None
) -> Guard | None:
    approval = source.approval if isinstance(source, CommandDef) else None
    is_wanted = bool(source.rules or source.allow_if or approval or shows_its_record(source))
    record = source.record or (_same_address(context, source, write) if is_wanted else None)
    named = [rule for rule, _ in named_rules(context, source)]
    roots = ("input", "route") if write else ("input",)
    guard = compile_reading(context, record, write, named, roots) if record else Guard(rules=())
    shape = guard.read.item if guard.read else ANY
    binding = guard.read.binding if guard.read else write.binding if write else None
    if binding:
        guard = replace(guard, rules=apply_rules(context, source, binding, shape))
    if guard.read and guard.read.binding.table:
        # A table holds its rules only against what goes to it, so the record has to be read.
        guard = replace(guard, rules=tuple(AppliedRule(rule) for rule in named))
    if source.record and not is_wanted:
        at, hint = context.at(source, "record"), "add `rules` or `allow_if`, or remove it"
        context.warning("unused-operation", "nothing is asked of this record", at, hint)
    if source.rules and not record and not (write and _can_create(write, guard)):
        message, hint = "the rules have no record to look at", "add `record:` with an operation"
        context.error("missing-key", message, context.at(source, "rules"), hint)
    if source.allow_if:
        program, guard = _condition(context, source, "allow_if", guard, shape)
        guard = replace(guard, condition=program)
    if approval and approval.when:
        program, guard = _condition(context, approval, "when", guard, shape)
        guard = replace(guard, when=program)
    if write:
        is_whole = not guard.read or (
            _method(write) == "PUT" and is_same_resource(guard.read.call, write)
        )
        sent = [a.rule.id for a in guard.rules if not guard.read or _carries(write, a.rule.path)]
        must_send = frozenset(sent if is_whole else ())
        guard = replace(guard, envelopes=_envelopes(write, shape), must_send=must_send)
    if not (guard.rules or guard.condition or approval or (record and shows_its_record(source))):
        return None
    if guard.read:
        guard = replace(guard, read=(read := replace(guard.read, row_rules=guard.rules)))
        rules, mapping = tuple(each.rule for each in guard.rules), (read.root, read.id_slot)
        declare_use(context, "guard", read.call, source, source=read, rules=rules, mapping=mapping)
    return guard


def shows_its_record(source: CommandDef | WorkflowDef) -> bool:
    if not isinstance(source, WorkflowDef):
        return False
    return "{record." in (source.title or "") or any(step.show for step in source.steps)


def with_steps(
    context: DomainContext, source: WorkflowDef, guard: Guard, calls: list[CompiledCall]
) -> Guard:
    """A workflow's guard is of use only if its steps act on the record that it has read."""
    if guard.read is None or not guard.rules:
        return guard
    own = [call for call in calls if is_at_or_below(call.binding, guard.read.binding)]
    templates: list[Template] = [call.path for call in own]
    templates = templates or [ListTemplate(tuple(call.template for call in calls))]
    for key in guard.keys if calls else ():
        wanted = {given.path for given in key.given}
        if any(wanted.isdisjoint(r.path for _, r in readings(each)) for each in templates):
            message = (
                f"the record is found by {written(key.name.path)}, but a step goes by another value"
            )
            hint = "give `record` an `input` that reads what the steps do"
            context.error("invalid-value", message, context.at(source, "record"), hint)
    return replace(guard, steps=tuple((call, _envelopes(call, guard.read.item)) for call in own))


def _same_address(
    context: DomainContext, source: Any, write: CompiledCall | None
) -> RecordDef | None:
    """Return the GET of the URL that a PUT, PATCH or DELETE goes to."""
    if not (write and (service := write.binding.service) and (own := write.binding.operation)):
        return None
    if own.method == "POST" or not own.path_names or not service.spec.find(f"GET {own.path}"):
        return None
    mapped = source.input.path_params if source.input else {}
    input = context.implied(InputDef(path_params=mapped), source, "input")
    service_id = service.id.rpartition("/")[2]
    record = RecordDef(operation_id=f"GET {own.path}", service_id=service_id, input=input)
    return context.implied(record, source, "operation")


def compile_reading(
    context: DomainContext,
    source: RecordDef,
    write: CompiledCall | None,
    rules: list[RowRule],
    roots: tuple[str, ...],
) -> Guard:
    """Return a guard that only reads its record."""
    binding = bind(context, source)
    id_slot = id_slot_of(binding, source.input)
    read = compile_call(
        context, binding, source, source.input, roots=roots, reads=True, filled=[id_slot]
    )
    names = [Reference(r.root, r.path) for _, r in readings(read.template) if r.root != "context"]
    keys = [_key(name, (name,), write) for name in dict.fromkeys(names)]
    keys += [_key(_ROUTE_ID, IDS, write)] if id_slot else []
    for key in keys:
        if write and not any(is_sent(given, write) for given in key.given):
            name = written((key.name.root, *key.name.path))
            message = f"the record is found by {name}, which the command does not send"
            hint = "give `record` an `input` that reads what the command's own does"
            context.error("invalid-value", message, context.at(source, "operation_id"), hint)
    answer, items_path = binding.answer, source.items_path
    is_wrapped = any(isinstance(answer.find(rule.path), Miss) for rule in rules)
    if items_path is None and is_wrapped and "data" in answer.members:
        items_path = "data"
    root, shape = locate_record(context, binding, source, items_path)
    record = Source(call=read, id_slot=id_slot, items=root, item=shape)
    return Guard(rules=(), read=record, keys=tuple(keys))


def _key(name: Reference, given: tuple[Reference, ...], write: CompiledCall | None) -> RecordKey:
    if write is None:
        return RecordKey(name, given, ())
    # A body that is passed through can name a record too, whatever the route says.
    given = tuple(dict.fromkeys([*given, Reference("input", name.path)]))
    places = (place for each in given for place in write.places(each.path, (each.root,)))
    return RecordKey(name, given, tuple(places))


def is_sent(value: Reference, write: CompiledCall) -> bool:
    """An input that is absent falls back on the route's value of its name.

    That a body is passed through says nothing, unless it names its record by this member.
    """
    operation = write.binding.operation
    return any(
        (r.root == "input" and r.path == value.path)
        or (
            r.root == value.root
            and is_within(value.path, r.path)
            and bool(r.path or not operation or _takes(write, place + value.path))
        )
        for place, r in readings(write.template)
    )


def _takes(write: CompiledCall, place: Path) -> bool:
    operation = write.binding.operation
    return bool(operation and not write.path.members and operation.shape_at(place).schemas)


def _method(write: CompiledCall) -> str:
    return write.binding.operation.method if write.binding.operation else ""


def _can_create(write: CompiledCall, guard: Guard) -> bool:
    """Tell whether it names no record that is there, and itself says where the new one belongs."""
    if write.binding.kind == "records":
        return True
    read = {Reference(r.root, r.path) for _, r in readings(write.template)}
    is_addressed = write.path.members or read & {*IDS} or _method(write) not in ("POST", "")
    body = write.binding.operation.body if write.binding.operation else None
    is_vague = body is not None and not body.shape.members
    return not (is_addressed or is_vague) and all(_carries(write, a.rule.path) for a in guard.rules)


def _envelopes(write: CompiledCall, record: Shape = ANY) -> tuple[Path, ...]:
    """An object that the record has too, such as an address, is a part of it and no envelope."""
    operation = write.binding.operation
    members = operation.body_shape.members if operation else {}
    outer = [
        name
        for name, shape in members.items()
        if shape.members and (len(members) <= 2 or (record.members and name not in record.members))
    ]
    return ((), *(path for name in outer for path in ((name,), (name, "attributes"))))


def _carries(write: CompiledCall, path: Path) -> bool:
    if (operation := write.binding.operation) is None:
        return True
    body, name = operation.body_shape, fold("".join(path))
    names = {name, fold(path[0]), f"{name}id", name.removesuffix("id")}
    shapes = [body.at(envelope) for envelope in _envelopes(write) if body.names(envelope)]
    members = [pair for shape in shapes for pair in shape.members.items()]
    return (operation.body is not None and not body.members) or any(
        fold(key) in names and not shape.keyword("readOnly")
        for key, shape in (*members, *operation.query_fields.items())
    )


def _condition(
    context: DomainContext, owner: Any, key: str, guard: Guard, record: Shape
) -> tuple[Any, Guard]:
    """Return the condition under `key`, and the guard with what it takes to judge that."""
    (program, permissions), at = read_allow_if(getattr(owner, key)), context.at(owner, key)
    for problem in program.problems:
        context.error("invalid-condition", "this is not a CEL expression", at, problem)
    known = _VARIABLES if guard.read else _VARIABLES[1:]
    for name in sorted(program.variables.difference(known)):
        hint = "add `record:` with an operation" if name == "record" else suggest(name, known)
        context.error("invalid-condition", f'there is no "{name}" here', at, hint)
    for permission in permissions:
        context.permissions.setdefault(permission, at)
    reads = [path[1:] for path in program.reads if path[0] == "record"]
    for path in reads:
        context.check_path(record.indexed(path), written(path), record, owner, key)
    compared = (path for path in reads if ("record", *path) not in program.matched)
    decimals = tuple(path for path in compared if is_decimal(record, path))
    return program, replace(
        guard, permissions=guard.permissions + permissions, decimals=guard.decimals + decimals
    )
