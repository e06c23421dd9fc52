"""Paths into JSON values: `data.orders`, `lines[0].sku`, `labels["app.kubernetes.io/name"]`."""

import enum
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import takewhile
from typing import Any, Final

Path = tuple[str, ...]


class _Absent(enum.Enum):
    ABSENT = enum.auto()


#: No value at all, which differs from null.
ABSENT: Final = _Absent.ABSENT

_STEP = re.compile(r"""(?:^|\.)([^.\[\]]+)|\[([0-9]+)\]|\["([^"]*)"\]|\['([^']*)'\]""")


@lru_cache(maxsize=4096)
def parse_path(text: str) -> Path:
    """Split `text` into steps, or raise `ValueError`. `$` and `.` name the whole value."""
    if text in ("", "$", "."):
        return ()
    if text.startswith(("$.", "$[")):
        text = text[1:]
    steps = []
    position = 0
    while position < len(text):
        match = _STEP.match(text, position)
        if match is None:
            raise ValueError('write a path as a.b, a[0].b or a["key.with.dots"]')
        steps.append(match[match.lastindex or 0])
        position = match.end()
    return tuple(steps)


def dotted(path: Path) -> str:
    return ".".join(path)


def written(path: Path) -> str:
    """Spell a path so that `parse_path` reads it back."""
    steps = (f".{step}" if re.fullmatch(r"[\w-]+", step) else f'["{step}"]' for step in path)
    return "".join(steps).removeprefix(".") or "$"


def is_within(path: Path, outer: Path) -> bool:
    """Tell whether `path` is `outer`, or leads to something inside it."""
    return path[: len(outer)] == outer


def overlap(a: Path, b: Path) -> bool:
    """Tell whether either path leads to the other's value or into it."""
    return is_within(a, b) or is_within(b, a)


def pick(value: Any, path: Path, default: Any = ABSENT) -> Any:
    """Return the value at `path`, or `default` where the path leads nowhere."""
    for step in path:
        if isinstance(value, dict) and step in value:
            value = value[step]
        elif isinstance(value, list) and is_index(step) and int(step) < len(value):
            value = value[int(step)]
        else:
            return default
    return value


def gather(value: Any, path: Path) -> Any:
    """Pick a value, and read a name that follows a list from each of its items.

    What is missing is None.
    """
    for at, step in enumerate(path):
        if isinstance(value, list) and not is_index(step):
            return [gather(item, path[at:]) for item in value]
        value = value.get(step) if type(value) is dict else pick(value, (step,), None)
    return value


def flat(value: Any) -> list[Any]:
    """Return the items of nested lists, or a single value alone."""
    return [leaf for item in value for leaf in flat(item)] if isinstance(value, list) else [value]


def unindexed(path: Path) -> Path:
    return tuple(step for step in path if not is_index(step))


def up_to_list(path: Path) -> Path:
    return tuple(takewhile(lambda step: not is_index(step), path))


def changed(value: Any, path: Path, change: Callable[[Any], Any]) -> Any:
    """Return a copy with `change` applied at `path`, in each item of any list on the way.

    A member that it turns into ABSENT is taken away.
    """
    if not path:
        return change(value)
    if isinstance(value, list):
        rest = path[1:] if is_index(path[0]) else path
        items = (changed(item, rest, change) for item in value)
        return [None if item is ABSENT else item for item in items]
    if not isinstance(value, dict) or path[0] not in value:
        return value
    member = changed(value[path[0]], path[1:], change)
    return without(value, path[:1]) if member is ABSENT else value | {path[0]: member}


def places_in(value: Any, path: Path, at: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Yield each value that `changed` would change, with its place."""
    if not path:
        yield at, value
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from places_in(item, path[1:] if is_index(path[0]) else path, (*at, str(index)))
    elif isinstance(value, dict) and path[0] in value:
        yield from places_in(value[path[0]], path[1:], (*at, path[0]))


def put(target: Any, path: Path, value: Any) -> Any:
    """Return a copy of `target` with `value` at `path`, building the objects on the way."""
    if not path:
        return value
    if is_index(path[0]) and not isinstance(target, dict):
        items, index = list(target) if isinstance(target, list) else [], int(path[0])
        items += [None] * (index + 1 - len(items))
        items[index] = put(items[index], path[1:], value)
        return items
    members = target if isinstance(target, dict) else {}
    return {**members, path[0]: put(members.get(path[0]), path[1:], value)}


def without(value: Any, path: Path) -> Any:
    """Return a copy of `value` that lacks what is at `path`."""
    if pick(value, path) is ABSENT:
        return value
    if isinstance(value, list):
        return put(value, path[:1], without(pick(value, path[:1]), path[1:]) if path[1:] else None)
    rest = {key: member for key, member in value.items() if key != path[0]}
    return rest | {path[0]: without(value[path[0]], path[1:])} if path[1:] else rest


def is_index(step: str) -> bool:
    return step.isascii() and step.isdigit() and len(step) < 5
