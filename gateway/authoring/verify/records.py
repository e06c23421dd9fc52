"""Does a page, a block or a form find its record in the answer, and each join the one it names?"""

from typing import Any

from msgspec.structs import replace

from gateway.authoring.verify import pruning
from gateway.authoring.verify.bench import Bench, Route, TableTrial, is_joined, value_in
from gateway.authoring.verify.definitions import Part, Yaml, fields_of, items
from gateway.authoring.verify.findings import CannotCheck, Fix
from gateway.authoring.verify.rows import is_single, single_values, spread
from gateway.authoring.verify.values import Shown, check_credentials, check_values
from gateway.backends.answers import record_of
from gateway.backends.by_id import key_of
from gateway.config.compiled import View
from gateway.config.sources import Source
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import ABSENT, Path, flat, pick, written

_MOST_RECORDS = 2


async def check_record(bench: Bench, part: Part, view: View, routes: list[Route]) -> None:
    findings, data, compiled = bench.findings, part.data, view.record
    assert compiled
    source = data.get("load_source") or (data.get("stat") or data)["data_source"]
    documents, failures = [], list[Exception]()
    for route in routes:
        try:
            documents.append((route, await bench.fetch(compiled.request(bench.scope(route)))))
        except (Refusal, CannotCheck) as failure:
            failures.append(failure)
        if len(documents) == _MOST_RECORDS:
            break
    if not documents:
        pruning.report_failure(bench, part, source, failures, is_nested=bool(routes[0]))
        return
    shown = [Shown(section, "fields", field) for section, field in fields_of(data)]
    shown += [Shown(data, "stat", data["stat"])] if "stat" in data else []
    root = _root_of(documents[0][1], compiled.root, source, shown)
    if root != compiled.root:
        at = findings.place(part, source, "mapping", "items_path")
        message = f"{part.id} looks for its record where the answer has none of its fields"
        fix = Fix.of(source, {"mapping.items_path": written(root) if root else None})
        findings.fault("wrong-envelope", message, at, fix)
        return
    records = [record_of(document, root) for _, document in documents]
    check_values(bench, part, source, compiled.item, shown, records)
    check_credentials(bench, part, view, compiled, shown, records)
    await check_joins(bench, part, compiled, source, documents[0][0], records)


def _root_of(document: Any, declared: Path, source: Yaml, shown: list[Shown]) -> Path:
    """Return the place that holds the fields, if the declared one holds hardly any."""
    names = [s.name for s in shown if s.name != "id" and not is_joined(source, s.name)]

    def held_at(root: Path) -> int:
        record = record_of(document, root)
        return sum(value_in(record, source, name, ABSENT) is not ABSENT for name in names)

    best = max((path for path, _ in _objects_in(document)), key=held_at, default=declared)
    return best if 2 * held_at(best) > len(names) > 4 * held_at(declared) else declared


def _objects_in(value: Any, at: Path = ()) -> list[tuple[Path, Yaml]]:
    if not isinstance(value, dict) or at[2:]:
        return []
    inner = (found for name, member in value.items() for found in _objects_in(member, (*at, name)))
    return [(at, value), *inner]


async def envelopes_of_rows(trial: TableTrial) -> str | None:
    """Return the path of a list whose rows have the table's columns, if that is not the table's."""
    table, source = trial.table, trial.source
    document = await trial.bench.fetch(trial.request())
    names = [column["field"] for column in items(trial.written, "columns")]
    lists = [((*at, n), v) for at, each in _objects_in(document) for n, v in each.items()]
    for path, rows in [((), document), *lists]:
        if isinstance(rows, list) and rows and path != table.items:
            held = sum(value_in(rows[0], source, name, ABSENT) is not ABSENT for name in names)
            if 2 * held >= len(names) and pick(document, table.items or ("",)) != []:
                return written(path)
    return None


async def check_joins(
    bench: Bench, part: Part, compiled: Source, source: Yaml, route: Route, records: list[Any]
) -> None:
    findings, context = bench.findings, bench.context()
    for name, join in compiled.derivation.joins.items():
        at = findings.place(part, source["joins"][name], "key")
        with findings.checking(f'the join "{name}" of {part.id}', at):
            values = (key for record in records for key in flat(pick(record, join.key, None)))
            keys = spread([*dict.fromkeys(filter(is_single, values))], _MOST_RECORDS)
            if join.parent or not keys:
                raise CannotCheck(
                    "its key lies in another join" if join.parent else "no record has its key"
                )
            target = replace(join.target, row_rules=(), cache=None)
            ids = {key_of(key): key for key in keys}
            found = await bench.reader.whole_by_ids(context, target, ids, bench.scope(route))
            if found.failure:
                raise found.failure
            if not any(_holds(found.records.get(text), key) for text, key in ids.items()):
                message = (
                    f'the join "{name}" of {part.id} does not find the record that its key names'
                )
                findings.fault("wrong-key", message, at, "correct its `key`, or its operation")
            else:
                findings.passed += 1


def _holds(record: Any, key: Any) -> bool:
    """A record need not repeat its key, but one that has another `id` is another record."""
    values = {json.as_text(value) for _, value in single_values(record)}
    return record is not None and (json.as_text(key) in values or "id" not in record)
