"""JSON Schema for a backend's values. A spec's titles, texts and schema names stay behind."""

from collections.abc import Iterable, Mapping
from typing import Any

from gateway.config.access.hidden_fields import Cut, apply_cuts
from gateway.config.openapi.files import listing
from gateway.config.openapi.shapes import ANY, Shape

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
ANY_OBJECT: Schema = {"type": "object", "additionalProperties": True}
_TYPES = ("string", "integer", "number", "boolean", "array", "object")
#: Many backends leave a time's zone out, which the format `date-time` would forbid.
_FORMATS: dict[str, Schema] = {
    "date": {"format": "date"},
    "uuid": {"format": "uuid"},
    "date-time": {"description": "A time in ISO 8601. Without a zone, it is in UTC."},
}
# Some specs reach every schema from each, so members are listed only this deep and this many.
_DEPTH, _MEMBERS = 3, 300


def object_of(members: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    names = [name for name in dict.fromkeys(required) if name in members]
    return {"type": "object", "properties": dict(members)} | ({"required": names} if names else {})


def exactly(members: Mapping[str, Schema], required: Iterable[str] = ()) -> Schema:
    return object_of(members, required) | {"additionalProperties": False}


def list_of(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def or_null(schema: Schema) -> Schema:
    types = [schema["type"]] if isinstance(schema.get("type"), str) else schema.get("type")
    widened: Schema = {"type": [*types, "null"]} if types and "null" not in types else {}
    if None not in schema.get("enum", [None]):
        widened["enum"] = [*schema["enum"], None]
    return schema | widened


def schema_of(shape: Shape, cuts: Iterable[Cut] = (), *, is_input: bool = False) -> Schema:
    """Describe a value less its hidden parts, which are found by cutting them out of an outline."""
    return _described(shape, apply_cuts(_outline(shape, _DEPTH, [_MEMBERS]), cuts), is_input)


def _outline(shape: Shape, depth: int, room: list[int]) -> Any:
    """Return a value with every member that `shape` lists, and one item in each list."""
    if "array" in shape.types and not shape.members and depth:
        return [_outline(shape.item, depth - ("array" in shape.item.types), room)]
    if not (shape.members and depth and room[0] > 0):
        return None
    room[0] -= len(shape.members)
    return {name: _outline(member, depth - 1, room) for name, member in shape.members.items()}


def _described(shape: Shape, outline: Any, is_input: bool, is_there: bool = True) -> Schema:
    """Below an object that may be missing, a list field's children are null and not left out."""
    schema = _plain(shape)
    if isinstance(outline, list):
        schema["items"] = _described(shape.item, outline[0], is_input)
    elif isinstance(outline, dict):
        required = shape.required if is_input else shape.required_in_answers
        members = {}
        for name, part in outline.items():
            member = shape.members.get(name, ANY)
            if not member.keyword("readOnly" if is_input else "writeOnly"):
                is_sure = is_input or (is_there and name in required)
                described = _described(member, part, is_input, is_sure and not member.is_nullable)
                members[name] = described if is_sure else or_null(described)
        schema = object_of(members, required) | schema
    elif shape.types == {"object"}:
        schema["additionalProperties"] = True
    return or_null(schema) if shape.is_nullable else schema


def _plain(shape: Shape) -> Schema:
    types = [name for name in _TYPES if name in shape.types]
    cases = (c for key in ("anyOf", "oneOf") for each in shape.keywords(key) for c in listing(each))
    if any(case in ({}, True) for case in cases):
        return {}
    schema: Schema = {"type": types if types[1:] else types[0]} if types else {}
    if shape.options:
        listed = [value for values in shape.keywords("enum") for value in listing(values)]
        values = (v for v in (*listed, *shape.keywords("const")) if not isinstance(v, dict | list))
        schema["enum"] = [*dict.fromkeys(values)]
        return or_null(schema) if None in schema["enum"] else schema
    is_text = types == ["string"] and not shape.alternatives[1:]
    return schema | (_FORMATS.get(str(shape.keyword("format")), {}) if is_text else {})
