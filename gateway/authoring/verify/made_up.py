"""The values that a run enters into forms. Each text holds its mark where it can."""

import re
import secrets
from collections.abc import Callable
from decimal import Decimal
from enum import IntEnum
from itertools import count
from typing import Any

from gateway.authoring.resources.keys import IDS
from gateway.authoring.resources.naming import singular, words
from gateway.authoring.resources.samples import Samples
from gateway.authoring.verify.bench import Bench
from gateway.authoring.verify.choices import options_of
from gateway.config.compiled import Choices, Field
from gateway.config.openapi.schemas import acceptor
from gateway.config.openapi.shapes import Shape
from gateway.core import json
from gateway.core.paths import ABSENT, pick, put

# The discard port of the backend's own machine, in case that it calls the address.
_NOWHERE = "http://127.0.0.1:9/"
_ADDRESSES = {"url", "uri", "website", "homepage", "link"}


class Filling(IntEnum):
    """How much of a form is filled in beyond what it requires, in the order of trying."""

    TEXTS = 1
    NOTHING = 2
    #: Another row's values where none can be made up.
    COPIED = 3
    #: Also lists and choices, of which a service may require one without saying so.
    LISTS = 4


class MadeUp:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._count, self._serials = bench, 0, count(1)
        self.mark = f"verify{secrets.token_hex(2)}"

    def new_mark(self) -> str:
        """Return a mark for one record. No two begin alike beyond the run's own mark."""
        self._count += 1
        return f"{self.mark}{self._count:03}"

    async def record(
        self,
        fields: list[Field],
        shape_of: Callable[[Field], Shape],
        mark: str,
        filling: Filling,
        model: Any,
    ) -> dict[str, Any]:
        """Fill in a form for a new record. `model` is another row of the same kind, or None."""
        input: dict[str, Any] = {}
        for field in sorted(fields, key=lambda f: (not f.is_required, len(f.path))):
            source, shape = field.source, shape_of(field)
            value = ABSENT if source.default is None else source.default
            if value is ABSENT and field.type.read_as == "flag" and not source.depends_on:
                value = shape.keyword("default") is True  # as an untouched check box does
            elif value is ABSENT and _is_wanted(
                field, filling, is_marked=mark in json.as_text(input)
            ):
                value = await self.value_for(field, shape, mark)
                copied = pick(model, field.path, None) if filling >= Filling.COPIED else None
                is_own = value is not ABSENT and (field.type.is_secret or not field.type.container)
                if copied and not is_own and acceptor(shape)(copied):
                    value = without_addresses(copied)
                elif value is ABSENT and field.is_required:
                    value = Samples(is_minimal=True).of(shape, source.field, 1) or Samples().of(
                        shape, source.field, 1
                    )
            input = input if value is ABSENT else put(input, field.path, value)
        return input

    async def value_for(self, field: Field, shape: Shape, mark: str, now: Any = None) -> Any:
        """Return a value that differs from `now`, or ABSENT if none can be made up."""
        source, type = field.source, field.type
        unique = f"{mark}x{next(self._serials):x}"  # so that no two fields hold the same text
        if field.item and type.container == "list":
            item = await self.value_for(field.item, shape.item, mark)
            return [item] if item is not ABSENT and [item] != now else ABSENT
        if field.choices:
            choices = [o.value for o in field.choices.static or await self._options(field.choices)]
            other = next(
                (each for each in choices if str(each) != str(now) and [each] != now), ABSENT
            )
            return [other] if type.has_many and other is not ABSENT else other
        if type.container or type.is_file or source.format == "json":
            return now | {"note": unique} if isinstance(now, dict) and shape.is_open else ABSENT
        if type.read_as == "flag":
            return not now
        if type.is_secret:
            return f"Aa1!{secrets.token_hex(8)}"
        tried = self._numbers(field) if type.is_number else self._texts(field, shape, unique)
        fits = (
            v for v in tried if not type.same(v, now) and (type.is_number or acceptor(shape)(v))
        )
        return next(
            (each for each in fits if not field.rules or field.rules.is_valid(each)), ABSENT
        )

    async def _options(self, choices: Choices) -> list[Any]:
        part = self._bench.definitions.lookups.get(choices.lookup_id or "")
        return await options_of(self._bench, part) if part else []

    def _numbers(self, field: Field) -> list[int | Decimal]:
        rules = field.source.validation
        low = rules.min if rules and rules.min is not None else 1
        return [int(low) + 1, int(low) + 2, int(low)]

    def _texts(self, field: Field, shape: Shape, mark: str) -> list[Any]:
        said, name = {*words(field.source.field)}, field.source.field
        if field.type.is_dated:
            time = "" if field.type.is_day else "T12:00:00Z"
            return [f"2031-0{month}-15{time}" for month in (3, 4)]
        samples = [Samples().of(shape, name, number) for number in (1, 2)]
        if shape.keyword("format") == "email" or "email" in said:
            return [f"{mark}@example.com"]
        if shape.keyword("format") in ("uri", "url") or said & _ADDRESSES:
            return [_NOWHERE + mark]
        if "color" in said or "colour" in said:
            return [f"#{secrets.token_hex(3)}"]
        return samples if shape.keyword("format") else [mark, *samples]


def _is_wanted(field: Field, filling: Filling, *, is_marked: bool) -> bool:
    source, is_guess = field.source, names_a_record(field) and field.source.field != "id"
    if field.is_required or source.depends_on or is_guess:
        return field.is_required and not source.depends_on
    if source.type in ("text", "textarea") and not source.format:
        return filling == Filling.TEXTS or not is_marked
    is_chosen = bool(field.choices or field.item) and not field.path[1:]
    return (field.type.is_secret and filling >= Filling.COPIED) or (
        is_chosen and filling == Filling.LISTS
    )


def names_a_record(field: Field) -> bool:
    """Tell whether a field takes an id that no picker offers, which could only be guessed."""
    return not field.choices and singular("".join(words(field.source.field)[-1:])) in IDS


def without_addresses(value: Any) -> Any:
    """Make another record's value safe to copy: a backend must not call its address for ours."""
    if isinstance(value, dict):
        return {name: without_addresses(member) for name, member in value.items()}
    if isinstance(value, list):
        return [*map(without_addresses, value)]
    return _NOWHERE if isinstance(value, str) and re.search(r"://|@", value) else value
