"""Finds the numbers in a list's answer that count its rows, by what their names say."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from gateway.config.conventions import fold
from gateway.core import json
from gateway.core.paths import Path

_THINGS = "(item|record|result|row|element|entr|hit|object|document|match|resource)(s|es|ies|y)?"
# `totalItems` and `nbHits` count rows. `totalPages`, `total_amount` and `unread_count` do not.
_COUNT = re.compile(
    "(x|odata|hydra|wp)*(pagination|paging)?(estimated|full|overall)?"
    f"((total|count|num|nb|numberof)(count|size|found|number)?(of)?({_THINGS})?(count)?"
    f"|{_THINGS}(total|count|found)|contentrange)"
)
_DEEPEST = 3


class StatedCount(NamedTuple):
    rows: int
    #: In the body, or in the JSON of the header.
    path: Path
    header: str | None = None


def counts_in(data: Any, headers: Mapping[str, str]) -> Iterator[StatedCount]:
    for name, text in headers.items():
        if _COUNT.fullmatch(fold(name)) and (count := as_count(text)) is not None:
            yield StatedCount(count, (), name)
        elif text.startswith("{"):
            with suppress(ValueError):
                yield from (each._replace(header=name) for each in _within(json.decode(text), ()))
    for found in _within(data, ()):
        # Beside a record's own list, a bare `total` is a sum of money.
        if found.path != ("total",) or (type(data["total"]) is int and "id" not in data):
            yield found


def _within(data: Any, at: Path) -> Iterator[StatedCount]:
    for name, value in data.items() if isinstance(data, dict) and len(at) < _DEEPEST else ():
        if isinstance(value, dict):
            yield from _within(value, (*at, name))
        elif _COUNT.fullmatch(fold(name)) and (count := as_count(value)) is not None:
            yield StatedCount(count, (*at, name))


def as_count(value: Any) -> int | None:
    if type(value) is not int:
        # The last part is for `Content-Range: items 0-24/62`.
        text = json.as_text(value).rpartition("/")[2] if isinstance(value, str | Decimal) else ""
        value = json.number(text)
    return int(value) if value is not None and value >= 0 and value == int(value) else None
