"""What the plans of imports, actions and undos share."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar
from uuid import UUID

from msgspec.structs import replace

from gateway.backends.by_id import key_of
from gateway.batches.model import Batch, FieldChange, PlanRow
from gateway.batches.recipes import Recipe
from gateway.batches.rehearsal import Rehearsal, is_passing, reason_of
from gateway.batches.row_templates import filled
from gateway.batches.storage import RowStore
from gateway.config.compiled import Field
from gateway.core.errors import Refusal
from gateway.core.limits import Limits
from gateway.core.paging import Query
from gateway.core.turns import each_in_turns, in_turns
from gateway.reads.selections import Values
from gateway.request.context import RequestContext
from gateway.ui.lookups import Lookups
from gateway.ui.pages import PageData
from gateway.ui.tables.listing import TableQuery

T = TypeVar("T")
_MOST_BAD_RECORDS = 10

#: Given the values that a form loads, returns the new ones by field.
Decide = Callable[[Values], Awaitable[dict[str, Any]]]


class InvalidRow(Exception):
    pass


@dataclass
class Planner:
    batch: Batch
    rows: RowStore
    worker: UUID
    context: RequestContext
    recipe: Recipe
    rehearsal: Rehearsal
    data: PageData
    lookups: Lookups
    limits: Limits
    _failures: int = 0

    @cached_property
    def route(self) -> dict[str, str]:
        """Return the page's own parameters. Its `id` is not that of any row."""
        names, query = self.recipe.route_names - {"id"}, self.rows.given.query
        return {name: values[0] for name, values in query.items() if name in names}

    @cached_property
    def writable(self) -> dict[str, Field]:
        form = self.rehearsal.form
        return self.context.viewer.writable(form.source.id) if form else {}

    async def ask(self, query: Query) -> TableQuery:
        assert self.recipe.page
        if self.recipe.block:
            await self.data.require_parent(self.context, self.recipe.block, query)
        asked = await self.data.ask(self.context, self.recipe.page, query)
        if asked.listing.table.paging.sorting is None:  # which would hold the whole list
            asked.request = replace(asked.request, sort=None)
        return asked

    async def shown(
        self, asked: TableQuery, items: list[Any], names: Iterable[str]
    ) -> list[Values]:
        """Return the table's rows, with those of these values that are joined or computed."""
        deriver, first = (
            asked.read.deriver,
            [c.source.field for c in asked.listing.view.columns[:1]],
        )
        items = await deriver.derive(items, [*names, *first], strict=True) if deriver else items
        return await each_in_turns(items, asked.read.project)

    def identify(self, row: PlanRow, asked: TableQuery, item: Any, shown: Values) -> None:
        values, view, source = row.values, asked.listing.view, self.rehearsal.source
        known = [*(column.source.field for column in view.columns[:1]), view.import_key]
        values.id, values.ruled = shown.get("id"), self.rehearsal.ruled(item)
        values.names = {name: shown[name] for name in known if name and name in shown}
        wanted = source.route_names if source else ()
        values.route = {name: shown[name] for name in wanted if name in shown} | self.route
        values.route["id"] = values.id
        if not key_of(values.id):
            raise InvalidRow("It has no id")

    async def edit(self, row: PlanRow, item: Any, names: Sequence[str], decide: Decide) -> None:
        """Plan an edit of some of these fields. `item` is the list's row, if there is one."""
        assert self.recipe.update
        values, fields = row.values, self.writable
        if barred := [name for name in names if name not in fields]:
            raise InvalidRow(f"You may not change {barred[0]}")
        button = self.recipe.update.params
        preset = [name for name in button if name in fields and name != "id"]
        with self.rehearsal.loading(values.route) as loaded:
            now = await loaded.values(item, [*names, *preset])
            values.ruled = self.rehearsal.ruled(loaded.record) | values.ruled
            values.changes = self._changes(now, wanted := await decide(now))
            row.kind = "update" if values.changes else "unchanged"
            if not values.changes:
                return
            # What the form's button sends with every save is a change as any other is.
            params = filled(button, now | values.route)
            if not self.batch.undoes:
                values.changes = self._changes(now, wanted | {n: params[n] for n in preset})
            changed = [change.field for change in values.changes]
            kept = [name for name in self.rehearsal.kept(changed) if name in fields]
            values.original = {name: now.get(name) for name in kept}
            if row.outcome:
                return
            values.input = (
                values.input | values.original | {c.field: c.after for c in values.changes}
            )
            others = {name: value for name, value in params.items() if name not in preset}
            values.input |= others
            values.changes += [
                FieldChange(n, None, v) for n, v in others.items() if n not in values.route
            ]
            tokens = {n: now[n] for n, f in fields.items() if f.type.is_hidden and n in now}
            values.original, values.input = tokens | values.original, tokens | values.input
            loaded.prepare_for_checks()
            await self.rehearsal.check(row, self.recipe.update)

    def _changes(self, now: Values, wanted: dict[str, Any]) -> list[FieldChange]:
        return [
            FieldChange(name, now.get(name), value)
            for name, value in wanted.items()
            if not self.writable[name].type.same(value, now.get(name))
        ]

    def _is_bad_record(self, refusal: Refusal) -> bool:
        """After a pause, a few records that still fail are taken to be the cause themselves."""
        self._failures += 1
        is_few = self._failures <= _MOST_BAD_RECORDS
        return refusal.status >= 500 and self.batch.troubles > 0 and is_few

    async def plan_each(
        self, pairs: Sequence[tuple[PlanRow, T]], plan: Callable[[PlanRow, T], Awaitable[None]]
    ) -> None:
        """Plan a portion of rows, a few at once, and store them."""
        waiting = iter(pairs)

        async def work() -> None:
            async for row, given in in_turns(waiting):
                try:
                    await plan(row, given)
                except InvalidRow as error:
                    row.invalid(str(error))
                except Refusal as refusal:
                    if not is_passing(refusal):
                        row.invalid(reason_of(refusal))
                    elif self._is_bad_record(refusal):
                        row.invalid("The service fails when this record is read")
                    else:
                        raise
                await asyncio.sleep(0)  # since the turns of several workers would add up

        await side_by_side(work, self.limits.batch_writes)
        await self.rows.put([row for row, _ in pairs], self.worker)


async def side_by_side(work: Callable[[], Awaitable[None]], count: int) -> None:
    """Let all end before the first failure is raised, so that none is cut off in a call."""
    for error in await asyncio.gather(*(work() for _ in range(count)), return_exceptions=True):
        if error is not None:
            raise error
