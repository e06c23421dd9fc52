"""Has a scaffold's columns tell its rows apart, now that the rows are known."""

from typing import Any

from gateway.authoring.resources.naming import label
from gateway.authoring.verify.bench import TableTrial, is_joined, value_in
from gateway.authoring.verify.credentials import holds_credential
from gateway.authoring.verify.definitions import Yaml, items
from gateway.authoring.verify.rows import common_paths, is_words, tells_apart
from gateway.core import json
from gateway.core.values import is_empty

# With fewer rows, a column that is the same in all of them may be so by chance.
_ENOUGH_ROWS, _MOST_COLUMNS, _FEWEST_COLUMNS = 6, 7, 4


def choose_columns(trial: TableTrial, rows: list[Any]) -> None:
    table, source = trial.written, trial.source
    if not (rows[1:] and all(isinstance(row, dict) for row in rows)):
        return

    def values(column: Yaml) -> list[Any]:
        return [value_in(row, source, column["field"]) for row in rows]

    def variety(column: Yaml) -> int:
        return len({json.as_text(value) for value in values(column)})

    first, *rest = columns = items(table, "columns")
    shown = {column["field"]: column for column in columns}
    names = [p[0] for p in common_paths(rows, trial.table.item) if not p[1:] and p[0] != "id"]
    texts = [
        shown.get(name) or {"field": name, "label": label(name)}
        for name in names
        if all(_is_a_name(row[name]) for row in rows) and not is_joined(source, name)
    ]
    distinct = [column for column in texts if tells_apart(rows, (column["field"],))]
    if not is_joined(source, first["field"]):
        own = values(first)
        is_naming = all(map(is_words, own)) and 2 * variety(first) > len(rows)
        # `acme/app` tells apart what `app` does not, and says no less.
        fuller = (c for c in distinct if all(map(_holds, values(c), own)) or not is_naming)
        if first not in distinct and (better := next(fuller, None)):
            better |= {"link": first.pop("link")} if "link" in first else {}
            first, rest = better, [c for c in columns if c is not better]
    if len(rows) >= _ENOUGH_ROWS:
        filtered = {each["field"] for each in items(table, "filters")}
        plain = (c for c in rest if c.get("type") != "badge" and c["field"] not in filtered)
        idle = [c for c in plain if not is_joined(source, c["field"]) and variety(c) == 1]
        idle.sort(key=lambda column: not is_empty(values(column)[0]))
        others = [c for c in texts if c not in (first, *rest) and variety(c) > 1][: len(idle)]
        kept = len(rest) + len(others) + 1 - _FEWEST_COLUMNS
        rest = [*others, *(c for c in rest if c not in idle[: max(kept, 0)])]
    table["columns"] = [first, *rest][:_MOST_COLUMNS]


def _holds(whole: Any, part: Any) -> bool:
    return json.as_text(part) in json.as_text(whole)


def _is_a_name(value: Any) -> bool:
    is_code = isinstance(value, str) and " " not in value and (len(value) >= 32 or ":" in value)
    return is_words(value) and not is_code and not holds_credential("", value)
