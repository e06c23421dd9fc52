"""Refuses a member that a backend may take for another, which the gateway has a rule about.

Go and .NET ignore case, Django and Spring convert between `unit_price` and `unitPrice`, Rails and
PHP read `maker[city]` as a nested member, and most of them take `owner_id` for `owner`.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from gateway.config.compiled import Field, Lookup
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import references
from gateway.config.openapi.shapes import Shape
from gateway.core.errors import FieldError, InvalidFields
from gateway.core.paths import Path, dotted, is_index, is_within, unindexed
from gateway.writes.inputs.list_items import not_writable

_MOST_ERRORS = 100
_INDEX = re.compile(r"\[\d*\]|\.\d+(?=\.|\[|$)")


def _folded(path: Path) -> str:
    """Drop all that may differ between two spellings of a member."""
    text = unicodedata.normalize("NFKC", _INDEX.sub("", "".join(f".{step}" for step in path)))
    # Upper case first, since Java and .NET take a dotless i for an i.
    return re.sub(r"[\W_]", "", text.upper().casefold())


def ruled_paths(fields: Iterable[Field], lookups: Mapping[str, Lookup]) -> Iterator[Path]:
    """Yield the paths of the references whose lookups may be held to row rules."""
    for path, part in (each for field in fields for each in field.with_children()):
        choices = (part.item or part).choices
        lookup = lookups.get(choices.lookup_id or "") if choices else None
        if lookup and lookup.data and (lookup.data.row_rules or lookup.data.binding.table):
            yield path


class Spellings:
    """Knows the members that have rules, and looks for them in what is passed through."""

    def __init__(
        self,
        calls: Sequence[CompiledCall],
        roots: tuple[str, ...],
        *,
        known: Iterable[Path],
        guarded: Iterable[Path],
        barred: Mapping[Path, bool],
    ) -> None:
        """`known` members have a field, and `guarded` ones a condition or a row rule.

        `barred` ones may not be written by this user. Each says whether others may write it.
        """
        guarded = set(map(unindexed, guarded))
        self._barred = {unindexed(path): is_kept for path, is_kept in barred.items()}
        paths = {*map(unindexed, known), *guarded, *self._barred} - {()}
        self._exact = {path[:end] for path in paths for end in range(1, len(path) + 1)}
        self._by_spelling: dict[str, Path] = {}
        for path in sorted(self._exact, key=lambda path: path not in self._barred):
            self._by_spelling.setdefault(_folded(path), path)
        for path in sorted(guarded | {path for path, is_kept in self._barred.items() if is_kept}):
            name = _folded(path)
            stem = name.removesuffix("ids").removesuffix("id")
            for alias in (f"{name}id", f"{name.removesuffix('s')}ids", f"{name}attributes", stem):
                self._by_spelling.setdefault(alias, path)
            for end in range(1, len(path)):
                self._by_spelling.setdefault(f"{_folded(path[:end])}attributes", path[:end])
        self._by_spelling.pop("", None)
        self._passed = [
            (place, reference.path, call)
            for call in calls
            for place, reference in references(call.template)
            if reference.root in roots
        ]

    def refuse_others(self, input: dict[str, Any]) -> None:
        if not self._exact:
            return
        found = list(islice(self._others(input, ()), _MOST_ERRORS))
        if barred := [dotted(at) for at, meant in found if self._is_barred(meant)]:
            raise not_writable(barred)
        if found:
            message = 'There is no such field. Write it as "{}".'
            raise InvalidFields(
                [
                    FieldError(dotted(at), "UNKNOWN_FIELD", message.format(dotted(p)))
                    for at, p in found
                ]
            )

    def _is_barred(self, meant: Path) -> bool:
        return any(is_within(path, meant) for path in self._barred)

    def _others(self, value: Any, at: Path) -> Iterator[tuple[Path, Path]]:
        """Yield each place that is another spelling of a member, with that member."""
        if isinstance(value, list):
            for index, item in enumerate(value):
                yield from self._others(item, (*at, str(index)))
        for key, member in value.items() if isinstance(value, dict) else ():
            place = (*at, key)
            if unindexed(place) in self._exact:
                yield from self._others(member, place)
            elif (meant := self._meant(place)) and self._is_sent_as(place, meant):
                yield place, meant

    def _meant(self, place: Path) -> Path | None:
        """A name such as `cost.amount` or `cost[amount]` writes to `cost` too."""
        steps = re.split(r"[.\[]", place[-1], maxsplit=20)
        if meant := self._by_spelling.get(_folded(place)):
            return meant
        for end in range(len(steps) - 1, 0, -1):
            meant = self._by_spelling.get(_folded((*place[:-1], *steps[:end])))
            if meant and not any(len(p) > len(meant) and is_within(p, meant) for p in self._exact):
                return meant
        return None

    def _is_sent_as(self, place: Path, meant: Path) -> bool:
        """It goes out under its own name, and the spec does not have the two as two members."""
        for target, source, call in self._passed:
            if len(source) < len(place) and is_within(place, source):
                operation = call.binding.operation
                if operation is None or target[0] != "body":
                    return True
                body = operation.body_shape.at(target[1:])
                if not all(_names(body, unindexed(p)[len(source) :]) for p in (place, meant)):
                    return True
        return False


def _names(shape: Shape, path: Path) -> bool:
    for step in shape.indexed(path):
        if not (is_index(step) or step in shape.members):
            return False
        shape = shape.at((step,))
    return True
