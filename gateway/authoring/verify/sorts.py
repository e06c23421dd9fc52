"""Does each sortable column sort? If not, which parameter, syntax or word makes it?"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from math import lgamma, log
from typing import Any

from gateway.authoring.resources.naming import words
from gateway.authoring.verify.bench import TableTrial, is_joined, value_in
from gateway.authoring.verify.definitions import Patch, Yaml, apply, items, patched, type_of
from gateway.authoring.verify.findings import CannotCheck, Fix
from gateway.authoring.verify.parameters import parameters_of
from gateway.authoring.verify.rows import KnownRows, identities, is_filled
from gateway.config import conventions
from gateway.config.conventions import fold, named
from gateway.config.mapping.sorting import allowed_sorts
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.values import instant

_SYNTAXES = (
    ("{field}", "-{field}"), ("{field},asc", "{field},desc"), ("{field},ASC", "{field},DESC"),
    ("{field}:asc", "{field}:desc"), ("{field}:ASC", "{field}:DESC"),
    ("{field} asc", "{field} desc"), ("{field}_asc", "{field}_desc"),
    ("{field}.asc", "{field}.desc"),
)  # fmt: skip
_SORT_KEYS = ("sort_param", "sort_dir_param", "sort_asc", "sort_desc")
#: The ways in which backends compare. A list is in order if it is so in any of them.
_READINGS: Sequence[Callable[[str], Any]] = (
    json.number, instant, str, str.casefold, lambda text: [*filter(str.isalnum, text.casefold())],
)  # fmt: skip
_MOST_WORDS = 4
#: A guessed word is believed only if a shuffle would pass less than once in this many tries.
_ODDS = 1000


class SortCheck:
    def __init__(self, trial: TableTrial, known: KnownRows) -> None:
        self._trial, self._known, self._findings = trial, known, trial.bench.findings
        self._table, self._source = trial.written, trial.source
        #: Whether both directions have been seen to work, so that one will do from now on.
        self._is_syntax_proven = False

    async def run(self) -> None:
        paging, findings = self._trial.table.paging, self._findings
        if paging.reads_all and not paging.sorting:
            return  # the gateway sorts
        columns = [c for c in items(self._table, "columns") if self._is_candidate(c)]
        failed = []
        for column in sorted(columns, key=self._variety, reverse=True):
            try:
                is_right = await self._sorts(column, {})
            except CannotCheck as obstacle:
                if column.get("sortable"):
                    what = f'sorting {self._trial.part.id} by "{column["field"]}"'
                    findings.cannot_check(what, str(obstacle), self._place(column))
                continue
            self._offer(column) if is_right else failed.append(column)
        if failed and findings.fixes and not self._is_syntax_proven:
            failed = await self._find_syntax(failed)
        for column in failed:
            await self._mend(column)

    def _is_candidate(self, column: Yaml) -> bool:
        if is_joined(self._source, column["field"]):
            return False
        is_open = self._findings.explores and "lookup" not in column and any(self._takers())
        return bool(column.get("sortable")) or (is_open and self._variety(column) > 1)

    def _offer(self, column: Yaml) -> None:
        column["sortable"] = True
        self._findings.passed += 1

    async def _find_syntax(self, failed: list[Yaml]) -> list[Yaml]:
        """Try each other way to spell a sort on two columns, and return those that still fail."""
        own = self._source.get("pagination") or {}
        for keys in self._spellings():
            patch = {
                f"pagination.{k}": keys.get(k) for k in _SORT_KEYS if keys.get(k) != own.get(k)
            }
            for column in failed[:2]:
                for word in [None, *self._words_for(column, keys["sort_param"])[:1]]:
                    if patch and await self._passes(column, patch, word):
                        return await self._adopt(patch, failed)
        return failed

    async def _adopt(self, patch: Patch, failed: list[Yaml]) -> list[Yaml]:
        if promised := next((column for column in failed if column.get("sortable")), None):
            self._report(promised, Fix.of(self._source, patch))
        apply(self._source, patch)
        rest = []
        for column in failed:
            self._offer(column) if await self._passes(column, {}) else rest.append(column)
        return rest

    async def _mend(self, column: Yaml) -> None:
        fix = Fix.of(column, {"sortable": None} | dict.fromkeys({"sort_as"} & column.keys()))
        sorting = self._trial.again().table.paging.sorting
        name = ".".join(sorting.slot.path) if sorting and self._findings.fixes else ""
        for word in self._words_for(column, name) if name else ():
            if await self._passes(column, {}, word):
                fix = Fix.of(column, {"sortable": True, "sort_as": word})
                break
        if column.get("sortable"):
            self._report(column, fix)
        elif "sort_as" in fix.words:
            fix.carry_out()

    def _report(self, column: Yaml, fix: Fix) -> None:
        message = f'sorting {self._trial.part.id} by "{column["field"]}" does not order its rows so'
        self._findings.fault("wrong-sort", message, self._place(column), fix)

    def _place(self, column: Yaml) -> Any:
        return self._findings.place(self._trial.part, column, "sortable")

    def _takers(self) -> Iterator[str]:
        """Yield the parameters that may take a field to sort by, the likeliest first."""
        names = [n for n in parameters_of(self._trial.operation) if _is_about_order(n)]
        yield from sorted(
            names, key=lambda n: (_is_direction(self._trial, n), not named([n], conventions.SORTS))
        )

    def _spellings(self) -> Iterator[Yaml]:
        names = [*self._takers()]
        directions = [name for name in names if _is_direction(self._trial, name)]
        for name in [name for name in names if name not in directions or not names[1:]][:2]:
            yield from ({"sort_param": name, "sort_dir_param": d} for d in directions if d != name)
            yield {"sort_param": name}
            for ascending, descending in _SYNTAXES:
                yield {"sort_param": name, "sort_asc": ascending, "sort_desc": descending}

    def _words_for(self, column: Yaml, parameter: str) -> list[str]:
        """Return the words that the spec lists or quotes for a parameter, the most alike first."""
        operation = self._trial.operation
        shape = parameters_of(operation).get(parameter)
        quoted = re.findall(r"""["'`]([A-Za-z][\w.]*)["'`]""", operation.description_of(parameter))
        listed = [str(word) for word in (shape and allowed_sorts(shape)) or quoted]
        own, taken = fold(column["field"]), {fold(c["field"]) for c in self._table["columns"]}
        plain = [
            word for word in listed if re.fullmatch(r"[\w.]+", word) and fold(word) not in taken
        ]
        return sorted(plain, key=lambda word: fold(word)[:4] not in own)[:_MOST_WORDS]

    async def _passes(self, column: Yaml, patch: Patch, word: str | None = None) -> bool:
        with suppress(CannotCheck):
            return await self._sorts(
                column | ({"sort_as": word} if word else {}), patch, is_guess=bool(word)
            )
        return False

    async def _sorts(self, column: Yaml, patch: Patch, *, is_guess: bool = False) -> bool:
        """A backend that passes over a sort gives its usual order, so that order proves nothing."""
        source = patched(self._source, patch)
        trial = self._trial.but(
            {
                "data_source": source,
                "columns": [column | {"sortable": True}],
                "default_sort": None,
                "filters": None,
            }
        )
        if not trial.table.columns[0].sortable:
            return False
        every = self._texts(column, self._known.rows)
        if len(set(every)) < 2:
            raise CannotCheck("no two rows differ in it")
        if is_guess and _may_pass_by_chance(every):
            raise CannotCheck("too few rows differ in it")
        if is_guess and self._has_twin(column):
            raise CannotCheck("another field has the same order")
        size = max(self._known.page_size, 25)
        usual = self._texts(column, self._known.rows[:size])
        directions = sorted((False, True), key=lambda down: _is_in_order(usual, every, down))
        pages = []
        for descending in directions[: 1 if self._is_syntax_proven and not patch else 2]:
            try:
                direction = "desc" if descending else "asc"
                page = await trial.page(sort=column["field"], sort_dir=direction, page_size=size)
            except Refusal:
                return False
            pages.append(texts := self._texts(column, page.rows))
            is_sorted = _is_in_order(texts, every if self._known.is_whole else [], descending)
            if not (page.rows and (is_sorted or _is_ranked(trial, column, texts))):
                return False
        if not any(pages):
            raise CannotCheck("the rows that come first have no value in it")
        is_right = pages[0] != pages[-1] if pages[1:] else pages[0] != usual
        self._is_syntax_proven |= is_right and not patch
        return is_right

    def _has_twin(self, column: Yaml) -> bool:
        """Tell whether the rows' ids rise with it, so that a sort by age would pass for its own."""
        ids = [json.number(id) for id in identities(self._known.rows)]
        if None in ids or column["field"] == "id" or type_of(column).is_dated:
            return False
        by_id = [
            row
            for _, row in sorted(zip(ids, self._known.rows, strict=True), key=lambda p: p[0] or 0)
        ]
        return _is_in_order(self._texts(column, by_id), [], False)

    def _texts(self, column: Yaml, rows: Sequence[Any]) -> list[str]:
        values = (value_in(row, self._source, column["field"]) for row in rows)
        return [json.as_text(value) for value in values if is_filled(value)]

    def _variety(self, column: Yaml) -> int:
        return len(set(self._texts(column, self._known.rows)))


def _is_in_order(page: list[str], every: list[str], descending: bool) -> bool:
    """Tell whether a page is sorted, and starts with the first of all values."""
    for read in _READINGS:
        keys, others = [*map(read, page)], [*map(read, every or page)]
        is_sorted = None not in keys + others and keys == sorted(keys, reverse=descending)
        if is_sorted and (not keys or keys[0] == (max if descending else min)(others)):
            return True
    return False


def _may_pass_by_chance(values: list[str]) -> bool:
    """Tell whether the values have so few distinct orders that a wrong sort might hit theirs."""
    alike = sum(lgamma(count + 1) for count in Counter(values).values())
    return lgamma(len(values) + 1) - alike < log(_ODDS)


def _is_ranked(trial: TableTrial, column: Yaml, page: list[str]) -> bool:
    """A backend may sort choices by their place in the spec's list, as low, normal and high."""
    listed = [*map(str, trial.table.item.at(trial.table.paths[column["field"]]).options)]
    runs = [text for text, _ in groupby(page)]
    return bool(listed and runs) and runs in (listed[: len(runs)], listed[::-1][: len(runs)])


def _is_about_order(name: str) -> bool:
    said = words(name.rpartition(".")[2])
    return "id" not in said and any(word.startswith(("sort", "order", "dir")) for word in said)


def _is_direction(trial: TableTrial, name: str) -> bool:
    shape = parameters_of(trial.operation)[name]
    options = {str(option).lower()[:3] for option in shape.options}
    is_named = named([name.rpartition(".")[2]], conventions.DIRECTIONS) or "dir" in fold(name)[-9:]
    return options == {"asc", "des"} or shape.types == {"boolean"} or bool(is_named and not options)
