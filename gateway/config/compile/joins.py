"""Compiles a data source's joins, and the reading of records by their ids."""

from graphlib import CycleError, TopologicalSorter

from msgspec.structs import replace

from gateway.config.compile.bindings import bind, checked_slot, slot_for, slot_shape
from gateway.config.compile.context import DomainContext
from gateway.config.compile.inputs import compile_call
from gateway.config.compile.items import locate_items, locate_record
from gateway.config.compile.paging import compile_batch_paging
from gateway.config.compile.uses import declare_read
from gateway.config.format.domain import LookupDef
from gateway.config.format.fields import OptionsDef
from gateway.config.format.operations import DataSourceDef, InputDef, JoinDef, OperationDef
from gateway.config.mapping.calls import Binding, CompiledCall, Slot
from gateway.config.openapi.shapes import Shape
from gateway.config.sources import ById, Join
from gateway.core.paths import Path, is_index


def compile_joins(context: DomainContext, data: DataSourceDef, row: Shape) -> dict[str, Join]:
    """Compile the joins, each after the one from which it takes its key."""
    keys = {name: context.path(source.key, source, "key") for name, source in data.joins.items()}
    parents = {
        name: key[0]
        for name, key in keys.items()
        if key[1:] and key[0] in keys and not (key[0] == name and name in row.members)
    }
    graph = {name: [parents[name]] if name in parents else [] for name in keys}
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        message = f"joins take their keys from each other: {' → '.join(cycle)}"
        at = context.at(data.joins[cycle[0]], "key")
        context.error("join-cycle", message, at, "let one of them take its key from the row")
        order, parents = list(keys), {}
    joins: dict[str, Join] = {}
    for name in order:
        source, key, parent = data.joins[name], keys[name], parents.get(name)
        shape, path = locate(key, row, {parent: joins[parent]} if parent else {})
        if parent or not key[1:] or key[0] not in keys:
            context.check_path(path, source.key, shape, source, "key")
        fans_out = sum(map(is_index, path)) > sum(map(is_index, key))
        joins[name] = Join(
            name=name,
            key=key,
            parent=parent,
            target=_target(context, name, source),
            is_list=fans_out
            or "array" in shape.at(path).types
            or bool(parent and joins[parent].is_list),
            required=source.required,
        )
    return joins


def locate(path: Path, row: Shape, joins: dict[str, Join]) -> tuple[Shape, Path]:
    """Return the record into which a path leads, and the path within it, through any list."""
    if path and (join := joins.get(path[0])):
        row, path = join.target.item, path[2:] if path[1:] and is_index(path[1]) else path[1:]
    return row, row.indexed(path)


def _target(context: DomainContext, name: str, source: JoinDef) -> ById:
    binding = bind(context, source)
    if source.ids_param is None:
        target = replace(read_each(context, binding, source, source.input), cache=source.cache)
    else:
        items, item = locate_items(context, binding, source, source)
        match = context.path(source.match, source, "match", shape=item)
        target = read_together(context, binding, source, source, items, item, match)
    return declare_read(context, "join", target, source, name=name, mapping=source)


def read_together(
    context: DomainContext,
    binding: Binding,
    operation: OperationDef,
    source: JoinDef | LookupDef | OptionsDef,
    items: Path | None,
    item: Shape,
    match: Path,
    call: CompiledCall | None = None,
) -> ById:
    """Compile a read of several records through the parameter `ids_param`.

    A lookup has its `call` already.
    """
    slot = checked_slot(context, binding, source.ids_param or "", source, "ids_param")
    at = context.at(source, "ids_param")
    if slot.types and not slot.types & {"array", "string"}:
        message = f'"{source.ids_param}" takes one value, not several'
        context.error("invalid-value", message, at, "name a list, or read each record by itself")
    paging = compile_batch_paging(context, binding, source, items)
    call = call or compile_call(
        context, binding, operation, source.input, roots=("route",), reads=True,
        filled=[slot, paging.size],
    )  # fmt: skip
    most = slot_shape(binding, slot).keyword("maxItems")
    return ById(
        call=call,
        slot=slot,
        paging=paging,
        is_batch=True,
        most=most if isinstance(most, int) and most > 0 else None,
        items=items,
        match=match,
        item=item,
        cache=getattr(source, "cache", None),
    )


def read_each(
    context: DomainContext, binding: Binding, source: OperationDef, input: InputDef | None
) -> ById:
    """Compile a read of one record through the path parameter that `input` leaves open, or `id`."""
    operation, slot = binding.operation, slot_for(binding, "id")
    mapped = input.path_params if input else {}
    unfilled = [name for name in operation.path_names if name not in mapped] if operation else []
    if unfilled:
        slot = Slot("path", (unfilled[-1],))
    elif operation and not slot.declared:
        message = f"{binding.name} has no path parameter for the id"
        hint = "name an operation that reads one record, or set `ids_param`"
        context.error("unmapped-parameter", message, context.at(source, "operation_id"), hint)
    root, item = locate_record(context, binding, source, getattr(source, "items_path", None))
    return ById(
        call=compile_call(
            context, binding, source, input, roots=("route",), reads=True, filled=[slot]
        ),
        slot=slot,
        items=root,
        item=item,
    )
