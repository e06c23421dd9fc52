"""Compiles the sections and fields of pages and forms."""

from collections.abc import Iterator
from typing import Any

import jsonschema_rs
from msgspec.structs import asdict

from gateway.config.compile.context import DomainContext
from gateway.config.compile.lookups import compile_choices
from gateway.config.compile.sources import NamedValue
from gateway.config.compiled import Field, Section
from gateway.config.format.fields import FieldDef, SectionDef, dependencies
from gateway.config.format.tables import ColumnDef
from gateway.config.masking import Mask
from gateway.config.openapi.schemas import is_pattern, validator
from gateway.config.permissions import NOBODY, OPEN, Needs
from gateway.core.suggestions import suggest
from gateway.field_types.table import TYPES

_NO_ITEM = [name for name, each in TYPES.items() if each.container or not each.is_read_back]


def compile_sections(
    context: DomainContext, sources: tuple[SectionDef, ...], owner_id: str, owner_needs: Needs
) -> tuple[Section, ...]:
    context.unique(sources, "id", "section")
    names = {field.field for section in sources for field in section.fields}
    sections = []
    for section in sources:
        context.unique(section.fields, "field", "field")
        needs = context.needs(section)
        fields = [_field(context, field, needs, owner_id, owner_needs) for field in section.fields]
        sections.append(Section(source=section, fields=tuple(fields)))
        _check_dependencies(context, section.fields, names, owner_id)
    return tuple(sections)


def _check_dependencies(
    context: DomainContext, fields: tuple[FieldDef, ...], names: set[str], owner: str
) -> None:
    for dependency in (d for field in fields for d in dependencies(field)):
        if dependency.field not in names and not context.document.report.failed:
            message = f'{owner} has no field "{dependency.field}"'
            hint = suggest(dependency.field, names)
            context.error("unknown-reference", message, context.at(dependency, "field"), hint)


def names_of_fields(sources: tuple[SectionDef, ...]) -> Iterator[NamedValue]:
    for section in sources:
        for field in section.fields:
            yield field.field, field, "field"
            if field.currency_field:
                yield field.currency_field, field, "currency_field"


def _field(
    context: DomainContext,
    source: FieldDef,
    outer: Needs,
    owner_id: str,
    owner_needs: Needs,
    to_edit_outer: Needs = OPEN,
) -> Field:
    """`outer` is what it takes to see its section, or the list that it is in."""
    to_see = outer + context.permission(source, "visibility")
    fixed = {"true": NOBODY, "false": OPEN}.get(source.read_only.lower())
    own = context.permission(source, "read_only") if fixed is None else fixed
    to_edit, limits = to_see + to_edit_outer + own, context.environment.limits
    is_collection = TYPES[source.type].container is not None
    _check_parts(context, source)

    def part(child: FieldDef) -> Field:
        return _field(context, child, to_see, f"{owner_id}~{source.field}", owner_needs, to_edit)

    return Field(
        source=source,
        path=context.path(source.field, source, "field"),
        to_see=to_see,
        to_edit=to_edit,
        choices=compile_choices(
            context, source.lookup, owner_id, source.field, owner_needs + to_see
        ),
        rules=_rules(context, source),
        fields=tuple(map(part, source.fields)),
        item=part(_item(context, source)) if is_collection and not source.fields else None,
        limit=(limits.list_items, limits.describe("list_items")) if is_collection else None,
        mask=compile_mask(context, source),
    )


def compile_mask(context: DomainContext, owner: FieldDef | ColumnDef) -> Mask | None:
    if (source := owner.mask) is None:
        return None
    if owner.field == "id":
        message, hint = "a record's id cannot be masked", "name another member as `id`"
        context.error("invalid-value", message, context.at(owner, "mask"), hint)
    return Mask(source.keep_last, context.permission(source, "reveal") if source.reveal else NOBODY)


def _item(context: DomainContext, source: FieldDef) -> FieldDef:
    keys = asdict(source.item) if source.item else {}
    keys |= {"type": "text"} if keys.get("type") in _NO_ITEM else {}  # which has been reported
    return context.implied(FieldDef(field="item", label=source.label, **keys), source, "item")


def _check_parts(context: DomainContext, source: FieldDef) -> None:
    def refuse(owner: object, key: str, message: str, hint: str) -> None:
        context.error("invalid-value", message, context.at(owner, key), hint)

    container = TYPES[source.type].container
    if source.fields and (container != "list" or source.item):
        refuse(source, "fields", "only a list without `item` has `fields`", "set `type: list`")
    elif source.item and not container:
        refuse(source, "item", "only a list or a map has an `item`", "set `type: list`")
    elif source.item and source.item.type in _NO_ITEM:
        refuse(source.item, "type", f"an item cannot be a {source.item.type}", "use `fields`")
    for child in source.fields:
        if child.field == "id" and child.visibility:
            refuse(child, "visibility", "an item's id cannot be hidden", "remove this field")
        if child.mask:
            refuse(child, "mask", "a field of a list cannot be masked", "give it a `visibility`")
        if TYPES[child.type].is_file:
            refuse(child, "type", "a list cannot hold files", "upload them with another command")
    context.unique(source.fields, "field", "field")
    _check_dependencies(context, source.fields, {c.field for c in source.fields}, source.field)


def _rules(context: DomainContext, source: FieldDef) -> jsonschema_rs.Validator | None:
    """Express `validation` as a JSON Schema, so that one engine checks forms and specs alike."""
    rules = source.validation
    if rules is None:
        return None
    if rules.pattern is not None and not is_pattern(rules.pattern):
        message, hint = "this is not a regular expression", "check its brackets and backslashes"
        context.error("invalid-pattern", message, context.at(rules, "pattern"), hint)
        return None
    for low, high in (("min", "max"), ("min_length", "max_length")):
        bounds = getattr(rules, low), getattr(rules, high)
        if None not in bounds and bounds[0] > bounds[1]:
            message = f"{low} is above {high}, so no value can pass"
            context.error("invalid-value", message, context.at(rules, low), "swap them")
    if TYPES[source.type].has_many:
        return _validator(
            items={"type": "array", "minItems": rules.min_length, "maxItems": rules.max_length}
        )
    return _validator(
        number={"type": "number", "minimum": rules.min, "maximum": rules.max},
        text={
            "type": "string",
            "minLength": rules.min_length,
            "maxLength": rules.max_length,
            "pattern": rules.pattern,
        },
    )


def _validator(**readings: dict[str, Any]) -> jsonschema_rs.Validator:
    """Check a value under each reading of it that has a rule besides its type."""
    given = {
        name: {k: v for k, v in schema.items() if v is not None}
        for name, schema in readings.items()
    }
    return validator(
        {"properties": {name: schema for name, schema in given.items() if len(schema) > 1}}
    )
