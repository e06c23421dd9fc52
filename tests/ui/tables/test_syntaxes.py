"""The ways in which a backend may want its paging, sorts and filters, and give its ids and total."""

import json

import pytest

from gateway.demo.server import Reply
from tests.support.files import compile_files, shop
from tests.support.process import body, error
from tests.support.specs import NUMBER, TEXT, answering, content, document, many, query, thing

ROW = thing(name=TEXT, cost=NUMBER)
CONDITION = thing(col=TEXT, opr=TEXT, value={})
DOCUMENT = thing(page=NUMBER, page_size=NUMBER, by=TEXT, dir=TEXT, filters=many(CONDITION))
IN_PATH = {"name": "path", "in": "path", "required": True, "schema": TEXT, "allowReserved": True}
PARAMETERS = [{"name": "q", "in": "query"} | content(DOCUMENT), query("cost", many(TEXT)), query("where")]  # fmt: skip
SPEC = json.dumps(document({
    "/rows": {
        "get": answering(thing(result=many(ROW), ids=many(NUMBER)), *PARAMETERS, operationId="rows"),
        "put": {"operationId": "setAll", "requestBody": content(many(NUMBER)), "responses": {}},
    },
    "/files/{path}": {"get": answering(ROW, IN_PATH, operationId="file")},
}))  # fmt: skip
TABLE = """
pages:
  - id: p
    title: P
    route: /p
    layout: list
    table:
      data_source: {operation_id: rows, mapping: {items_path: result}, %s}
      columns: [{field: name, label: N, sortable: true, sort_as: alpha}, {field: cost, label: C}]
      filters: [%s]
"""
PAGING = "pagination: {style: page, first_page: 0, page_param: q.page, size_param: q.page_size, sort_param: q.by, sort_dir_param: q.dir, %s}"
ANSWER = {"result": [{"name": "A", "cost": 1}, {"name": "B", "cost": 2}], "ids": [7, 9], "count": 2}


def rows(stage, paging="", filters="", more="", **asked):
    user = stage.load(TABLE % (PAGING % paging + more, filters), spec=SPEC)
    return user.get("/ui/pages/p/data", **asked)


def test_paging_sorting_search_and_filters_share_one_json_parameter(stage, backend):
    backend.answer = ANSWER
    search = "search_param: q.filters, search_send: {col: name, opr: ct, value: '{value}'}"
    cost = "{field: cost, label: C, type: number_range, param: q.filters, send: {from: {col: cost, opr: gt, value: '{value}'}, to: {col: cost, opr: lt, value: '{value}'}}}"

    body(rows(stage, search, cost, sort="name", q='a"}', cost_from="1.50"))

    assert json.loads(backend.requests[0].param("q")) == {
        "page": 0,
        "page_size": 25,
        "by": "alpha",
        "dir": "asc",
        "filters": [
            {"col": "name", "opr": "ct", "value": 'a"}'},
            {"col": "cost", "opr": "gt", "value": 1.5},
        ],
    }


def test_search_and_filter_that_need_the_same_parameter_are_refused_together(stage, backend):
    backend.answer = ANSWER
    table = (stage, "search_param: where", "{field: name, label: Name, param: where}")

    body(rows(*table, q="A"))
    body(rows(*table, name="B"))
    sent = len(backend.requests)
    refused = error(rows(*table, q="A", name="B"), 400)

    assert len(backend.requests) == sent
    assert refused["message"].startswith("Name cannot be combined with the search")
    assert {request.param("where") for request in backend.requests} == {"A", "B"}


def test_what_a_definition_fixes_in_a_json_parameter_stays(stage, backend):
    backend.answer, fixed = ANSWER, [{"col": "name", "opr": "eq", "value": "A"}]
    name = "{field: name, label: N, param: q.filters, send: {col: name, opr: ct, value: '{value}'}}"
    more = (
        f""", input: {{query_params: {{q: {json.dumps(f"'{json.dumps({'filters': fixed})}'")}}}}}"""
    )

    body(rows(stage, filters=name, more=more, name="B"))

    assert json.loads(backend.last.param("q"))["filters"] == fixed


def test_both_ends_of_a_range_go_into_one_list(stage, backend):
    backend.answer = ANSWER
    cost = "{field: cost, label: C, type: number_range, param: cost, send: {from: '$gte:{value}', to: '$lte:{value}'}}"

    body(rows(stage, filters=cost, cost_from="1", cost_to="5"))

    assert backend.last.query["cost"] == ["$gte:1", "$lte:5"]


@pytest.mark.parametrize(
    ("send", "value", "sent"),
    [
        ("name eq '{value}'", "Smith, (Ltd)", "name eq 'Smith, (Ltd)'"),
        ("name eq '{value}'", "a' or secret eq 'b", None),
        ("name=={value}", "a;secret==b*", None),
        ("cost ge {value}", "1 or secret eq 2", None),
        ("name||$cont||{value}", "Ærø 12:30", "name||$cont||Ærø 12:30"),
    ],
)
def test_users_text_cannot_become_a_condition_of_its_own(stage, backend, send, value, sent):
    backend.answer = ANSWER

    answer = rows(
        stage, filters=f'{{field: name, label: N, param: where, send: "{send}"}}', name=value
    )

    assert answer.status_code == (200 if sent else 400)
    assert {request.param("where") for request in backend.requests} == ({sent} - {None})


def test_ids_beside_the_rows_and_a_total_in_a_json_header(stage, backend):
    header = {"X-Pagination": '{"TotalCount": 2, "PageSize": 25}'}
    backend.answer = Reply(ANSWER | {"count": None}, headers=header)

    answer = body(rows(stage, "ids_path: ids, total_header: X-Pagination, total_header_path: TotalCount"))  # fmt: skip

    assert [(row["id"], row["name"]) for row in answer["items"]] == [(7, "A"), (9, "B")]
    assert answer["pagination"]["total_items"] == 2
    backend.answer = ANSWER | {"ids": [7]}
    assert error(stage.user("user").get("/ui/pages/p/data"), 502)


@pytest.mark.parametrize(
    ("beside", "incomplete"),
    [
        ({"total": 130}, True),
        ({"meta": {"nbHits": 130}}, True),
        ({"recordsTotal": "130"}, True),
        ({"total": 2, "totalPages": 7, "unread_count": 9}, False),
        ({"id": "an order", "total": 130}, False),
    ],
)
def test_count_above_the_rows_marks_them_incomplete(stage, backend, beside, incomplete):
    backend.answer = {"result": ANSWER["result"]} | beside
    user = stage.load(TABLE % ("pagination: {style: none}", ""), spec=SPEC)

    assert body(user.get("/ui/pages/p/data"))["pagination"].get("incomplete", False) is incomplete


def test_path_parameter_may_hold_slashes_but_cannot_climb(stage, backend):
    page = (
        "pages: [{id: p, title: P, route: /p, layout: detail, data_source: {operation_id: file}}]"
    )
    user = stage.load(page, spec=SPEC)

    body(user.get("/ui/pages/p/data", id="docs/a b?.md"))

    assert [request.path for request in backend.requests] == ["/files/docs/a%20b%3F.md"]
    for id in ("../rows", "a//b", "/a", "a/./b"):
        assert error(user.get("/ui/pages/p/data", id=id), 400)


@pytest.mark.parametrize(
    ("template", "input", "sent"),
    [("input.ids", {"ids": [3, 4]}, [3, 4]), ("input.ids", {"ids": []}, []), ("[input.one]", {"one": 3}, [3])],
)  # fmt: skip
def test_body_may_be_a_bare_list(stage, backend, template, input, sent):
    command = "commands: [{id: c, operation: {operation_id: setAll}, input: {body_template: %s}}]"

    body(stage.load(command % template, spec=SPEC).command("c", input))

    assert backend.last_write.json == sent


@pytest.mark.parametrize(
    "filter",
    [
        "{field: name, label: N, param: where, send: always}",
        "{field: cost, label: C, type: number_range, param: cost, send: '$gte:{value}'}",
        "{field: cost, label: C, type: number_range, param: where, send: {from: 'a{value}', to: 'b{value}'}}",
    ],
)
def test_send_that_could_not_work_does_not_load(filter):
    found = compile_files(shop(TABLE % (PAGING % "", filter), spec=SPEC)).diagnostics

    assert [each.code for each in found if each.severity == "error"] == ["invalid-value"]
