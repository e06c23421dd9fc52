"""Turns a backend's JSON into a user's rows without building the values in between.

The decoder is made for one projection. It skips the fields that the user does not get, and keeps
the others as the bytes that they came in, to be written out again under their UI names.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import starmap
from operator import attrgetter
from typing import Any, TypedDict

import msgspec
from msgspec import Raw, Struct, defstruct

from gateway.config.access.projection import Projection
from gateway.config.compiled import Table
from gateway.core.paths import Path, is_index, pick

_NULL = Raw(b"null")


class RowReader:
    """Raises `ValueError` for a table or a projection that it cannot be made for."""

    def __init__(self, table: Table, projection: Projection, ruled: Sequence[Path] = ()) -> None:
        """`ruled` are the fields that row rules look at."""
        if table.paging.reads_all:
            raise ValueError("the gateway sorts and filters these rows, so it needs their values")
        if len(projection) < 2 or any(secrets for _, _, secrets in projection):
            raise ValueError("there is a single field, or one that a part must be cut out of")
        if table.flags:
            raise ValueError("some values must be converted")
        paths = [path for _, path, _ in projection]
        self._items = table.items or ()
        wanted: dict[Path, Any] = {self._items: list[_row_type([*paths, *ruled])]}  # type: ignore[misc]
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
        names = {f"f{index}": name for index, (name, _, _) in enumerate(projection)}
        self._row = defstruct("Row", list(names), rename=names, gc=False)

    def read(
        self, content: bytes, allowed: Sequence[set[bytes]] = ()
    ) -> tuple[Any, list[Any]] | None:
        """The markers in their places, and the rows.

        None for any other shape, or if a ruled field has a value that is not plainly `allowed`.
        """
        try:
            data = self._decode(content if content.isascii() else content.decode())
        except (ValueError, msgspec.DecodeError, RecursionError):
            return None
        rows = pick(data, self._items, ())
        for value_of, spellings in zip(self._ruled, allowed, strict=True):
            if not spellings.issuperset(map(bytes, map(value_of, rows))):
                return None
        return data, list(starmap(self._row, map(self._values, rows)))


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
    return defstruct("Source", fields, frozen=True, gc=False)


def _envelope_type(wanted: Mapping[Path, Any]) -> Any:
    if list(wanted) == [()]:
        return wanted[()]
    members = {
        key: _envelope_type({rest: wanted[key, *rest] for rest in rests})
        for key, rests in _branches(wanted).items()
    }
    return TypedDict("Envelope", members, total=False)  # type: ignore[operator]
