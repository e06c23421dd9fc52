"""Compiles an `input` mapping into a `CompiledCall`, and checks it against the operation."""

from collections.abc import Iterable
from typing import Any

from gateway.config.compile.context import DomainContext
from gateway.config.compile.encodings import check_encodable
from gateway.config.compile.services import HEADER_NAME, check_error_format
from gateway.config.compiled import LOCATION, LOCATION_ID, Output
from gateway.config.conditions import check_formula, is_formula
from gateway.config.diagnostics import Span
from gateway.config.format.operations import InputDef, OperationDef, OutputDef
from gateway.config.format.workflows import StepDef
from gateway.config.mapping.calls import Binding, CompiledCall, Slot
from gateway.config.mapping.expressions import (
    CONTEXT_KEYS,
    Computed,
    Constant,
    ListTemplate,
    ObjectTemplate,
    Reference,
    Template,
    parse_expression,
    readings,
)
from gateway.config.openapi.shapes import ANY, Miss, Shape
from gateway.core.paths import Path, dotted, is_index, parse_path
from gateway.core.suggestions import suggest

_RESERVED_HEADERS = frozenset(
    ["authorization", "connection", "content-length", "host", "traceparent", "transfer-encoding",
     "x-correlation-id", "x-partition-id", "x-subject-id", "x-tenant-id"]
)  # fmt: skip

_LOCATIONS: dict[str, Path] = {dotted(path): path for path in (LOCATION, LOCATION_ID)}

Keys = tuple[str | int, ...]


def compile_call(
    context: DomainContext,
    binding: Binding,
    owner: OperationDef,
    mapping: InputDef | None,
    *,
    roots: tuple[str, ...],
    reads: bool,
    filled: Iterable[Slot | None] = (),
) -> CompiledCall:
    """`roots` are what expressions may name here. `filled` is what the gateway adds later."""
    compiler = _InputCompiler(context, binding, mapping or InputDef(), (*roots, "context"))
    compiled = CompiledCall(
        binding,
        path=compiler.parameters("path", "path_params"),
        query=compiler.parameters("query", "query_params"),
        headers=compiler.parameters("header", "header_params"),
        body=compiler.body(reads),
        reads=reads,
    )
    at = context.at(mapping) if mapping else context.at(owner, "operation_id")
    slots = [slot for slot in filled if slot]
    _check_complete(context, compiled, slots, at)
    check_encodable(context, compiled, slots, at)
    return compiled


def compile_arguments(context: DomainContext, step: StepDef) -> ObjectTemplate:
    """Compile what a step gives to its command, as the members `input` and `route`."""
    binding = Binding("sdk", step.command or "", context.domain.domain)  # which has no spec
    compiler = _InputCompiler(context, binding, step, ("workflow", "input", "context"))
    return ObjectTemplate(
        {
            "input": compiler.members(step.command_input, "input"),
            "route": compiler.members(step.route_params, "route_params"),
        }
    )


def compile_output(context: DomainContext, source: OutputDef | None, answer: Shape) -> Output:
    if source is None:
        return Output()
    projects = source.type == "project" or (source.type is None and bool(source.fields))
    if projects != bool(source.fields):
        message = "`fields` and `type: project` go together"
        context.error("invalid-value", message, context.at(source, "type"), "set both or neither")
    fields = {
        name: _LOCATIONS.get(text) or context.path(text, source, "fields", name, shape=answer)
        for name, text in source.fields.items()
    }
    if source.errors:
        check_error_format(source.errors, context.document, context.report)
    return Output(
        is_file=source.type == "file",
        whole=source.type in ("full", "passthrough"),
        fields=fields or None,
        errors=source.error_map,
        error_format=source.errors,
        message=source.success_message,
    )


def compile_formula(context: DomainContext, text: str, roots: tuple[str, ...], at: Span) -> Any:
    program = check_formula(text, roots, context.report, at)
    for root, *path in program.reads:
        if root == "context" and path and path[0] not in CONTEXT_KEYS:
            hint = suggest(path[0], CONTEXT_KEYS)
            context.error("invalid-expression", f'the context has no "{path[0]}"', at, hint)
    return program


def route_inputs(compiled: CompiledCall) -> frozenset[str]:
    """Return every route parameter that the call reads."""
    read = (reference for _, reference in readings(compiled.template))
    return frozenset(r.path[0] for r in read if r.root == "route" and r.path)


def route_names(compiled: CompiledCall) -> tuple[str, ...]:
    """Return the route parameters without which the call has no path."""
    return tuple(r.path[0] for _, r in readings(compiled.path) if r.root == "route" and r.path)


class _InputCompiler:
    def __init__(
        self, context: DomainContext, binding: Binding, source: Any, roots: tuple[str, ...]
    ) -> None:
        self._context = context
        self._binding = binding
        self._source = source
        self._roots = roots

    def members(self, expressions: dict[str, Any], key: str) -> ObjectTemplate:
        return self._object(expressions, (key,), ANY)

    def parameters(self, location: str, key: str) -> ObjectTemplate:
        members = {}
        for name, value in getattr(self._source, key).items():
            shape = self._parameter_shape(location, key, name)
            members[name] = self._template(value, (key, name), shape, in_url=True)
        return ObjectTemplate(members)

    def _parameter_shape(self, location: str, key: str, name: str) -> Shape:
        context, operation = self._context, self._binding.operation
        at = context.at(self._source, key, name, key=True)
        if location == "header":
            if name.lower() in _RESERVED_HEADERS or not HEADER_NAME.fullmatch(name):
                hint = "the gateway sets credentials, tenant and tracing headers itself"
                context.error("invalid-header", f'"{name}" cannot be mapped', at, hint)
        elif operation:
            known = operation.path_names if location == "path" else operation.query_fields
            if name not in known:
                message = f'{self._binding.name} has no {location} parameter "{name}"'
                context.warning("unknown-parameter", message, at, suggest(name, known))
        if operation and location == "query":
            return operation.query_fields.get(name, ANY)
        return operation.parameter(location, name).shape if operation else ANY

    def body(self, reads: bool) -> Template | None:
        source, operation = self._source, self._binding.operation
        shape = operation.body_shape if operation else ANY
        takes_body = operation.body is not None if operation else not reads
        given = {"template": "body_template", "projection": "field_projection"}
        present = [kind for kind, key in given.items() if getattr(source, key) is not None]
        declared = source.body_mapping
        if len(present) > 1 or (present and declared not in (None, present[0])):
            hint = "`template` goes with body_template, and `projection` with field_projection"
            at = self._context.at(source, "body_mapping")
            self._context.error("invalid-value", "the body is mapped in two ways", at, hint)
        if not present:
            if declared in given and takes_body:
                message = f'body_mapping is {declared}, but "{given[declared]}" is missing'
                at = self._context.at(source, "body_mapping")
                self._context.error("missing-key", message, at, f"add `{given[declared]}:`")
            if not takes_body:
                if declared and operation:
                    message = f"`body_mapping` has no effect, since {operation.id} takes no body"
                    at = self._context.at(source, "body_mapping", key=True)
                    self._context.warning("unused-key", message, at, "remove it")
                return None
            return ObjectTemplate({}) if reads else Reference(self._roots[0], ())
        key = given[present[0]]
        if operation and not takes_body:
            if getattr(source, key) == {}:
                return None
            message = f"{self._binding.name} takes no body"
            hint = "use `query_params`, or add the body to the spec"
            self._context.warning("unknown-field", message, self._context.at(source, key), hint)
        return self._template(getattr(source, key), (key,), shape)

    def _template(self, value: Any, keys: Keys, shape: Shape, *, in_url: bool = False) -> Template:
        if isinstance(value, dict):
            return self._object(value, keys, shape)
        if isinstance(value, list):
            items = (self._template(v, (*keys, i), shape.item) for i, v in enumerate(value))
            return ListTemplate(tuple(items))
        if not isinstance(value, str) or (value.isascii() and value.isdigit()):
            return Constant(value)
        if is_formula(value):
            at = self._context.at(self._source, *keys)
            return Computed(compile_formula(self._context, value, self._roots, at), shape.types)
        try:
            expression = parse_expression(value)
            if isinstance(expression, Constant):
                return expression
            if expression.root not in self._roots:
                raise ValueError(f"expressions here start with {' or '.join(self._roots)}")
        except ValueError as error:
            at = self._context.at(self._source, *keys)
            self._context.error("invalid-expression", f'cannot evaluate "{value}"', at, str(error))
            return Constant(None)
        is_text = in_url or expression.root in ("route", "context", "workflow")
        return Reference(expression.root, expression.path, shape.types, is_text)

    def _object(self, value: dict[str, Any], keys: Keys, shape: Shape) -> ObjectTemplate:
        built, operation = ObjectTemplate({}), self._binding.operation
        for name, member in value.items():
            at = self._context.at(self._source, *keys, name, key=True)
            try:
                path = (name,) if name in shape.members else parse_path(name) or (name,)
            except ValueError as error:
                message = f'"{name}" is not a path'
                self._context.error("invalid-path", message, at, str(error))
                continue
            is_upload = operation and len(keys) == 1 and operation.takes_file(path)
            if isinstance(miss := shape.find(path), Miss) and not is_upload:
                message = f'the body of {self._binding.name} has no "{miss.step}"'
                hint = suggest(miss.step, miss.known)
                self._context.warning("unknown-field", message, at, hint)
            if not _graft(built, path, self._template(member, (*keys, name), shape.at(path))):
                message = f'"{name}" overlaps another target'
                hint = "map either the whole object or its members"
                self._context.error("invalid-path", message, at, hint)
        return ObjectTemplate(
            {name: _with_lists(t, shape.at((name,))) for name, t in built.members.items()}
        )


def _graft(target: Template, path: Path, template: Template) -> bool:
    for step in path[:-1]:
        if not isinstance(target, ObjectTemplate):
            return False
        target = target.members.setdefault(step, ObjectTemplate({}))
    if not isinstance(target, ObjectTemplate) or path[-1] in target.members:
        return False
    target.members[path[-1]] = template
    return True


def _with_lists(template: Template, shape: Shape) -> Template:
    """Make a list of what targets such as `lines[0].sku` have built."""
    if not isinstance(template, ObjectTemplate) or not template.members:
        return template
    members = {name: _with_lists(t, shape.at((name,))) for name, t in template.members.items()}
    if "object" not in shape.types and all(map(is_index, members)):
        return ListTemplate(tuple(members[index] for index in sorted(members, key=int)))
    return ObjectTemplate(members)


def _check_complete(
    context: DomainContext, compiled: CompiledCall, filled: list[Slot], at: Span
) -> None:
    operation = compiled.binding.operation
    if operation is None:
        return
    later = {(slot.place, slot.path[0]) for slot in filled if slot.path}
    if (service := compiled.binding.service) and (key := service.settings.auth.query_parameter):
        later.add(("query", key))
    for name in operation.path_names:
        if name not in compiled.path.members and ("path", name) not in later:
            message = f'nothing fills the path parameter "{name}" of {operation.route}'
            hint = f"add `input: {{path_params: {{{name}: route.id}}}}`"
            context.error("unmapped-parameter", message, at, hint)
    for name in operation.required_query:
        if name not in compiled.query.members and ("query", name) not in later:
            message = f'nothing fills the required query parameter "{name}" of {operation.id}'
            context.warning("unmapped-parameter", message, at, "add it under `input.query_params`")
    if operation.body and compiled.body is not None:
        for name in _unfilled(compiled.body, operation.body.shape):
            if ("body", name.partition(".")[0]) not in later:
                message = f'nothing fills the required body field "{name}" of {operation.id}'
                context.warning("unmapped-field", message, at, "add it to the body's mapping")


def _unfilled(template: Template, shape: Shape) -> list[str]:
    if isinstance(template, ListTemplate):
        return [name for item in template.items for name in _unfilled(item, shape.item)]
    if not isinstance(template, ObjectTemplate):
        return []
    return [name for name in shape.required if name not in template.members] + [
        f"{name}.{inner}"
        for name, member in template.members.items()
        for inner in _unfilled(member, shape.at((name,)))
    ]
