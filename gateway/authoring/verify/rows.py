"""What a table's rows tell about themselves: which are the same, and which members they have."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from gateway.authoring.resources.members import is_secret
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core import json
from gateway.core.paths import Path, pick
from gateway.core.values import instant

_NAME = re.compile(r"[A-Za-z_@][\w-]{0,60}", re.ASCII)


class KnownRows(NamedTuple):
    rows: list[Any]
    #: Whether they are all that the list has.
    is_whole: bool
    #: The size of the pages in which they were read.
    page_size: int
    is_paged_rightly: bool = True


def identity(row: Any) -> str:
    """Return what a row is known by, even if a counter in it has moved on between two reads."""
    id = pick(row, ("id",), None)
    return json.digest(row) if id is None else json.as_text(id)


def identities(rows: Sequence[Any]) -> list[str]:
    return [*map(identity, rows)]


def is_single(value: Any) -> bool:
    return type(value) in (str, int, Decimal, bool)


def is_filled(value: Any) -> bool:
    return is_single(value) and value != ""


def single_values(record: Any, depth: int = 2, at: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Yield the single values under names that can be written into a definition."""
    for name, value in record.items() if isinstance(record, dict) else ():
        if _NAME.fullmatch(name) and is_single(value):
            yield (*at, name), value
        elif _NAME.fullmatch(name) and depth > 1:
            yield from single_values(value, depth - 1, (*at, name))


def common_paths(rows: Sequence[Any], shape: Shape = ANY) -> list[Path]:
    """Return the places, known to the spec, at which each row holds a value that is no secret."""
    found = (path for path, _ in single_values(rows[0])) if rows else ()
    paths = (path for path in found if isinstance(shape.find(path), Shape))
    filled = (p for p in paths if all(pick(row, p, None) not in (None, "") for row in rows))
    return [path for path in filled if not is_secret(path[-1], ANY)]


def tells_apart(rows: Sequence[Any], path: Path) -> bool:
    return len({json.as_text(pick(row, path, None)) for row in rows}) == len(rows)


def is_words(value: Any) -> bool:
    """Tell whether a value is text that a person might look for, unlike a time or an address."""
    is_text = isinstance(value, str) and bool(re.search(r"[^\W\d_]", value))
    return is_text and not instant(value) and "://" not in value


def spread(rows: Sequence[Any], count: int) -> list[Any]:
    """Return a few rows, from the list's start to its end."""
    last = len(rows) - 1
    places = {round(last * step / max(count - 1, 1)) for step in range(count)} if rows else ()
    return [rows[place] for place in sorted(places)]
