"""Plans a file's lines: each finds its record by the key, or else is a new one."""

from functools import partial
from typing import Any

from gateway.backends.by_id import key_of
from gateway.batches.files.layout import Cell
from gateway.batches.model import FieldChange, PlanRow
from gateway.batches.planning.choices import ChoiceFinder
from gateway.batches.planning.finding import FoundRecord, RecordFinder
from gateway.batches.planning.planner import InvalidRow, Planner
from gateway.batches.row_templates import filled
from gateway.batches.storage import PORTION
from gateway.config.compiled import Field
from gateway.core.paths import flat, pick
from gateway.core.turns import one_ahead
from gateway.core.values import instant, is_day, is_empty
from gateway.field_types.times import written_like
from gateway.reads.selections import Values
from gateway.ui.tables.csv_text import unguarded
from gateway.ui.tables.matching import portions


class ImportPlanner:
    def __init__(self, planner: Planner, finder: RecordFinder, key: str) -> None:
        self._planner, self._finder, self._key = planner, finder, key
        named = [column.field for column in planner.batch.columns if column.field]
        create = planner.recipe.create
        self._creatable = planner.context.viewer.writable(create.form_id if create else None)
        self._edited = {n: planner.writable[n] for n in named if n in planner.writable and n != key}
        self._created = {n: self._creatable[n] for n in named if n in self._creatable}
        fields = (*self._edited.values(), *self._created.values())
        self._choices = {
            id(f): ChoiceFinder(planner, f)
            for f in fields
            if f.choices or f.item or f.type.has_many
        }

    @classmethod
    async def of(cls, planner: Planner) -> "ImportPlanner":
        asked = await planner.ask(planner.rows.given.query)
        key = asked.listing.view.import_key
        assert key
        return cls(planner, RecordFinder(planner, asked, key), key)

    def _key_of(self, row: PlanRow) -> str:
        cell = row.values.cells.get(self._key)
        return self._finder.key(unguarded(cell.text)) if cell and not cell.problem else ""

    async def plan(self) -> None:
        planner, lines, repeated = self._planner, dict[str, int](), dict[str, int]()
        for choices in self._choices.values():
            await choices.load()
        async for rows in planner.rows.portions():
            for row in rows:
                if (key := self._key_of(row)) and lines.setdefault(key, row.number) != row.number:
                    repeated[key] = row.number
        matches, shared = dict[str, str](), set[str]()
        async for found in one_ahead(self._finder.find(lines)):
            fresh = {}
            for each in found:
                id = key_of(each.shown.get("id"))
                if each.key not in matches and each.key not in repeated:
                    fresh[lines[each.key]] = each
                if matches.setdefault(each.key, id) != id:
                    shared.add(each.key)
            await self._learn_labels([each.item for each in fresh.values()])
            rows = await planner.rows.numbered(fresh) if fresh else []
            await planner.plan_each([(row, fresh[row.number]) for row in rows], self._update)

        async def plan_other(row: PlanRow, key: str) -> None:
            row.reset()
            if key in repeated:
                other = lines[key] if lines[key] != row.number else repeated[key]
                raise InvalidRow(f'"{key}" is also in row {other}')
            if key in shared:
                raise InvalidRow(f'Several records have "{key}"')
            await self._create(row, key)

        if len(matches) < len(lines) or repeated or shared or planner.batch.lines > len(lines):
            async for rows in planner.rows.portions():
                keyed = ((row, self._key_of(row)) for row in rows)
                others = [
                    (r, k) for r, k in keyed if k not in matches or k in repeated or k in shared
                ]
                await planner.plan_each(others, plan_other)

    async def no_longer_new(self) -> list[PlanRow]:
        """Return the rows to be made whose key some record has got since the plan."""
        lines: dict[str, int] = {}
        async for rows in self._planner.rows.portions("not_run"):
            lines |= {self._key_of(row): row.number for row in rows if row.kind == "create"}
        lines.pop("", None)
        taken = {lines[each.key] async for found in self._finder.find(lines) for each in found}
        return [
            row
            for part in portions([*taken], PORTION)
            for row in await self._planner.rows.numbered(part)
        ]

    async def _learn_labels(self, items: list[Any]) -> None:
        """Ask for a whole portion's at once."""
        source = self._planner.rehearsal.source
        for name, field in self._edited.items():
            if (choices := self._choices.get(id(field))) and source:
                path = source.paths[name]
                await choices.labeller.learn([pick(item, path, None) for item in items])

    async def _update(self, row: PlanRow, found: FoundRecord) -> None:
        row.reset()
        self._planner.identify(row, self._finder.asked, found.item, found.shown)
        if row.values.line_problem:
            raise InvalidRow(row.values.line_problem)
        if not self._planner.writable:
            raise InvalidRow("This record exists, and you may only add new ones")
        decide = partial(self._new_values, row, found.shown)
        await self._planner.edit(row, found.item, [*self._edited], decide)

    async def _new_values(self, row: PlanRow, shown: Values, now: Values) -> dict[str, Any]:
        values, problems = dict[str, Any](), []
        for name, field in self._edited.items():
            cell = row.values.cells[name]
            if not cell.text:
                is_cleared = self._planner.batch.clears and not field.type.is_blank(now.get(name))
                values |= {name: [] if field.type.has_many else None} if is_cleared else {}
            elif not await self._is_as_exported(field, cell, now.get(name), shown.get(name)):
                try:
                    values[name] = self._like(field, await self._value(field, cell), now.get(name))
                except InvalidRow as error:
                    problems.append(str(error))
        if problems:
            raise InvalidRow(". ".join(problems))
        return values

    def _like(self, field: Field, value: Any, stored: Any) -> Any:
        """Give a time the shape of the stored one, and keep that if the clock shows both alike."""
        source, zone = self._planner.rehearsal.source, self._planner.context.zone
        if not (field.type.is_dated and source):
            return value
        shape = source.time_of(field.source.field, field.source.time)
        typed, shown = (
            field.type.on_clock(value, None, zone),
            field.type.on_clock(stored, shape, zone),
        )
        # A spreadsheet that saves CSV drops the seconds.
        if typed == shown or (isinstance(shown, str) and typed == f"{shown[:-2]}00" and shown[11:]):
            return stored
        moment = instant(value, zone) if isinstance(value, str) and not is_day(value) else None
        return written_like(moment, stored, shape, zone) if moment else value

    async def _is_as_exported(self, field: Field, cell: Cell, value: Any, shown: Any) -> bool:
        """Tell whether the cell says what an export says, whatever else it might mean."""
        choices = self._choices.get(id(field))
        if choices:
            await choices.labeller.learn(flat(value))
        spellings = [value, shown, choices.labeller.label(value) if choices else value]
        texts = {field.type.export(each).strip().replace("\r\n", "\n") for each in spellings}
        if choices and field.choices and not is_empty(value):
            texts.discard(field.type.export(value) if spellings[2] != value else "")
        if cell.is_number:  # which has lost the zeros that the text had
            texts |= {text.lstrip("0") for text in texts}
        own = cell.text.replace("\r\n", "\n")
        is_read = field.type.is_number and cell.problem is None
        return not is_read and (own in texts or unguarded(own) in texts)

    async def _value(self, field: Field, cell: Cell) -> Any:
        if cell.problem:
            raise InvalidRow(f'{field.source.label}: "{cell.text[:60]}" {cell.problem}')
        value = unguarded(cell.value) if isinstance(cell.value, str) else cell.value
        choices = self._choices.get(id(field))
        return await choices.value_of(unguarded(cell.text)) if choices else value

    async def _create(self, row: PlanRow, key: str) -> None:
        sending, values, problems = self._planner.recipe.create, row.values, []
        cell = values.cells.get(self._key, Cell())
        if values.line_problem or cell.problem:
            raise InvalidRow(values.line_problem or f'"{cell.text[:60]}" {cell.problem}')
        if like := self._finder.lookalikes.get(key):
            raise InvalidRow(f'No record has "{key}", but one has "{like}". Write it exactly so')
        if not (sending and self._creatable) or (key and self._key not in self._creatable):
            raise InvalidRow(
                f'No record has "{key}"' if key else "It does not say which record it is"
            )
        if not key and self._key in self._creatable:
            raise InvalidRow(f"{self._creatable[self._key].source.label} is required")
        input = {
            n: f.source.default for n, f in self._creatable.items() if f.source.default is not None
        }
        for name, field in self._created.items():
            try:
                if values.cells[name].text:
                    input[name] = await self._value(field, values.cells[name])
            except InvalidRow as error:
                problems.append(str(error))
        if problems:
            raise InvalidRow(". ".join(problems))
        if not any(values.cells[name].text for name in self._created):
            raise InvalidRow("It has no value that can be imported")
        # As on the form's own page, the route fills the fields that it names.
        values.route = {**self._planner.route}
        input = {n: v for n, v in values.route.items() if n in self._creatable} | input
        row.kind, values.input = "create", input | filled(sending.params, values.route)
        values.changes = [FieldChange(name, None, value) for name, value in values.input.items()]
        await self._planner.rehearsal.check(row, sending)
