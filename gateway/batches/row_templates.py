"""Fills in an action's `params` and decides its `conditions`, as `lib/templates.js` does."""

from collections.abc import Iterable
from typing import Any

from gateway.config.format.actions import ConditionDef
from gateway.config.format.fields import members
from gateway.config.openapi.operation import PLACEHOLDER
from gateway.core import json
from gateway.core.paths import pick
from gateway.core.values import is_empty
from gateway.reads.selections import Values
from gateway.writes.inputs.field_rules import is_like


def filled(params: dict[str, Any], row: Values) -> dict[str, Any]:
    """A value that is only a placeholder keeps its type."""

    def fill(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if whole := PLACEHOLDER.fullmatch(value):
            return _value(row, whole[1])
        return PLACEHOLDER.sub(lambda found: json.as_text(_value(row, found[1])), value)

    return {name: fill(value) for name, value in params.items()}


def is_offered(conditions: Iterable[ConditionDef], row: Values) -> bool:
    return all(
        _holds(each, _value(row, each.field)) == (each.effect in ("show", "enable"))
        for each in conditions
    )


def _value(row: Values, name: str) -> Any:
    return row[name] if name in row else pick(row, tuple(name.split(".")), None)


def _holds(condition: ConditionDef, value: Any) -> bool:
    match condition.operator:
        case "empty" | "not_empty":
            return is_empty(value) == (condition.operator == "empty")
        case "eq" | "neq":
            return is_like(value, condition.value) == (condition.operator == "eq")
        case "in" | "not_in":
            is_in = any(is_like(value, each) for each in members(condition.value))
            return is_in == (condition.operator == "in")
    texts: list[Any] = [json.as_text(value), json.as_text(condition.value)]
    numbers: list[Any] = [*map(json.number, texts)]
    own, bound = texts if None in numbers else numbers
    return not is_empty(value) and (own >= bound if condition.operator == "gte" else own <= bound)
