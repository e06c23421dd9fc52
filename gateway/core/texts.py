"""Marks the members of a struct that people read, in definitions and in answers alike."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Annotated, Any, TypeVar, get_args, get_type_hints

from msgspec import Struct
from msgspec.structs import replace

T = TypeVar("T")

_TRANSLATED = object()
#: For structs that hold a backend's words where they would otherwise hold ours.
AS_IT_IS = object()

Text = Annotated[str, _TRANSLATED]


def with_texts(value: T, change: Callable[[str], str]) -> T:
    """Return a copy of a struct in which each `Text`, at any depth, has been changed."""
    found: T = _changed(value, change, False)
    return found


def texts_in(value: Any) -> Iterator[tuple[Struct, str, str]]:
    """Yield each `Text`, after the struct and the member that hold it."""
    if isinstance(value, Struct):
        for name, is_text in _members(type(value)):
            parts = _parts(getattr(value, name))
            yield from ((value, name, part) for part in parts if is_text and isinstance(part, str))
            yield from (found for part in parts for found in texts_in(part))


def _parts(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return [*value.values()]
    return [*value] if isinstance(value, list | tuple) else [value]


def _changed(value: Any, change: Callable[[str], str], is_text: bool) -> Any:
    if isinstance(value, str):
        return change(value) if is_text else value
    if isinstance(value, Struct) and (members := _members(type(value))):
        own = {name: _changed(getattr(value, name), change, text) for name, text in members}
        return replace(value, **own)
    if type(value) in (list, tuple):
        return type(value)(_changed(item, change, is_text) for item in value)
    if isinstance(value, dict) and is_text:
        return {key: _changed(item, change, is_text) for key, item in value.items()}
    return value


@cache
def _members(kind: type[Struct]) -> tuple[tuple[str, bool], ...]:
    """Return those that are texts or may hold structs, each with whether it is a text."""
    hints, found = get_type_hints(kind, include_extras=True), []
    for name in kind.__struct_fields__:
        parts = [*_within(hints[name])]
        has_structs = any(isinstance(part, type) and issubclass(part, Struct) for part in parts)
        if (has_structs or _TRANSLATED in parts) and AS_IT_IS not in parts:
            found.append((name, _TRANSLATED in parts))
    return tuple(found)


def _within(hint: Any) -> Iterator[Any]:
    yield hint
    for part in get_args(hint):
        yield from _within(part)
