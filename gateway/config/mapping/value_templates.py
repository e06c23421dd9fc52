"""A filter's `send`: the text or object around a user's value, in the backend's own syntax."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from msgspec import Struct

from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.values import truth

PLACE = "{value}"
# What query languages join, group and compare with.
_OPERATORS = ",;|&()[]{}<>=!~^*$'\"\\"


class ValueTemplate(Struct, frozen=True):
    written: Any
    #: What the value is where it stands alone in an object.
    read_as: str | None = None

    def filled(self, value: Any) -> Any:
        return self._filled(self.written, value)

    def _filled(self, part: Any, value: Any) -> Any:
        if isinstance(part, dict):
            return {name: self._filled(member, value) for name, member in part.items()}
        if isinstance(part, list):
            return [self._filled(item, value) for item in part]
        if part == PLACE:
            return [*map(self._typed, value)] if isinstance(value, list) else self._typed(value)
        if not isinstance(part, str) or PLACE not in part:
            return part
        texts = [*map(json.as_text, value if isinstance(value, list) else [value])]
        if found := next((c for text in texts for c in text if c in _barred_in(part)), None):
            raise BadRequest(f'The service cannot be asked for a value that holds "{found}"')
        return part.replace(PLACE, ",".join(texts))

    def _typed(self, value: Any) -> Any:
        typed: Any = None
        if isinstance(value, str) and self.read_as:
            typed = truth(value) if self.read_as == "flag" else json.number(value)
        return value if typed is None else typed


def _barred_in(text: str) -> str:
    """Return the characters by which a value could end, and go on as a condition of its own."""
    pieces = text.split(PLACE)
    quotes = {(a[-1:], b[:1]) for a, b in pairwise(pieces)}
    if quotes in ({("'", "'")}, {('"', '"')}):
        return quotes.pop()[0] + "\\"
    following = "".join(piece[:1] for piece in pieces[1:] if re.match(r"\W", piece))
    return _OPERATORS + following + " \t\r\n" * (" " in text)


def texts_of(written: Any) -> Iterator[str]:
    if isinstance(written, dict | list):
        for part in written.values() if isinstance(written, dict) else written:
            yield from texts_of(part)
    elif isinstance(written, str):
        yield written
