"""What a person sends to a step, and what they are told if that is not enough."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from gateway.config.compiled import Field, Transition
from gateway.core.errors import FieldError, InvalidFields, Refusal
from gateway.core.paths import ABSENT, Path, pick
from gateway.core.values import is_empty
from gateway.core.violations import required
from gateway.workflows.instance import Sight


class InvalidTransition(Refusal):
    status, code = 422, "INVALID_TRANSITION"


class Decision(NamedTuple):
    event: str
    input: dict[str, Any]
    #: The record as the person has seen it, if the step shows one.
    sight: Sight | None = None
    #: Their word that the steps whose outcome is unknown did not go through.
    sends_again: bool = False


def holds_only_remarks(fields: list[Field], input: dict[str, Any], state: dict[str, Any]) -> bool:
    """A form also sends back what it was filled with, which is no news."""
    news = (f for f in fields if pick(input, f.path) not in (ABSENT, pick(state, f.path, None)))
    has_remark = any(f.is_remark and not _is_blank(pick(input, f.path)) for f in fields)
    return has_remark and all(field.is_remark for field in news)


def require_fields(transition: Transition, fields: list[Field], input: dict[str, Any]) -> None:
    if errors := _missing(transition.required, fields, input, transition.source.message):
        raise InvalidFields(errors)


def unmet(ways: Sequence[Transition], fields: list[Field], input: dict[str, Any]) -> Refusal:
    """Say why no condition holds: in the author's words, or by the empty fields that they read."""
    reads = (path for way in ways for path in way.condition.reads)
    errors = _missing((path[1:] for path in reads if path[0] == "input"), fields, input)
    own = next((way.source.message for way in ways if way.source.message), None)
    usual = ". ".join(["The conditions for that event are not met", *(e.message for e in errors)])
    return InvalidTransition(own or usual, details=errors)


def _missing(
    paths: Iterable[Path], fields: list[Field], input: dict[str, Any], message: str | None = None
) -> list[FieldError]:
    wanted = set(paths)
    empty = (f for f in fields if _is_blank(pick(input, f.path)))
    errors = (required().of(f.source.field, f.source.label) for f in empty if f.path in wanted)
    return [FieldError(each.field, each.code, message or each.message) for each in errors]


def _is_blank(value: Any) -> bool:
    return is_empty(value.strip() if isinstance(value, str) else value)
