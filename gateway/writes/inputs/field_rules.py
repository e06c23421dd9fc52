"""Holds one value to its field's rules, and a list's items to theirs."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from gateway.config.compiled import Field
from gateway.config.format.fields import DependencyDef, dependencies, members
from gateway.config.permissions import Access
from gateway.core import json
from gateway.core.errors import BadRequest, FieldError
from gateway.core.paths import ABSENT, pick
from gateway.core.violations import Violation, required, violations
from gateway.writes.inputs.list_items import is_loaded

_NOT_A_LIST = Violation((), "INVALID_TYPE", "must be a list")
_NOT_AN_OBJECT = Violation((), "INVALID_TYPE", "must be an object")


def is_blank(field: Field, value: Any) -> bool:
    return _is_empty(value) or (field.source.type == "map" and value == {})


def is_required(field: Field, siblings: dict[str, Field], values: Any) -> bool:
    """`values` hold the fields on which it may depend."""
    return field.is_required and all(
        _holds(dependency, pick(values, siblings[dependency.field].path))
        for dependency in dependencies(field.source)
    )


def value_errors(field: Field, value: Any, name: str, access: Access) -> Iterator[FieldError]:
    """`name` is the field's, or for a part of a list one such as `lines[2].quantity`."""
    is_emptied = value == [] and field.source.type == "list"
    if is_blank(field, value) and not (is_emptied or (value and isinstance(value, str))):
        return
    if field.limit is None:
        yield from _broken_rule(field, value, name)
        return
    is_map = field.source.type == "map"
    if not isinstance(value, dict if is_map else list):
        yield (_NOT_AN_OBJECT if is_map else _NOT_A_LIST).of(name, field.source.label)
        return
    if len(value) > field.limit[0]:
        raise BadRequest(f"The items of {field.source.label} pass {field.limit[1]}")
    yield from _broken_rule(field, list(value), name)
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        own = f"{name}.{key}" if is_map else f"{name}[{key}]"
        if field.item is None:
            yield from _item_errors(field, item, own, access)
        elif is_blank(field.item, item) and not is_map:
            yield required().of(own, "A value")
        else:
            yield from value_errors(field.item, item, own, access)


def _item_errors(field: Field, item: Any, name: str, access: Access) -> Iterator[FieldError]:
    if not isinstance(item, dict):
        yield _NOT_AN_OBJECT.of(name, "An item")
        return
    siblings = {child.source.field: child for child in field.fields}
    for child in (child for child in field.fields if access.meets(child.to_edit)):
        own, value = f"{name}.{child.source.field}", pick(item, child.path)
        # An item that was loaded keeps the password that it has.
        is_kept = child.source.type == "password" and is_loaded(item)
        if is_blank(child, value) and is_required(child, siblings, item) and not is_kept:
            yield required().of(own, child.source.label)
        else:
            yield from value_errors(child, value, own, access)


def _is_empty(value: Any) -> bool:
    return value is ABSENT or value in (None, []) or (isinstance(value, str) and not value.strip())


def _holds(dependency: DependencyDef, value: Any) -> bool:
    if _is_empty(value):
        return False
    if dependency.condition == "not_empty":
        return True
    wanted = members(dependency.value) if dependency.condition == "in" else [dependency.value]
    return json.as_text(value) in map(json.as_text, wanted)


def _broken_rule(field: Field, value: Any, name: str) -> list[FieldError]:
    if field.rules is None or field.source.validation is None:
        return []
    # An exact decimal often travels as text, and a number may have to match a pattern.
    value = json.without_files(value)
    number = json.number(value) if isinstance(value, str) else None
    readings = {
        "items": value,
        "number": value if number is None else number,
        "text": value if isinstance(value, dict | list) else json.as_text(value),
    }
    for violation in violations(field.rules.iter_errors(readings)):
        error = violation.of(name, field.source.label)
        return [replace(error, message=field.source.validation.message or error.message)]
    return []
