"""Holds one value to its field's rules, and a list's items to theirs."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from gateway.config.compiled import Field
from gateway.config.format.fields import DependencyDef, dependencies, members
from gateway.config.permissions import Access
from gateway.core import json
from gateway.core.errors import BadRequest, FieldError
from gateway.core.paths import pick
from gateway.core.violations import Violation, required, violations
from gateway.field_types.table import TEXT
from gateway.writes.inputs.list_items import is_loaded

_NOT_AN_OBJECT = Violation((), "INVALID_TYPE", "must be an object")


def is_required(field: Field, siblings: dict[str, Field], values: Any) -> bool:
    """`values` hold the fields on which it may depend."""
    return field.is_required and all(
        _holds(dependency, pick(values, siblings[dependency.field].path))
        for dependency in dependencies(field.source)
    )


def value_errors(field: Field, value: Any, name: str, access: Access) -> Iterator[FieldError]:
    """`name` is the field's, or for a part of a list one such as `lines[2].quantity`."""
    is_emptied = value == [] and field.type.container == "list"
    if field.type.is_blank(value) and not (is_emptied or (value and isinstance(value, str))):
        return
    if violation := field.type.check(value):
        yield violation.of(name, field.source.label)
        return
    if field.limit is None:
        yield from _broken_rule(field, value, name)
        return
    is_map = field.type.container == "map"
    if len(value) > field.limit[0]:
        raise BadRequest(f"The items of {field.source.label} pass {field.limit[1]}")
    yield from _broken_rule(field, list(value), name)
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        own = f"{name}.{key}" if is_map else f"{name}[{key}]"
        if field.item is None:
            yield from _item_errors(field, item, own, access)
        elif field.item.type.is_blank(item) and not is_map:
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
        is_kept = child.type.is_secret and is_loaded(item)
        if child.type.is_blank(value) and is_required(child, siblings, item) and not is_kept:
            yield required().of(own, child.source.label)
        else:
            yield from value_errors(child, value, own, access)


def _holds(dependency: DependencyDef, value: Any) -> bool:
    """The shell decides the same in `lib/templates.js`, and one table of cases holds both to it."""
    if TEXT.is_blank(value):
        return False
    if dependency.condition == "not_empty":
        return True
    wanted = members(dependency.value) if dependency.condition == "in" else [dependency.value]
    return any(is_like(value, each) for each in wanted)


def is_like(value: Any, wanted: Any) -> bool:
    """19.90 is 19.9, unless both are text, as two version numbers are. A tick is also 1."""
    texts = json.as_text(value), json.as_text(wanted)
    if isinstance(value, bool):
        return texts[1] in (texts[0], str(int(value)))
    numbers = [*map(json.number, texts)]
    are_text = isinstance(value, str) and isinstance(wanted, str)
    return texts[0] == texts[1] or (
        not are_text and None not in numbers and numbers[0] == numbers[1]
    )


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
