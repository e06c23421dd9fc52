"""Notices a field that a page shows and the spec requires, but that answers no longer have."""

import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any
from weakref import WeakKeyDictionary

from msgspec import Struct

from gateway.config.openapi.shapes import Shape
from gateway.config.snapshot import Snapshot
from gateway.config.sources import Source
from gateway.core.paths import ABSENT, Path, dotted, pick
from gateway.telemetry.logs import log
from gateway.telemetry.metrics import BACKEND_DRIFT

_SAMPLE_SECONDS, _SAMPLE_ROWS = 30, 20
_JSON_TYPES = {
    str: "string", bool: "boolean", int: "integer", Decimal: "number", list: "array",
    dict: "object",
}  # fmt: skip


class FieldDrift(Struct, frozen=True):
    service: str
    operation: str
    #: Its path in a record.
    field: str
    #: `missing`, or the JSON type that it has now.
    found: str
    expected: str
    #: The page, form or the like that shows it, and where that is defined.
    shown_by: str
    file: str
    line: int
    #: When it was last seen so.
    at: datetime


class DriftWatch:
    """Looks at one answer of each source in every half minute. It keeps no value of a record."""

    def __init__(self) -> None:
        self._due: WeakKeyDictionary[Snapshot, dict[int, float]] = WeakKeyDictionary()
        self._found: dict[tuple[str, str, str, str], tuple[str, FieldDrift]] = {}

    def is_due(self, snapshot: Snapshot, source: Source) -> bool:
        due = self._due.get(snapshot)
        return due is None or due.get(id(source), 0) <= time.monotonic()

    def sample(self, snapshot: Snapshot, source: Source, records: Sequence[Any]) -> None:
        records = [each for each in records[:_SAMPLE_ROWS] if isinstance(each, dict)]
        if not (records and self.is_due(snapshot, source)):
            return
        self._due.setdefault(snapshot, {})[id(source)] = time.monotonic() + _SAMPLE_SECONDS
        use = next((use for use in snapshot.uses if use.source is source), None)
        if use is None or (service := source.binding.service) is None:
            return
        for path in {used.path for used in use.fields if used.path and not used.join}:
            key = service.id, source.binding.name, dotted(path), str(use.owner)
            if found := next(_departures(source.item, path, records), None):
                expected = " or ".join(sorted(source.item.at(path).types)) or "a value"
                place, now = (use.at.file, use.at.line), datetime.now(UTC)
                if key not in self._found:
                    log.warning("backend has drifted", operation=key[1], field=key[2], found=found)
                drift = FieldDrift(*key[:3], found, expected, key[3], *place, now)
                self._found[key] = snapshot.tree.fingerprint, drift
                BACKEND_DRIFT.labels(*key[:3]).inc()
            else:
                self._found.pop(key, None)

    def found(self, snapshot: Snapshot) -> list[FieldDrift]:
        """Return what has been seen under this revision. A new one may have mended it."""
        revision = snapshot.tree.fingerprint
        self._found = {key: each for key, each in self._found.items() if each[0] == revision}
        return [drift for _, (_, drift) in sorted(self._found.items())]


def _departures(shape: Shape, path: Path, records: Sequence[Any]) -> Iterator[str]:
    """Yield how each record departs from the spec. A member is required only where its owner is."""
    owner = shape.at(path[:-1])
    if path[-1] not in owner.required_in_answers or shape.at(path).keyword("writeOnly"):
        return
    types = shape.at(path).types
    for record in (each for each in records if isinstance(pick(each, path[:-1]), dict)):
        value = pick(record, path)
        if value is ABSENT:
            yield "missing"
        elif value is not None and types and not _fits(value, types):
            yield _JSON_TYPES[type(value)]


def _fits(value: Any, types: frozenset[str]) -> bool:
    if type(value) in (int, Decimal):
        return "number" in types or ("integer" in types and value == int(value))
    return _JSON_TYPES[type(value)] in types
