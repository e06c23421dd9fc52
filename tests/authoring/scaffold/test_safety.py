"""A scaffold offers no write that could reach another record, and no sort that may not sort."""

import json

import pytest

from tests.support.files import compile_files
from tests.support.process import body, error
from tests.support.specs import (
    BOOK,
    FLAG,
    NUMBER,
    TEXT,
    answering,
    content,
    document,
    listed,
    many,
    query,
    reading,
    scaffolded,
    taking,
    thing,
)


@pytest.fixture
def build(tmp_path):
    def run(paths, url="http://127.0.0.1:9"):
        (tmp_path / "spec.json").write_text(json.dumps(document(paths)))
        result = scaffolded(tmp_path / "spec.json", url=url)
        run.files = result.files
        return compile_files(result.files).snapshot, result.skipped

    return run


IDS = {"required": ["ids"], "properties": {"ids": {"type": "array"}}}


@pytest.mark.parametrize(
    ("method", "described", "is_offered"),
    [
        ("delete", {}, False),
        ("delete", {"parameters": [query("id")]}, False),
        ("patch", {"requestBody": content(BOOK), "parameters": [query("id")]}, False),
        ("patch", {"requestBody": content(BOOK)}, False),
        ("put", {"requestBody": content({"type": "array"}) | {"required": True}}, False),
        ("delete", {"parameters": [query("ids", required=True)]}, True),
        ("delete", {"requestBody": content(IDS)}, True),
        ("put", {"requestBody": content(BOOK)}, True),
    ],
)
def test_write_to_a_collection_is_left_out_unless_it_names_records(
    build, method, described, is_offered
):
    snapshot, skipped = build({"/books": listed() | {method: described}})

    assert (bool(snapshot.commands), not skipped) == (is_offered, is_offered)
    for form in snapshot.forms.values():
        assert form.fields[0].source.required


def test_row_is_not_deleted_by_a_member_that_may_be_anothers_key(build):
    snapshot, _ = build({"/books": listed(), "/books/{isbn}": reading(BOOK) | {"delete": {}}})

    assert snapshot.pages["books.list"].table.row_actions == ()
    assert [action.source.id for action in snapshot.pages["books.detail"].actions] == ["delete"]


def test_page_hosts_no_write_that_takes_another_key_or_version(build):
    item = {"type": "object", "properties": {"id": NUMBER, "slug": TEXT}}
    snapshot, _ = build(
        {
            "/books/{slug}": reading(item),
            "/books/{id}": {"delete": {}},
            "/v2/books/{slug}": {"delete": {}},
        }
    )

    assert snapshot.pages["books.detail"].actions == ()
    assert len([form for form in snapshot.forms.values() if form.source.submit_command]) == 2


@pytest.mark.parametrize(
    ("path", "described", "is_offered"),
    [
        ("/books/bulk_delete", taking(thing(filter=BOOK, limit=NUMBER)), False),
        ("/books/bulk_set_state", taking(thing("state", state=TEXT, filter=BOOK)), False),
        ("/books/purge", {}, False),
        ("/books/reset", {}, False),
        ("/books/delete", taking(thing("confirm", confirm=FLAG)), False),
        ("/books/bulk_delete", taking(IDS), True),
        ("/books/{id}/delete", {}, True),
    ],
)
def test_post_that_sweeps_a_collection_is_left_out(build, path, described, is_offered):
    snapshot, skipped = build({"/books": listed(), path: {"post": described}})

    assert (bool(snapshot.commands), not skipped) == (is_offered, is_offered)


def test_undescribed_object_is_for_editors_and_a_known_secret_for_nobody(build, stage, backend):
    account = thing(password=TEXT) | {"additionalProperties": True}
    snapshot, skipped = build(
        {
            "/a": listed({"type": "object"}),
            "/a/{id}": reading({"type": "object"}),
            "/b": listed({}),
            "/accounts/{id}": reading(thing(data=account, keys=many(thing(name=TEXT, token=TEXT)))),
            "/token": reading(TEXT),
        },
        backend.url,
    )
    stage.load(build.files)
    record = {"id": "1", "password": "s3cret"}
    answers = {"/a": [record], "/b": [record], "/a/1": record, "/accounts/1": {"data": record, "keys": [{"token": "s3cret"}]}}  # fmt: skip
    backend.answer = lambda request: answers[request.path]
    viewer, editor = stage.user("viewer"), stage.user("editor")

    assert body(viewer.get("/ui/pages/a.list/data"))["items"] == [{"id": "1"}]
    assert body(viewer.get("/ui/pages/a.detail/data", id=1)) == {"id": "1"}
    assert body(editor.get("/ui/pages/a.detail/data", id=1))["content"] == record
    assert error(viewer.get("/ui/pages/b.detail/data"), 403)
    assert body(editor.get("/ui/pages/accounts.detail/data", id=1)) == {"id": "1"}
    assert (list(skipped), snapshot.pages["b.detail"].table) == (["GET /token"], None)


def test_viewers_read_by_post_and_call_no_get_that_acts(build):
    snapshot, _ = build(
        {"/books/search": {"post": answering(many(BOOK))}, "/books/{id}/reset": reading(BOOK)}
    )
    viewer = snapshot.access(("viewer",), None)

    assert snapshot.allows(viewer, "page", "books.list")
    assert [snapshot.allows(viewer, "command", id) for id in snapshot.commands] == [False]


@pytest.mark.parametrize(
    ("values", "sortable"),
    [({}, []), ({"enum": ["TITLE_ASC", "TITLE_DESC", "ID_DESC"]}, ["title"])],
)
def test_paged_table_offers_only_the_sorts_that_the_spec_lists(build, values, sortable):
    snapshot, _ = build(
        {"/books": listed(BOOK, query("page", NUMBER), query("sort", TEXT | values))}
    )

    columns = snapshot.pages["books.list"].table.columns
    assert [column.source.field for column in columns if column.sortable] == sortable


@pytest.mark.parametrize(
    "paths",
    [
        {"/books/all": {"delete": {}}},
        {"/books/batch": {"patch": taking(thing(filter=BOOK, title=TEXT))}},
        {"/stock": {"get": {}, "post": {}, "delete": {}}},
        {"/notes/{id}": {"get": {"responses": {"200": {}}}, "put": {}}},
    ],
)
def test_write_that_could_reach_or_erase_everything_is_left_out(build, paths):
    snapshot, skipped = build({"/books": listed()} | paths)

    methods = {command.call.binding.operation.method for command in snapshot.commands.values()}
    assert (methods - {"POST"}, len(skipped)) == (set(), 1)


@pytest.mark.parametrize(
    "path",
    ["/books/remove/{id}", "/books/{id}/delete_reviews", "/books/{id}/markRead", "/clear-all-keys"],
)
def test_get_that_acts_is_no_page(build, path):
    snapshot, _ = build({"/books": listed(), path: reading(BOOK)})

    assert [view.source.id for view in snapshot.views if view.record] == []


def test_another_things_key_is_not_filled_with_the_rows_or_the_pages_own(build):
    snapshot, _ = build(
        {
            "/members": listed(thing(id=NUMBER, user=NUMBER)),
            "/members/{user_id}": {"delete": {}},
            "/posts": listed(),
            "/posts/{userId}": {"delete": {}},
            "/comments": listed(),
            "/comments/{postId}": listed(),
            "/comments/{id}": {"delete": {}},
        }
    )

    assert snapshot.pages["members.list"].table.paths["id"] == ("user",)
    assert snapshot.commands["posts.delete"].source.input.path_params == {"userId": "input.user_id"}
    deletes = [p.source.route for p in snapshot.pages.values() for a in p.all_actions if a.target == ("command", "comments.delete")]  # fmt: skip
    assert deletes == ["/comments"]


@pytest.mark.parametrize(
    ("path", "method"), [("/Books/{id}", "post"), ("/Books/{id}/update", "put")]
)
def test_edit_by_any_route_loads_its_record_and_keeps_its_id(build, path, method):
    book = thing(Id=NUMBER, Title=TEXT)
    paths = {"/Books": listed(book), "/Books/{id}": reading(book)}

    snapshot, _ = build(paths | {path: paths.get(path, {}) | {method: taking(book)}})

    [form] = snapshot.forms.values()
    assert [field.source.field for field in form.fields] == ["Title"]
    assert (form.record is not None, snapshot.commands[form.source.submit_command].edit) == (
        True,
        "put",
    )


def test_secret_is_not_shown_as_a_key_a_file_or_a_part_of_a_web_key(build):
    token, text = (
        thing(key=TEXT, user=TEXT),
        {"get": {"responses": {"200": {"content": {"text/plain": {}}}}}},
    )
    snapshot, skipped = build(
        {
            "/tokens": listed(token),
            "/tokens/{key}": {"delete": {}},
            "/jwks": listed(thing(kty=TEXT, d=TEXT)),
            "/secrets/{name}": text,
            "/users/{id}/private-key.pem": text,
        }
    )

    paths = [[*snapshot.pages[f"{name}.list"].table.paths.values()] for name in ("tokens", "jwks")]
    assert (paths, len(skipped)) == ([[("id",), ("user",)], [("id",), ("kty",)]], 2)


@pytest.mark.parametrize(
    ("other", "type", "has_bound"), [("number", "number", True), ("integer", "text", False)]
)
def test_member_that_is_a_number_or_text_gets_a_field_that_takes_its_default(
    build, other, type, has_bound
):
    within = {"anyOf": [{"type": other}, TEXT], "minimum": 0, "default": "PT0S"}

    snapshot, _ = build(
        {"/timers": {"post": {"requestBody": content({"properties": {"within": within}})}}}
    )

    [[field]] = [[each.source for each in form.fields] for form in snapshot.forms.values()]
    assert (field.type, bool(field.validation), field.default is None) == (
        type,
        has_bound,
        has_bound,
    )


def test_edit_of_an_undescribed_json_api_record_loads_its_attributes(build):
    def within(name, schema):
        return {"type": "object", "properties": {name: schema}}

    written = within("data", within("attributes", within("title", TEXT)))
    read = {
        "responses": {
            "200": {"description": "A book"} | content(within("data", {"type": "object"}))
        }
    }
    id = {"name": "id", "in": "path", "required": True, "schema": TEXT}

    snapshot, _ = build(
        {
            "/books/{id}": {
                "parameters": [id],
                "get": read,
                "patch": {"requestBody": content(written)},
            }
        }
    )

    [record] = [form.record for form in snapshot.forms.values() if form.record]
    assert record.root + record.paths["title"] == ("data", "attributes", "title")


def test_list_of_bare_secrets_gets_no_table(build):
    _, skipped = build({"/api-keys": listed(TEXT), "/colours": listed(TEXT)})

    assert [*skipped.values()] == ["it answers with nothing but secrets"]
