"""The type of what a field or a filter takes. The gateway converts that to the spec's."""

from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Choices, Field
from gateway.config.format.fields import ValidationDef
from gateway.config.openapi.shapes import Shape
from gateway.core.paths import dotted
from gateway.field_types.base import FieldType
from gateway.typed.mapped import nested
from gateway.typed.schemas import TEXT, Schema, list_of, or_null, schema_of


def field_of(viewer: Viewer, field: Field, shape: Shape, is_required: bool) -> Schema:
    source = field.source
    if field.fields:
        children = [c for c in field.fields if viewer.access.meets(c.to_edit)]
        members = (
            (c.path, field_of(viewer, c, shape.item.at(c.path), c.is_required)) for c in children
        )
        needed = {dotted(c.path) for c in children if c.is_required and not c.source.depends_on}
        schema = list_of(nested(members, needed))
    elif field.type.has_many and field.type.container != "map":
        item = field.item or field
        schema = list_of(control_of(viewer, item.type, item.choices, shape.item))
    else:
        schema = control_of(viewer, field.type, field.choices, shape)
    schema = {"title": source.label} | schema | _limits(source.validation, schema)
    if about := " ".join(filter(None, [source.help_text, schema.get("description")])):
        schema["description"] = about
    return schema if is_required else or_null(schema)


def control_of(viewer: Viewer, type: FieldType, choices: Choices | None, shape: Shape) -> Schema:
    lookup = viewer.lookup(choices)
    if options := (choices and choices.static) or (lookup and lookup.static):
        values = [option.value for option in options]
        return (TEXT if all(isinstance(value, str) for value in values) else {}) | {"enum": values}
    if type.is_number:
        if shape.types == {"string"}:
            return {"type": ["number", "string"]}
        return {"type": "integer" if shape.types == {"integer"} else "number"}
    # An object's members are left out, since some of them may be hidden.
    schema = type.input_schema or schema_of(shape, [lambda _: None], is_input=True)
    return schema | ({"description": f"A value of the lookup {lookup.id}."} if lookup else {})


def _limits(rules: ValidationDef | None, schema: Schema) -> Schema:
    if rules is None:
        return {}
    unit = "Items" if schema.get("type") == "array" else "Length"
    limits = {f"min{unit}": rules.min_length, f"max{unit}": rules.max_length}
    found = limits | {"minimum": rules.min, "maximum": rules.max, "pattern": rules.pattern}
    return {name: value for name, value in found.items() if value is not None}
