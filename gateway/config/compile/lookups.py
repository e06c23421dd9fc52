"""Compiles named lookups, and the choices that fields and filters declare inline."""

from functools import partial

from msgspec.structs import replace

from gateway.config.compile.bindings import bind, checked_slot, names_operation, slot_for
from gateway.config.compile.context import DomainContext
from gateway.config.compile.inputs import compile_call
from gateway.config.compile.items import locate_items
from gateway.config.compile.joins import read_each, read_together
from gateway.config.compile.paging import compile_lookup_paging
from gateway.config.compile.uses import declare_read
from gateway.config.compiled import Choices, Lookup
from gateway.config.format.domain import LookupDef
from gateway.config.format.fields import OptionDef, OptionsDef
from gateway.config.format.operations import OperationDef
from gateway.config.mapping.expressions import readings
from gateway.config.permissions import Needs
from gateway.config.sources import Source
from gateway.config.uses import OwnerId
from gateway.core.paths import Path


def compile_lookup(context: DomainContext, source: LookupDef) -> Lookup:
    needs = context.needs(source)
    if source.operation and source.static is not None:
        message = "a lookup has either `operation` or `static`"
        context.error("invalid-value", message, context.at(source, "static"), "remove one")
    if source.operation:
        return _fetched(context, source.id, needs, source, source.operation)
    _refuse_rules(context, source)
    if source.static is None:
        _warn_sourceless(context, source)
    return Lookup(id=source.id, needs=needs, static=source.static or ())


def compile_choices(
    context: DomainContext,
    source: OptionsDef | tuple[OptionDef, ...] | None,
    owner_id: str,
    field: str,
    needs: Needs,
) -> Choices | None:
    """An inline operation becomes a lookup that needs whatever it takes to see its field."""
    if not isinstance(source, OptionsDef):
        return None if source is None else Choices(static=source)
    if sum([bool(source.lookup_id), bool(source.static), names_operation(source)]) > 1:
        hint = "keep one of `lookup_id`, `static` and `operation_id`"
        context.error("invalid-value", "the choices have two sources", context.at(source), hint)
    if not names_operation(source):
        _refuse_rules(context, source)
    if source.lookup_id:
        context.mention(source, "lookup_id", "lookup")
        return Choices(lookup_id=source.lookup_id)
    if names_operation(source):
        # No declared id can hold a tilde, so these cannot collide with one.
        id = f"{owner_id}~{field}".replace("/", "~")
        while any(lookup.id == id for lookup in context.inline_lookups):
            id += "~"
        compile = partial(_fetched, context, id, needs, source, source)
        context.inline_lookups.append(context.compile_as(OwnerId("lookup", id), compile))
        return Choices(lookup_id=id)
    if source.static is None:
        _warn_sourceless(context, source)
    return Choices(static=source.static or ())


def _refuse_rules(context: DomainContext, source: LookupDef | OptionsDef) -> None:
    if source.rules:
        at, hint = context.at(source, "rules"), "put them on the lookup that calls the backend"
        context.error("invalid-value", "rules have no effect without an operation", at, hint)


def _warn_sourceless(context: DomainContext, source: object) -> None:
    hint = "give it an operation or a `static` list"
    context.warning("no-source", "this lookup will always be empty", context.at(source), hint)


def _fetched(
    context: DomainContext,
    id: str,
    needs: Needs,
    source: LookupDef | OptionsDef,
    operation: OperationDef,
) -> Lookup:
    binding = bind(context, operation)
    items, item = locate_items(context, binding, source, operation)

    def path_of(key: str) -> Path:
        text = getattr(source, key)
        if text is None and item.members:
            hint = "expected one of: " + ", ".join(item.members)
            context.error("missing-key", f'"{key}" is missing', context.at(source), hint)
        return context.path(text or "", source, key, shape=item)

    term = slot_for(binding, source.search_field or "q")
    # `search_field` may also name the member to match, which the gateway's own filter covers.
    if source.search_field and source.search_field not in item.members:
        checked_slot(context, binding, source.search_field, source, "search_field")
    is_text = term.declared and "object" not in term.types
    forwards = is_text or (source.search_field is not None and binding.operation is None)
    call = compile_call(
        context, binding, operation, source.input, roots=("input", "route"), reads=True,
        filled=[term],
    )  # fmt: skip
    label, value, by_value = path_of("label_field"), path_of("value_field"), None
    cache = source.cache if isinstance(source, LookupDef) else None
    if source.ids_param:
        by_value = read_together(context, binding, operation, source, items, item, value, call)
    elif source.by_id:
        if any(reference.root == "context" for _, reference in readings(call.template)):
            message = "`by_id` would give the labels of choices that `input` keeps from the user"
            context.error("invalid-value", message, context.at(source, "by_id"), "use `ids_param`")
        by_value = read_each(context, bind(context, source.by_id), source.by_id, None)
        by_value = replace(by_value, cache=cache)
        context.check_path(label, source.label_field or "", by_value.item, source, "by_id")
        needs += by_value.call.binding.needs
    if by_value:
        by_value = declare_read(context, "labels", by_value, source, mapping=by_value.slot)
    data = Source(
        call=call,
        items=items,
        item=item,
        paths={"value": value, "label": label},
        essential=frozenset({"value"}),
        is_flat=True,
        paging=(paging := compile_lookup_paging(context, binding, source, items)),
        by_id=by_value,
        cache=cache,
    )
    mapping = (items, data.paths, forwards and term, cache, paging)
    return Lookup(
        id=id,
        needs=needs + binding.needs,
        data=declare_read(context, "lookup", data, source, mapping=mapping),
        term=term if forwards else None,
        is_inline=isinstance(source, OptionsDef),
    )
