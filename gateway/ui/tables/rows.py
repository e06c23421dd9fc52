"""Turns a backend's JSON into a user's rows without building the values in between.

The decoder is made for one projection. It skips the fields that the user does not get, and keeps
the others as the bytes that they came in, to be written out again under their UI names. Only the
members that joined and computed values are made of get decoded.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import starmap
from operator import attrgetter
from typing import Any, TypedDict

import msgspec
from msgspec import Raw, Struct, defstruct

from gateway.config.access.projection import DerivedView, Projection, project
from gateway.config.compiled import Table
from gateway.core import json
from gateway.core.errors import BackendUnavailable
from gateway.core.paths import Path, is_index, pick
from gateway.reads.derived import Deriver

_NULL = Raw(b"null")


class RowReader:
    """Raises `ValueError` for a table or a projection that it cannot be made for."""

    def __init__(
        self,
        table: Table,
        projection: Projection,
        ruled: Sequence[Path] = (),
        derived: DerivedView | None = None,
    ) -> None:
        """`ruled` are the fields that row rules look at."""
        if table.paging.reads_all:
            raise ValueError("the gateway sorts and filters these rows, so it needs their values")
        self._derived = tuple(each for each in projection if derived and each[0] in derived.values)
        own = [each for each in projection if each not in self._derived]
        if len(own) < 2 or any(secrets for _, _, secrets in own):
            raise ValueError("there is a single field, or one that a part must be cut out of")
        if derived and table.paging.goes_on_by_id:
            raise ValueError("the next cursor is the backend's id, which a row need not hold")
        if table.flags:
            raise ValueError("some values must be converted")
        paths, inputs = [path for _, path, _ in own], _inputs(derived) if derived else []
        self._inputs = {name: attrgetter(_attribute(name)) for name in inputs}
        row = _row_type([*paths, *ruled, *((name,) for name in inputs)])
        self._items = table.items or ()
        wanted: dict[Path, Any] = {self._items: list[row]}  # type: ignore[valid-type]
        paging = table.paging
        for path in (*paging.total.paths, *paging.next.paths, *(path for path, _ in paging.more)):
            # From where it leaves the way to the rows, a marker may have any shape.
            turn = next(
                (i for i, step in enumerate(self._items) if path[i : i + 1] != (step,)), None
            )
            wanted |= {} if turn is None else {path[: turn + 1]: Any}
        self._decode = msgspec.json.Decoder(_envelope_type(wanted), float_hook=Decimal).decode
        self._values = attrgetter(*(".".join(map(_attribute, path)) for path in paths))
        self._ruled = [attrgetter(".".join(map(_attribute, path))) for path in ruled]
        names = {f"f{index}": name for index, (name, _, _) in enumerate([*own, *self._derived])}
        self._row = defstruct("Row", list(names), rename=names, gc=False)

    def read(
        self, content: bytes, allowed: Sequence[set[bytes]] = ()
    ) -> tuple[Any, list[Any]] | None:
        """The markers in their places, and the rows. With derived values, `derive` must follow.

        None for any other shape, or if a ruled field has a value that is not plainly `allowed`.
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
    """A row that `read` has left for `derive`, as the values that it holds."""
    return _exact(json.encode(row)) if isinstance(row, Struct) else row


def _exact(text: bytes) -> Any:
    try:
        return json.decode(text)
    except ValueError as error:
        raise BackendUnavailable(f"The list cannot be read: {error}") from None


def _inputs(derived: DerivedView) -> list[str]:
    """The row's own members that its derived values and their joins read."""
    values = derived.values.values()
    joins = (derived.joins[name] for value in values for name in value.joins)
    paths = [
        path
        for value in values
        for path in value.reads
        if path[:1] not in [(j,) for j in derived.joins]
    ]
    paths += [join.key for join in joins if join.parent is None]
    if not paths or () in paths:
        raise ValueError("a value is made of the whole row, or of none of it")
    return [*dict.fromkeys(path[0] for path in paths)]


def _branches(paths: Iterable[Path]) -> dict[str, list[Path]]:
    """Group paths by their first step."""
    branches: dict[str, list[Path]] = {}
    for path in paths:
        if not path or is_index(path[0]):
            raise ValueError("a path leads into a list, or into another path's value")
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
