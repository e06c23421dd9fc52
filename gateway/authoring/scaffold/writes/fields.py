"""The field with which a form asks for a member."""

import re
from decimal import Decimal
from typing import Any

from gateway.authoring.resources.members import SchemaMember, holds_secret, members_of
from gateway.authoring.resources.model import Resource
from gateway.authoring.resources.naming import label, singular, words
from gateway.authoring.resources.references import ForeignKey
from gateway.authoring.scaffold.choices import OPTION_LINE, options_of, picker_for
from gateway.authoring.scaffold.draft import Draft
from gateway.authoring.scaffold.yaml_text import Yaml, pruned
from gateway.config.conventions import fold
from gateway.config.openapi.schemas import acceptor
from gateway.config.openapi.shapes import Shape
from gateway.core import json

_LONG = frozenset(["description", "comment", "notes", "note", "body", "content", "text", "message"])
_FORMATS = {"date": "date", "date-time": "datetime", "decimal": "number"}
_BOUNDS = {
    "minLength": "min_length", "maxLength": "max_length", "minItems": "min_length",
    "maxItems": "max_length", "minimum": "min", "maximum": "max",
}  # fmt: skip
_YES_OR_NO = [{"value": True, "label": "Yes"}, {"value": False, "label": "No"}]
_MOST_CHILDREN, _LONGEST_HELP = 20, 200


def value_type(shape: Shape) -> str:
    # Pydantic takes a decimal or a duration as a number, or as text in a syntax of its own.
    if shape.types in ({"integer"}, {"number"}, {"integer", "number"}, {"number", "string"}):
        return "number"
    if shape.types == {"boolean"}:
        return "boolean"
    return _FORMATS.get(str(shape.keyword("format")), "text") if "string" in shape.types else "text"


def is_long(member: SchemaMember) -> bool:
    most = member.shape.keyword("maxLength")
    is_short = isinstance(most, int | Decimal) and most <= 255
    return bool(_LONG.intersection(words(member.name)[-1:])) and not is_short


def children_of(lines: SchemaMember, *, for_writing: bool) -> list[SchemaMember]:
    """Return the fields of a list's items. None if fields could not hold them."""
    children = members_of(lines.shape.item, for_writing=for_writing)
    is_few = len(children) <= _MOST_CHILDREN or holds_secret(lines.shape)
    return children if is_few and not any(child.is_renamed for child in children) else []


class Fields:
    def __init__(self, draft: Draft, owner: Resource | None) -> None:
        self._draft, self._owner = draft, owner

    def of(self, member: SchemaMember, *, has_default: bool = True, is_child: bool = False) -> Yaml:
        reference = self._draft.references.of(member, self._owner)
        name = member.label
        if reference:
            stem = reference.stem
            name = label(f"{stem}s" if member.kind == "list" and singular(stem) == stem else stem)
            name = member.label if member.name.count(".") else name
        control = self._control(member, reference, is_child)
        takes_rules = control.get("type") not in ("select", "reference") and "format" not in control
        only_for = member.only_for
        return pruned(
            field=member.name,
            label=name,
            type=control.get("type"),
            required=is_required(member) or None,
            **{key: value for key, value in control.items() if key != "type"},
            default=_default(member) if has_default else None,
            validation=_validation(member) if takes_rules else None,
            help_text=_help(member),
            depends_on=only_for
            and pruned(
                field=only_for[0],
                condition="in" if only_for[1][1:] else None,
                value=[*only_for[1]] if only_for[1][1:] else only_for[1][0],
            ),
        )

    def _control(self, member: SchemaMember, reference: ForeignKey | None, is_child: bool) -> Yaml:
        shape, picker = member.shape, reference and picker_for(reference, self._draft)
        match member.kind:
            case "scalar" if member.is_secret:
                return {"type": "password"}
            case "scalar" if shape.types == {"boolean"} and member.is_inner:
                # A check box always sends a value, and with it the object around it.
                return {"type": "select", "lookup": {"static": _YES_OR_NO}}
            case "scalar":
                return picker or _scalar(shape) or ({"type": "textarea"} if is_long(member) else {})
            case "list" if shape.item.options:
                return {"type": "multi_select", "lookup": {"static": options_of(shape.item)}}
            case "list":
                return pruned(type="list", item=picker or _scalar(shape.item))
            case "map":
                return pruned(type="map", item=_scalar(shape.at(("",))))
            case "lines" if not is_child and (children := children_of(member, for_writing=True)):
                return {"type": "list", "fields": [self.of(c, is_child=True) for c in children]}
        return {"type": "textarea", "format": "json"}


def is_required(member: SchemaMember) -> bool:
    """A check box has a value either way, and an empty field is sent as null where that may be."""
    return member.required and member.shape.types != {"boolean"} and not member.shape.is_nullable


def _scalar(shape: Shape) -> Yaml:
    if shape.options:
        return {"type": "select", "lookup": {"static": options_of(shape)}}
    return {} if (type := value_type(shape)) == "text" else {"type": type}


def _default(member: SchemaMember) -> Any:
    shape = member.shape
    if member.is_inner or member.only_for or member.is_secret:
        return None
    value = shape.keyword("default")
    if value is None and member.required and len(shape.options) == 1:
        [value] = shape.options
    is_plain = (
        member.kind in ("scalar", "list") and value not in (None, "", []) and value is not False
    )
    is_misfit = value_type(shape) == "number" and json.number(json.as_text(value)) is None
    return value if is_plain and not is_misfit and acceptor(shape)(value) else None


def _validation(member: SchemaMember) -> Yaml:
    """Return the spec's rules, less those that only bound an integer or require a value."""
    bounds = {
        rule: int(value) if value == int(value) else value
        for keyword, rule in _BOUNDS.items()
        if type(value := member.shape.keyword(keyword)) in (int, Decimal) and abs(value) < 10**9
    }
    if "string" in member.shape.types and value_type(member.shape) != "number":
        bounds = {rule: bound for rule, bound in bounds.items() if rule not in ("min", "max")}
    if bounds.get("min_length", 0) <= 1:
        bounds.pop("min_length", None)
    pairs = (("min", "max"), ("min_length", "max_length"))
    is_crossed = any(bounds[a] > bounds[b] for a, b in pairs if {a, b} <= bounds.keys())
    return {} if is_crossed or member.kind == "map" else bounds


def _help(member: SchemaMember) -> str | None:
    """Return the first paragraph of its description, or if that is long its first sentence."""
    said = member.shape.keyword("description")
    text = OPTION_LINE.sub("", said).strip() if isinstance(said, str) else ""
    text = " ".join(re.split(r"\n\s*\n", text)[0].split())
    text = re.split(r"(?<=[.!?]) ", text)[0] if len(text) > _LONGEST_HELP else text
    return (
        text if len(text) <= _LONGEST_HELP and fold(text) not in ("", fold(member.name)) else None
    )
