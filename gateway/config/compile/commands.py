"""Compiles commands."""

import re
from collections.abc import Iterator
from typing import Literal

from gateway.config.compile.bindings import bind, slot_for
from gateway.config.compile.context import DomainContext
from gateway.config.compile.guards import compile_guard
from gateway.config.compile.inputs import compile_call, compile_output
from gateway.config.compile.uses import declare_use
from gateway.config.compiled import Command, Form
from gateway.config.conditions import is_formula, read_formula
from gateway.config.conventions import UPDATE_MASKS, named
from gateway.config.diagnostics import Span
from gateway.config.edits import align, reference_source
from gateway.config.format.domain import CommandDef
from gateway.config.format.operations import InputDef
from gateway.config.mapping.calls import Binding, Slot
from gateway.config.mapping.expressions import ObjectTemplate, Reference, leaves, readings
from gateway.config.mapping.masks import is_secret
from gateway.config.openapi.shapes import Miss
from gateway.config.permissions import EVERY_PERMISSION
from gateway.core.paths import is_within
from gateway.core.suggestions import suggest

_KEY_SOURCE = re.compile(r"header(:[A-Za-z0-9-]+)?|body|input|auto|input[.:][\w.-]*\w")
_INPUT = re.compile(r"\s*input\.([^.\[\s]+)")
_EDITS: dict[str, Literal["patch", "put"]] = {"PATCH": "patch", "PUT": "put"}


def compile_command(context: DomainContext, source: CommandDef) -> Command:
    binding = bind(context, source.operation)
    idempotency = source.idempotency
    if idempotency and idempotency.key_source and not _KEY_SOURCE.fullmatch(idempotency.key_source):
        message = f'"{idempotency.key_source}" is no place for an idempotency key'
        hint = "write header, header:Name, body or input.field"
        context.error("invalid-value", message, context.at(idempotency, "key_source"), hint)
    edit, mask = _edit(source, binding), update_mask_of(binding)
    call = compile_call(
        context, binding, source.operation, source.input, roots=("input", "route"), reads=False,
        filled=[mask] if edit else [],
    )  # fmt: skip
    if source.edit in ("patch", "put") and call.body is None and binding.operation:
        message, at = f"{binding.name} takes no body, so it cannot edit", context.at(source, "edit")
        context.warning("invalid-value", message, at, "remove `edit`")
    if source.output and source.output.type == "file":
        _check_file(context, source, binding)
        edit = None
    output = compile_output(context, source.output, binding.answer)
    mapping = (output.whole, output.is_file, output.fields, output.error_format)
    declare_use(context, "command", call, source, output=output, mapping=mapping)
    guard = compile_guard(context, source, call)
    needs = context.guarded(source, "command") + binding.needs
    return Command(
        source=source,
        needs=needs + guard.read.binding.needs if guard and guard.read else needs,
        guard=guard,
        call=call,
        output=output,
        edit=edit,
        update_mask=mask,
        inputs=dict(_inputs(context, source.input)),
    )


def _check_file(context: DomainContext, source: CommandDef, binding: Binding) -> None:
    if binding.kind != "openapi":
        message, hint = "only an operation of a spec can answer with a file", "remove `type`"
        context.error("invalid-value", message, context.at(source.output, "type"), hint)
    if source.idempotency:
        message, hint = "a file is not kept, so it cannot be replayed", "remove `idempotency`"
        context.error("invalid-value", message, context.at(source, "idempotency"), hint)


def _edit(source: CommandDef, binding: Binding) -> Literal["patch", "put"] | None:
    if source.edit:
        return None if source.edit == "none" else source.edit
    if binding.kind == "records":
        return "patch" if binding.name.split(".")[1:] == ["update"] else None
    return _EDITS.get(binding.operation.method) if binding.operation else None


def update_mask_of(binding: Binding) -> Slot | None:
    """Google's `update_mask`: a parameter or member, which may be an object with `paths`."""
    if (operation := binding.operation) is None:
        return None
    members = operation.body_shape.members
    if (name := named([*operation.query_fields, *members], UPDATE_MASKS)) is None:
        return None
    has_paths = name not in operation.query_fields and "paths" in members[name].members
    return slot_for(binding, f"{name}.paths" if has_paths else name)


def _inputs(context: DomainContext, source: InputDef | None) -> Iterator[tuple[str, Span]]:
    def named_in(value: object, keys: tuple[str | int, ...]) -> Iterator[tuple[str, Span]]:
        if isinstance(value, dict | list):
            for key, member in value.items() if isinstance(value, dict) else enumerate(value):
                yield from named_in(member, (*keys, key))
        elif isinstance(value, str) and is_formula(value) and "has(" not in value:
            reads = read_formula(value).reads
            yield from (
                (p[1], context.at(source, *keys)) for p in reads if p[0] == "input" and p[1:]
            )
        elif isinstance(value, str) and (match := _INPUT.match(value)):
            yield match[1], context.at(source, *keys)

    for key in source.__struct_fields__ if source else ():
        yield from named_in(getattr(source, key), (key,))


def check_form_against_record(context: DomainContext, form: Form, command: Command) -> None:
    """A PUT can keep only the members that its form's record holds."""
    operation = command.call.binding.operation
    if command.edit != "put" or not (form.record and operation and operation.body):
        return
    alignment = align(form, command.call)
    mapped = [
        *alignment.sources,
        *(p for p, _ in leaves(command.call.body or ObjectTemplate({})) if p),
    ]
    read = alignment.shape
    for name, shape in operation.body.shape.at(alignment.written).members.items():
        place = (*alignment.written, name)
        is_kept = name in read.members or reference_source(name) in read.members or read.is_open
        is_own = any(is_within(each, place) for each in mapped) or shape.keyword("readOnly")
        if not (is_kept or is_own or is_secret(name, shape)):
            message = (
                f'{operation.id} takes "{name}", which the record lacks, so saving may erase it'
            )
            hint = "add a field for it, or load the form from an operation that returns it"
            at = context.at(form.source, "load_source")
            context.warning("unreadable-member", message, at, hint)


def check_form_against_body(context: DomainContext, form: Form, command: Command) -> None:
    """Where the input passes through, the form's fields are the body's."""
    call, operation = command.call, command.call.binding.operation
    if call.body != Reference("input", ()) or operation is None or operation.body is None:
        return
    elsewhere = {
        r.path for part in (call.path, call.query, call.headers) for _, r in readings(part)
    }
    for path, field in (each for whole in form.fields for each in whole.with_children()):
        miss = operation.body.shape.find(operation.body.shape.indexed(path))
        if (
            isinstance(miss, Miss)
            and path not in elsewhere
            and not operation.takes_file(path)
            and EVERY_PERMISSION.meets(field.to_edit)
        ):
            message = f'the body of {call.binding.name} has no "{miss.step}"'
            at = context.at(field.source, "field")
            context.warning("unknown-field", message, at, suggest(miss.step, miss.known))


def check_lists_against_body(context: DomainContext, form: Form, command: Command) -> None:
    """No user could send such a field, and the refusal would blame what they typed."""
    operation = command.call.binding.operation
    for field in (field for field in form.fields if operation and field.fields):
        assert operation
        for place in command.call.places(field.path):
            if (types := operation.shape_at(place).types) and "array" not in types:
                message = f"{operation.id} takes {' or '.join(sorted(types))} here, and no list"
                hint = "if the service does take a list, correct your copy of its spec"
                context.warning("not-a-list", message, context.at(field.source, "type"), hint)
