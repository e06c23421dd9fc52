"""Where in an answer the record and each field lie, and how the others are derived."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from msgspec.structs import replace

from gateway.config.compile.bindings import bind, slot_for
from gateway.config.compile.context import DomainContext
from gateway.config.compile.inputs import compile_call, compile_formula, route_names
from gateway.config.compile.items import locate_record
from gateway.config.compile.joins import compile_joins, locate
from gateway.config.compile.uses import declare_read
from gateway.config.compiled import Field, RecordSource
from gateway.config.conditions import is_formula
from gateway.config.format.fields import FieldDef
from gateway.config.format.operations import DataSourceDef, InputDef
from gateway.config.format.tables import ColumnDef
from gateway.config.mapping.calls import Binding, Slot
from gateway.config.openapi.shapes import Shape
from gateway.config.sources import Derivation, DerivedValue, Join, derived_path
from gateway.core.paths import Path, parse_path, written
from gateway.field_types.base import FieldType
from gateway.field_types.table import TYPES

#: A UI name, with the struct and the key at which a definition uses it.
NamedValue = tuple[str, object, str]


def field_paths(
    context: DomainContext,
    source: DataSourceDef,
    shape: Shape,
    uses: Iterable[NamedValue],
    *,
    keeps_keys: bool = False,
) -> tuple[dict[str, Path], Derivation]:
    """Find the path of `id`, of each name in `field_map` and of each name in `uses`.

    A join that is named like its key takes that member's place, unless a form `keeps_keys`.
    """
    joins, mapping = compile_joins(context, source, shape), source.mapping
    places: dict[str, tuple[str, object, tuple[str, ...]]] = {
        name: (text, mapping, ("field_map", name)) for name, text in mapping.field_map.items()
    }
    numeric = set()
    for name, owner, key in uses:
        places.setdefault(name, (name, owner, (key,)))
        if (
            isinstance(owner, ColumnDef | FieldDef)
            and TYPES[owner.type].is_number
            and key == "field"
        ):
            numeric.add(name)
    paths: dict[str, Path] = {"id": ("id",)}
    values: dict[str, DerivedValue] = {}
    for name, (text, owner, keys) in places.items():
        is_mapped, program = name in mapping.field_map, None
        if is_mapped and is_formula(text):
            roots = ("row", "route", "context")
            program = compile_formula(context, text, roots, context.at(owner, *keys))
            reads = tuple(path[1:] for path in program.reads if path[0] == "row")
        else:
            is_literal = not is_mapped and name in shape.members
            path = (name,) if is_literal else context.path(text, owner, *keys)
            join, reads = joins.get(path[0]) if path else None, (path,)
            if join is None or (keeps_keys and path == join.key):
                context.check_path(path, text, shape, owner, *keys)
                paths[name] = path
                continue
        for path in reads:
            record, within = locate(path, shape, joins)
            context.check_path(within, written(path), record, owner, *keys)
            is_text = record.at(within).types == {"string"} and not is_decimal(record, within)
            if program and is_text and name in numeric and not re.search(r"[(?]", text):
                message = f'"{written(path)}" is text in the spec, so + would join it'
                hint = f"write double(row.{written(path)})"
                context.warning("invalid-expression", message, context.at(owner, *keys), hint)
        paths[name], values[name] = derived_path(name), _derived(reads, program, shape, joins)
    return paths, Derivation(joins, values)


def _derived(
    reads: tuple[Path, ...], program: Any, row: Shape, joins: dict[str, Join]
) -> DerivedValue:
    needed = set(joins) if () in reads else {path[0] for path in reads}
    for join in reversed(joins.values()):
        needed |= {join.parent} if join.parent and join.name in needed else set()
    return DerivedValue(
        reads=reads,
        program=program,
        decimals=tuple(
            path
            for path in reads
            if program
            and ("row", *path) not in program.matched
            and is_decimal(*locate(path, row, joins))
        ),
        joins=tuple(name for name in joins if name in needed),
    )


def is_decimal(record: Shape, path: Path) -> bool:
    shape = record.at(path)
    return "string" in shape.types and shape.keyword("format") in ("decimal", "int64")


def is_derived(source: DataSourceDef, name: str) -> bool:
    """Tell whether a UI name stands for a value that the source's own backend does not have."""
    path = backend_path(source, name)
    return is_formula(source.mapping.field_map.get(name, "")) or (
        bool(path) and path[0] in source.joins
    )


def check_children(context: DomainContext, record: RecordSource, fields: Iterable[Field]) -> None:
    """Check the fields of lists' items against the spec."""
    for field in fields:
        name = field.source.field
        derived = record.derivation.values.get(name)
        if derived and derived.program:
            continue
        start = derived.reads[0] if derived else record.paths[name]
        joins = dict(record.derivation.joins) if derived else {}
        for path, child in list(field.with_children())[1:]:
            shape, within = locate(start + path[len(field.path) :], record.item, joins)
            if not child.type.is_secret:
                context.check_path(within, written(path), shape, child.source, "field")


def backend_path(source: DataSourceDef, name: str) -> Path:
    """Return the path of a UI name that the spec need not have, such as a filter's."""
    try:
        return parse_path(source.mapping.field_map.get(name, name))
    except ValueError:
        return (name,)


def converted_among(
    shown: Iterable[ColumnDef | FieldDef], paths: Mapping[str, Path], item: Shape
) -> dict[str, FieldType]:
    types = ((source.field, TYPES[source.type]) for source in shown)
    return {n: type for n, type in types if type.needs_converting(item.at(paths[n]).types)}


def compile_record(
    context: DomainContext,
    source: DataSourceDef,
    uses: list[NamedValue],
    *,
    for_form: bool = False,
    is_figure: bool = False,
) -> RecordSource:
    binding = bind(context, source)
    id_slot = id_slot_of(binding, source.input)
    call = compile_call(
        context, binding, source, source.input, roots=("route",), reads=True, filled=[id_slot]
    )
    root, shape = locate_record(context, binding, source.mapping, source.mapping.items_path)
    # A password is never read, so the record need not have it.
    unread = {
        n for n, owner, _ in uses if isinstance(owner, FieldDef) and TYPES[owner.type].is_secret
    }
    read = [use for use in uses if use[0] not in unread]
    paths, derivation = field_paths(context, source, shape, read, keeps_keys=for_form)
    paths = {name: backend_path(source, name) for name in unread} | paths
    fields = (owner for _, owner, _ in uses if isinstance(owner, FieldDef))
    needs_id = id_slot is not None and id_slot.declared
    record = RecordSource(
        call=call,
        id_slot=id_slot,
        route_names=("id",) if needs_id else route_names(call),
        items=root,
        item=shape,
        paths=paths,
        converted=converted_among(fields, paths, shape),
        derivation=derivation,
        is_figure=is_figure,
    )
    record = declare_read(context, "record", record, source, mapping=source.mapping)
    # A value of one record is held to the rules as that record is.
    is_of_one = record.row_rules and all(shape.names(a.rule.path) for a in record.row_rules)
    return replace(record, is_figure=False) if is_of_one else record


def id_slot_of(binding: Binding, input: InputDef | None) -> Slot | None:
    """Return where a record's id goes, if the call takes it without a mapping."""
    operation = binding.operation
    mapped = input.path_params if input else {}
    if operation and len(operation.path_names) == 1 and not mapped:
        return Slot("path", (operation.path_names[0],))
    if input:
        return None
    slot = slot_for(binding, "id")
    return slot if slot.declared or operation is None else None
