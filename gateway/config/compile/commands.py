"""Compiles commands."""

import re

from gateway.config.compile.bindings import answer_shape, bind
from gateway.config.compile.context import Context
from gateway.config.compile.inputs import compile_call, compile_output
from gateway.config.format.domain import CommandDef
from gateway.config.plans import Command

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
