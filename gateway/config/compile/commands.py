"""Compiles commands."""

import re
from collections.abc import Iterator
from typing import Literal

from gateway.config.compile.bindings import bind, slot_for
from gateway.config.compile.context import DomainContext
from gateway.config.compile.guards import compile_guard
from gateway.config.compile.inputs import compile_call, compile_output
from gateway.config.compile.uses import declare_use
from gateway.config.compiled import Command
from gateway.config.conditions import is_formula, read_formula
from gateway.config.conventions import UPDATE_MASKS, named
from gateway.config.diagnostics import Span
from gateway.config.format.domain import CommandDef
from gateway.config.format.operations import InputDef
from gateway.config.mapping.calls import Binding, Slot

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
    """Find Google's `update_mask`, a parameter or member that may be an object with `paths`."""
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
