"""The records of one resource. Each is a sample, with whatever has been written laid over it."""

from dataclasses import dataclass, field
from typing import Any

from gateway.authoring.resources.members import is_secret
from gateway.authoring.resources.samples import Samples
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core import json
from gateway.core.paths import Path, pick, put

SEEDED = 30


@dataclass(eq=False)
class Record:
    number: int
    #: From the spec's examples, and from writes.
    written: Any = field(default_factory=dict)
    #: What was written beside it in an envelope.
    beside: dict[str, Any] = field(default_factory=dict)


class MockRecords:
    """`key` is the path of the member that names one in `row`."""

    def __init__(
        self, samples: Samples, thing: str, row: Shape, key: Path | None, examples: list[Any]
    ) -> None:
        self._samples, self._thing, self._row, self._key = samples, thing, row, key
        self._made: dict[tuple[Shape, int], Any] = {}
        self._by_key: dict[str, Record] = {}
        self._deleted: set[str] = set()
        self._count = 0
        self.listed: list[Record] = []
        for index in range(max(SEEDED, len(examples))):
            self.listed.append(self._new(examples[index] if examples[index:] else {}))

    def _new(self, written: Any, key: Any = None) -> Record:
        self._count += 1
        record = Record(self._count, written)
        if self._key is not None and isinstance(written, dict):
            key = pick(self.render(record, self._row), self._key, None) if key is None else key
            key = str(1000 + record.number) if key is None else key
            while json.as_text(key) in self._by_key:
                key = key + SEEDED if type(key) is int else f"{key}-{record.number}"
            record.written = put(written, self._key, key)
        if key is not None:
            self._by_key[json.as_text(key)] = record
            self._deleted.discard(json.as_text(key))
        return record

    def key_of(self, record: Record) -> Any:
        return pick(record.written, self._key, None) if self._key else None

    def has(self, key: Any) -> bool:
        return json.as_text(key) in self._by_key

    def find(self, key: Any) -> Record | None:
        """Any key that was not deleted has a record, since it may come from anywhere."""
        if (text := json.as_text(key)) in self._deleted:
            return None
        is_number = self._key and self._row.at(self._key).types == {"integer"} and text.isdecimal()
        return self._by_key.get(text) or self._new({}, int(text) if is_number else key)

    def add(self, written: Any, key: Any = None) -> Record:
        self.listed.insert(0, record := self._new(written, key))
        return record

    def change(self, record: Record, written: Any) -> None:
        before = self.key_of(record)
        record.written = merged(record.written, written)
        if self._key and self.key_of(record) is None:
            record.written = put(record.written, self._key, before)
        elif (key := json.as_text(self.key_of(record))) != json.as_text(before):
            self._by_key[key] = record
            self._forget(before)

    def delete(self, key: Any) -> None:
        record = self._forget(key)
        self.listed = [other for other in self.listed if other is not record]

    def _forget(self, key: Any) -> Record | None:
        self._deleted.add(json.as_text(key))
        return self._by_key.pop(json.as_text(key), None)

    def render(self, record: Record, shape: Shape) -> Any:
        """Write the record as an operation whose record has this shape would give it."""
        if (key := (shape, record.number)) not in self._made:
            self._made[key] = self._samples.of(shape, self._thing, record.number)
        return (
            self._made[key]
            if record.written == {}
            else self.fitted(self._made[key], record.written, shape)
        )

    def fitted(self, sample: Any, written: Any, shape: Shape) -> Any:
        """A reference is often written as an id and read as a record."""
        if isinstance(written, list):
            return [
                self.fitted({}, item, shape.item) if isinstance(item, dict) else item
                for item in written
            ]
        if not isinstance(written, dict):
            is_id = written is not None and shape.types == {"object"} and "id" in shape.members
            return sample | {"id": written} if is_id and isinstance(sample, dict) else written
        if not shape.members:
            return written
        own = sample if isinstance(sample, dict) else {}
        kept = (name for name in written if name in shape.members or shape.is_open)
        return own | {
            name: self.fitted(own.get(name), written[name], shape.at((name,))) for name in kept
        }


def merged(before: Any, changes: Any) -> Any:
    """A member that is sent replaces the one that was there, whole."""
    return before | changes if isinstance(before, dict) and isinstance(changes, dict) else changes


def storable(value: Any, shape: Shape = ANY) -> Any:
    """A file is kept by its name, and a secret not at all."""
    if isinstance(value, json.Upload):
        return value.filename
    if isinstance(value, dict):
        members = {name: shape.at((name,)) for name in value}
        is_kept = (n for n in value if not (isinstance(value[n], str) and is_secret(n, members[n])))
        return {name: storable(value[name], members[name]) for name in is_kept}
    return [storable(item, shape.item) for item in value] if isinstance(value, list) else value
