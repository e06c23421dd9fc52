"""A row rule holds on every way to a row, whatever the backend does with its filter."""

import re

import jwt
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from tests.support.bikes import DOMAIN, POLICY, SPEC, Bikes, bike
from tests.support.extensions import Workspace, extension
from tests.support.files import compile_files, shop, write
from tests.support.process import body, error, run_cli

COUNTRIES = ["NO", "SE", "US"]
NORDIC = [
    bike(1, country="NO"),
    bike(2, country="US"),
    bike(3, country="SE"),
    bike(4, country="NO"),
]


@pytest.fixture
def agent(stage, backend, request):
    """A user of the bike shop, in a revision that has learnt nothing of its backend yet."""
    stage.load(
        DOMAIN,
        spec=SPEC,
        policy=POLICY,
        service=PAGING["offset"] + f"\n# {request.node.originalname}",
    )
    backend.answer = Bikes(NORDIC)

    def sign_in(countries, role="user"):
        return stage.user(role, claims={} if countries is None else {"countries": countries})

    return sign_in


def walk(user, url, **query):
    """Every page's rows and the last one's total, by cursor where one is given."""
    rows, at = [], {"page": 1}
    while True:
        answer = body(user.get(url, page_size=2, **query, **at))
        rows, pagination = rows + answer["items"], answer["pagination"]
        if not pagination.get("has_more", pagination["page"] < (pagination["total_pages"] or 0)):
            return rows, pagination["total_items"]
        cursor = pagination.get("next_cursor")
        at = {"cursor": cursor} if cursor else {"page": pagination["page"] + 1}


def reads(ids):
    lists = [
        "pages/bikes/data", "pages/sale/data", "pages/bikes/export", "pages/rentals/data",
        "pages/bikes/data?country=US", "lookups/names", "lookups/names?q=Bike", "search?q=Bike",
        "lookups/names/labels?" + "&".join(f"value[]={id}" for id in ids),
        *(f"pages/bike/blocks/{block}?id=b0" for block in ("others/data", "others/export", "prices/data")),
    ]  # fmt: skip
    records = ("pages/bike/data", "pages/bike/blocks/again/data", "forms/edit/data")
    return [f"/ui/{url}" for url in (*lists, *(f"{r}?id={id}" for r in records for id in ids))]


PAGING = {
    "none": "",
    "offset": "pagination: {style: offset}",
    "cursor": "pagination: {style: cursor, cursor_param: offset, next_path: next, size_param: limit}",
}
ODD = [None, "", "no", "NO ", 7, True, ["NO"], {"code": "NO"}]
FIELDS = st.one_of(
    st.sampled_from(COUNTRIES).map(lambda value: {"country": value}),
    st.sampled_from([{}, *({"country": value} for value in ODD)]),
)
CLAIMS = st.lists(st.sampled_from(COUNTRIES), min_size=1, max_size=2, unique=True)


@pytest.mark.parametrize("paging", ["none", "offset", "cursor"])
@settings(max_examples=6, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(fields=st.lists(FIELDS, min_size=3, max_size=5), countries=CLAIMS)
@example(fields=[{"country": "NO"}] * 3, countries=["NO"])
def test_no_answer_has_a_row_outside_and_no_command_reaches_one(
    stage, backend, paging, fields, countries
):
    # A revision of its own, which has not yet learnt that the backend ignores the filter.
    stage.load(DOMAIN, spec=SPEC, policy=POLICY, service=f"{PAGING[paging]}\n# {fields}{countries}")
    bikes = [bike(number, **members) for number, members in enumerate(fields)]
    inside = [each for each in bikes if each.get("country") in countries]
    backend.answer = shop = Bikes(bikes)
    ids = list(shop.bikes)
    # A workspace of its own, whose caches somebody who sees everything fills first.
    tenant = f"t{abs(hash(str(bikes)))}"
    for url in ("/ui/pages/rentals/data", "/ui/lookups/names"):
        body(stage.user("boss", tenant=tenant).get(url))
    user = stage.user("user", tenant=tenant, claims={"countries": countries})
    names = {each["name"] for each in inside}

    for url in reads(ids):
        shown = set(re.findall(r"Bike \d+!", user.get(url).text))
        is_whole = "?" not in url or ("id=b0" in url and "/blocks/" in url and "again" not in url)
        assert shown == names if is_whole else shown <= names, url
    rows, total = walk(user, "/ui/pages/bikes/data")
    assert ([row["id"] for row in rows], total) == ([each["id"] for each in inside], len(inside))
    [item] = body(user.get("/ui/navigation"))["items"][0]["children"]
    assert (item.get("badge") or {"count": len(inside)})["count"] == len(inside)
    count = user.get("/ui/pages/bike/blocks/count/data", id="b0")
    # This backend ignores the filter, so its figure is of use only while no row is outside.
    if inside == bikes:
        assert body(count)["total"] == len(bikes)
    else:
        assert error(count, 403)

    for id in ids:
        answers = [
            user.command("refund", {"amount": 1}, id=id),
            user.command("update", {"name": "Renamed"}, id=id),
            user.command("retire", {"selected_ids": [id]}),
            user.post("/ui/workflows/recall/start", {"id": id}),
            user.get("/ui/pages/bike/history", id=id),
            user.get("/ui/pages/bike/blocks/rentals/data", id=id),
        ]
        is_inside = any(each["id"] == id for each in inside)
        assert {a.status_code for a in answers} == ({200, 201} if is_inside else {404}), id
        user.command("delete", id=id)
        user.command("replace", {"name": "N", "country": countries[0]}, id=id)
    user.command("retire", {"selected_ids": ids})
    assert set(shop.touched) == {each["id"] for each in inside}


def test_backend_that_filters_is_asked_for_the_rows_and_counts_them(agent, backend):
    backend.answer = Bikes(NORDIC, filters=True)
    user = agent(["NO", "SE"])

    answer = body(user.get("/ui/pages/bikes/data", page_size=2))

    assert (answer["pagination"]["total_items"], len(backend.requests)) == (3, 1)
    assert backend.last.query["country"] == ["NO", "SE"]
    assert body(user.get("/ui/navigation"))["items"][0]["children"][0]["badge"]["count"] == 3
    assert body(user.get("/ui/pages/bike/blocks/count/data", id="b1"))["total"] == 3
    assert [row["id"] for row in walk(user, "/ui/pages/bikes/data", country="SE")[0]] == ["b3"]
    assert walk(user, "/ui/pages/bikes/data", country="US") == ([], 0)
    assert len(walk(agent(None, "boss"), "/ui/pages/bikes/data")[0]) == 4


@pytest.mark.parametrize("claim", [None, [], "", True, {"NO": 1}, [["NO"]], ["NO", None], "NO,SE"])
def test_missing_or_odd_claim_allows_nothing(agent, backend, claim):
    user = agent(claim)

    assert walk(user, "/ui/pages/bikes/data") == ([], 0)
    assert error(user.get("/ui/pages/bike/data", id="b1"), 404)
    assert error(user.command("refund", {"amount": 1}, id="b1"), 404)
    assert error(user.command("create", {"country": "NO"}), 403)
    assert all(request.method == "GET" for request in backend.requests)


def test_record_outside_cannot_be_told_from_one_that_is_not_there(agent):
    user = agent("NO")

    for ask in (
        lambda id: user.get("/ui/pages/bike/data", id=id),
        lambda id: user.command("refund", {"amount": 1}, id=id),
        lambda id: user.command("update", {"name": "N"}, id=id),
    ):
        assert error(ask("b2"), 404) == error(ask("b99"), 404)


@pytest.mark.parametrize(
    ("command", "input", "status"),
    [
        ("update", {"country": "SE"}, 200),
        ("update", {"country": "US"}, 403),
        ("update", {"country": None}, 403),
        ("replace", {"name": "N", "country": "US"}, 403),
        ("replace", {"name": "N"}, 403),
        ("replace", {"country": "NO", "Country": "US"}, 403),
        ("create", {"country": "SE"}, 200),
        ("create", {"country": "US"}, 403),
        ("create", {"name": "N"}, 403),
        ("create", {"COUNTRY": "NO"}, 403),
        ("replace", {"country_id": "NO"}, 403),
    ],
)
def test_write_cannot_put_a_record_outside(agent, backend, command, input, status):
    answer = agent(["NO", "SE"]).command(command, input, id="b1")

    writes = [request for request in backend.requests if request.method != "GET"]
    assert (answer.status_code, len(writes)) == (status, status == 200)


@pytest.mark.parametrize(
    ("role", "input", "status"),
    [
        ("user", {"amount": 500}, 200),
        ("user", {"amount": 500.01}, 403),
        ("user", {"amount": "1"}, 200),
        ("user", {"amount": "501"}, 403),
        ("user", {"amount": "lots"}, 422),
        ("user", {"amount": None}, 403),
        ("user", {}, 403),
        ("boss", {"amount": 501}, 200),
    ],
)
def test_allow_if_refuses_what_is_false_or_cannot_be_decided(agent, backend, role, input, status):
    answer = agent("NO", role).command("refund", input, id="b1")

    assert (answer.status_code, backend.answer.touched) == (status, ["b1"] * (status == 200))


def test_workflow_is_only_for_its_starter_and_those_within_the_rule(serve, backend, tmp_path):
    rule, _, rest = DOMAIN.partition("x-list:")
    review = """
  - id: review
    name: Review
    record: {operation_id: getBike}
    rules: [own]
    initial_step: look
    steps:
      - {id: look, name: Look, type: human, capabilities: [shop:use]}
      - {id: move, name: Move, type: system, operation: {operation_id: updateBike}, input: {path_params: {bikeId: workflow.id}, body_template: {country: workflow.to}}}
      - {id: end, name: End, type: terminal}
    transitions: [{from: look, event: ok, to: move}, {from: move, event: completed, to: end}]
"""
    files = shop(f"x-list:{rest}{review}", url=backend.url, spec=SPEC, policy=POLICY)
    files["definitions/geo.yaml"] = f'domain: geo\nversion: "1"{rule}'
    first = serve("--config", config := write(tmp_path / "c", files))
    backend.answer = Bikes(NORDIC)
    starter = first.user("user", subject="us", claims={"countries": "US"})
    assert error(starter.post("/ui/workflows/review/start", {"id": "b2", "to": "NO"}), 403)
    id = body(starter.post("/ui/workflows/review/start", {"id": "b2", "to": "US"}), 201)["id"]
    # Another process, which has only the files that the instance has stored.
    write(config, {"definitions/shop.yaml": f'domain: shop\nversion: "1"\nx-list:{rest}'})
    second = serve("--config", config)

    outsider, insider = (second.user("user", claims={"countries": c}) for c in ("NO", "US"))

    assert error(outsider.get(f"/ui/workflows/{id}"), 404)
    assert error(outsider.post(f"/ui/workflows/{id}/advance", {"event": "ok"}), 404)
    inbox = body(outsider.get("/ui/workflows", assigned="me"))
    assert (inbox["items"], inbox["pagination"]["total_items"]) == ([], 0)
    assert (
        body(insider.post(f"/ui/workflows/{id}/advance", {"event": "ok"}))["status"] == "completed"
    )


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("refundBike}\n    input: *by-id", "refundBike}\n    input: {path_params: {bikeId: route.other}}", "invalid-value"),
        ("    input: {field_projection: {ids: input.selected_ids}}\n", "", "invalid-value"),
        ("    input: {field_projection: {ids: input.selected_ids}}\n    record: {operation_id: getBike}\n", "", "missing-key"),
        ("bikeId: workflow.id", "bikeId: workflow.other", "invalid-value"),
    ],
)  # fmt: skip
def test_guard_that_would_read_another_record_than_is_written_does_not_load(old, new, code):
    assert old in DOMAIN
    found = compile_files(shop(DOMAIN.replace(old, new), spec=SPEC, policy=POLICY)).diagnostics

    assert [d.code for d in found if d.severity == "error"] == [code]


def test_figure_is_not_believed_for_a_parameter_that_the_spec_lacks(stage, backend):
    stage.load(
        DOMAIN.replace("field: country, equals", "param: land, field: country, equals"),
        spec=SPEC,
        policy=POLICY,
    )
    backend.answer, user = {"total": 9}, stage.user("user", claims={"countries": "NO"})

    assert error(user.get("/ui/pages/bike/blocks/count/data"), 403)
    assert "9" not in user.get("/ui/navigation").text


def test_rows_tell_the_actions_that_they_alone_decide(agent):
    rows = body(agent("NO").get("/ui/pages/sale/data"))["items"]

    assert [(r["id"], r["_actions"]) for r in rows] == [
        ("b1", {"delete": True}),
        ("b4", {"delete": False}),
    ]
    assert error(agent("NO").command("delete", id="b4"), 403)


def test_history_and_audit_name_the_changed_fields_and_no_value(agent, stage):
    user = agent("NO")
    stage.database.query("TRUNCATE audit_entry")
    original = body(user.get("/ui/forms/edit/data", id="b1"))
    edit = {
        "input": original | {"name": "Hush"},
        "original": original,
        "route_params": {"id": "b1"},
    }
    body(user.post("/ui/commands/update", edit))
    body(user.command("refund", {"amount": 1}, id="b4"))

    [entry] = body(user.get("/ui/pages/bike/history", id="b1"))["items"]

    assert (entry["subject_id"], entry["label"], entry["changed"]) == (
        "user-alice",
        "Edit",
        ["Name"],
    )
    log = stage.admin.get("/api/admin/audit", event="command.executed").text
    assert ('"changed":["name"]' in log, "Hush" in log) == (True, False)
    elsewhere = stage.user("boss", tenant="globex").get("/ui/pages/bike/history", id="b1")
    assert body(elsewhere)["items"] == []


def test_change_is_in_the_history_of_the_record_that_was_written(stage, backend):
    by_input = "  - {id: drop, operation: {operation_id: deleteBike}, input: {path_params: {bikeId: input.bike}}, rules: []}\n"
    stage.load(DOMAIN.replace("commands:\n", f"commands:\n{by_input}"), spec=SPEC, policy=POLICY)
    backend.answer, boss = Bikes(NORDIC), stage.user("boss", tenant="forgers")

    body(boss.command("drop", {"bike": "b1"}, id="b3"))

    histories = [body(boss.get("/ui/pages/bike/history", id=id))["items"] for id in ("b1", "b3")]
    assert [len(entries) for entries in histories] == [1, 0]


def test_preview_as_a_role_shows_menus_and_forms_and_calls_no_backend(agent, stage, backend):
    as_user = {"X-View-As": "role=user&tenant_id=acme-corp"}

    assert body(stage.admin.get("/ui/me", as_user))["roles"] == ["user"]
    assert body(stage.admin.get("/ui/navigation", as_user))["items"][0]["label"] == "Shop"
    assert body(stage.admin.get("/ui/forms/edit", as_user))["title"] == "Edit"
    refused = [
        stage.admin.get("/ui/pages/bikes/data", as_user),
        stage.admin.get("/ui/lookups/names", as_user),
        stage.admin.command("create", {"country": "NO"}, as_user),
        stage.admin.post("/ui/workflows/recall/start", {"id": "b1"}, as_user),
        stage.admin.post("/api/admin/workspaces", {"key": "new", "name": "N"}, as_user),
    ]
    assert [error(answer, 403)["code"] for answer in refused] == ["PREVIEW"] * 5
    assert error(agent("NO").get("/ui/navigation", {"X-View-As": "role=boss"}), 403)
    assert backend.requests == []


def test_rule_holds_on_an_extensions_table(serve, tmp_path):
    rule = """
    row_rules:
      - {id: own, records: notes.notes, field: land, equals: context.claims.countries, unless: all:lands}
    """
    files = shop(rule, policy='roles: {admin: ["*"], agent: ["notes.*"]}')
    files |= extension("notes", columns=[{"name": "land", "type": "text"}])
    workspace = Workspace(serve("--config", write(tmp_path / "c", files), "--dev"), "acme")
    workspace.add("notes")
    url = f"{workspace.api}/data/notes/notes"
    for id, land in enumerate(["NO", "US", None], 1):
        body(workspace.user.post(url, {"id": id, "land": land}), 201)
    user = workspace.member("agent", claims={"countries": ["NO", "SE"]})

    answer = body(user.get(url))

    assert ([row["id"] for row in answer["items"]], answer["pagination"]["total_items"]) == ([1], 1)
    assert body(workspace.member("agent").get(url))["items"] == []
    outside = [user.get(f"{url}/2"), user.put(f"{url}/2", {"land": "NO"}), user.delete(f"{url}/3")]
    assert [each.status_code for each in outside] == [404] * 3
    assert error(user.put(f"{url}/1", {"land": "US"}), 403)
    assert error(user.post(url, {"id": 4, "land": "US"}), 403)
    body(user.put(f"{url}/1", {"land": "SE"}))
    assert [row["land"] for row in workspace.query("SELECT * FROM @notes ORDER BY id")] == [
        "SE",
        "US",
        None,
    ]


LEADS = """
domain: leads
version: "1"
row_rules: [{id: own, field: owner, equals: context.subject_id}]
pages:
  - id: leads.one
    title: Lead
    route: /lead/{id}
    layout: detail
    data_source: {records: leads.get}
    sections: [{id: s, title: S, fields: [{field: owner, label: Owner}]}]
    blocks:
      - id: calls
        title: Calls
        table:
          data_source: {capability: leads.calls, input: {body_template: {id: route.id}}}
          columns: [{field: said, label: Said}]
commands:
  - id: leads.convert
    operation: {capability: leads.calls}
    input: {body_template: {id: route.id}}
    record: {records: leads.get}
    rules: [own]
"""
CALLS = """
@capability("leads.calls")
async def calls(input, context):
    return [{"id": 1, "said": "Hello"}]
"""


def test_command_and_block_of_an_extensions_record_are_held_to_its_rule(serve, tmp_path):
    files = {"policies/roles.yaml": 'roles: {admin: ["*"]}'} | extension(
        "leads",
        code=CALLS,
        provides=[{"key": "leads.calls"}],
        columns=[{"name": "owner", "type": "text"}],
        files={"definitions/leads.yaml": LEADS},
    )
    workspace = Workspace(serve("--config", write(tmp_path / "c", files), "--dev"), "acme")
    workspace.add("leads")
    ada, bob = (workspace.member("admin", subject=name) for name in ("ada", "bob"))
    body(ada.post(f"{workspace.api}/data/leads/leads", {"id": 1, "owner": "ada"}), 201)
    [block] = body(ada.get("/ui/pages/leads.one"))["blocks"]

    def statuses(user):
        calls = user.get(block["table"]["data_endpoint"], id="1")
        return calls.status_code, user.command("leads.convert", id="1").status_code

    assert (statuses(ada), statuses(bob)) == ((200, 200), (404, 404))


def test_record_inside_data_is_found_and_a_workflows_id_takes_the_specs_type(stage, backend):
    wrapped = SPEC.replace(
        "schema: *bike}}}}\nx-body", "schema: {properties: {data: *bike}}}}}}\nx-body"
    )
    domain = """
    row_rules: [{id: own, field: country, equals: context.claims.countries}]
    workflows:
      - id: w
        name: W
        record: {operation_id: getBike}
        rules: [own]
        initial_step: a
        steps:
          - {id: a, name: A, type: system, operation: {operation_id: updateBike}, input: {path_params: {bikeId: workflow.id}, body_template: {id: workflow.id}}}
          - {id: b, name: B, type: terminal}
        transitions: [{from: a, event: completed, to: b}]
    """
    stage.load(domain, spec=wrapped, policy=POLICY)
    backend.answer = {"data": bike(6, country="NO")}

    inside, outside = (
        stage.user(claims={"countries": each}).post("/ui/workflows/w/start", {"id": 6})
        for each in ("NO", "US")
    )

    assert (body(inside, 201)["status"], outside.status_code) == ("completed", 404)
    assert [request.json for request in backend.requests if request.content] == [{"id": "6"}]


def test_list_in_a_claim_is_written_by_repeating_it(tmp_path):
    def token(*claims):
        options = [word for claim in claims for word in ("--claim", claim)]
        return run_cli(
            "token", "--subject", "s", "--tenant", "t", *options, cwd=tmp_path, COLUMNS=200
        )

    claims = jwt.decode(token("c=NO", "c=SE").stdout.strip(), options={"verify_signature": False})

    assert claims["c"] == ["NO", "SE"]
    assert "--claim c=A --claim c=B" in token('c=["NO"]').stderr
