"""The SQL for a model's records. Names come from the manifest, and values are arguments."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from gateway.config.extensions.models import OWNER, Model
from gateway.config.extensions.tables import quoted
from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.paging import Query, Window, first
from gateway.core.suggestions import suggest
from gateway.extensions.records.values import READERS, InvalidValue
from gateway.request.row_filters import RowFilter
from gateway.store.names import containing

_PARAMETERS = ("page", "page_size", "sort", "sort_dir", "q")
_COMPARISONS = {
    "": "=",
    "_from": ">=",
    "_to": "<=",
    "_contains": "ILIKE",
    "_neq": "IS DISTINCT FROM",
    "[]": "IN",
}
_DATE_LENGTH = len("2025-01-31")

#: Gives a user's row rules on one of the extension's tables.
TableRules = Callable[[str], RowFilter | None]


def no_rules(_: str) -> None:
    """Apply no row rule, as for the extension's own code."""


class Statement:
    """Collects the arguments of one statement while its text is put together."""

    def __init__(self, model: Model, *, labels: bool = False, rules: TableRules = no_rules) -> None:
        self._rules = rules
        self.arguments: list[Any] = []
        self._model = model
        self._table = f"{quoted(model.table)} AS record"
        self._columns = ", ".join(f"record.{quoted(name)}" for name in model.columns)
        if labels and model.references:
            self._columns += f", json_build_object({self._labels()}) AS _labels"

    def _bind(self, value: str | None) -> str:
        self.arguments.append(value)
        return f"${len(self.arguments)}"

    def _bind_containing(self, text: str) -> str:
        return self._bind(containing(READERS["text"](text)))

    def _where(self, conditions: list[str]) -> str:
        living = ["deleted_at IS NULL"] if self._model.deletes_softly else []
        allowed = self._allowed(self._model, "record")
        return f"WHERE {' AND '.join([*conditions, *living, *allowed]) or 'true'}"

    def _allowed(self, model: Model, alias: str) -> list[str]:
        """Return a condition for each row rule on the model's table."""
        conditions = []
        for bound in rows.bounds if (rows := self._rules(model.table)) else ():
            name = bound.applied.rule.source.field
            if name in model.columns and bound.values:
                values = (self._bind(json.as_text(value)) for value in bound.values.values())
                conditions.append(f"{alias}.{quoted(name)}::text IN ({', '.join(values)})")
            else:
                conditions.append("false")
        return conditions

    def _labels(self) -> str:
        """Return the title of each record that this one refers to."""
        model, parts = self._model, []
        for name, (target, column) in model.references.items():
            cast = "" if target.columns[column].type == model.columns[name].type else "::text"
            links = [f"target.{quoted(column)}{cast} = record.{quoted(name)}{cast}"]
            links += ["target.deleted_at IS NULL"] * target.deletes_softly
            links += self._allowed(target, "target")
            title = f"SELECT {quoted(target.title)} FROM {quoted(target.table)} AS target"
            parts.append(f"'{name}', ({title} WHERE {' AND '.join(links)} LIMIT 1)")
        return ", ".join(parts)

    def _matching(self, key: Mapping[str, str]) -> str:
        return self._where([f"{quoted(name)} = {self._bind(value)}" for name, value in key.items()])

    def _assigned(self, values: Mapping[str, str | None]) -> dict[str, str]:
        stamp = {"updated_at": "now()"} if "updated_at" in self._model.managed else {}
        return {name: self._bind(value) for name, value in values.items()} | stamp

    def select(self, key: Mapping[str, str], *, lock: bool = False) -> str:
        locking = " FOR NO KEY UPDATE" if lock else ""
        return f"SELECT {self._columns} FROM {self._table} {self._matching(key)}{locking}"

    def any_with(self, values: Mapping[str, str]) -> str:
        return f"SELECT FROM {self._table} {self._matching(values)} LIMIT 1 FOR SHARE"

    def insert(self, values: Mapping[str, str | None], workspace_id: str) -> str:
        row = self._assigned(
            {**values, OWNER: workspace_id} if OWNER in self._model.managed else values
        )
        content = (
            f"({quoted(*row)}) VALUES ({', '.join(row.values())})" if row else "DEFAULT VALUES"
        )
        return f"INSERT INTO {self._table} {content} RETURNING {self._columns}"

    def update(self, key: Mapping[str, str], values: Mapping[str, str | None]) -> str:
        changes = ", ".join(f"{quoted(name)} = {to}" for name, to in self._assigned(values).items())
        return f"UPDATE {self._table} SET {changes} {self._matching(key)} RETURNING {self._columns}"

    def delete(self, key: Mapping[str, str]) -> str:
        softly = f"UPDATE {self._table} SET deleted_at = now()"
        verb = softly if self._model.deletes_softly else f"DELETE FROM {self._table}"
        return f"{verb} {self._matching(key)} RETURNING {self._columns}"

    def page(self, query: Query, window: Window) -> str:
        """Build the query of a page, which gives one row with `total` and `items`."""
        conditions = [self._filter(n, given) for n, given in query.items() if n not in _PARAMETERS]
        conditions += [self._search(text)] if (text := first(query, "q")) else []
        matching = f"FROM {self._table} {self._where(conditions)}"
        rows = f"SELECT {self._columns} {matching} ORDER BY {self._order(query)}"
        return (
            f"SELECT (SELECT count(*) {matching}) AS total, (SELECT json_agg(page.*) "
            f"FROM ({rows} LIMIT {window.size:d} OFFSET {window.offset:d}) page) AS items"
        )

    @property
    def _comparable(self) -> list[str]:
        return [
            n for n, column in self._model.columns.items() if not column.type.startswith("json")
        ]

    def _order(self, query: Query) -> str:
        model, name = self._model, first(query, "sort")
        if name and name not in self._comparable:
            raise BadRequest(
                f'There is no column "{name[:100]}" to sort by; {suggest(name, self._comparable)}'
            )
        times = (n for n, c in model.columns.items() if c.default and model.keeps_time(n))
        newest = None if name else next(times, None)
        if (direction := first(query, "sort_dir") or ("desc" if newest else "asc")) not in (
            "asc",
            "desc",
        ):
            raise BadRequest("sort_dir must be asc or desc")
        # The key comes last, so that no record is on two pages.
        return (
            f"{quoted(name or newest or model.title)} {direction} NULLS LAST, {quoted(*model.key)}"
        )

    def _filter(self, parameter: str, given: list[str]) -> str:
        for suffix, operator in _COMPARISONS.items():
            if (
                parameter.endswith(suffix)
                and (name := parameter.removesuffix(suffix)) in self._comparable
            ):
                try:
                    return self._compare(name, operator, given)
                except InvalidValue as unfit:
                    raise BadRequest(
                        f"The filter {parameter} {unfit.violation.complaint}"
                    ) from None
        hint = suggest(parameter, self._comparable)
        raise BadRequest(f'There is no column "{parameter[:100]}" to filter by; {hint}')

    def _compare(self, name: str, operator: str, given: list[str]) -> str:
        column, type = quoted(name), self._model.columns[name].type
        if given[1:] and operator not in ("=", "IN"):
            return " AND ".join(self._compare(name, operator, [each]) for each in given)
        if operator == "ILIKE":
            return f"{column}::text ILIKE {self._bind_containing(given[0])}"
        if operator in ("=", "IN"):
            # Text may hold a comma itself, so there the whole value counts too. `[]` never splits.
            parts = given if operator == "IN" else [p for value in given for p in value.split(",")]
            wanted = dict.fromkeys([*parts, *given] if type == "text" else parts)
            return f"{column} IN ({', '.join(self._bind(READERS[type](each)) for each in wanted)})"
        value = self._bind(READERS[type](given[0]))
        if operator == "<=" and self._model.keeps_time(name) and len(given[0]) == _DATE_LENGTH:
            return f"{column} < {value}::timestamp + interval '1 day'"  # a day takes in all of it
        return f"{column} {operator} {value}"

    def _search(self, text: str) -> str:
        model = self._model
        pattern = self._bind_containing(text) if model.texts else ""
        tests = [f"{quoted(name)} ILIKE {pattern}" for name in model.texts]
        with suppress(InvalidValue):
            key = READERS[model.columns[model.key[0]].type](text)
            tests.append(f"{quoted(model.key[0])}::text = {self._bind(key)}")
        return f"({' OR '.join(tests) or 'false'})"
