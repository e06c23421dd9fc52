"""Compiles commands."""

import re

from gateway.config.compile.bindings import answer_shape, bind
from gateway.config.compile.context import Context
from gateway.config.compile.inputs import compile_call, compile_output
from gateway.config.diagnostics import suggest
from gateway.config.expressions import Reference, references
from gateway.config.format.domain import CommandDef
from gateway.config.openapi.shapes import Miss
from gateway.config.permissions import EVERY_PERMISSION
from gateway.config.plans import Command, Form

_KEY_SOURCE = re.compile(r"header(:[A-Za-z0-9-]+)?|body|input|auto|input[.:][\w.-]*\w")


def compile_command(context: Context, source: CommandDef) -> Command:
    binding = bind(context, source.operation)
    idempotency = source.idempotency
    if idempotency and idempotency.key_source and not _KEY_SOURCE.fullmatch(idempotency.key_source):
        message = f'"{idempotency.key_source}" is no place for an idempotency key'
        hint = "write header, header:Name, body or input.field"
        context.error("invalid-value", message, context.at(idempotency, "key_source"), hint)
    return Command(
        source=source,
        needs=context.guarded(source, "command") + binding.needs,
        call=compile_call(
            context, binding, source.operation, source.input, roots=("input", "route"), reads=False
        ),
        output=compile_output(context, source.output, answer_shape(binding)),
    )


def check_form_against_body(context: Context, form: Form, command: Command) -> None:
    """Where the input passes through, the form's fields are the body's."""
    call, operation = command.call, command.call.binding.operation
    if call.body != Reference("input", ()) or operation is None or operation.body is None:
        return
    elsewhere = {
        r.path for part in (call.path, call.query, call.headers) for _, r in references(part)
    }
    for field in form.fields:
        miss = operation.body.shape.find(field.path)
        if (
            isinstance(miss, Miss)
            and field.path not in elsewhere
            and EVERY_PERMISSION.meets(field.to_edit)
        ):
            message = f'the body of {call.binding.name} has no "{miss.step}"'
            at = context.at(field.source, "field")
            context.warning("unknown-field", message, at, suggest(miss.step, miss.known))
