"""Learns what a written record is called, from what the write has read or been answered anyway."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gateway.backends.answers import Answer
from gateway.config.subjects import RecordKind, kind_of
from gateway.core import json
from gateway.core.paths import pick
from gateway.request.context import RequestContext
from gateway.store import names
from gateway.writes.preparing import Write
from gateway.writes.targets import Target

_LARGEST_ANSWER = 64 * 1024


def note_person(context: RequestContext) -> None:
    user = context.user
    names.keep_soon(names.Named(user.tenant, names.PERSON, user.subject), user.email)


def note_names(write: Write, targets: list[Target], answer: Answer) -> None:
    context = write.order.context
    note_person(context)
    kind = kind_of(context.snapshot, write.order.command.source.id)
    if kind and len(targets) == 1 and (id := targets[0].id):
        thing = names.Named(context.user.tenant, kind.key, id)
        if write.edit or not names.is_recent(thing):
            found = (kind.name_of(each, thing.tenant) for each in _records(write, kind, id, answer))
            names.keep_soon(thing, next(filter(None, found), None))


def _records(write: Write, kind: RecordKind, id: str, answer: Answer) -> Iterator[Any]:
    """Yield the record as it was before the write, and only then as the write has left it.

    That is how the writer knew it, and so an edit's entry does not give away what was typed.
    """
    source, guard = kind.page.record, write.order.command.guard
    assert source
    if guard and guard.read and str(guard.read.binding) == kind.key:
        yield from write.records.values()
    loaded = write.edit and write.edit.source
    if loaded and write.reading and str(loaded.binding) == kind.key:
        yield pick(write.reading.document, loaded.root, None)
    if len(answer.content) <= _LARGEST_ANSWER:
        with suppress(ValueError):
            record = pick(json.decode(answer.content), source.root, None)
            # An answer counts only if it has the record's id, since it may as well be a refund's.
            if json.as_text(pick(record, source.paths["id"], None)) == id:
                yield record
