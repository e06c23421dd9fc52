"""A library's service that behaves until it is given quirks, and a configuration that is right."""

import asyncio
import json
from itertools import count
from threading import Lock

from gateway.authoring.verify.engine import VerifyOptions, verify
from gateway.config.reading.tree import Tree
from gateway.core.limits import Limits
from gateway.demo.server import Reply
from tests.support.files import as_bytes, shop
from tests.support.specs import (
    FLAG,
    NUMBER,
    TEXT,
    answering,
    content,
    document,
    many,
    query,
    reading,
    thing,
)

WRITABLE = {"title": TEXT, "note": TEXT, "year": NUMBER, "lent": FLAG}
BOOK = thing("id", "slug", "title", id=NUMBER, slug=TEXT, shelf=NUMBER, hook=TEXT, **WRITABLE)
SHELF = thing("id", "name", id=NUMBER, name=TEXT)
PARAMETERS = [
    *(query(name, NUMBER) for name in ("page", "limit", "year_min", "year_max")),
    *(query(name) for name in ("sort", "title_pattern", "q")),
    *(query(name, FLAG) for name in ("lent", "ignore_case")),
]
BY_SLUG = [{"name": "book", "in": "path", "required": True, "schema": TEXT}]
PATHS = {
    "/books": {
        "get": answering(thing(items=many(BOOK), total=NUMBER), *PARAMETERS, operationId="list"),
        "post": {"operationId": "add", "requestBody": content(thing("title", **WRITABLE)), "responses": {"201": content(BOOK)}},
    },
    "/books/{book}": {
        "parameters": BY_SLUG,
        "get": answering(BOOK, operationId="get"),
        "patch": answering(BOOK, operationId="edit", requestBody=content(thing(**WRITABLE))),
        "delete": {"operationId": "drop", "responses": {"204": {"description": "Gone"}}},
    },
    "/books/{book}/burn": {"parameters": BY_SLUG, "post": {"operationId": "burn", "responses": {}}},
    "/shelves": {"get": answering(many(SHELF), operationId="shelves")},
    "/shelves/{id}": {"get": answering(SHELF, operationId="shelf")},
    "/logout": reading(thing(ok=FLAG)),
}  # fmt: skip
POLICY = "roles: {viewer: [view], editor: [view, edit]}"
DOMAIN = """
# The books.
pages:
  - id: books
    title: Books
    route: /books
    layout: list
    capabilities: [view]
    table:
      data_source:
        operation_id: list
        pagination: {style: page, size_param: limit, sort_param: sort, search_param: title_pattern}
        mapping:
          items_path: items
          field_map: {id: slug}
        joins:
          on: {key: shelf, operation_id: shelf}
      columns:
        - {field: title, label: Title, sortable: true, link: {route: "/books/{id}"}}  # the name
        - {field: year, label: Year, type: number, sortable: true}
        - {field: on.name, label: Shelf}

      filters:
        - {field: lent, label: Lent, type: boolean}
        - {field: year, label: Year, type: number_range, param: {from: year_min, to: year_max}}
      row_actions:
        - {id: edit, label: Edit, type: form, form_id: edit}
        - {id: burn, label: Burn, type: confirm, command_id: burn}
        - {id: drop, label: Delete, type: confirm, command_id: drop}
    actions: [{id: add, label: Add, type: form, form_id: add}]

  - id: book
    title: Book
    route: /books/{id}
    layout: detail
    capabilities: [view]
    data_source: {operation_id: get}
    sections:
      - id: s
        title: S
        fields:
          - {field: title, label: Name}
          - {field: note, label: Remark}
forms:
  - id: add
    title: Add
    capabilities: [edit]
    submit_command: add
    sections: &fields
      - id: s
        title: S
        fields:
          - {field: title, label: Title, required: true}
          - {field: note, label: Note}
          - {field: year, label: Year, type: number}
          - {field: lent, label: Lent, type: boolean}
  - id: edit
    title: Edit
    capabilities: [edit]
    submit_command: edit
    load_source: {operation_id: get}
    sections: *fields
commands:
  - {id: add, capabilities: [edit], operation: {operation_id: add}}
  - id: edit
    capabilities: [edit]
    operation: {operation_id: edit}
    input: {path_params: {book: route.id}}
  - {id: burn, capabilities: [edit], operation: {operation_id: burn}, input: {path_params: {book: route.id}}}
  - {id: drop, capabilities: [edit], operation: {operation_id: drop}, input: {path_params: {book: route.id}}}
lookups:
  - {id: shelves, capabilities: [view], operation: {operation_id: shelves}, label_field: name, value_field: id, by_id: {operation_id: shelf}}
"""
EMPTY = {"title": "", "note": "", "year": 0, "lent": False}


class Library:
    """Its third book has the slug "1", which is the first one's id."""

    def __init__(self, *quirks, size=62):
        self.quirks, self.paths, self._lock = set(quirks), PATHS, Lock()
        self._ids, self.books = count(1), []
        for n in range(size):
            fields = {
                "title": f"Tale {n * 7 % 62:02}",
                "note": f"Note {n}",
                "year": 1900 + n * 11 % 50,
            }
            self._add(fields | {"lent": n % 3 == 0, "slug": "1" if n == 2 else f"tale-{n}"})

    def __call__(self, request):
        with self._lock:
            kind, key, *_ = [*request.path.strip("/").split("/"), None]
            if kind == "spec":
                return document(self.paths)
            if kind == "shelves":
                shelves = {str(n): {"id": n, "name": f"Shelf {n}"} for n in (1, 2, 3)}
                return shelves.get(key) or Reply({}, 404) if key else [*shelves.values()]
            if key is None:
                return self._list(request) if request.method == "GET" else self._add(request.json)
            book = next((book for book in self.books if book["slug"] == key), None)
            return self._on(book, request) if book else Reply({}, 404)

    def _add(self, fields):
        id = next(self._ids)
        made = {"id": id, "slug": f"new-{id}", "shelf": id % 3 + 1, "hook": "Bearer abcdefgh1234"}
        self.books.append(made | EMPTY | fields)
        return Reply(self.books[-1], 201)

    def _on(self, book, request):
        if request.method == "DELETE":
            self.books = [b for b in self.books if b is not book or "keeps deleted" in self.quirks]
            return Reply(b"", 204)
        if request.method == "PATCH":
            if "needs all" in self.quirks and request.json.keys() != EMPTY.keys():
                return Reply({"message": "title and year go together"}, 422)
            dropped = {"note"} if "drops note" in self.quirks else ()
            book |= EMPTY if "replaces" in self.quirks else {}
            book |= {name: value for name, value in request.json.items() if name not in dropped}
            book |= {"note": ""} if "lending erases note" in self.quirks and book["lent"] else {}
        shown = self._shown(book)
        return {"result": shown} if "wraps" in self.quirks and request.method == "GET" else shown

    def _shown(self, book):
        is_renamed = "renames year" in self.quirks
        book = book | ({"note": ""} if "lending hides note" in self.quirks and book["lent"] else {})
        return {"published" if k == "year" and is_renamed else k: v for k, v in book.items()}

    def _list(self, request):
        given = request.param
        if "needs a branch" in self.quirks:
            return Reply({"message": "branch is required"}, 400)
        rows = [b for b in self.books if given("title_pattern").lower() in b["title"].lower()]
        rows = [b for b in rows if given("lent") in ("", str(b["lent"]).lower())]
        rows = [
            b
            for b in rows
            if int(given("year_min", "0")) <= b["year"] <= int(given("year_max", "9999"))
        ]
        name, _, direction = given("sort").replace("age", "year").partition(",")
        is_comma = "sorts with a comma" in self.quirks
        if name.lstrip("-") in ("title", "year") and bool(direction) == is_comma:
            descending = direction == "DESC" or name[0] == "-"
            if direction in ("", "ASC", "DESC"):
                rows.sort(key=lambda book: book[name.lstrip("-")], reverse=descending)
        size = min(int(given("limit", "20")), 50)
        page = int(
            given(
                "seite" if "German" in self.quirks else "page",
                "0" if "from 0" in self.quirks else "1",
            )
        )
        start = max(page - ("from 0" not in self.quirks), 0) * size
        is_all = page == 0 and "0 means all" in self.quirks
        items = [*map(self._shown, rows if is_all else rows[start : start + size])]
        return {"items": items} | ({} if "no total" in self.quirks else {"total": len(rows)})


def library_files(url, domain=DOMAIN, paths=PATHS, service="spec_url: /spec"):
    return shop(domain, url=url, spec=json.dumps(document(paths)), policy=POLICY, service=service)


def verified(files, limits=None, **options):
    return asyncio.run(verify(Tree(as_bytes(files)), VerifyOptions(**options), limits or Limits()))
