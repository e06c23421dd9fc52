"""Builds the domains: a page for each read, a command for each write, and the ways between them."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from gateway.authoring.scaffold import listing
from gateway.authoring.scaffold.endpoints import Endpoint, Place
from gateway.authoring.scaffold.members import (
    Member,
    input_field,
    is_fillable,
    members_of,
)
from gateway.authoring.scaffold.naming import Names, label, singular, snake
from gateway.authoring.scaffold.pages import (
    Yaml,
    key_of,
    pruned,
    record_of,
    required_query,
    source_of,
    table_of,
)
from gateway.config.openapi.files import BrokenReference
from gateway.config.openapi.operation import FORM, MULTIPART, PLACEHOLDER, is_json
from gateway.config.openapi.shapes import ANY
from gateway.config.openapi.spec import Spec

_VERBS = {"POST": "create", "PUT": "replace", "PATCH": "update", "DELETE": "delete"}


@dataclass
class _Page:
    endpoint: Endpoint
    yaml: Yaml
    #: Whether its rows have the id that the item's path takes.
    has_ids: bool = False
    actions: Names = field(default_factory=Names)

    def add_action(self, action: Yaml, *, on_rows: bool = False) -> None:
        owner, key = (self.yaml["table"], "row_actions") if on_rows else (self.yaml, "actions")
        owner.setdefault(key, []).append(
            {"id": self.actions.claim(snake(action["label"])), **action}
        )


class Domains:
    """`prefix` keeps ids and routes apart from those of a service that is there already."""

    def __init__(self, spec: Spec, service: str, prefix: str) -> None:
        self._service, self._prefix = service, prefix
        self._ids, self._command_ids = Names(), Names()
        self._parts: defaultdict[str, defaultdict[str, list[Yaml]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self._pages: dict[Place, _Page] = {}
        #: Each operation that was left out, with the reason.
        self.skipped: dict[str, str] = {}
        #: Each command that has no form, with the reason.
        self.formless: dict[str, str] = {}
        endpoints = [
            Endpoint(op, op.id if len(spec.find(op.id)) == 1 else op.route)
            for op in spec.operations
        ]
        usable = [endpoint for endpoint in endpoints if self._is_usable(endpoint)]
        self._items = {e.place[:-1]: e.operation.path_names[-1] for e in usable if e.is_item}
        reads = [endpoint for endpoint in usable if endpoint.operation.method == "GET"]
        for endpoint in sorted(reads, key=lambda endpoint: len(endpoint.place)):
            self._add_page(endpoint)
        for endpoint in usable:
            if endpoint.operation.method != "GET":
                self._add_command(endpoint)

    def files(self) -> dict[str, Yaml]:
        return {
            name: pruned(
                domain=self._prefix + name,
                version="1.0.0",
                default_service=self._service,
                navigation=parts["links"] and {"label": label(name), "children": parts["links"]},
                **{key: parts[key] for key in ("pages", "forms", "commands")},
            )
            for name, parts in self._parts.items()
        }

    def _is_usable(self, endpoint: Endpoint) -> bool:
        operation, reason = endpoint.operation, None
        try:
            _ = operation.validator
            media_type = operation.body.media_type if operation.body else FORM
            if operation.method in ("HEAD", "OPTIONS"):
                reason = "it has nothing to show"
            elif operation.raw.get("deprecated") is True:
                reason = "it is deprecated"
            elif "{" in PLACEHOLDER.sub("", operation.path):
                reason = "its path has a brace that names no parameter"
            elif not (is_json(media_type) or media_type in (FORM, MULTIPART)):
                reason = f"its body is {media_type}"
        except (BrokenReference, ValueError) as error:
            reason = str(error).splitlines()[0]
        if reason:
            self.skipped[operation.route] = reason
        return reason is None

    def _needs(self, endpoint: Endpoint, right: str) -> list[str]:
        return [f"{self._service}:{right}:{endpoint.domain}"]

    def _id(self, endpoint: Endpoint, *words: str) -> str:
        own = [word for word in words if singular(word) != singular(endpoint.domain)]
        return ".".join([self._prefix + endpoint.domain, *own])

    def _route(self, endpoint: Endpoint, names: list[str] | None = None) -> str:
        return (f"/{self._service}" if self._prefix else "") + endpoint.route(names)

    def _add_page(self, endpoint: Endpoint) -> None:
        operation, key = endpoint.operation, None
        if found := listing.items_of(operation):
            key = key_of(found[1], self._items.get(endpoint.place))
            content: Yaml | None = {"table": table_of(endpoint, *found, key)}
        else:
            content = record_of(endpoint)
        if content is None:
            self.skipped[operation.route] = "the spec describes no JSON fields in its answer"
            return
        yaml = {
            "id": self._ids.claim(
                self._id(endpoint, endpoint.resource, "list" if found else "detail")
            ),
            "title": endpoint.title,
            "route": self._route(endpoint),
            "layout": "table" if found else "detail",
            "capabilities": self._needs(endpoint, "view"),
            **content,
        }
        self._parts[endpoint.domain]["pages"].append(yaml)
        if not required_query(endpoint):
            self._link(endpoint, yaml)
        self._pages.setdefault(endpoint.place, _Page(endpoint, yaml, key is not None))

    def _link(self, endpoint: Endpoint, yaml: Yaml) -> None:
        """Lead to a new page from the menu, from its list's rows, or from the page above it."""
        parent = self._pages.get(endpoint.place[:-1])
        if not endpoint.route_names:
            link = {"label": yaml["title"], "route": yaml["route"], "page_id": yaml["id"]}
            self._parts[endpoint.domain]["links"].append(link)
        elif (
            parent
            and endpoint.is_item
            and parent.has_ids
            and len(endpoint.route_names) == len(parent.endpoint.route_names) + 1
        ):
            route = self._route(endpoint, [*parent.endpoint.route_names, "id"])
            parent.yaml["table"]["columns"][0]["link"] = {"route": route}
        elif parent and not endpoint.is_item:
            route = self._route(endpoint, parent.endpoint.route_names)
            action = {"label": label(endpoint.nouns[-1]), "type": "navigate", "navigate_to": route}
            parent.add_action(action | {"capabilities": yaml["capabilities"]})

    def _hosts(self, endpoint: Endpoint) -> tuple[_Page | None, _Page | None, list[str] | None]:
        """The page and the table that get a write's button, and their route's names."""
        place, count = endpoint.place, len(endpoint.route_names)
        while place and place not in self._pages and place[-1] != "{}":
            place = place[:-1]
        page = self._pages.get(place)
        table = self._pages.get(place[:-1]) if place[-1:] == ("{}",) else None
        if table and table.has_ids and len(table.endpoint.route_names) + 1 == count:
            names = [*table.endpoint.route_names, "id"]
            return page if page and page.endpoint.route_names == names else None, table, names
        if page and len(page.endpoint.route_names) == count:
            return page, None, page.endpoint.route_names
        return None, None, None

    def _add_command(self, endpoint: Endpoint) -> None:
        operation, parts = endpoint.operation, self._parts[endpoint.domain]
        page, table, names = self._hosts(endpoint)
        is_crud = endpoint.is_item or endpoint.place in self._pages or endpoint.place in self._items
        verb = _VERBS[operation.method] if is_crud or operation.method != "POST" else None
        title = label(f"{verb} {singular(endpoint.resource)}" if verb else endpoint.nouns[-1])
        id = self._command_ids.claim(self._id(endpoint, endpoint.resource, verb or endpoint.domain))
        body = members_of(operation.body.shape, for_writing=True) if operation.body else []
        input, fields = _input(endpoint, names, body)
        obstacle = _obstacle(endpoint, body)
        if obstacle:
            input.pop("field_projection", None)
            self.formless[id] = obstacle
        needs = self._needs(endpoint, "edit")
        command = {"id": id, "capabilities": needs, "operation": {"operation_id": endpoint.name}}
        parts["commands"].append(
            command | pruned(input=input, output={"success_message": f"{title}: done"})
        )
        if obstacle:
            return
        action: Yaml = {"label": label(verb) if verb and is_crud else title}
        if fields or (not names and not page):
            form = self._add_form(
                endpoint, id, title, fields, page if operation.method in ("PUT", "PATCH") else None
            )
            action |= {"type": "form", "form_id": form}
            if not (page or table):
                route = f"/forms/{form}"
                parts["links"].append({"label": title, "route": route, "page_id": form})
        else:
            question = {"title": f"{title}?", "message": "This takes effect at once."}
            action |= {"type": "command", "command_id": id, "confirmation": question}
            action |= {"style": "danger"} if operation.method == "DELETE" else {}
        if page:
            page.add_action(action)
        if table and (endpoint.is_item or not page):
            table.add_action(action, on_rows=True)

    def _add_form(
        self,
        endpoint: Endpoint,
        command: str,
        title: str,
        fields: list[Member],
        edits: _Page | None,
    ) -> str:
        source = None
        if edits and "sections" in edits.yaml and edits.endpoint.place == endpoint.place:
            readable = {member.path for member in members_of(edits.endpoint.operation.answer)}
            if 2 * sum(member.path in readable for member in fields) >= len(fields):
                # A partial update can do without what the record does not show.
                is_partial = endpoint.operation.method == "PATCH"
                fields = [m for m in fields if m.path in readable or m.required or not is_partial]
                source = source_of(edits.endpoint, fields)
        section = {
            "id": "main",
            "title": title,
            "fields": [input_field(member) for member in fields],
        }
        form = pruned(
            id=self._ids.claim(f"{command}_form"),
            title=title,
            capabilities=self._needs(endpoint, "edit"),
            submit_command=command,
            load_source=source,
            sections=[section],
        )
        self._parts[endpoint.domain]["forms"].append(form)
        return str(form["id"])


def _input(
    endpoint: Endpoint, names: list[str] | None, body: list[Member]
) -> tuple[Yaml, list[Member]]:
    """The command's `input`, and the form's fields. With no page to give them, ids are fields."""
    operation = endpoint.operation
    fields = [member for member in body if is_fillable(member)]
    projection = {member.written_path: f"input.{member.name}" for member in fields}
    taken = Names(*(member.name for member in fields))
    asked: list[Member] = []

    def ask(location: str, name: str) -> str:
        parameter: Any = operation.parameters[location].get(name)
        shape = parameter.shape if parameter and "array" not in parameter.shape.types else ANY
        asked.append(Member(taken.claim(snake(name)), (name,), shape, True))
        return f"input.{asked[-1].name}"

    path = {
        name: f"route.{names[index]}" if names else ask("path", name)
        for index, name in enumerate(operation.path_names)
    }
    query = {name: ask("query", name) for name in required_query(endpoint)}
    return pruned(path_params=path, query_params=query, field_projection=projection), asked + fields


def _obstacle(endpoint: Endpoint, members: list[Member]) -> str | None:
    """Why no form can be made for the body."""
    body = endpoint.operation.body
    if body is None:
        return None
    if not any(map(is_fillable, members)):
        return "its body is not a set of simple fields"
    for member in members:
        if member.required and not is_fillable(member):
            return f"it needs {member.written_path}, which no field type can hold"
        if endpoint.operation.method == "PUT" and not is_fillable(member):
            return f"a form without {member.written_path} would erase it"
    return None
