"""Adds joined and computed values to rows."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Mapping
from typing import Any, NamedTuple

from gateway.backends.answers import unusable
from gateway.backends.by_id import Found, Ids, key_of
from gateway.config.access.projection import DerivedView
from gateway.config.mapping.calls import Binding
from gateway.config.mapping.expressions import Scope
from gateway.config.sources import ById, DerivedValue, Join, derived_path
from gateway.core import json
from gateway.core.errors import BackendUnavailable, Refusal
from gateway.core.paths import changed, flat, gather, unindexed
from gateway.request.context import RequestContext
from gateway.telemetry.logs import log

_REMEMBERED = 5000


class _Row(NamedTuple):
    own: Any
    #: By join. One that failed for this row is left out.
    joined: dict[str, Any]


class Deriver:
    """Adds joins and computed values to records, for one request.

    It reads each joined record once.
    """

    def __init__(
        self,
        fetch: Callable[[ById, Ids, Scope], Awaitable[Found]],
        context: RequestContext,
        binding: Binding,
        view: DerivedView,
        scope: Scope,
    ) -> None:
        self._fetch, self._context, self._binding, self._view = fetch, context, binding, view
        self._scope = dict(scope)
        self._records: dict[str, dict[str, Any]] = {name: {} for name in view.joins}
        self._incomplete: set[str] = set()

    @property
    def incomplete(self) -> list[str]:
        """Return the values that are null in some row because they could not be worked out."""
        return [name for name in self._view.values if name in self._incomplete]

    async def derive(
        self, items: list[Any], names: Collection[str] | None = None, *, strict: bool = False
    ) -> list[Any]:
        """Only the joins that `names` need are called. If `strict`, no value may be missing."""
        values = {n: v for n, v in self._view.values.items() if names is None or n in names}
        needed = {join for value in values.values() for join in value.joins}
        rows = [_Row(item, {}) for item in items]
        joins = [join for name, join in self._view.joins.items() if name in needed]
        if len(joins) == 1:
            await self._join(joins[0], rows, None, strict)
        else:
            await self._join_all(joins, rows, strict)
        return [self._with_values(row, values, strict) for row in rows]

    async def _join_all(self, joins: list[Join], rows: list[_Row], strict: bool) -> None:
        tasks: dict[str, asyncio.Task[None]] = {}
        for join in joins:
            parent = tasks[join.parent] if join.parent else None
            tasks[join.name] = asyncio.create_task(self._join(join, rows, parent, strict))
        try:
            await asyncio.gather(*tasks.values())
        finally:
            for task in tasks.values():
                task.cancel()

    async def _join(
        self, join: Join, rows: list[_Row], parent: asyncio.Task[None] | None, strict: bool
    ) -> None:
        if parent:
            await parent
            rows = [row for row in rows if join.parent in row.joined]
        keys = [gather(row.joined if parent else row.own, join.key) for row in rows]
        records = self._records[join.name]
        if len(records) > _REMEMBERED:  # as in an export
            records.clear()
        ids = {key: id for id in flat(keys) if (key := key_of(id)) and key not in records}
        if ids:
            found = await self._fetch(join.target, ids, self._scope)
            if found.failure and (strict or join.required):
                raise _as_outage(found.failure, join)
            records.update(found.records)
        for row, key in zip(rows, keys, strict=True):
            if type(key) is str and key in records:  # as nearly always
                row.joined[join.name] = records[key]
                continue
            texts = [key_of(id) for id in flat(key)]
            # An object in an id's place leads to no record, and null would say that there is none.
            is_keyed = not any(isinstance(id, dict) for id in flat(key))
            if is_keyed and all(text in records for text in texts if text):
                matches = [records.get(text) for text in texts]
                row.joined[join.name] = matches if isinstance(key, list) else matches[0]

    def _with_values(self, row: _Row, values: Mapping[str, DerivedValue], strict: bool) -> Any:
        if not isinstance(row.own, dict):
            return row.own
        whole, result = row.own | row.joined, dict(row.own)
        visible = self._view.visible(row.own, row.joined) if self._view.cuts_any else whole
        for name, value in values.items():
            [key] = derived_path(name)
            try:
                if not all(map(row.joined.__contains__, value.joins)):
                    raise ValueError("a join failed")
                if value.program is None:
                    result[key] = gather(whole, value.reads[0])
                else:
                    source = whole if name in self._view.guarded else visible
                    result[key] = self._compute(value, source)
            except ValueError as error:
                result[key] = None
                self._miss(name, str(error), strict)
        return result

    def _compute(self, value: DerivedValue, row: Any) -> Any:
        """Decimals that travel as text count as numbers, unless the expression wants text."""
        exact = row
        for path in value.decimals:
            exact = changed(exact, path, _as_number)
        try:
            return value.program.compute(self._scope | {"row": exact})
        except ValueError:
            if any(None in flat(gather(exact, unindexed(path))) for path in value.reads):
                return None  # as in SQL, what is made of nothing is nothing
            if not value.decimals:
                raise
        return value.program.compute(self._scope | {"row": row})

    def _miss(self, name: str, cause: str, strict: bool) -> None:
        if strict:
            message = f'The value of "{name}" cannot be worked out'
            raise unusable(self._binding, self._context, f"{name}: {cause}", message)
        if name not in self._incomplete:
            facts = {"operation": self._binding.name, "field": name, "cause": cause}
            log.warning("field is incomplete", **facts, **self._context.log_fields)
        self._incomplete.add(name)


def _as_number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if (number := json.number(value)) is None and value:
        raise ValueError("a decimal is no number")
    return number


def _as_outage(failure: Refusal, join: Join) -> Refusal:
    """The other service's 404 or 403 says nothing of the record that the user asked for."""
    if failure.status >= 429:
        return failure
    return BackendUnavailable(f'The service behind "{join.name}" refused the request.')
