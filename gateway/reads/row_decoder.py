"""Turns a backend's JSON into a user's rows without building the values in between.

The decoder is made for one projection. It skips the fields that the user does not get, and keeps
the others as the bytes that they came in, to be written out again under their UI names. Only the
members that joined and computed values are made of get decoded.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice, starmap
from operator import attrgetter
from typing import Any, Literal, TypedDict

import msgspec
from msgspec import Raw, Struct, defstruct

from gateway.config.access.projection import DerivedView, Projection, project
from gateway.config.sources import Source
from gateway.core import json
from gateway.core.errors import BackendUnavailable
from gateway.core.paths import Path, is_index, pick
from gateway.reads.derived import Deriver
from gateway.reads.selections import Selection

_NULL = Raw(b"null")
# msgspec takes no name that JSON has to escape.
_ESCAPED = re.compile(r'["\\\x00-\x1f]')


#: Why a table's answers are read in full.
Obstacle = Literal[
    "sorted_here", "single_field", "hidden_part", "cursor_is_id", "converted_value",
    "guarded_action", "computed_from_whole_row", "overlapping_paths", "odd_name", "ids_beside_rows",
]  # fmt: skip


def obstacle_to_decoding(
    table: Source, selection: Selection, ruled: Sequence[Path]
) -> Obstacle | None:
    """Name what keeps a `RowDecoder` from being made, if anything does."""
    derived, own = selection.derived, _own_cells(selection)
    inputs = _inputs(derived) if derived else []
    paths = [*(path for _, path, _ in own), *ruled, *((name,) for name in inputs or ())]
    names = [*selection.names, *(step for path in paths for step in path)]
    found: dict[Obstacle, object] = {
        "sorted_here": table.paging.reads_all,
        "ids_beside_rows": table.paging.ids,
        "single_field": len(own) < 2,
        "hidden_part": any(cuts for _, _, cuts in own),
        "cursor_is_id": derived and table.paging.goes_on_by_id,
        "converted_value": table.converted,
        "guarded_action": selection.guards,
        "computed_from_whole_row": derived and not inputs,
        "overlapping_paths": _overlap(paths) or (table.items and _overlap([*_envelope(table)])),
        "odd_name": any(map(_ESCAPED.search, names)),
    }
    return next((name for name, applies in found.items() if applies), None)


class RowDecoder:
    def __init__(self, table: Source, selection: Selection, ruled: Sequence[Path] = ()) -> None:
        """`ruled` are the fields that row rules look at."""
        own, self._items = _own_cells(selection), table.root
        self._derived = tuple(cell for cell in selection.projection if cell not in own)
        paths = [path for _, path, _ in own]
        inputs = _inputs(selection.derived) if selection.derived else []
        self._inputs = {name: attrgetter(_attribute(name)) for name in inputs}
        row = _row_type([*paths, *ruled, *((name,) for name in inputs)])
        wanted: dict[Path, Any] = dict.fromkeys(_envelope(table), Any)
        wanted[table.root] = list[row]  # type: ignore[valid-type]
        self._decode = msgspec.json.Decoder(_envelope_type(wanted), float_hook=Decimal).decode
        self._values = attrgetter(*(".".join(map(_attribute, path)) for path in paths))
        self._ruled = [attrgetter(".".join(map(_attribute, path))) for path in ruled]
        names = {f"f{index}": name for index, (name, _, _) in enumerate([*own, *self._derived])}
        self._row = defstruct("Row", list(names), rename=names, gc=False)

    def decode(
        self, content: bytes, allowed: Sequence[set[bytes]] = ()
    ) -> tuple[Any, list[Any]] | None:
        """Return the markers in their places, and the rows, for which `derive` may have to follow.

        Return None for any other shape, or if a ruled field's value is not plainly `allowed`.
        """
        try:
            data = self._decode(content if content.isascii() else content.decode())
        except (ValueError, msgspec.DecodeError, RecursionError):
            return None
        rows = pick(data, self._items, ())
        for value_of, spellings in zip(self._ruled, allowed, strict=True):
            if not spellings.issuperset(map(json.encode, map(value_of, rows))):
                return None
        return data, [*rows] if self._inputs else list(starmap(self._row, map(self._values, rows)))

    async def derive(self, rows: list[Any], deriver: Deriver) -> list[Any]:
        """Rows that agree in what the derived values are made of share the work."""
        columns = [
            [None if v is _NULL else json.encode(v) for v in map(of, rows)]
            for of in self._inputs.values()
        ]
        keys = list(zip(*columns, strict=True))
        distinct = dict.fromkeys(keys)
        parts = [
            {name: _exact(text) for name, text in zip(self._inputs, key, strict=True) if text}
            for key in distinct
        ]
        found = (project(each, self._derived).values() for each in await deriver.derive(parts))
        values = dict(zip(distinct, map(tuple, found), strict=True))
        owns = map(self._values, rows)
        return [self._row(*own, *values[key]) for own, key in zip(owns, keys, strict=True)]


def in_full(row: Any) -> Any:
    """Return the values of a row that `decode` has left for `derive`."""
    return _exact(json.encode(row)) if isinstance(row, Struct) else row


def _exact(text: bytes) -> Any:
    try:
        return json.decode(text)
    except ValueError as error:
        raise BackendUnavailable(f"The list cannot be read: {error}") from None


def _inputs(derived: DerivedView) -> list[str]:
    """Return the row's own members that derived values read, or none if one reads it whole."""
    values = derived.values.values()
    joins = (derived.joins[name] for value in values for name in value.joins)
    paths = [
        path
        for value in values
        for path in value.reads
        if path[:1] not in [(j,) for j in derived.joins]
    ]
    paths += [join.key for join in joins if join.parent is None]
    return [] if () in paths else [*dict.fromkeys(path[0] for path in paths)]


def _own_cells(selection: Selection) -> Projection:
    derived = selection.derived.values if selection.derived else ()
    return tuple(cell for cell in selection.projection if cell[0] not in derived)


def _envelope(table: Source) -> Iterator[Path]:
    """Yield the path of the rows, and each place where a marker's path leaves it."""
    paging, items = table.paging, table.root
    yield items
    for path in (*paging.total.paths, *paging.next.paths, *(path for path, _ in paging.more)):
        turns = (i for i, step in enumerate(items) if path[i : i + 1] != (step,))
        yield from (path[: turn + 1] for turn in islice(turns, 1))


def _overlap(paths: Sequence[Path]) -> bool:
    """Tell whether a path leads into a list, or into another path's value."""
    inner = {path[:end] for path in paths for end in range(len(path))}
    return any(not path or path in inner or any(map(is_index, path)) for path in paths)


def _branches(paths: Iterable[Path]) -> dict[str, list[Path]]:
    """Group paths by their first step."""
    branches: dict[str, list[Path]] = {}
    for path in paths:
        branches.setdefault(path[0], []).append(path[1:])
    return branches


def _attribute(key: str) -> str:
    return f"_{key.encode().hex()}"


def _row_type(paths: Iterable[Path]) -> type[Struct]:
    fields: list[tuple[str, Any, Any]] = []
    for key, rests in _branches(paths).items():
        kind, default = (inner := _row_type(rests), inner()) if any(rests) else (Raw, _NULL)
        fields.append((_attribute(key), kind, msgspec.field(default=default, name=key)))
    return defstruct("Source", fields, frozen=True, gc=False, omit_defaults=True)


def _envelope_type(wanted: Mapping[Path, Any]) -> Any:
    if list(wanted) == [()]:
        return wanted[()]
    members = {
        key: _envelope_type({rest: wanted[key, *rest] for rest in rests})
        for key, rests in _branches(wanted).items()
    }
    return TypedDict("Envelope", members, total=False)  # type: ignore[operator]
