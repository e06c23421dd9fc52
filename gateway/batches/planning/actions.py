"""Plans a bulk action or a schedule: one run for each matching row, or for each selected one."""

from functools import partial
from typing import Any

from gateway.backends.by_id import key_of
from gateway.batches.model import FieldChange, PlanRow, RowValues
from gateway.batches.planning.planner import InvalidRow, Planner
from gateway.batches.row_templates import filled, is_offered
from gateway.config.compile.actions import placeholders
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.turns import one_ahead
from gateway.reads.selections import Values
from gateway.ui.tables.listing import TableQuery
from gateway.ui.tables.matching import MatchingRows

#: A choice of a filter that narrows nothing.
_EVERYTHING = {"all", "any", "*"}


async def plan_action(planner: Planner) -> None:
    recipe, given = planner.recipe, planner.rows.given
    await planner.rows.clear()  # of an earlier try, in which other rows may have matched
    if recipe.page is None:
        await planner.plan_each([(PlanRow(1, RowValues()), {})], partial(_plan, planner, None))
        return
    asked, seen = await planner.ask(given.query), set[str]()
    names = recipe.action.fields if recipe.action else placeholders(*recipe.params.values())
    check, number = partial(_check_count, planner), 0

    async def plan(row: PlanRow, pair: tuple[Any, Values]) -> None:
        planner.identify(row, asked, *pair)
        _require_match(asked, pair[1])
        await _plan(planner, pair[0], row, pair[1])

    async for items in one_ahead(
        MatchingRows(asked, planner.limits, ids=given.ids, check_count=check)
    ):
        pairs = []
        for item, shown in zip(items, await planner.shown(asked, items, names), strict=True):
            if not (id := key_of(shown.get("id"))) or id not in seen:
                seen.add(id)
                pairs.append((PlanRow(number := number + 1, RowValues()), (item, shown)))
        await planner.plan_each(pairs, plan)
    gone = (id for id in dict.fromkeys(given.ids or ()) if id not in seen)
    rows = [PlanRow(n, RowValues(id=id)) for n, id in enumerate(gone, number + 1)]
    await planner.rows.put([row.invalid("It is not in this list") for row in rows], planner.worker)


def _check_count(planner: Planner, count: int) -> None:
    each = planner.recipe.schedule and planner.recipe.schedule.for_each
    if each and count > each.max_rows:
        message = f"More rows match than its `max_rows` of {each.max_rows:,}, so none was run"
        raise BadRequest(message, code="TOO_MANY_ROWS")
    if count > planner.limits.batch_rows:
        message = f"The rows pass {planner.limits.describe('batch_rows')}. Filter the table first."
        raise BadRequest(message, code="TOO_MANY_ROWS")
    if count * len(json.encode(planner.rows.given.input)) > planner.limits.batch_file_size:
        message = f"The values for all rows pass {planner.limits.describe('batch_file_size')}."
        raise BadRequest(message, code="TOO_MANY_ROWS")


def _require_match(asked: TableQuery, shown: Values) -> None:
    """A backend that ignores a filter gives all its rows, which must not all be changed."""
    for filter, criterion, wanted in asked.request.criteria:
        options = (filter.choices and filter.choices.static) or ()
        known = {json.as_text(option.value) for option in options}
        known = {"true", "false"} if filter.type.read_as == "flag" else known
        own = json.as_text(shown.get(filter.source.field))
        is_plain = criterion.operator in ("eq", "in") and _EVERYTHING.isdisjoint(wanted)
        if is_plain and known.issuperset([own, *wanted]) and own not in wanted:
            raise InvalidRow(
                f"It does not match the filter {filter.source.label}, which the service may ignore"
            )


async def _plan(planner: Planner, item: Any, row: PlanRow, shown: Values) -> None:
    recipe, values = planner.recipe, row.values
    if recipe.action and not is_offered(recipe.action.source.conditions, planner.route | shown):
        raise InvalidRow(f"{recipe.action.source.label} does not apply to it")
    params = filled(recipe.params, planner.route | shown)
    values.input = params | planner.rows.given.input
    if recipe.action and recipe.action.source.type == "form":  # as a row's own action opens one
        values.route |= {
            name: value for name, value in params.items() if name not in planner.writable
        }
    if (form := planner.rehearsal.form) and item is not None:
        own = (f for f in form.fields if not f.type.is_hidden or f.source.field in params)
        names = [field.source.field for field in own]
        wanted = {
            name: values.input.pop(name) for name in names if name in values.input and name != "id"
        }

        async def decide(_: Values) -> dict[str, Any]:
            return wanted

        await planner.edit(row, item, [*wanted], decide)
        return
    row.kind = "update"
    values.input |= filled(recipe.update.params, planner.route | shown) if recipe.update else {}
    values.changes = [
        FieldChange(name, None, v) for name, v in values.input.items() if name != "id"
    ]
    if recipe.update:
        await planner.rehearsal.check(row, recipe.update)
