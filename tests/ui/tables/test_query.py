import json
from decimal import Decimal

import pytest

from gateway.demo.server import Reply
from tests.support.process import body, error
from tests.support.specs import TEXT, document, listed, many, thing
from tests.support.specs import query as parameter

DATA = "/ui/pages/things/data"

THINGS = [
    {"id": "1", "name": "pear", "cost": 10, "madeAt": "2025-03-01T23:00:00Z", "note": "cheap"},
    {"id": "2", "name": "Apple", "cost": Decimal("9.5"), "madeAt": "2025-03-02T01:00:00Z"},
    {"id": "3", "name": "fig", "cost": None, "madeAt": "2025-02-01T00:00:00Z", "tags": ["a", "b"]},
]


def table(source="operation_id: listThings"):
    return f"""
    pages:
      - id: things
        title: Things
        route: /things
        layout: table
        capabilities: [shop:use]
        table:
          data_source: {{{source}}}
          columns:
            - {{field: name, label: Name, sortable: true}}
            - {{field: cost, label: Cost, type: number, sortable: true, filterable: true}}
            - {{field: note, label: Note, sortable: true, filterable: true, visible: shop:notes}}
          filters:
            - {{field: tags, label: Tags, type: multi_select}}
            - {{field: madeAt, label: Made, type: date_range}}
            - {{field: name, label: Name}}
          row_actions:
            - {{id: go, label: Go, type: navigate, navigate_to: "/notes/{{note}}"}}
          page_size: 2
    """


def names(response):
    return [row["name"] for row in body(response)["items"]]


@pytest.mark.parametrize(
    ("pagination", "sent"),
    [
        (
            "style: offset, sort_param: sort, sort_dir_param: dir",
            {"offset": "4", "limit": "2", "sort": "cost", "dir": "DESC"},
        ),
        (
            "style: page, size_param: limit, sort_param: sort",
            {"page": "3", "limit": "2", "sort": "-cost"},
        ),
        (
            "style: page, size_param: limit, sort_param: sort, first_page: 0",
            {"page": "2", "limit": "2", "sort": "-cost"},
        ),
    ],
)
def test_paging_and_sorting_are_spelled_as_the_service_wants(stage, backend, pagination, sent):
    user = stage.load(table(), service=f"pagination: {{{pagination}}}")
    backend.answer = {"items": THINGS[:2]}

    answer = body(user.get(DATA, page=3, sort="cost", sort_dir="desc"))

    assert backend.last.query == {name: [value] for name, value in sent.items()}
    assert answer["pagination"] == {
        "page": 3,
        "page_size": 2,
        "total_items": None,
        "total_pages": None,
        "has_more": True,
    }


def test_filters_stay_single_values_in_the_query(stage, backend):
    user = stage.load(table(), service="pagination: {style: offset}")

    body(
        user.get(
            DATA,
            name="a&limit=9#é",
            tags=["x", "y"],
            cost_from=1,
            q="+ %",
            cursor="z",
            page_size=150,
        )
    )

    assert backend.last.query == {
        "name": ["a&limit=9#é"],
        "tags": ["x,y"],
        "cost_from": ["1"],
        "q": ["+ %"],
        "limit": ["100"],
        "offset": ["0"],
    }


def test_total_can_come_from_a_header(stage, backend):
    user = stage.load(table(), service="pagination: {style: offset}")
    backend.answer = Reply({"items": []}, headers={"X-Total-Count": "7"})

    assert body(user.get(DATA))["pagination"] == {
        "page": 1,
        "page_size": 2,
        "total_items": 7,
        "total_pages": 4,
    }


def by_cursor(request):
    """One row an answer, whatever size is asked for."""
    at = int(request.param("cursor", "0"))
    more = at + 1 < len(THINGS)
    link = {"Link": f'<x?a=1,2>; rel="prev", </things?cursor={at + 1}>; rel="next"'}
    return Reply(
        {"items": [THINGS[at]], "next_cursor": str(at + 1) if more else ""},
        200,
        link if more else {},
    )


@pytest.mark.parametrize("style", ["cursor", "link"])
def test_cursor_leads_to_the_next_page_in_one_call(stage, backend, style):
    user = stage.load(table(), service=f"pagination: {{style: {style}}}")
    backend.answer = by_cursor
    first = body(user.get(DATA))
    cursor = first["pagination"]["next_cursor"]
    backend.requests.clear()

    second = body(user.get(DATA, cursor=cursor))

    assert [row["name"] for row in first["items"] + second["items"]] == ["pear", "Apple", "fig"]
    assert second["pagination"] == {
        "page": 2,
        "page_size": 2,
        "total_items": None,
        "total_pages": None,
        "has_more": False,
    }
    assert len(backend.requests) == 1
    assert names(user.get(DATA, page=2)) == ["fig"]
    assert names(user.get(DATA, page=9)) == []
    for stray in (
        user.get(DATA, cursor="2"),
        user.get(DATA, cursor=cursor, name="x"),
        stage.user("user", tenant="other").get(DATA, cursor=cursor),
    ):
        assert "cursor" in error(stray, 400)["message"]
    assert "GATEWAY_MAX_CURSOR_WALK" in error(user.get(DATA, page=51), 400)["message"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, ["pear", "Apple"]),
        ({"page": 2}, ["fig"]),
        ({"sort": "name"}, ["Apple", "fig"]),
        ({"sort": "cost", "page_size": 3}, ["Apple", "pear", "fig"]),
        ({"sort": "cost", "sort_dir": "desc", "page_size": 3}, ["pear", "Apple", "fig"]),
        ({"cost_from": "9.6"}, ["pear"]),
        ({"madeAt_from": "2025-03-01", "madeAt_to": "2025-03-01"}, ["pear"]),
        ({"tags": "b,c"}, ["fig"]),
        ({"name": "APP"}, ["Apple"]),
        ({"q": "ea"}, ["pear"]),
        ({"q": "cheap"}, []),
    ],
)
def test_gateway_pages_sorts_and_filters_for_a_backend_that_cannot(stage, backend, query, expected):
    user = stage.load(table("operation_id: allThings"))
    backend.answer = THINGS

    assert names(user.get(DATA, **query)) == expected
    assert backend.last.target == "/all"


def test_operation_with_a_body_gets_paging_and_filters_there(stage, backend):
    paging = "pagination: {style: offset, page_param: paging.skip, size_param: paging.take}"
    user = stage.load(table(f"operation_id: findThings, {paging}"))

    body(user.get(DATA, page=2, q="x", tags="a"))

    assert backend.last.target == "/rpc/Find"
    assert backend.last.json == {"paging": {"skip": 2, "take": 2}, "q": "x", "tags": ["a"]}


def test_hidden_column_is_absent_and_cannot_be_sorted_or_filtered_on(stage, backend):
    user = stage.load(table("operation_id: allThings"))
    backend.answer = THINGS

    assert body(user.get(DATA))["items"][0] == {"id": "1", "name": "pear", "cost": 10}
    assert '"note"' not in user.get("/ui/pages/things").text
    assert error(user.get(DATA, sort="note"), 403)
    assert error(user.get(DATA, note="cheap"), 403)
    assert body(stage.user("boss").get(DATA, note="cheap"))["items"][0]["note"] == "cheap"


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"page": "0"}, "page must"),
        ({"page": "²"}, "page must"),
        ({"page": "9" * 5000}, "page must"),
        ({"page_size": "201"}, "GATEWAY_MAX_PAGE_SIZE"),
        ({"sort": "tags"}, "sort must be one of: cost, name"),
        ({"sort_dir": "up"}, "sort_dir must"),
    ],
)
def test_malformed_list_request_names_its_cause(stage, backend, query, cause):
    user = stage.load(table("operation_id: allThings"))

    assert cause in error(user.get(DATA, **query), 400)["message"]
    assert backend.requests == []


def test_page_with_a_record_and_a_table_serves_each_at_its_endpoint(stage, backend):
    user = stage.load("""
    pages:
      - id: thing
        title: Thing
        route: /things/{id}
        layout: detail
        data_source: {operation_id: findThings}
        sections: [{id: main, title: Main, fields: [{field: name, label: Name}]}]
        table:
          data_source:
            operation_id: getThing
            input: {path_params: {thingId: route.id}}
            mapping: {items_path: parts}
          columns: [{field: maker.name, label: Maker}]
    """)
    backend.answer = {"id": 7, "name": "kit", "parts": [{"id": "a", "maker": {"name": "Ada"}}]}
    page = body(user.get("/ui/pages/thing"))

    assert body(user.get(page["data_endpoint"], id=7)) == {"id": 7, "name": "kit"}
    assert backend.last.json == {"id": 7}
    rows = body(user.get(page["table"]["data_endpoint"], id=7))["items"]
    assert rows == [{"id": "a", "maker.name": "Ada"}]
    assert (
        error(user.get(page["data_endpoint"]), 400)["message"] == 'The parameter "id" is required'
    )


def test_hidden_value_is_kept_out_of_its_parents_and_its_other_names(stage, backend):
    user = stage.load("""
    pages:
      - id: things
        title: "{price}"
        route: /{note}
        layout: table
        data_source: {operation_id: getThing, mapping: {field_map: {price: cost}}}
        sections: [{id: s, title: S, fields: [{field: cost, label: C, visibility: shop:costs}]}]
        table:
          data_source:
            operation_id: allThings
            input: {query_params: {note: route.note}}
            mapping: {field_map: {first: "parts[0].name"}}
          columns:
            - {field: maker, label: Maker}
            - {field: maker.city, label: City, visible: shop:cities}
            - {field: parts, label: Parts, visible: hidden}
            - {field: note, label: Note, visible: hidden}
    """)
    thing = {
        "id": "1",
        "cost": 5,
        "maker": {"name": "Ada", "city": "Oslo"},
        "parts": [{"name": "x"}],
    }
    backend.answer = [thing]

    assert body(user.get(DATA, note="n"))["items"] == [{"id": "1", "maker": {"name": "Ada"}}]
    assert body(user.get(DATA, q="oslo"))["items"] == []
    assert body(user.get(DATA, id="1")) == {"id": "1"}


def test_filter_cannot_replace_a_parameter_that_the_definition_fixes(stage, backend):
    user = stage.load(
        table("operation_id: listThings, input: {query_params: {name: context.subject_id}}")
    )

    body(user.get(DATA, name="bob"))

    assert backend.last.query == {"name": ["user-alice"]}
    assert "unused-filter" in [d["code"] for d in stage.status()["attempted"]["diagnostics"]]


def test_request_too_long_to_send_is_the_callers_fault(stage, backend):
    user = stage.load(table(), service="circuit_breaker: {failure_threshold: 1}")

    assert "limit" in error(user.get(DATA, q="!" * 3000), 400)["message"]
    body(user.get(DATA))


def test_filter_on_a_parent_cannot_spell_out_its_hidden_part(stage, backend):
    user = stage.load("""
    pages:
      - id: things
        title: Things
        route: /things
        layout: table
        table:
          data_source: {operation_id: listThings}
          columns:
            - {field: owner, label: Owner, filterable: true}
            - {field: owner.pin, label: PIN, visible: shop:pins}
    """)
    backend.answer = [{"id": "1", "owner": {"name": "Ada", "pin": "4711"}}]

    found = [
        len(body(client.get(DATA, owner=text))["items"])
        for client, text in ((user, "Ada"), (user, "47"), (stage.user("boss"), "47"))
    ]

    assert found == [1, 0, 1]


def test_filter_takes_the_parameter_made_for_it_over_the_one_that_tests_equality(stage, backend):
    names = ("name", "name__icontains", "note", "note__in", "tags_in")
    spec = document(
        {"/things": listed(thing(id=TEXT), *map(parameter, names), parameter("tags", many(TEXT)))}
    )
    domain = """
    pages:
      - id: things
        title: Things
        route: /
        layout: table
        table:
          data_source: {operation_id: GET /things, pagination: {style: none}}
          columns: [{field: id, label: Id}]
          filters:
            - {field: name, label: Name, type: text, operator: contains}
            - {field: note, label: Note, type: multi_select}
            - {field: tags, label: Tags, type: multi_select}
    """
    user, backend.answer = stage.load(domain, spec=json.dumps(spec)), []

    body(user.get("/ui/pages/things/data", name="an", note="a,b", tags="c"))

    assert backend.last.query == {"name__icontains": ["an"], "note__in": ["a,b"], "tags": ["c"]}
