"""Warns where the gateway cannot send or read a value in the way that the spec says."""

from collections.abc import Iterator

from gateway.config.compile.context import DomainContext
from gateway.config.diagnostics import Span
from gateway.config.mapping.calls import CompiledCall, Slot
from gateway.config.mapping.expressions import Constant, Reference
from gateway.config.openapi.media import is_json
from gateway.config.openapi.operation import Operation


def check_encodable(
    context: DomainContext, compiled: CompiledCall, filled: list[Slot], at: Span
) -> None:
    if operation := compiled.binding.operation:
        for problem in _problems(operation, compiled, filled):
            hint = "such a call is refused; use another operation, or correct the spec"
            context.warning("unsupported-encoding", f"{operation.id}: {problem}", at, hint)


def _problems(operation: Operation, compiled: CompiledCall, filled: list[Slot]) -> Iterator[str]:
    mapped = {"path": compiled.path, "query": compiled.query, "header": compiled.headers}
    used = [(place, name) for place, template in mapped.items() for name in template.members]
    used += [(slot.place, slot.path[0]) for slot in filled if slot.place != "body"]
    for place, name in dict.fromkeys(used):
        parameter = operation.parameter(place, name)
        if parameter.obstacle:
            yield f'"{name}" cannot be sent, since {parameter.obstacle}'
        elif parameter.is_too_deep:
            yield f'the style {parameter.style_name} cannot nest values as "{name}" does'
    sets_cookie = any(name.lower() == "cookie" for name in compiled.headers.members)
    for name, parameter in operation.parameters["cookie"].items():
        if parameter.required and not sets_cookie:
            yield f'it needs the cookie "{name}", which only a Cookie in `header_params` sends'
    # One value, such as a text or a file, can be a body of any type.
    is_single = isinstance(compiled.body, Constant) or bool(
        isinstance(compiled.body, Reference) and compiled.body.path
    )
    if (body := operation.body) and compiled.body is not None and body.obstacle and not is_single:
        yield f"its body cannot be sent, since {body.obstacle}"
    types = operation.answer_types
    if compiled.reads and types and not is_json(types[0]) and "*" not in types[0]:
        yield f"it answers in {types[0]}, and the gateway reads only JSON"
