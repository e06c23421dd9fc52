"""Values that a schema allows. The same name and number always give the same value."""

import re
import zlib
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from math import ceil, floor
from random import Random
from typing import Any
from uuid import UUID

from gateway.authoring.resources.keys import IDS
from gateway.authoring.resources.members import is_scalar
from gateway.authoring.resources.naming import label, singular, snake, words
from gateway.config import conventions
from gateway.config.openapi.files import listing
from gateway.config.openapi.shapes import Shape
from gateway.config.sources import Paging
from gateway.core.paths import ABSENT, Path, pick, put, without

#: Makes up a text from what the record is, the member's name and a seed. None leaves it plain.
Texts = Callable[[str, str, int], str | None]

_FULL_DEPTH, _DEEPEST = 3, 12
_START = datetime(2025, 1, 6, 9, tzinfo=UTC)
_FORMATS: dict[str, Callable[[int, datetime], str]] = {
    "date": lambda _, moment: moment.date().isoformat(),
    "date-time": lambda _, moment: moment.isoformat().replace("+00:00", "Z"),
    "time": lambda _, moment: moment.time().isoformat(),
    "duration": lambda n, _: f"PT{n}M",
    "decimal": lambda n, moment: f"{moment.day * 7 + n}.{moment.hour * 4:02}",
    "email": lambda n, _: f"user{n}@example.com",
    "uri": lambda n, _: f"https://example.com/{n}",
    "url": lambda n, _: f"https://example.com/{n}",
    "hostname": lambda n, _: f"host{n}.example.com",
    "ipv4": lambda n, _: f"192.0.2.{n % 250}",
    "ipv6": lambda n, _: f"2001:db8::{n:x}",
    "byte": lambda n, _: "c2FtcGxl",
    "int64": lambda n, _: str(n),
}
_TYPES: dict[str, tuple[type, ...]] = {
    "string": (str,), "integer": (int,), "number": (int, Decimal), "boolean": (bool,),
    "array": (list,), "object": (dict,),
}  # fmt: skip


class Samples:
    """Record `n` of every kind has the same id, so a foreign key always finds its record."""

    def __init__(self, texts: Texts | None = None, *, is_minimal: bool = False) -> None:
        self._texts, self._is_minimal = texts, is_minimal

    def of(self, shape: Shape, name: str, n: int, thing: str = "", depth: int = 0) -> Any:
        """Return a value for the member `name` of a `thing`."""
        case = _case(shape, n)
        if not (self._is_minimal or _is_id(name)) and n == 1 and (examples := _examples(case)):
            if not isinstance(examples[0], dict):
                return examples[0]
            return self._object(shape, case, name, n, depth) | examples[0]
        if options := case.narrowest_options or [
            o for o in listing(case.keyword("enum")) if o is not None
        ]:
            return options[(n - 1) % len(options)]
        if case.keyword("const") is not None:
            return case.keyword("const")
        seed = zlib.crc32(f"{thing} {snake(name)} {n}".encode())
        match next((type for type in _TYPES if type in (case.types or shape.types)), None):
            case "object":
                return self._object(shape, case, name, n, depth)
            case "array":
                return self._list(case, name, n, thing, depth)
            case "boolean":
                return (seed >> 3) % 2 == 0
            case "integer" | "number":
                return _number(case, name, n, seed)
        return self._text(case, name, n, thing, seed)

    def _object(self, whole: Shape, case: Shape, name: str, n: int, depth: int) -> dict[str, Any]:
        thing = singular(snake(name))
        rivals = {member for other in whole.alternatives for member in other.members}
        members = {k: v for k, v in whole.members.items() if k not in rivals} | case.members
        required = {*whole.required_in_answers, *case.required_in_answers}
        is_full = not self._is_minimal and depth < _FULL_DEPTH
        made = {
            key: self.of(member, key, n, thing, depth + 1)
            for key, member in (
                {key: whole.at((key,)) for key in sorted(required - members.keys())} | members
            ).items()
            if (key in required or is_full)
            and depth < _DEEPEST
            and member.keyword("writeOnly") is not True
        }
        if not members and is_full and case.is_open:
            values = case.at(("",))
            made |= {key: self.of(values, key, n, thing, depth + 1) for key in ("team", "region")}
        return made

    def _list(self, shape: Shape, name: str, n: int, thing: str, depth: int) -> list[Any]:
        fewest, most = (shape.keyword(keyword) for keyword in ("minItems", "maxItems"))
        wanted = 0 if self._is_minimal or depth > _FULL_DEPTH else 2 if depth < 2 else 1
        count = min(
            max(wanted, fewest if type(fewest) is int else 0), most if type(most) is int else 20
        )
        items = [
            self.of(shape.item, singular(snake(name)), n + i, thing, depth + 1)
            for i in range(count)
        ]
        return (
            [*dict.fromkeys(items)]
            if is_scalar(shape.item) and not fewest and all(type(i) in (str, int) for i in items)
            else items
        )

    def _text(self, shape: Shape, name: str, n: int, thing: str, seed: int) -> str:
        format, moment = (
            str(shape.keyword("format")),
            _START + timedelta(days=n, minutes=seed % 600),
        )
        if format.startswith("uuid") or (words(name)[-1:] == ["uuid"] and format not in _FORMATS):
            return str(UUID(int=Random(n).getrandbits(128), version=4))
        made = self._texts(thing, name, seed) if self._texts and not _is_id(name) else None
        if format in _FORMATS and not (made and format == "email"):
            made = _FORMATS[format](n, moment)
        examples = [example for example in _examples(shape) if isinstance(example, str)]
        plain = str(1000 + n) if _is_id(name) else f"{label(name)} {n}"
        candidates = [
            *filter(None, [made]),
            *(() if _is_id(name) else examples),
            plain,
            f"{snake(name)}{n}",
            *examples,
        ]
        fewest, most = (shape.keyword(keyword) for keyword in ("minLength", "maxLength"))
        fitted = (
            text.ljust(fewest if type(fewest) is int and fewest < 1000 else 0, "x")[
                : most if type(most) is int else None
            ]
            for text in candidates
        )
        return _matching(shape.keyword("pattern"), [*fitted], seed)

    def envelope(
        self, answer: Shape, at: Path, rows: list[Any], paging: Paging, total: int | None = None
    ) -> Any:
        """Return an answer around these rows. It gives their total, and names no next page."""
        if not at:
            return rows
        made = self.of(answer, "answer", 1)
        made = put(made if isinstance(made, dict) else {}, at, rows)
        for path in (*paging.total.paths, *conventions.TOTAL_PATHS):
            is_wanted = pick(made, path) is not ABSENT or (
                paging.total.declared and path in paging.total.paths
            )
            made = (
                put(made, path, len(rows) if total is None else total)
                if is_wanted and path
                else made
            )
        for path in (
            *paging.next.paths,
            *conventions.NEXT_URL_PATHS,
            *conventions.NEXT_CURSOR_PATHS,
        ):
            if path and pick(made, path) is not ABSENT:
                # A scenario's answer must keep what the spec requires.
                blank = (
                    None
                    if answer.at(path).is_nullable
                    else ""
                    if "string" in answer.at(path).types
                    else 0
                )
                made = put(made, path, blank) if self._is_minimal else without(made, path)
        for path, goes_on in conventions.MORE_PATHS:
            if pick(made, path) is not ABSENT:
                made = put(made, path, not goes_on) if self._is_minimal else without(made, path)
        return made


def _case(shape: Shape, n: int) -> Shape:
    cases = shape.alternatives
    if not cases or shape.options:
        return shape
    # Objects take turns. Of other alternatives, the first is the usual one.
    return cases[(n - 1) % len(cases) if all(case.members for case in cases) else 0]


def _is_id(name: str) -> bool:
    return singular("".join(words(name)[-1:])) in IDS


def _examples(shape: Shape) -> list[Any]:
    given = [
        *shape.keywords("example"),
        *listing(shape.keyword("examples")),
        *shape.keywords("x-example"),
    ]
    allowed = tuple(kind for type in shape.types for kind in _TYPES.get(type, ()))
    return [
        value for value in given if value is not None and (not allowed or type(value) in allowed)
    ]


def _number(shape: Shape, name: str, n: int, seed: int) -> Any:
    def bound(*keywords: str) -> Any:
        return next((v for k in keywords if type(v := shape.keyword(k)) in (int, Decimal)), None)

    low, high = bound("exclusiveMinimum", "minimum"), bound("exclusiveMaximum", "maximum")
    # Whole numbers within 30 may be foreign keys that are not named so.
    value = n if _is_id(name) else seed % 30 + 1
    if "integer" not in shape.types and not _is_id(name) and low is None and high is None:
        return Decimal(seed % 50_000 + 100).scaleb(-2)
    if step := bound("multipleOf"):
        value = value * step
    if (low is None or value > low) and (high is None or value < high):
        return value
    if low is None or high is None:
        return floor(low) + value if high is None else ceil(high) - 1
    return (
        (Decimal(low) + Decimal(high)) / 2
        if "integer" not in shape.types
        else ceil(low) + seed % max(floor(high) - ceil(low), 1)
    )


def _matching(pattern: Any, candidates: list[str], seed: int) -> str:
    with suppress(re.error, ValueError, KeyError, IndexError):
        if isinstance(pattern, str) and (found := [c for c in candidates if re.search(pattern, c)]):
            return found[0]
        if isinstance(pattern, str):
            from polyfactory.value_generators.regex import RegexFactory  # slow to import

            return RegexFactory(Random(seed))(pattern)
    return candidates[0]
