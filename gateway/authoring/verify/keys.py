"""Does a row's key lead to that row, in each link and button? If not, which member does?"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from gateway.authoring.resources.keys import IDS, KEYS
from gateway.authoring.resources.naming import singular, snake, words
from gateway.authoring.verify.bench import Bench, Route, TableTrial, value_in
from gateway.authoring.verify.definitions import (
    Part,
    Yaml,
    apply,
    field_map_of,
    items,
    patched,
    remove,
)
from gateway.authoring.verify.findings import CannotCheck, Fix
from gateway.authoring.verify.navigation import (
    PageLink,
    command_of,
    follow,
    links_of,
    pattern_of,
    row_params,
    row_route,
)
from gateway.authoring.verify.rows import common_paths, single_values, spread, tells_apart
from gateway.config.mapping.calls import Binding, Outgoing
from gateway.config.openapi.operation import Operation
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import Path, pick, written

_SAMPLES, _MOST_CANDIDATES = 2, 4
_PERSONS_KEYS = ("login", "username", "handle")
_NO_SUCH_KEYS = ("2147480099", "00000000-0000-4000-8000-00000000abcd")


class KeyUse(NamedTuple):
    """A link or a button that names a row's record."""

    written: Yaml
    what: str
    #: Makes the read that shows which record it names, from a row and its table's data source.
    read: Callable[[Any, Yaml], Outgoing | None]
    take_away: Fix
    #: Whether it names a record that the row refers to, rather than the row's own.
    is_reference: bool = False


async def check_keys(trial: TableTrial, rows: list[Any]) -> None:
    bench, part, table = trial.bench, trial.part, trial.written
    findings, source, uses = bench.findings, trial.source, [*_uses_of(trial)]
    failed, passed = list[KeyUse](), list[KeyUse]()
    for use in uses:
        at = findings.place(part, use.written)
        with findings.checking(f"the key in {use.what} of {part.id}", at):
            (passed if await leads_to_rows(trial, use, rows, source) else failed).append(use)
    findings.passed += len(passed)
    if not failed:
        return
    key = await _better_key(trial, [*failed, *passed], rows) if findings.fixes else None
    for use in failed[:1] if key else failed:
        message = f"{use.what} of {part.id} does not lead to its row's record"
        hint = "name the right key as `id` in `field_map`; --fix tries the row's members"
        fix: Fix | str = use.take_away if findings.fixes else hint
        if key:
            fix = Fix(f"set `field_map.id: {written(key)}`", partial(set_key, table, key))
        findings.fault("wrong-key", message, findings.place(part, use.written), fix)


def set_key(table: Yaml, key: Path) -> None:
    """Make a member the rows' `id`. A column that showed the backend's own `id` still does."""
    source = table["data_source"]
    mapped = dict(field_map_of(source))
    for column in items(table, "columns"):
        if column["field"] == "id" and "id" not in mapped and key != ("id",):
            column["field"], mapped["record_id"] = "record_id", "id"
    mapped = {name: text for name, text in (mapped | {"id": written(key)}).items() if name != text}
    apply(source, {"mapping.field_map": mapped or None})


async def _better_key(trial: TableTrial, uses: list[KeyUse], rows: list[Any]) -> Path | None:
    source = trial.source
    requests = (use.read(rows[0], source) for use in uses)
    operation = next((r.binding.operation for r in requests if r), None)
    name = operation.path_names[-1] if operation and operation.path_names else "id"
    unique = [path for path in common_paths(rows, trial.table.item) if tells_apart(rows, path)]
    for path in ranked_keys(rows, unique, operation, name)[:_MOST_CANDIDATES]:
        other = patched(source, {"mapping.field_map.id": written(path)})
        with suppress(CannotCheck):
            if all([await leads_to_rows(trial, use, rows, other) for use in uses]):
                return path
    return None


def ranked_keys(
    rows: Sequence[Any], paths: list[Path], operation: Operation | None, parameter: str
) -> list[Path]:
    """Order the members that a path's parameter might take. A row's own URL says most."""
    said = {*words(parameter)}
    described = {*words(operation.description_of(parameter))} if operation else set()
    is_personal = not (said | described).isdisjoint(("user", "owner", *_PERSONS_KEYS))
    shape = operation.parameter("path", parameter).shape if operation else None

    def score(path: Path) -> int:
        last, own = words(path[-1])[-1:], {word for step in path for word in words(step)}
        in_url = all(json.as_text(pick(r, path)) == _in_url(r, operation, parameter) for r in rows)
        is_named = bool(said & own) or any(s[:4] == o[:4] and s[3:] for s in said for o in own)
        return (
            16 * in_url
            + 4 * is_named
            + 4 * (is_personal and path[-1] in _PERSONS_KEYS)
            + 2 * (path[-1] in (*KEYS, *_PERSONS_KEYS, "number"))
            + bool(described & {*last})
            - (path[-1] in IDS and said.isdisjoint(IDS))
            - (len(path) - 1)
        )

    def fits(path: Path) -> bool:
        values = [pick(row, path) for row in rows]
        is_whole = all(type(value) is int for value in values)
        is_text = all(isinstance(v, str) and "://" not in v and len(v) < 200 for v in values)
        return is_whole or (is_text and not (shape and shape.types == {"integer"}))

    return sorted(
        (path for path in paths if fits(path) and score(path) > 0), key=score, reverse=True
    )


def _in_url(row: Any, operation: Operation | None, parameter: str) -> str | None:
    """Return the parameter's value in an address that the row holds, if that is the operation's."""
    steps = operation.path.strip("/").split("/") if operation else []
    for _, value in single_values(row):
        ending = value.strip("/").split("/")[-len(steps) :] if isinstance(value, str) else []
        pairs = [*zip(steps, ending, strict=False)]
        fits = steps and len(ending) == len(steps) and all(a == b or "{" in a for a, b in pairs)
        if fits and "://" in value:
            return dict(pairs).get(f"{{{parameter}}}")
    return None


async def leads_to_rows(trial: TableTrial, use: KeyUse, rows: list[Any], source: Yaml) -> bool:
    reads = [(row, use.read(row, source)) for row in rows]
    usable = [(row, read) for row, read in reads if read]
    if not usable:
        if any(value_in(row, source, "id") is None for row in rows) and "{id}" in str(use.written):
            return False
        raise CannotCheck("no read by the same key is known, or no row has the key")
    is_shown = True
    for row, read in spread(usable, _SAMPLES):
        try:
            document = await trial.bench.fetch(read)
        except Refusal:
            return False
        verdict = _is_that_record(row, document, read, trial, use, rows)
        if verdict is False:
            return False
        is_shown &= verdict is True
    return is_shown or await _refuses_other_keys(trial.bench, usable[0][1])


def _is_that_record(
    row: Any, document: Any, read: Outgoing, trial: TableTrial, use: KeyUse, rows: list[Any]
) -> bool | None:
    """Compare the row with the record, which may lie in an envelope. None if it says nothing."""
    own = dict(single_values(row, 1))
    inner = document.values() if isinstance(document, dict) else ()
    records = [
        dict(single_values(each, 1)) for each in (document, *inner) if isinstance(each, dict)
    ]

    def likeness(each: dict[Path, Any]) -> tuple[int, int]:
        return len(each.items() & own.items()), len(each.keys() & own.keys())

    record = max(records, key=likeness, default={})
    shared = record.keys() & own.keys()
    if not record:
        return None
    if use.is_reference or not _is_same_kind(trial, read, own, record):
        # The link leads to a record of another kind, which must hold the key that was sent.
        sent = json.as_text(next(reversed(read.path.values()), None))
        return any(json.as_text(v) == sent for each in records for v in each.values()) or None
    telling = [p for p in shared if len({json.as_text(pick(r, p, None)) for r in rows}) > 1]
    agreed = [p for p in telling or shared if json.as_text(own[p]) == json.as_text(record[p])]
    is_other = ("id",) in shared and json.as_text(own["id",]) != json.as_text(record["id",])
    return not is_other and 2 * len(agreed) > len(telling or shared)


def _is_same_kind(
    trial: TableTrial, read: Outgoing, row: dict[Path, Any], record: dict[Path, Any]
) -> bool:
    """Two kinds of record may share many names, so either nearly all do, or the paths agree."""
    shared, other = row.keys() & record.keys(), read.binding.operation
    if len(shared) > 4 and 10 * len(shared) >= 9 * len(row.keys() | record.keys()):
        return True
    nouns = [
        [singular(snake(s)) for s in op.path.split("/") if s and "{" not in s]
        for op in (trial.operation, other or trial.operation)
    ]
    return 3 * len(shared) >= 2 * min(len(row), len(record)) and {*nouns[1][-1:]} <= {*nouns[0]}


async def _refuses_other_keys(bench: Bench, read: Outgoing) -> bool:
    """An answer without a record is evidence only if a key that nothing has gets another."""
    name = next(reversed(read.path), None)
    if name is not None:
        other = read.copy()
        other.path[name] = _NO_SUCH_KEYS[len(json.as_text(read.path[name])) == 36]
        try:
            await bench.fetch(other)
        except Refusal:
            return True
    raise CannotCheck(f"{read.binding.name} answers alike for any key")


def _uses_of(trial: TableTrial) -> Iterator[KeyUse]:
    bench, table = trial.bench, trial.written
    owners = {id(column.get("link")): column for column in items(table, "columns")}
    for link in links_of(bench.definitions, table):
        if "{" in link.route.partition("?")[0] and link.target is not trial.part.page:
            column = owners.get(id(link.written))
            away = Fix.of(column, {"link": None}) if column else _without(table, link.written)
            is_own = column is table["columns"][0] or "{id}" in link.route
            yield link_use(trial, link)._replace(take_away=away, is_reference=not is_own)
    for action in items(table, "row_actions"):
        if command := command_of(bench.definitions, action):
            read = partial(_read_for_button, trial, action, command)
            yield KeyUse(action, f'the button "{action["id"]}"', read, _without(table, action))


def _without(table: Yaml, action: Yaml) -> Fix:
    def take_away() -> None:
        remove(table, "row_actions", action)
        if "form_id" in action and (table.get("import") or {}).get("form_id") == action["form_id"]:
            del table["import"]  # which finds its records by the same key

    return Fix("remove the button", take_away)


def link_use(trial: TableTrial, link: PageLink) -> KeyUse:
    def read(row: Any, source: Yaml) -> Outgoing | None:
        route = follow(link, trial.part, trial.route, row, source)
        return read_of_page(trial.bench, link.target, route) if route else None

    return KeyUse(link.written, f"the link to {link.target.id}", read, Fix("", lambda: None))


def read_of_page(bench: Bench, page: Part, route: Route) -> Outgoing | None:
    """Return the first read that a page makes: of its record, or else for a block."""
    source = next((each for each in bench.sources_of(page) if each.route_names), None)
    return source.request(bench.scope(route)) if source else None


def _read_for_button(
    trial: TableTrial, action: Yaml, command: Part, row: Any, source: Yaml
) -> Outgoing | None:
    call = trial.bench.snapshot.commands[command.id].call
    if (route := row_route(trial.route, row, source)) is None:
        return None
    scope = trial.bench.scope(route) | {"input": {**route, **row_params(action, row, source)}}
    path = call.path.evaluate(scope)
    return read_at(call.binding, path) if isinstance(path, dict) else None


def read_at(write: Binding, path: dict[str, Any]) -> Outgoing | None:
    """Return the GET of the record that a write goes to, by the very same path parameters."""
    if not (write.service and write.operation):
        return None
    names = [name for name in write.operation.path_names if name in path]
    steps = pattern_of(write.operation.path).split("{}")
    wanted = "{}".join([*steps[: len(names)], ""])
    for each in write.service.spec.operations if names else ():
        if each.method == "GET" and pattern_of(each.path) == wanted and not each.required_query:
            values = dict(zip(each.path_names, (path[name] for name in names), strict=True))
            binding = Binding("openapi", each.id, write.domain, write.service, each)
            return Outgoing(binding, values, {}, {}, reads=True)
    return None
