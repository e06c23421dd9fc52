"""Gives a scaffold's rows the link to their page, by whichever members are seen to lead there."""

from contextlib import suppress
from itertools import islice, product
from typing import Any

from gateway.authoring.verify.bench import TableTrial
from gateway.authoring.verify.definitions import Part, Yaml, items
from gateway.authoring.verify.findings import CannotCheck
from gateway.authoring.verify.keys import leads_to_rows, link_use, ranked_keys, set_key
from gateway.authoring.verify.navigation import PageLink, page_at, pattern_of, shared_names
from gateway.authoring.verify.rows import common_paths, tells_apart
from gateway.config.openapi.operation import PLACEHOLDER, Operation
from gateway.core.paths import Path, pick, written

_MOST_PAGES, _MOST_PER_NAME, _MOST_TRIED = 2, 3, 5


async def add_link(trial: TableTrial, rows: list[Any]) -> None:
    table, first = trial.written, trial.written["columns"][0]
    present = page_at(trial.bench.definitions, first["link"]["route"]) if "link" in first else None
    for page, operation in _pages_for(trial)[:_MOST_PAGES]:
        if present and _richness(present) >= _richness(page):
            return
        route = str(page.data["route"])
        own = shared_names(route, str(trial.part.page.data["route"]))
        if not pattern_of(operation.path).startswith(_before_last_key(trial.operation.path)):
            own = []
        names = PLACEHOLDER.findall(route)
        wanted = [(n, p) for n, p in zip(names, operation.path_names, strict=True) if n not in own]
        paths = common_paths(rows, trial.table.item)
        options = [ranked_keys(rows, paths, operation, p)[:_MOST_PER_NAME] for _, p in wanted]
        for keys in islice(product(*options), _MOST_TRIED):
            filled = _filled(
                route, {name: key for (name, _), key in zip(wanted, keys, strict=True)}
            )
            use = link_use(trial, PageLink({}, filled, page))
            with suppress(CannotCheck):
                if await leads_to_rows(trial, use, rows, trial.source):
                    first["link"] = {"route": _adopt(table, page, filled, keys, rows)}
                    return


def _before_last_key(path: str) -> str:
    return pattern_of(path).rpartition("{}")[0]


def _filled(route: str, keys: dict[str, Path]) -> str:
    return PLACEHOLDER.sub(lambda m: f"{{{written(keys[m[1]])}}}" if m[1] in keys else m[0], route)


def _adopt(table: Yaml, page: Part, route: str, keys: tuple[Path, ...], rows: list[Any]) -> str:
    """Where one key names a row, and no other could, rows also get the buttons of their page."""
    [key, *others] = keys
    rivals = (p for p in common_paths(rows) if not p[1:] and isinstance(pick(rows[0], p), int))
    has_twin = any(p != key and all(pick(r, p) == pick(r, key) for r in rows) for p in rivals)
    if others or has_twin or not tells_apart(rows, key) or table.get("row_actions"):
        return route
    set_key(table, key)
    if buttons := [a for a in items(page.data, "actions") if a["type"] != "navigate"]:
        table["row_actions"] = [dict(button) for button in buttons]
    return route.replace(f"{{{written(key)}}}", "{id}")


def _pages_for(trial: TableTrial) -> list[tuple[Part, Operation]]:
    """List the pages of one record that lie below the list, or whose records are like its rows."""
    found, listed, row = [], pattern_of(trial.operation.path), trial.table.item
    for id, page in trial.bench.definitions.pages.items():
        compiled = trial.bench.snapshot.pages[id]
        source = next(iter(trial.bench.sources_of(page)), None)
        operation = source.binding.operation if source and not compiled.table else None
        route = compiled.source.route
        if not (source and operation and route.endswith("}")):
            continue
        is_below = _before_last_key(operation.path) == f"{listed}/"
        is_alike = (
            bool(compiled.record and row.members)
            and source.item.members.keys() == row.members.keys()
        )
        if (is_below or is_alike) and route.count("{") == len(operation.path_names):
            found.append((is_below, _richness(page), page, operation))
    return [(page, op) for *_, page, op in sorted(found, key=lambda f: f[:2], reverse=True)]


def _richness(page: Part) -> int:
    return len(items(page.data, "actions")) + len(items(page.data, "blocks"))
