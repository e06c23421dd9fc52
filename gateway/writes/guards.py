"""Holds one command, or one start of a workflow, to its row rules and its `allow_if`."""

from collections.abc import Callable, Iterable
from itertools import product
from math import prod
from typing import Any

from msgspec.structs import replace

from gateway.backends.answers import not_found
from gateway.config.guards import Guard, RecordKey
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import UNDECIDED, Scope
from gateway.core import json
from gateway.core.errors import BadRequest, FieldError, Forbidden
from gateway.core.paths import ABSENT, Path, dotted, flat, pick, put
from gateway.core.violations import Violation
from gateway.reads.reader import Read, Reader
from gateway.reads.selections import Selection
from gateway.reads.verdicts import verdict
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter
from gateway.writes.destinations import is_heeded, written_to
from gateway.writes.holds import lock_name
from gateway.writes.inputs.references import OUTSIDE
from gateway.writes.tags import UNENCODED

#: Requests for records, each under the texts of the values that find it.
Reads = dict[tuple[str, ...], Read]
Records = dict[tuple[str, ...], Any]


class Checkpoint:
    """Checks a write against its row rules and conditions, for one request.

    It reads each record once, and none if nothing depends on it.
    """

    def __init__(self, guard: Guard, reader: Reader, context: RequestContext) -> None:
        self._guard, self._reader, self._context = guard, reader, context
        self._limits = reader.limits
        self._rows = RowFilter.of(guard.rules, context)
        self.records: Records = {}
        #: The `ETag` that came with each record, by its `lock_name`.
        self.tags: dict[str, str] = {}

    def unread(self, scope: Scope, write: Outgoing | None = None) -> Reads:
        """Return the reads of the records that the request names, or that `write` does."""
        is_asked_about = any("record" in each.variables for each in self._guard.conditions)
        return self.reads(scope, write) if self._rows or is_asked_about else {}

    def keys(self, scope: Scope, write: Outgoing | None = None) -> dict[str, list[Any]]:
        """Return the values that find those records, by the name of each key."""
        return {key.text: [*_values(key, scope, write).values()] for key in self._guard.keys}

    def reads(self, scope: Scope, write: Outgoing | None = None) -> Reads:
        """Do as `unread` does, whether or not anything is asked of the records."""
        if (guard := self._guard).read is None:
            return {}
        named = [_values(key, scope, write) for key in guard.keys]
        if missing := next(
            (k for k, values in zip(guard.keys, named, strict=True) if not values), None
        ):
            raise BadRequest(f'The parameter "{dotted(missing.name.path)}" is required')
        if prod(map(len, named)) > self._limits.bulk_rows:
            raise BadRequest(f"The records to check pass {self._limits.describe('bulk_rows')}")
        if self._rows and self._rows.admits_nothing:
            raise not_found()
        return {
            texts: self._open([each[text] for each, text in zip(named, texts, strict=True)])
            for texts in product(*named)
            if texts not in self.records
        }

    async def check_records_within_rules(self, reads: Reads) -> None:
        """Read these records, and refuse if one is outside the rules."""
        for texts, read in reads.items():
            document, tag = await read.whole_one(if_no_record=not_found())
            self.records[texts] = pick(document, read.source.root)
            if tag:
                self.tags[lock_name(read.outgoing, self._context.user.tenant)] = tag

    def _open(self, values: list[Any]) -> Read:
        guard, context = self._guard, self._context
        assert guard.read
        scope: dict[str, Any] = {}
        for key, value in zip(guard.keys, values, strict=True):
            scope = put(scope, (key.name.root, *key.name.path), value)
        read = self._reader.open(context, guard.read, scope, Selection())
        read.outgoing.binding = context.snapshot.rebound(read.outgoing.binding)
        read.outgoing.headers.update(UNENCODED if guard.read.binding.operation else {})
        return read

    def require_allowed(self, input: dict[str, Any], message: str | None = None) -> None:
        for record in self.records.values() or [None]:
            if self._guard.condition and not verdict(self._guard, record, input, self._context):
                raise Forbidden(message or "You are not allowed to do this here")

    def needs_approval(self, input: dict[str, Any]) -> bool:
        """A `when` that cannot be decided asks for approval, as one that is true does."""
        asking = replace(self._guard, condition=self._guard.when)
        records = self.records.values() or [None]
        return any(verdict(asking, each, input, self._context) is not False for each in records)

    def check_write_within_rules(
        self,
        write: Outgoing,
        aliases: Callable[[Path], Iterable[Path]],
        name: Callable[[Violation], list[FieldError]],
    ) -> None:
        """Refuse a write that would leave its record, or make a new one, outside the rules."""
        self._require_inside(write, self._guard.envelopes, aliases, name)

    def check_steps_within_rules(self, state: dict[str, Any]) -> None:
        """Check the rules against what a workflow's steps would write with this state."""
        scope = {"workflow": state, "input": state, "context": self._context.variables}
        for call, envelopes in self._guard.steps if self._rows else ():
            write = call.build(scope | {UNDECIDED: ABSENT})
            self._require_inside(write, envelopes, lambda _: (), lambda _: [])

    def _require_inside(
        self,
        write: Outgoing,
        envelopes: Iterable[Path],
        aliases: Callable[[Path], Iterable[Path]],
        name: Callable[[Violation], list[FieldError]],
    ) -> None:
        for bound in self._rows.bounds if self._rows else ():
            rule = bound.applied.rule
            sent = list(written_to(rule.path, write, envelopes, aliases(rule.path)))
            outside = [place for place, value in sent if not bound.allows(value)]
            is_set = any(is_heeded(place, write) for place, _ in sent)
            if outside or (not is_set and rule.id in self._guard.must_send):
                details = [error for at in outside for error in name(replace(OUTSIDE, path=at))]
                message = "The record would be outside those that you may work on"
                raise Forbidden(message, details=list(dict.fromkeys(details)))


def _values(key: RecordKey, scope: Scope, write: Outgoing | None) -> dict[str, Any]:
    """Return the values by their text.

    An edit may go to another id than its input has, so the write counts too.
    """
    found = [given.evaluate(scope) for given in key.given]
    if write:
        parts = {"path": write.path, "query": write.query, "header": write.headers}
        found += [pick(parts | {"body": write.body}, place) for place in key.places]
    return {json.as_text(v): v for v in flat(found) if v is not ABSENT and v not in (None, "")}
