"""Where a row's links and buttons lead, and with which values, as the shell works that out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gateway.authoring.verify.bench import Route, value_in
from gateway.authoring.verify.definitions import Definitions, Part, Yaml, items
from gateway.authoring.verify.rows import is_filled
from gateway.config.openapi.operation import PLACEHOLDER, path_pattern
from gateway.core import json


class PageLink(NamedTuple):
    #: A column's `link`, or an action.
    written: Yaml
    route: str
    target: Part


def pattern_of(route: str) -> str:
    return path_pattern(route.partition("?")[0])


def page_at(definitions: Definitions, route: str) -> Part | None:
    pages = definitions.pages.values()
    return next((p for p in pages if pattern_of(str(p.data["route"])) == pattern_of(route)), None)


def links_of(definitions: Definitions, table: Yaml) -> Iterator[PageLink]:
    written = [(c["link"], c["link"]["route"]) for c in items(table, "columns") if c.get("link")]
    written += [(a, a["navigate_to"]) for a in items(table, "row_actions") if a.get("navigate_to")]
    for each, route in written:
        for name, field in (each.get("params") or {}).items():
            route = route.replace(f"{{{name}}}", "{" + str(field).strip("{}") + "}")
        if target := page_at(definitions, route):
            yield PageLink(each, route, target)


def follow(link: PageLink, part: Part, here: Route, row: Any, source: Yaml) -> Route | None:
    """Return the route's values on the page that a row leads to, if the row has them all."""
    own = shared_names(link.route, str(part.page.data["route"]))
    values = []
    for name in PLACEHOLDER.findall(link.route.partition("?")[0]):
        value = here.get(name) if name in own else _key_in(row, source, name)
        value = here.get(name) if value is None and name != "id" else value
        if not is_filled(value):
            return None
        values.append(json.as_text(value))
    return route_of(link.target, values)


def _key_in(row: Any, source: Yaml, name: str) -> Any:
    """The id of a joined record is the join's key."""
    stem, _, member = name.partition(".")
    join = (source.get("joins") or {}).get(stem) if member == "id" else None
    return value_in(row, {}, join["key"]) if join else value_in(row, source, name)


def shared_names(route: str, here: str) -> list[str]:
    """Return the placeholders of the part of a route that repeats the page's own."""
    return PLACEHOLDER.findall(here) if route.startswith(here.rstrip("/") + "/") else []


def route_of(page: Part, values: list[str]) -> Route:
    """A record is asked for by `id`, whatever the route calls its last parameter."""
    names = PLACEHOLDER.findall(str(page.data["route"]))
    route = dict(zip(names, values, strict=True))
    return {"id": values[-1]} | route if values else route


def row_route(here: Route, row: Any, source: Yaml) -> Route | None:
    """Return the `route_params` that a row's button sends."""
    id = value_in(row, source, "id")
    return {**here, "id": json.as_text(id)} if is_filled(id) else None


def row_params(action: Yaml, row: Any, source: Yaml) -> Yaml:
    def filled(value: Any) -> Any:
        match = PLACEHOLDER.fullmatch(value) if isinstance(value, str) else None
        return value_in(row, source, match[1]) if match else value

    return {name: filled(value) for name, value in (action.get("params") or {}).items()}


def command_of(definitions: Definitions, action: Yaml) -> Part | None:
    """Return the command that a button runs, by itself or through its form."""
    form = definitions.forms.get(action.get("form_id") or "")
    id = form.data.get("submit_command") if form else action.get("command_id")
    return definitions.commands.get(id or "")
