"""A table's named views, and those that users save."""

from uuid import uuid4

import pytest

from tests.support.backends import at_once
from tests.support.files import compile_files, shop
from tests.support.process import body, error

TABLE = """
pages:
  - id: things
    title: Things
    route: /
    layout: table
    table:
      data_source: {operation_id: allThings}
      columns: [{field: name, label: Name}, {field: cost, label: Cost, sortable: true}]
      filters: [{field: name, label: Name, type: text}, {field: cost, label: Cost, type: number_range}]
      views: [{id: dear, label: Dear, query: {cost_from: 100, sort: cost}}]
"""
HIDDEN = TABLE.replace("sortable: true", "sortable: true, visible: shop:costs")
VIEW = {
    "page_id": "things",
    "name": "<b>Mine</b>",
    "query": {"name": "oak", "cost_from": "5", "sort": "cost", "sort_dir": "desc"},
    "columns": ["cost", "name"],
}


@pytest.fixture
def name(stage):
    stage.load(TABLE)
    return uuid4().hex


def views(user):
    return body(user.get("/ui/views"))["items"]


def test_view_follows_its_user_and_reaches_nobody_else(stage, name):
    saved = body(stage.user(subject=name).post("/ui/views", VIEW), 201)
    owner, url = stage.user(subject=name), f"/ui/views/{saved['id']}"

    for other in (stage.user(subject="other"), stage.user(subject=name, tenant="globex")):
        assert views(other) == []
        assert error(other.put(url, VIEW), 404) == error(other.delete(url), 404)
    assert views(owner) == [VIEW | {"id": saved["id"]}]
    body(owner.put(url, VIEW | {"name": "Renamed"}))
    assert [view["name"] for view in views(owner)] == ["Renamed"]
    assert owner.delete(url).status_code == 204
    assert views(owner) == []


def test_view_opens_without_what_has_become_hidden_and_gets_it_back(stage, name):
    body(stage.user("user", subject=name).post("/ui/views", VIEW), 201)

    stage.load(HIDDEN)

    [view], [whole] = (views(stage.user(role, subject=name)) for role in ("user", "boss"))
    assert (view["query"], view["columns"]) == ({"name": "oak"}, ["name"])
    assert view["missing"] == ["cost_from", "cost"]
    assert whole == VIEW | {"id": view["id"]}


def test_name_is_taken_once_and_a_refused_change_keeps_the_view(stage, name):
    user = stage.user(subject=name)

    statuses = at_once(4, lambda _: user.post("/ui/views", VIEW).status_code)
    second = body(user.post("/ui/views", VIEW | {"name": "Second"}), 201)

    assert sorted(statuses) == [201, 409, 409, 409]
    assert error(user.put(f"/ui/views/{second['id']}", VIEW), 409)["code"] == "NAME_TAKEN"
    assert len(views(user)) == 2


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"name": " "}, 422),
        ({"page_id": "none"}, 404),
        ({"query": {"colour": "red"}}, 400),
        ({"query": {"name": {"a": 1}}}, 400),
        ({"query": {"name": "\0"}}, 400),
        ({"columns": ["secret"]}, 400),
    ],
)
def test_view_that_could_not_open_is_refused(stage, name, change, status):
    assert error(stage.user(subject=name).post("/ui/views", VIEW | change), status)


def test_named_view_is_offered_only_to_those_who_have_its_filters(stage):
    user = stage.load(HIDDEN)

    tables = [body(each.get("/ui/pages/things"))["table"] for each in (user, stage.user("boss"))]

    assert [table.get("views") for table in tables] == [
        None,
        [{"id": "dear", "label": "Dear", "query": {"cost_from": 100, "sort": "cost"}}],
    ]


def test_named_view_with_a_mistyped_filter_is_an_error():
    found = compile_files(shop(TABLE.replace("cost_from: 100", "cost_form: 100"))).diagnostics

    assert [d.hint for d in found if d.severity == "error"] == ['did you mean "cost_from"?']
