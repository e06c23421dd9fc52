"""Plans the edits that put a batch's earlier values back."""

from typing import Any

from gateway.batches.model import PlanRow, RowValues
from gateway.batches.planning.finding import RecordFinder
from gateway.batches.planning.planner import Planner
from gateway.batches.storage import RowStore
from gateway.core.turns import one_ahead
from gateway.reads.selections import Values
from gateway.ui.tables.matching import portions


async def plan_undo(planner: Planner, earlier: RowStore, undos: list[RowStore]) -> None:
    """A row whose outcome is unknown is among them, since its record tells what has happened."""
    route = {n: v for n, v in planner.rows.given.query.items() if n in planner.route or n == "id"}
    finder = RecordFinder(planner, await planner.ask(route), "id")
    numbers: dict[str, int] = {}
    undone = {row.number for undo in undos async for rows in undo.portions("done") for row in rows}
    async for rows in earlier.portions("update"):
        own = (row for row in rows if row.values.original and row.number not in undone)
        sent = (row for row in own if row.outcome in ("done", "unknown"))
        numbers |= {finder.key(row.values.id): row.number for row in sent}

    async def plan(row: PlanRow, pair: tuple[RowValues, Any]) -> None:
        await _plan(planner, row, *pair)

    async def plan_portion(items: dict[int, Any]) -> None:
        rows = await earlier.numbered(items)
        pairs = [(PlanRow(r.number, RowValues()), (r.values, items[r.number])) for r in rows]
        await planner.plan_each(pairs, plan)

    left = dict(numbers)
    async for found in one_ahead(finder.find(numbers)):
        await plan_portion({left.pop(each.key): each.item for each in found if each.key in left})
    # The batch may have moved a record out of the list, as archiving it does.
    for portion in portions([*left.values()]):
        await plan_portion(dict.fromkeys(portion))


async def _plan(planner: Planner, row: PlanRow, done: RowValues, item: Any) -> None:
    values = row.values
    values.id, values.names, values.route = done.id, done.names, done.route
    assert planner.recipe.update
    button = planner.recipe.update.params
    values.input = {n: v for n, v in done.input.items() if n not in (done.original or ())}
    values.input = {n: v for n, v in values.input.items() if n not in button}
    changes = [c for c in done.changes if c.field in planner.writable or c.field not in button]

    async def decide(now: Values) -> dict[str, Any]:
        fields = planner.writable
        moved = [
            fields[c.field].source.label
            for c in changes
            if not any(fields[c.field].type.same(now.get(c.field), v) for v in (c.after, c.before))
        ]
        if moved:
            row.outcome = "conflict"
            values.reason = f"{', '.join(moved)} has been changed by somebody else"
        return {change.field: change.before for change in changes}

    await planner.edit(row, item, [change.field for change in changes], decide)
