"""Reads what a request gives for a column, as the text that PostgreSQL takes."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from gateway.config.extensions.labels import caption, spoken
from gateway.config.extensions.models import Model
from gateway.config.format.contributions import RowActionDef
from gateway.config.format.fields import OptionDef
from gateway.core import json
from gateway.core.errors import FieldError, InvalidFields, NotFound
from gateway.core.violations import Violation, required

# PostgreSQL writes 1e999 out in full, which would then be refused as a page's data.
_MOST_DIGITS = 150
_UNADDRESSABLE = re.compile(r"/|\A\.{0,2}\Z")
_ACTION_TYPES = {"number": "numeric", "boolean": "boolean", "date": "date"}


class InvalidValue(Exception):
    def __init__(self, code: str, complaint: str) -> None:
        self.violation = Violation((), code, complaint)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InvalidValue("INVALID_TYPE", "must be text")
    if "\0" in value:
        raise InvalidValue("INVALID_VALUE", "cannot hold a NUL character")
    return value


def _number(value: Any) -> str:
    number: Any = json.number(value.strip()) if isinstance(value, str) else value
    if type(number) not in (int, Decimal):
        raise InvalidValue("INVALID_TYPE", "must be a number")
    exact = Decimal(number)
    if max(exact.adjusted(), -int(exact.as_tuple().exponent)) > _MOST_DIGITS:
        raise InvalidValue("OUT_OF_RANGE", f"must have at most {_MOST_DIGITS} digits on each side")
    return str(number)


def _whole(bits: int) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        number, bound = Decimal(_number(value)), 2 ** (bits - 1)
        if number != int(number):
            raise InvalidValue("INVALID_TYPE", "must be a whole number")
        if not -bound <= number < bound:
            raise InvalidValue("OUT_OF_RANGE", f"must be from {-bound} to {bound - 1}")
        return str(int(number))

    return read


def _boolean(value: Any) -> str:
    if json.as_text(value) not in ("true", "false"):
        raise InvalidValue("INVALID_TYPE", "must be true or false")
    return json.as_text(value)


def _parsing(parse: Callable[[str], object], example: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        try:
            return str(parse(value.strip()))
        except (ValueError, AttributeError, OverflowError):
            raise InvalidValue("INVALID_FORMAT", f"must be {example}") from None

    return read


def _moment(text: str) -> datetime:
    """Read a time in UTC, which is also what a time without a zone is taken to be."""
    moment = datetime.fromisoformat(text)
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _json(value: Any) -> str:
    waiting = [value]
    for item in waiting:
        if isinstance(item, dict | list):
            waiting += [*item, *item.values()] if isinstance(item, dict) else item
        elif type(item) in (str, int, Decimal):
            (_text if isinstance(item, str) else _number)(item)
    return json.encode(value).decode()


_A_TIME = _parsing(_moment, "a date and time, such as 2025-01-31T09:00:00Z")
READERS: dict[str, Callable[[Any], str]] = {
    "text": _text,
    "uuid": _parsing(UUID, "a UUID"),
    "integer": _whole(32),
    "bigint": _whole(64),
    "numeric": _number,
    "boolean": _boolean,
    "date": _parsing(date.fromisoformat, "a date, such as 2025-01-31"),
    "timestamp": _A_TIME,
    "timestamptz": _A_TIME,
    "json": _json,
    "jsonb": _json,
}


def _read(value: Any, type: str, options: tuple[OptionDef, ...]) -> str | None:
    """An empty control is no value, except where the value is free text."""
    if value is None or (value == "" and (options or type not in ("text", "json", "jsonb"))):
        return None
    allowed = [json.as_text(option.value) for option in options]
    if allowed and json.as_text(value) not in allowed:
        raise InvalidValue("INVALID_VALUE", f"must be one of: {', '.join(allowed)}")
    return READERS[type](json.as_text(value) if allowed and type == "text" else value)


def field_error(model: Model, name: str, violation: Violation) -> FieldError:
    column = model.columns.get(name)
    return violation.of(name, (column and column.label) or spoken(name))


def read_record(
    model: Model, input: Mapping[str, Any], key: Mapping[str, str] | None
) -> dict[str, str | None]:
    """Return the columns to set: of a new record, or of the one with this `key`.

    A record can be sent back as it was read, so what the gateway fills is passed over.
    """
    values, problems = {}, {}
    for name, value in input.items():
        if (column := model.columns.get(name)) is None:
            if name != model.id_name:
                problems[name[:100]] = Violation((), "UNKNOWN_FIELD", "is not a column")
        elif name not in model.managed:
            try:
                values[name] = _read(value, column.type, column.options)
            except InvalidValue as unfit:
                problems[name] = unfit.violation
    for name, column in model.columns.items():
        is_needed = (column.not_null or column.primary_key) and name not in model.managed
        if key is not None and name in key:
            if values.pop(name, key[name]) != key[name]:
                problems[name] = Violation((), "NOT_WRITABLE", "cannot be changed")
        elif (
            name in model.key
            and (text := values.get(name)) is not None
            and _UNADDRESSABLE.search(text)
        ):
            problems[name] = Violation(
                (), complaint="is part of a URL, so it cannot be empty or hold /"
            )
        elif is_needed and values.get(name) is None and name not in problems:
            if key is None and column.default is not None:
                values.pop(name, None)
            elif key is None or name in values:
                problems[name] = required()
    if problems:
        raise InvalidFields([field_error(model, *each) for each in list(problems.items())[:100]])
    return values


def read_key(model: Model, id: Any) -> dict[str, str]:
    """A key of several columns is written as a JSON list."""
    try:
        parts = [json.as_text(id)] if len(model.key) == 1 else json.decode(json.as_text(id))
        pairs = zip(model.key, parts if isinstance(parts, list) else (), strict=True)
        return {name: READERS[model.columns[name].type](part) for name, part in pairs}
    except (InvalidValue, ValueError, TypeError):
        raise NotFound("The record was not found") from None


def read_action_input(action: RowActionDef, input: Mapping[str, Any]) -> dict[str, Any]:
    fields, values = {field.key: field for field in action.fields}, {}
    unknown = Violation((), "UNKNOWN_FIELD", "is not accepted here")
    errors = [unknown.of(name[:100]) for name in input if name not in fields][:100]
    for name, field in fields.items():
        type, label = _ACTION_TYPES.get(field.type, "text"), caption(field.label, spoken(name))
        try:
            if text := _read(input.get(name), type, field.options):
                values[name] = json.decode(text) if type in ("numeric", "boolean") else text
            elif field.required:
                errors.append(required().of(name, label))
        except InvalidValue as unfit:
            errors.append(unfit.violation.of(name, label))
    if errors:
        raise InvalidFields(errors)
    return values
