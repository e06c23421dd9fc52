"""`gateway dev --mock`, on the example and on a scaffold. Their backends' addresses lead nowhere."""

import json

import pytest

from gateway.authoring.checking import read_directory
from tests.support.dev import Dev
from tests.support.files import copy_example, replace_in
from tests.support.process import body, error
from tests.support.specs import (
    NUMBER,
    TEXT,
    answering,
    content,
    document,
    many,
    query,
    reading,
    scaffolded,
    thing,
)

AUTHOR = thing("name", id=NUMBER, name=TEXT)
STATE = TEXT | {"enum": ["draft", "out"]}
BOOK = thing("title", id=NUMBER, title=TEXT, author_id=NUMBER, state=STATE, password=TEXT)
SORTS = query("sort", TEXT | {"enum": ["title", "-title"]})
PAGING = query("offset", NUMBER), query("limit", NUMBER)
WRITE = answering(BOOK, requestBody=content(BOOK))
EXAMPLE = {"content": {"application/json": {"schema": many(AUTHOR), "example": [{"id": 500, "name": "Le Guin"}]}}}  # fmt: skip
LIBRARY = {
    "/books": reading(thing(total=NUMBER, items=many(BOOK)), *PAGING, SORTS, query("q"), query("state", STATE)) | {"post": WRITE},
    "/books/{id}": reading(BOOK) | {"patch": WRITE, "delete": {}},
    "/books/{id}/cover": {"get": {"responses": {"200": {"content": {"text/csv": {}}}}}},
    "/authors": {"get": {"responses": {"200": EXAMPLE}}},
    "/authors/{id}": reading(AUTHOR),
}  # fmt: skip


@pytest.fixture(scope="module")
def mocked(tmp_path_factory):
    config = copy_example(tmp_path_factory.mktemp("mock") / "config")
    replace_in(config / "openapi-specs/services.yaml", "${ORDERS_URL:-", "${UNSET}${ORDERS_URL:-")
    with Dev(config, "--mock") as gateway:
        gateway.example = dict(read_directory(config).files)
        yield gateway


@pytest.fixture
def editor(mocked, tmp_path, request):
    """With new records, since the spec differs."""
    (spec := tmp_path / "spec.json").write_text(json.dumps(document(LIBRARY, x=request.node.name)))
    mocked.load(scaffolded(spec).files)
    return mocked.persona("editor")


def rows(user, page="books", **query):
    return body(user.get(f"/ui/pages/{page}.list/data", **query))["items"]


def test_rows_are_paged_sorted_filtered_searched_and_joined(editor):
    first = body(editor.get("/ui/pages/books.list/data"))
    every = first["items"] + body(editor.get("/ui/pages/books.list/data", page=2))["items"]
    authors = {author["id"]: author["name"] for author in rows(editor, "authors", page_size=50)}

    assert (len(first["items"]), first["pagination"]["total_items"]) == (25, 30)
    assert len({row["id"] for row in every}) == len({row["title"] for row in every}) == 30
    by_title = sorted(every, key=lambda row: row["title"].casefold(), reverse=True)
    assert rows(editor, sort="title", sort_dir="desc") == by_title[:25]
    assert rows(editor, state="out") == [row for row in every if row["state"] == "out"] != every
    assert rows(editor, q=every[7]["title"]) == [every[7]]
    assert [row["author.name"] for row in every[1:]] == [
        authors[row["author_id"]] for row in every[1:]
    ]
    assert authors[500] == "Le Guin"


def test_records_are_created_edited_and_deleted_in_memory(editor):
    made = editor.command("books.create", {"title": "Mine", "author_id": 2, "password": "s3cret"})
    id = body(made)["result"]["id"]
    loaded = body(editor.get("/ui/forms/books.update_form/data", id=id))
    edit = {
        "input": {"state": "out"},
        "original": {"state": loaded["state"]},
        "route_params": {"id": id},
    }

    body(editor.post("/ui/commands/books.update", edit))

    assert {"id": id, "title": "Mine", "state": "out", "author_id": 2}.items() <= rows(editor)[
        0
    ].items()
    assert (
        editor.command("books.download_cover", id=id).headers["content-type"].startswith("text/csv")
    )
    body(editor.command("books.delete", id=id))
    assert error(editor.get("/ui/pages/books.detail/data", id=id), 404)
    assert id not in [row["id"] for row in rows(editor)]


def test_rows_are_the_same_after_a_restart(editor, mocked):
    with Dev(mocked.config, "--mock") as second:
        assert rows(second.persona("viewer")) == rows(editor)


def test_every_page_of_the_handwritten_example_shows_data_as_each_role_may_see_it(mocked):
    mocked.load(mocked.example)
    admin, clerk = mocked.persona("admin"), mocked.persona("order_clerk")
    ids = [
        route["id"] for route in body(admin.get("/ui/routes"))["items"] if route["kind"] == "page"
    ]
    pages = [body(admin.get(f"/ui/pages/{id}")) for id in ids]
    parts = [part.get("table", part) for page in pages for part in (page, *page.get("blocks", ()))]

    answers = [
        body(admin.get(p["data_endpoint"], id="1003")) for p in parts if "data_endpoint" in p
    ]

    assert len(answers) >= 10
    assert [a for a in answers if not (a["items"] if "pagination" in a else any(a.values()))] == []
    assert body(admin.get("/ui/search", q="10"))["results"]
    assert body(admin.command("orders.quote_shipping", {"weight_kg": 99}))
    assert error(clerk.command("orders.cancel", {"reason": "No"}, id="1003"), 403)
