"""Does each filter keep just the rows that it names? If not, which parameter or syntax does?"""

from contextlib import suppress
from datetime import UTC, timedelta
from typing import Any

from gateway.authoring.resources.naming import label
from gateway.authoring.scaffold.choices import options_of
from gateway.authoring.verify.bench import TableTrial, is_joined, value_in
from gateway.authoring.verify.conditions import conditions_on
from gateway.authoring.verify.definitions import Patch, Yaml, items, remove
from gateway.authoring.verify.findings import CannotCheck, Fix, reason_of
from gateway.authoring.verify.parameters import parameters_of
from gateway.authoring.verify.rows import KnownRows, identities, is_filled, is_words
from gateway.config.compiled import PAGING_NAMES, Criterion, Filter
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import flat, pick
from gateway.core.values import instant, truth
from gateway.ui.tables.local_query import in_order, matcher

_MOST_FILTERS, _MOST_TRIED, _MOST_OPTIONS = 6, 4, 3


class FilterCheck:
    def __init__(self, trial: TableTrial, known: KnownRows) -> None:
        self._trial, self._known, self._findings = trial, known, trial.bench.findings
        self._table, self._source = trial.written, trial.source

    async def run(self) -> None:
        table, findings, id = self._table, self._findings, self._trial.part.id
        declared = {each["field"]: each for each in items(table, "filters")}
        columns = {each["field"]: each for each in items(table, "columns")}
        for filter in self._trial.table.filters:
            name = filter.source.field
            written = declared.get(name) or columns[name]
            at = findings.place(self._trial.part, written, "field")
            with findings.checking(f'the filter "{name}" of {id}', at):
                if flaw := await self._flaw_of(self._trial, filter, written):
                    fix = await self._fix_for(written, filter, is_declared=name in declared)
                    findings.fault("wrong-filter", f'the filter "{name}" of {id} {flaw}', at, fix)
                else:
                    findings.passed += 1
        if findings.explores and not self._trial.table.paging.reads_all:
            await self._add_what_works()
        if findings.explores:
            await self._add_switches()
            self._drop_rivals_of_the_search()

    def _drop_rivals_of_the_search(self) -> None:
        """Remove each filter that needs the search's parameter, and so cannot be used beside it."""
        table = self._trial.again().table
        if search := table.paging.search:
            for filter, written in zip(table.filters, items(self._table, "filters"), strict=False):
                if any(each.slot and each.slot.displaces(search) for each in filter.criteria):
                    remove(self._table, "filters", written)

    async def _fix_for(self, written: Yaml, filter: Filter, *, is_declared: bool) -> Fix:
        if not is_declared:
            return Fix.of(written, {"filterable": None})
        operators: list[str] = [criterion.operator for criterion in filter.criteria]
        if self._findings.fixes and (patch := await self._alternative(written, operators)):
            return Fix.of(written, patch)
        return Fix("remove the filter", lambda: remove(self._table, "filters", written))

    async def _add_what_works(self) -> None:
        taken = {*PAGING_NAMES, "q", "id", *self._trial.route}
        for column in items(self._table, "columns"):
            filters, name = items(self._table, "filters"), column["field"]
            if name in taken | {each["field"] for each in filters} or len(filters) >= _MOST_FILTERS:
                continue
            if not is_joined(self._source, name) and (proposal := self._proposal_for(column)):
                written, operators = proposal
                if patch := await self._alternative(written, operators):
                    self._table["filters"] = [*filters, {**written, **patch}]

    async def _add_switches(self) -> None:
        """Offer a yes-or-no parameter that no column shows, if it is seen to divide the rows."""
        trial = self._trial.again()
        used = {c.slot.path[0] for f in trial.table.filters for c in f.criteria if c.slot}
        flags = (n for n, s in parameters_of(trial.operation).items() if s.types == {"boolean"})
        for name in (name for name in flags if name not in used and name.isidentifier()):
            filters = items(self._table, "filters")
            written = {"field": name, "label": label(name), "type": "boolean"}
            if len(filters) >= _MOST_FILTERS or name in (*PAGING_NAMES, *trial.route):
                continue
            is_new = all(each["field"] != name for each in filters)
            if is_new and await self._passes(written, written):
                self._table["filters"] = [*filters, written]

    def _proposal_for(self, column: Yaml) -> tuple[Yaml, list[str]] | None:
        name, type = column["field"], column.get("type", "text")
        written = {"field": name, "label": column["label"]}
        if "." in name:
            return None
        if (shape := self._trial.table.item.at(self._trial.table.paths[name])).options:
            return written | {"type": "select", "lookup": {"static": options_of(shape)}}, ["eq"]
        if type in ("number", "currency"):
            return written | {"type": "number_range"}, ["gte", "lte"]
        if type == "boolean":
            return written | {"type": "boolean"}, ["eq"]
        is_text = type == "text" and any(map(is_words, self._values(name)))
        return (written, ["contains"]) if is_text else None

    async def _alternative(self, written: Yaml, operators: list[str]) -> Patch | None:
        trial, name = self._trial, written["field"]
        if not self._values(name) or {"neq", "in"} & {*operators}:
            return None
        field = ".".join(trial.table.paths.get(name, (name,)))
        ends = zip(*(conditions_on(trial, field, operator) for operator in operators), strict=False)
        for pairs in [*ends][:_MOST_TRIED]:
            params, sends = zip(*pairs, strict=True)
            patch = {
                "param": _per_end((*dict.fromkeys(params),)),
                "send": _per_end(sends) if all(sends) else None,
            }
            candidate = {key: v for key, v in (written | patch).items() if v is not None}
            if await self._passes(candidate, written, is_guess=True):
                return {key: value for key, value in patch.items() if value != written.get(key)}
        return None

    async def _passes(self, candidate: Yaml, written: Yaml, *, is_guess: bool = False) -> bool:
        with suppress(CannotCheck):
            trial = self._trial.but({"filters": [candidate]})
            flaw = await self._flaw_of(trial, trial.table.filters[0], written, is_guess=is_guess)
            return flaw is None
        return False

    async def _flaw_of(
        self, trial: TableTrial, filter: Filter, written: Yaml, *, is_guess: bool = False
    ) -> str | None:
        sent = [criterion for criterion in filter.criteria if criterion.slot]
        try:
            for criterion in sent:
                if self._values(filter.source.field):
                    flaw = await self._compare(trial, filter, criterion, written, is_guess)
                else:
                    flaw = await self._compare_choices(trial, filter, criterion, written)
                if flaw:
                    return flaw
            if sent[1:] and filter.source.type == "number_range":
                return await self._compare_both_ends(trial, filter)
        except Refusal as refusal:
            return f"fails: {reason_of(refusal)}"
        return None

    async def _compare(
        self, trial: TableTrial, filter: Filter, criterion: Criterion, written: Yaml, is_guess: bool
    ) -> str | None:
        """Filter by a value that some known rows have and others lack, and look at what comes."""
        name, operator = filter.source.field, criterion.operator
        offered = _choices(written)
        values = [v for v in self._values(name) if not offered or json.as_text(v) in offered]
        distinct = in_order([*{json.as_text(v): v for v in values}.values()], lambda v: v, False)
        if offered and not distinct:  # its choices are no values of the field
            return await self._compare_choices(trial, filter, criterion, written)
        middle = len(distinct) // 2
        tried = [json.as_text(v) for v in (*distinct[middle:], *distinct[:middle])][:20]
        if filter.source.type == "date_range":
            tried = [at.date().isoformat() for text in tried if (at := instant(text))]
        elif operator == "contains" and is_guess:
            tried = [text[1:] for text in tried if text[2:] and text[1:].isascii()]
        elif filter.type.read_as == "flag":
            tried = [json.as_text(truth(text)) for text in tried]

        def passing(rows: list[Any], text: str, slack: int = 0) -> int:
            holds = matcher(operator, [_widened(text, operator, slack).casefold()], UTC)
            return sum(holds(self._compared(row, filter)) for row in rows)

        rows = self._known.rows
        telling = (t for t in tried if passing(rows, t, -1) and passing(rows, t, 1) < len(rows))
        if (text := next(telling, None)) is None:
            if offered[1:] or filter.type.read_as == "flag":
                return await self._compare_choices(trial, filter, criterion, written)
            raise CannotCheck("no two rows differ in it")
        page = await trial.page(**{criterion.name: text}, page_size=100)
        if not page.rows:
            return "finds no row for a value that some rows have"
        is_unchanged = (page.pagination.total_items or 0) >= len(rows) and self._known.is_whole
        if passing(page.rows, text, 1) < len(page.rows) and operator != "contains":
            return "keeps rows that do not match"
        is_same = identities(page.rows) == identities(rows[: len(page.rows)])
        is_idle = is_unchanged or (is_same and passing(page.rows, text, 1) < len(page.rows))
        return "keeps every row" if is_idle else None

    async def _compare_both_ends(self, trial: TableTrial, filter: Filter) -> str | None:
        """A backend may heed either end of a range, and only one of them when it is sent both."""
        values = (json.number(json.as_text(value)) for value in self._values(filter.source.field))
        numbers = sorted({number for number in values if number is not None})
        if len(numbers) < 5:
            return None
        low, high = numbers[len(numbers) // 2 - 1], numbers[len(numbers) // 2 + 1]
        names = (criterion.name for criterion in filter.criteria)
        page = await trial.page(**dict(zip(names, (low, high), strict=True)), page_size=100)
        found = (json.number(json.as_text(v)) for r in page.rows for v in self._compared(r, filter))
        is_outside = any(number is not None and not low <= number <= high for number in found)
        return "heeds only one of its two ends at a time" if is_outside else None

    async def _compare_choices(
        self, trial: TableTrial, filter: Filter, criterion: Criterion, written: Yaml
    ) -> str | None:
        """Where rows do not hold the value, a filter must at least give other rows for another."""
        is_flag = filter.type.read_as == "flag"
        choices = ["true", "false"] if is_flag else _choices(written)[:_MOST_OPTIONS]
        if not choices[1:]:
            raise CannotCheck("the rows do not hold the value that it goes by")
        pages = [await trial.page(**{criterion.name: each}, page_size=100) for each in choices]
        found = [set(identities(page.rows)) for page in pages]
        is_doubled = self._known.is_whole and sum(map(len, found)) > len(self._known.rows)
        if is_flag and (found[0] & found[1] or (is_doubled and len(found[0]) == len(found[1]))):
            return "gives some rows for both yes and no"
        if all(each == found[0] for each in found):
            if not found[0]:
                raise CannotCheck("no row has any of the choices that were tried")
            return "gives the same rows for every choice"
        # A list may leave rows out until it is asked for them, as one of open issues does.
        known = set(identities(self._known.rows))
        widest, most = max(zip(choices, found, strict=True), key=lambda pair: len(pair[1]))
        if self._findings.explores and self._known.is_whole and most > known and not is_flag:
            written.setdefault("default", widest)
        return None

    def _values(self, name: str) -> list[Any]:
        found = (flat(self._value_in(row, name)) for row in self._known.rows)
        return [value for values in found for value in values if is_filled(value)]

    def _value_in(self, row: Any, name: str) -> Any:
        """A filter that is named like no member may still go by one, as its `param` says."""
        params = (
            each.get("param") for each in items(self._table, "filters") if each["field"] == name
        )
        param = next(params, None)
        other = pick(row, (param,), None) if isinstance(param, str) else None
        return value_in(row, self._source, name, other)

    def _compared(self, row: Any, filter: Filter) -> list[Any]:
        values = flat(filter.type.from_wire(self._value_in(row, filter.source.field)))
        is_time = filter.source.type == "date_range"
        return [v.casefold() if isinstance(v, str) and not is_time else v for v in values]


def _choices(written: Yaml) -> list[str]:
    given = written.get("options") or written.get("lookup") or {}
    static = given if isinstance(given, list) else items(given, "static")
    return [json.as_text(option["value"]) for option in static]


def _widened(text: str, operator: str, days: int) -> str:
    """Move a day outwards, since a backend may count its days in another zone."""
    if operator not in ("gte", "lte") or json.number(text) is not None or not (at := instant(text)):
        return text
    return (at + timedelta(days=days if operator == "lte" else -days)).date().isoformat()


def _per_end(values: tuple[Any, ...]) -> Any:
    return dict(zip(("from", "to"), values, strict=True)) if values[1:] else values[0]
