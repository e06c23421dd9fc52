"""Puts what a JSON Schema validator found into words for the person who filled in the form."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from jsonschema_rs import ValidationError
from msgspec import Struct

from gateway.core import json
from gateway.core.errors import FieldError
from gateway.core.paths import Path

_TYPES = {
    "string": "text",
    "integer": "a whole number",
    "number": "a number",
    "boolean": "true or false",
    "array": "a list",
    "object": "an object",
    "null": "empty",
}
_FORMATS = {
    "date": "a date, such as 2025-01-31",
    "date-time": "a date and time, such as 2025-01-31T09:00:00Z",
    "email": "an email address",
    "uuid": "a UUID",
}
_LIMITS = {
    "minLength": ("TOO_SHORT", "must have at least {} characters"),
    "maxLength": ("TOO_LONG", "must have at most {} characters"),
    "minItems": ("TOO_SHORT", "must have at least {} items"),
    "maxItems": ("TOO_LONG", "must have at most {} items"),
    "minimum": ("OUT_OF_RANGE", "must be at least {}"),
    "maximum": ("OUT_OF_RANGE", "must be at most {}"),
    "exclusiveMinimum": ("OUT_OF_RANGE", "must be above {}"),
    "exclusiveMaximum": ("OUT_OF_RANGE", "must be below {}"),
}


class Violation(Struct, frozen=True):
    path: Path
    code: str = "INVALID_VALUE"
    #: What follows the field's name in a sentence.
    complaint: str = "is not valid"

    def of(self, field: str, label: str | None = None) -> FieldError:
        plain = field.replace("_", " ").replace(".", " ").capitalize()
        # "Shipping Address" reads better in a sentence as "Shipping address".
        name = plain if label is None or label.casefold() == plain.casefold() else label
        return FieldError(field, self.code, f"{name} {self.complaint}")


def required(path: Path = ()) -> Violation:
    return Violation(path, "REQUIRED", "is required")


def violations(errors: Iterable[ValidationError]) -> Iterator[Violation]:
    """Keep the first hundred violations, which is more than anybody reads."""
    return islice(_all(errors), 100)


def _all(errors: Iterable[ValidationError]) -> Iterator[Violation]:
    for error in errors:
        path = tuple(map(str, error.instance_path))
        kind, facts = error.kind.name, error.kind.as_dict()
        yield from _explain(kind, facts, path, error.instance)


def _explain(kind: str, facts: dict[str, Any], path: Path, value: Any) -> Iterator[Violation]:
    if kind == "required":
        yield required((*path, facts["property"]))
    elif kind == "additionalProperties":
        for name in facts["unexpected"]:
            yield Violation((*path, name), "UNKNOWN_FIELD", "is not accepted here")
    elif value is None or (value in ("", []) and kind in ("minLength", "minItems")):
        yield required(path)
    elif kind in ("anyOf", "oneOf") and facts.get("context"):
        alternatives: list[list[ValidationError]] = facts["context"]
        nearest = min(alternatives, key=lambda errors: _distance(errors, path))
        yield from violations(nearest) if nearest else [Violation(path)]  # several fit
    elif kind in _LIMITS:
        code, complaint = _LIMITS[kind]
        yield Violation(path, code, complaint.format(json.as_text(facts["limit"])))
    elif kind == "enum":
        options = ", ".join(
            json.as_text(option) for option in facts["options"] if option is not None
        )
        yield Violation(path, complaint=f"must be one of: {options}")
    elif kind == "type":
        types = " or ".join(_TYPES[name] for name in facts["types"])
        yield Violation(path, "INVALID_TYPE", f"must be {types}")
    elif kind == "format" and facts["format"] in _FORMATS:
        yield Violation(path, "INVALID_FORMAT", f"must be {_FORMATS[facts['format']]}")
    elif kind in ("format", "pattern"):
        yield Violation(path, "INVALID_FORMAT", "does not have the expected format")
    else:
        yield Violation(path)


def _distance(errors: list[ValidationError], path: Path) -> tuple[bool, int]:
    """Rank alternatives: one of the right type with few errors is the one that was meant."""
    wrong_type = any(e.kind.name == "type" and len(e.instance_path) == len(path) for e in errors)
    return wrong_type, len(errors)
