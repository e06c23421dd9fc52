"""Finds the operation that a definition names, and places for values in its request."""

from dataclasses import replace
from typing import Any

from msgspec import structs

from gateway.config.compile.context import DomainContext
from gateway.config.compile.services import ALL
from gateway.config.diagnostics import Span
from gateway.config.extensions.package import Package
from gateway.config.format.operations import OperationDef
from gateway.config.mapping.calls import Binding, Service, Slot
from gateway.config.mapping.value_templates import PLACE, ValueTemplate, texts_of
from gateway.config.openapi.files import BrokenReference
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.paths import parse_path
from gateway.core.suggestions import suggest

_NAMING_KEYS = {
    "openapi": "operation_id",
    "sdk": "handler",
    "capability": "capability",
    "records": "records",
}


def names_operation(source: OperationDef) -> bool:
    return any(getattr(source, key) for key in _NAMING_KEYS.values())


def bind(context: DomainContext, source: OperationDef) -> Binding:
    """After an error the result has no operation, so that checking can go on without a spec."""
    binding, extension = _bind(context, source), context.environment.extension
    if extension is None:
        if binding.kind == "records":
            hint = "bind to one of the extension's capabilities instead"
            at = context.at(source, "records")
            context.error("invalid-operation", "only an extension reaches its records", at, hint)
        return binding
    _check_reach(context, source, extension)
    return replace(binding, owner=extension.key)


def _check_reach(context: DomainContext, source: OperationDef, extension: Package) -> None:
    known = [name for model in extension.models.values() for name in model.operations]
    if source.handler:
        message, hint = "an extension cannot call a handler", "offer a capability, and bind to that"
        context.error("invalid-operation", message, context.at(source, "handler"), hint)
    elif source.capability and not extension.may_invoke(source.capability):
        message = f"the extension may not call {source.capability}"
        hint = "add the grant capability:invoke to its manifest"
        context.error("invalid-operation", message, context.at(source, "capability"), hint)
    elif source.records and source.records not in known:
        message, hint = f'the records have no "{source.records}"', suggest(source.records, known)
        context.error("unknown-operation", message, context.at(source, "records"), hint)


def _bind(context: DomainContext, source: OperationDef) -> Binding:
    domain = context.domain.domain
    given = [kind for kind, key in _NAMING_KEYS.items() if getattr(source, key)]
    if len(given) != 1 or source.type not in (None, given[0]):
        wanted = _NAMING_KEYS.get(source.type or "", "operation_id, handler or capability")
        hint = f"set exactly one key: {wanted}"
        context.error("invalid-operation", "it is unclear what to call", context.at(source), hint)
    elif source.capability:
        return Binding("capability", source.capability, domain)
    elif source.records:
        return Binding("records", source.records, domain)
    elif source.handler:
        if source.handler not in context.environment.handlers:
            message = f'the handler "{source.handler}" is not installed'
            advice = "register it in the entry-point group gateway.handlers"
            hint = suggest(source.handler, context.environment.handlers, advice)
            context.warning("unknown-handler", message, context.at(source, "handler"), hint)
        return Binding("sdk", source.handler, domain)
    elif source.operation_id and (service := _service(context, source, source.operation_id)):
        return _bind_operation(context, source, source.operation_id, service)
    return Binding("openapi", source.operation_id or "", domain)


def _service(context: DomainContext, source: OperationDef, name: str) -> Service | None:
    services, lost = context.backends.services, context.backends.lost
    if id := source.service_id or context.domain.default_service:
        if id not in services and not lost & {id, ALL}:
            owner = (
                (source, "service_id") if source.service_id else (context.domain, "default_service")
            )
            hint = suggest(id, services, "declare it in openapi-specs/services.yaml")
            context.error(
                "unknown-service", f'there is no service "{id}"', context.at(*owner), hint
            )
        return services.get(id)
    owners = [service for service in services.values() if service.spec.find(name)]
    if len(owners) == 1:
        return owners[0]
    at = context.at(source, "operation_id")
    if owners:
        message = f'{" and ".join(owner.id for owner in owners)} each have "{name}"'
        context.error("ambiguous-operation", message, at, "add `service_id`")
    elif not lost:
        known = [known for service in services.values() for known in service.spec.names]
        hint = suggest(name, known, "declare its service in openapi-specs/services.yaml")
        context.error("unknown-operation", f'no service has an operation "{name}"', at, hint)
    return None


def _bind_operation(
    context: DomainContext, source: OperationDef, name: str, service: Service
) -> Binding:
    at = context.at(source, "operation_id")
    match service.spec.find(name):
        case []:
            hint = suggest(name, service.spec.names)
            context.error("unknown-operation", f'{service.id} has no operation "{name}"', at, hint)
        case [operation]:
            try:
                _ = operation.validator
            except (BrokenReference, ValueError) as error:
                message = f'"{name}" cannot be used: {str(error).splitlines()[0]}'
                hint = f"correct {service.spec.files.entry.path}"
                context.error("broken-operation", message, at, hint)
            else:
                return Binding("openapi", name, context.domain.domain, service, operation)
        case several:
            hint = "name one of: " + ", ".join(operation.route for operation in several)
            context.error("ambiguous-operation", f'the spec repeats the id "{name}"', at, hint)
    return Binding("openapi", name, context.domain.domain)


def slot_for(binding: Binding, name: str) -> Slot:
    """Place `name` in the query, or in the body of an operation that takes one instead."""
    operation = binding.operation
    if operation is None:
        return Slot("body" if binding.kind == "capability" else "query", (name,), declared=False)
    if field := operation.query_fields.get(name):
        return Slot("query", (name,), field.types)
    if (owner := operation.query_fields.get(name.partition("[")[0])) and owner.is_open:
        return Slot("query", (name,))
    outer, *inner = name.split(".")
    # A spec often calls a parameter text, and says only in words that the text is JSON.
    is_text = outer in operation.query_fields and operation.query_fields[outer].types == {"string"}
    if inner and (is_text or outer in operation.json_parameters):
        shape = operation.query_fields[outer].find((*inner,))
        known = shape if isinstance(shape, Shape) else ANY
        is_declared = is_text or isinstance(shape, Shape)
        return Slot("query", (outer, *inner), known.types, known.item.types, is_declared)
    if operation.body is None:
        return Slot("query", (name,), declared=False)
    try:
        path = parse_path(name)
    except ValueError:
        path = (name,)
    shape = operation.body.shape.at(path)
    return Slot("body", path, shape.types, shape.item.types, declared=shape is not ANY)


def slot_shape(binding: Binding, slot: Slot) -> Shape:
    operation = binding.operation
    if operation is None or not slot.declared:
        return ANY
    if slot.place == "body":
        return operation.body_shape.at(slot.path)
    if slot.place == "query":
        return operation.query_fields.get(slot.path[0], ANY).at(slot.path[1:])
    return operation.parameter(slot.place, slot.path[0]).shape


def with_template(
    context: DomainContext, slot: Slot, written: Any, at: Span, read_as: str | None = None
) -> Slot:
    """Have a slot wrap its value as `send` says."""
    if written is None:
        return slot
    if not any(PLACE in text for text in texts_of(written)):
        hint = f"write {PLACE} where it goes, in quotes if it stands alone"
        context.error("invalid-value", "this would never send the user's value", at, hint)
    return structs.replace(slot, template=ValueTemplate(written, read_as))


def checked_slot(
    context: DomainContext, binding: Binding, name: str, owner: object, *keys: str
) -> Slot:
    """Find a parameter's slot, and warn at `owner` if the operation does not take `name`."""
    slot = slot_for(binding, name)
    if (operation := binding.operation) and not slot.declared:
        hint = suggest(name, [*operation.query_fields, *operation.body_shape.members])
        message = f'{binding.name} has no parameter "{name}"'
        context.warning("unknown-parameter", message, context.at(owner, *keys), hint)
    return slot
