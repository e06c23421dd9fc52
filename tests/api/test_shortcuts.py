"""The quick ways of answering give what the general ones do."""

import json
from decimal import Decimal
from itertools import product
from urllib.parse import parse_qs

import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

from gateway.config.access.projection import project
from gateway.core import json as exact_json
from gateway.core.errors import BadRequest
from gateway.core.paging import parse_query
from gateway.core.paths import pick, put
from gateway.reads.row_decoder import RowDecoder, obstacle_to_decoding
from gateway.reads.selections import Selection
from tests.support.backends import at_once
from tests.support.files import compile_files, shop
from tests.support.process import body, error
from tests.support.waiting import until

PAGED = "pagination: {style: offset}"
DOMAIN = """
navigation: {label: Shop, children: [{label: All, route: /all, page_id: all}]}
pages:
  - id: all
    title: All
    route: /all
    layout: table
    capabilities: [shop:use]
    table:
      data_source:
        operation_id: listThings
        mapping: {items_path: data.rows, total_path: data.total, field_map: {city: place.city}}
      columns: [{field: name, label: Name}, {field: cost, label: Cost, visible: "shop:costs"}]
"""
TABLE = compile_files(shop(DOMAIN, service=PAGED)).snapshot.pages["all"].table

KEYS = st.sampled_from(["a", "b", "é", "a.b", "0", "__class__", 'q"', ""])
LEAVES = st.none() | st.booleans() | st.integers() | st.text(max_size=3) | st.just(Decimal("19.90"))
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner), max_leaves=4
)


@settings(max_examples=400)
@given(
    st.lists(st.lists(KEYS, min_size=1, max_size=2).map(tuple), min_size=2, max_size=3), st.data()
)
def test_row_reader_agrees_with_reading_in_full_or_declines(paths, data):
    projection = tuple((f"n{index}", path, ()) for index, path in enumerate(paths))
    rows = data.draw(st.lists(st.dictionaries(KEYS, VALUES), max_size=3))
    rows = [put(row, data.draw(st.sampled_from(paths)), data.draw(VALUES)) for row in rows]
    content = exact_json.encode({"data": {"total": 7, "rows": rows, "other": rows}})
    obstacle = obstacle_to_decoding(TABLE, selection := Selection(projection), ())
    read = None if obstacle else RowDecoder(TABLE, selection).decode(content)

    event("read" if read else "declined")
    if read:
        assert exact_json.encode(read[1]) == exact_json.encode(
            [project(row, projection) for row in rows]
        )
        assert pick(read[0], TABLE.paging.total.paths[0]) == 7


def test_row_reader_takes_the_usual_answer_and_no_broken_one():
    reader = RowDecoder(TABLE, Selection((("id", ("id",), ()), ("city", ("place", "city"), ()))))
    usual = '{"data": {"rows": [{"id": 1.10, "place": {"city": "Köln"}, "x": 1}, {}]}}'

    _, rows = reader.decode(usual.encode())

    assert exact_json.encode(rows).decode() == '[{"id":1.10,"city":"Köln"},{"id":null,"city":null}]'
    for broken in (
        usual.encode("latin-1"),
        usual.encode()[:-2],
        usual.replace("1.10", "01").encode(),
    ):
        assert reader.decode(broken) is None


@pytest.mark.parametrize("place", [None, "text", [], {"city": None}])
def test_row_of_an_unusual_shape_is_served_and_a_hidden_column_is_not(stage, backend, place):
    user = stage.load(DOMAIN, service=PAGED)
    row = {"id": 2**60, "name": "a", "cost": 5, "place": place}
    backend.answer = {"data": {"rows": [row], "total": Decimal("3.0")}}

    answer = body(user.get("/ui/pages/all/data"))

    assert answer["items"] == [{"id": 2**60, "name": "a", "city": None}]
    assert answer["pagination"]["total_items"] == 3


@pytest.mark.parametrize("path", ["/ui/pages/all", "/ui/navigation"])
def test_unchanged_descriptor_is_not_sent_again(stage, path):
    user = stage.load(DOMAIN)
    first = user.get(path)
    again = {"If-None-Match": f'"other", W/{first.headers["etag"]}'}

    kept = user.get(path, again)
    stage.load(DOMAIN.replace("All", "Every"))

    assert (kept.status_code, kept.content, kept.headers["etag"]) == (
        304,
        b"",
        first.headers["etag"],
    )
    assert first.headers["cache-control"] == "private, no-cache"
    assert "Every" in json.dumps(body(user.get(path, again)))


def test_tag_is_the_users_own_and_opens_no_door(stage):
    known = {"If-None-Match": stage.load(DOMAIN).get("/ui/pages/all").headers["etag"]}

    assert len(body(stage.user("boss").get("/ui/pages/all", known))["table"]["columns"]) == 2
    assert error(stage.user().get("/ui/pages/all", known), 403)
    assert error(stage.anonymous.get("/ui/pages/all", known), 401)


def test_cors_holds_on_direct_routes(stage):
    user = stage.load(DOMAIN)

    ours, other = (
        user.get("/ui/navigation/", {"Origin": f"https://{name}.example.com"}).headers
        for name in ("app", "evil")
    )

    assert (ours["access-control-allow-origin"], ours["vary"]) == (
        "https://app.example.com",
        "Origin",
    )
    assert "x-config-revision" in ours["access-control-expose-headers"].lower()
    assert "access-control-allow-origin" not in other


@given(st.text("ab=&+%2Fé0;", max_size=12))
def test_query_is_read_as_the_standard_library_reads_it(text):
    try:
        expected = parse_qs(text, errors="strict")
    except UnicodeDecodeError:
        expected = None
    try:
        assert parse_query(text.encode()) == expected
    except BadRequest:
        assert expected is None or "%00" in text


DERIVED = """
pages:
  - id: all
    title: All
    route: /all
    layout: table
    table:
      data_source:
        operation_id: listThings
        pagination: {style: STYLE}
        joins: {owner: {key: ownerId, operation_id: getThing}}
        mapping:
          items_path: rows
          field_map: {owner: owner.name, known: "= has(row.cost)", twice: "= row.cost * 2"}
      columns: [{field: name, label: Name}]
"""


def test_joined_and_computed_values_are_those_of_reading_in_full(stage, backend):
    keys = [{"ownerId": "7"}, {"ownerId": 7}, {"ownerId": None}, {}, {"ownerId": ["7", 8]}]
    costs = [{"cost": Decimal("1.10")}, {"cost": None}, {}, {"cost": "x"}]
    rows = [{"id": n, "name": "a", **k, **c} for n, (k, c) in enumerate(product(keys, costs))]
    backend.answer = lambda request: (
        {"name": request.path} if request.path[-1].isdigit() else {"rows": rows, "total": len(rows)}
    )

    quick, full = (
        stage.load(DERIVED.replace("STYLE", style)).get("/ui/pages/all/data")
        for style in ("offset", "none")
    )

    assert body(quick) == body(full)
    assert quick.headers["x-incomplete-fields"] == full.headers["x-incomplete-fields"] == "twice"
    assert [row["known"] for row in body(quick)["items"][:3]] == [True, True, False]


def test_each_of_many_commands_is_audited_before_its_answer(stage, backend):
    user = stage.load("commands: [{id: c, operation: {operation_id: findThings}}]")
    sql = "SELECT FROM audit_entry WHERE resource_id = $1 AND event = 'command.executed'"

    def run(number):
        body(user.command("c", id=f"batch-{number}\u2028"))
        return len(stage.database.query(sql, f"batch-{number}\u2028"))

    assert at_once(20, run) == [1] * 20
    until(lambda: stage.logged("audit", resource_id="batch-19\u2028"))
    assert stage.log_path.read_bytes().isascii()


def test_download_by_a_command_has_the_cors_headers(stage, backend):
    user = stage.load(
        "commands: [{id: c, operation: {operation_id: allThings}, output: {type: file}}]"
    )

    headers = user.command("c", headers={"Origin": "https://app.example.com"}).headers

    assert headers["access-control-allow-origin"] == "https://app.example.com"
    assert headers["content-disposition"].startswith("attachment")


def test_list_with_a_computed_value_goes_on_by_the_backends_id(stage, backend):
    domain = DERIVED.replace("STYLE", "cursor, cursor_param: starting_after")
    user = stage.load(domain.replace("owner: owner.name", "id: name"))
    backend.answer = lambda request: {
        "rows": [{"id": request.param("starting_after") + "x", "name": "a", "cost": 1}],
        "has_more": request.param("starting_after") == "",
    }

    assert len(body(user.get("/ui/pages/all/data"))["items"]) == 2
    assert backend.last.param("starting_after") == "x"
