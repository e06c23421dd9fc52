"""Tells which records a write goes to, from the request that is sent and from its answer."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from gateway.backends.answers import Answer
from gateway.config.compiled import Command
from gateway.config.edits import creates_record_of, goes_to_record
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import references
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.paths import Path, flat, pick
from gateway.writes.results import location_id

_ID_NAMES = (("id",), ("selected_ids",))
_CREATED = 201


class Target(NamedTuple):
    id: str | None
    #: With its parents' ids before it, if it has any in its address.
    path_ids: list[str] = []
    #: Whether the write has made it.
    is_new: bool = False


def path_ids(outgoing: Outgoing) -> list[str]:
    """Return what tells the label 7 of one project from that of another."""
    names = outgoing.binding.operation.path_names if outgoing.binding.operation else ()
    return [_text(outgoing.path.get(name)) for name in names]


def _text(id: Any) -> str:
    return json.as_text(id)[:512].replace("\0", "\ufffd")


class Targets:
    """Where one command's requests name their records."""

    def __init__(self, snapshot: Snapshot, command: Command) -> None:
        binding = command.call.binding
        records = [view.record for view in snapshot.views if view.record]
        self._has_page = any(goes_to_record(binding, record.call.binding) for record in records)
        #: How the records that it makes are read, if some page or form does that.
        self._made = next((r for r in records if creates_record_of(binding, r.call.binding)), None)
        self._own_id = (command.output.fields or {}).get("id")
        self._places = next(filter(None, map(list, _id_places(command))), [])

    def named_by(self, write: Outgoing) -> list[Target]:
        in_path = path_ids(write)
        if self._has_page:
            return [Target(in_path[-1], in_path)]
        parts = {"path": write.path, "query": write.query, "header": write.headers}
        values = flat([pick(parts | {"body": write.body}, place, None) for place in self._places])
        ids = [_text(v) for v in values if v not in (None, "") and not isinstance(v, dict)]
        return [Target(id, in_path) for id in dict.fromkeys(ids or in_path[-1:])]

    def made_by(self, write: Outgoing, answer: Answer, *, names_others: bool) -> Target | None:
        """Return the new record, if a page shows it or the write names no other."""
        is_create = answer.status == _CREATED or self._own_id is not None
        if not (write.writes and (self._made or (is_create and not names_others))):
            return None
        data = None
        with suppress(ValueError):
            data = json.decode(answer.content)
        found = (pick(data, path, None) for path in self._id_paths())
        id = next((id for id in found if type(id) in (str, int)), None)
        id = location_id(answer) if id is None else id
        return None if id is None else Target(_text(id), [*path_ids(write), _text(id)], True)

    def _id_paths(self) -> Iterator[Path]:
        yield from [self._own_id] if self._own_id else ()
        if record := self._made:
            operation = record.call.binding.operation
            yield from [(*record.root, operation.path_names[-1])] if operation else ()
            yield record.root + record.paths.get("id", ("id",))
        yield from (("id",), ("data", "id"))


def _id_places(command: Command) -> Iterator[Iterator[Path]]:
    """Yield the places in the request that may name its records, the surest first."""
    call, keys = command.call, command.guard.keys if command.guard else ()
    sent = [(at, r) for at, r in references(call.template) if r.root != "context"]
    yield (at for at, r in sent if at[0] == "path" and r.path in _ID_NAMES)
    yield (place for key in keys[-1:] for place in key.places)
    yield (at for at, reference in sent if reference.path in _ID_NAMES)
    passed = (at for at, reference in sent if not reference.path and not call.path.members)
    yield ((*at, *name) for at in passed for name in _ID_NAMES)
