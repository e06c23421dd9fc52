"""The records API of a model that has only a manifest."""

import json
from decimal import Decimal
from urllib.parse import quote

import pytest

from tests.support.extensions import extension, hook, service
from tests.support.process import body, error
from tests.support.waiting import until

TYPES = [
    "uuid",
    "text",
    "integer",
    "bigint",
    "numeric",
    "boolean",
    "timestamp",
    "timestamptz",
    "date",
    "json",
    "jsonb",
]
VALUES = {
    "uuid": "00000000-0000-4000-8000-000000000001",
    "text": "'); DROP TABLE things; -- \\ $1 é",
    "integer": -(2**31),
    "bigint": 2**63 - 1,
    "numeric": Decimal("1234567890123456789012345.90"),
    "boolean": False,
    "timestamp": "2025-01-31T09:00:00",
    "timestamptz": "2025-01-31T09:00:00+00:00",
    "date": "2025-01-31",
    "json": "text",
    "jsonb": {"a": [Decimal("1.10"), None]},
}


@pytest.fixture
def things(host, workspace):
    columns = [{"name": f"a_{type}", "type": type} for type in TYPES]
    host.add(
        extension(
            "things",
            columns=[*columns, {"name": "organization_id", "type": "uuid", "not_null": True}],
        )
    )
    workspace.add("things")
    return f"{workspace.api}/data/things/things"


@pytest.fixture
def crm(workspace):
    workspace.add("crm", version="1.1.0")
    return f"{workspace.api}/data/crm"


def problems(response):
    return {(detail["field"], detail["code"]) for detail in error(response, 422)["details"]}


def test_every_type_comes_back_as_it_was_sent(workspace, things):
    user, sent = workspace.user, {"id": 1} | {f"a_{type}": value for type, value in VALUES.items()}
    whole = sent | {"organization_id": workspace.get("")["id"]}

    assert body(user.post(things, sent | {"organization_id": VALUES["uuid"]}), 201) == whole
    assert body(user.put(f"{things}/1", whole)) == body(user.get(f"{things}/1")) == whole
    assert body(user.put(f"{things}/1", {"a_text": None, "a_date": ""})) == whole | {
        "a_text": None,
        "a_date": None,
    }
    assert user.delete(f"{things}/1").status_code == 204
    assert {
        user.request(m, f"{things}/{id}", {"a_text": "x"}).status_code
        for m in ("GET", "PUT", "DELETE")
        for id in (1, "x")
    } == {404}


def test_each_unfit_value_is_named(workspace, things):
    unfit = {
        "a_uuid": "x",
        "a_text": "\0",
        "a_integer": 2**31,
        "a_bigint": Decimal("1.5"),
        "a_numeric": Decimal("1e999"),
    }
    unfit |= {
        "a_boolean": 1,
        "a_date": "2025-02-30",
        "a_timestamptz": 5,
        "a_jsonb": {"a": "\0"},
        "colour": 1,
    }

    assert {name for name, _ in problems(workspace.user.post(things, unfit))} == {*unfit, "id"}
    body(workspace.user.post(things, {"id": 1}), 201)
    assert problems(workspace.user.put(f"{things}/1", {"id": 2})) == {("id", "NOT_WRITABLE")}


def test_lists_are_paged_sorted_filtered_and_searched(workspace, things):
    for id, text in enumerate(["oak", "Oak, aged", "100%", "pine", None], 1):
        body(
            workspace.user.post(
                things, {"id": id, "a_text": text, "a_timestamptz": f"2025-01-0{id}T12:00:00Z"}
            ),
            201,
        )

    def ids(**query):
        return [row["id"] for row in workspace.rows("things/things", **{"sort": "id"} | query)]

    assert body(workspace.user.get(things, page=3, page_size=2))["pagination"] == {
        "page": 3,
        "page_size": 2,
        "total_items": 5,
        "total_pages": 3,
    }
    assert ids(sort_dir="desc", page=2, page_size=2) == [3, 2]
    assert (ids(q="OAK"), ids(q="%"), ids(q="_"), ids(q="4")) == ([1, 2], [3], [], [4])
    assert (ids(a_text="Oak, aged"), ids(a_text="oak,pine"), ids(id="1,5")) == ([2], [1, 4], [1, 5])
    assert (ids(a_text_contains="age"), ids(a_text_neq="oak")) == ([2], [2, 3, 4, 5])
    assert (ids(id_neq=[1, 2]), ids(a_text_contains=["age", "oak"])) == ([3, 4, 5], [2])
    assert ids(a_timestamptz_from="2025-01-02", a_timestamptz_to="2025-01-03") == [2, 3]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"a_txet": "x"}, 'no column "a_txet" to filter by; did you mean "a_text"?'),
        ({"sort": "id; DROP TABLE things"}, "to sort by"),
        ({"sort": "a_json"}, "to sort by"),
        ({"sort_dir": "up"}, "asc or desc"),
        ({"a_integer_from": "many"}, "a_integer_from must be a number"),
        ({"page_size": 201}, "GATEWAY_MAX_PAGE_SIZE"),
    ],
)
def test_bad_list_request_names_its_cause(workspace, things, query, cause):
    assert cause in error(workspace.user.get(things, **query), 400)["message"]


def test_constraint_violations_are_field_errors(workspace, crm):
    post = workspace.user.post

    assert problems(post(f"{crm}/companies", {"name": "Harbor Lights Cafe"})) == {
        ("name", "DUPLICATE")
    }
    assert problems(post(f"{crm}/deals", {"title": "a", "company_id": VALUES["uuid"]})) == {
        ("company_id", "INVALID_REFERENCE")
    }
    assert problems(post(f"{crm}/deals", {"stage": "maybe"})) == {
        ("title", "REQUIRED"),
        ("stage", "INVALID_VALUE"),
    }


def test_rules_that_the_extensions_sql_adds_hold_and_run_as_its_role(host, workspace):
    sql = """
        ALTER TABLE ruled ADD CHECK (id < 10); CREATE TABLE child (id integer REFERENCES ruled);
        INSERT INTO ruled VALUES (1); INSERT INTO child VALUES (1);
        CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF NEW.id = 2 THEN RAISE 'Two is out'; END IF;
            IF NEW.id = 3 THEN PERFORM FROM public.account; END IF; RETURN NEW; END $$;
        CREATE TRIGGER guard BEFORE INSERT ON ruled FOR EACH ROW EXECUTE FUNCTION guard()
    """
    host.add(
        extension(
            "ruled",
            code=hook("Install", f"await context.db.execute({sql!r})"),
            lifecycle={"install": "Install"},
        )
    )
    workspace.add("ruled")
    user, url = workspace.user, f"{workspace.api}/data/ruled/ruled"

    assert problems(user.post(url, {"id": 10})) == {("id", "INVALID_VALUE")}
    assert error(user.post(url, {"id": 2}), 422)["message"] == "Two is out"
    assert error(user.delete(f"{url}/1"), 409)["code"] == "STILL_REFERENCED"
    assert user.post(url, {"id": 3}).status_code == 502
    assert (
        "permission denied" in host.logged("record statement failed", extension="ruled")[0]["cause"]
    )


def test_reading_and_writing_take_their_permissions(host, workspace, crm):
    host.add({"policies/readers.yaml": "roles: {deal_reader: [crm.deal.read]}"})
    reader, outsider = workspace.member("deal_reader"), host.user("admin", tenant="globex")
    id = body(workspace.user.post(f"{crm}/deals", {"title": "a"}), 201)["id"]
    writes = [
        ("POST", "deals"),
        ("PUT", f"deals/{id}"),
        ("DELETE", f"deals/{id}"),
        ("POST", f"deals/{id}/actions/close"),
    ]

    assert reader.get(f"{crm}/deals/{id}").status_code == 200
    assert {
        reader.request(m, f"{crm}/{path}", {}).status_code
        for m, path in [*writes, ("GET", "companies")]
    } == {403}
    assert {
        outsider.request(m, f"{crm}/{path}", {}).status_code
        for m, path in [*writes, ("GET", "deals")]
    } == {404}
    assert workspace.user.get(f"{crm}/account").status_code == 404
    workspace.switch("crm", "disable")
    assert error(reader.get(f"{crm}/deals"), 403)["code"] == "EXTENSION_DISABLED"


@pytest.mark.parametrize(
    ("held", "allowed"),
    [
        (["read"], set()),
        (["write"], {"create", "delete"}),
        (["read", "write"], {"create", "update", "actions.close", "delete"}),
    ],
    ids=["read", "write", "both"],
)
def test_routes_and_generated_commands_take_the_same_permissions(
    host, workspace, crm, held, allowed
):
    permissions = [f"crm.deal.{verb}" for verb in held]
    host.add({"policies/holders.yaml": f"roles: {{holder: {permissions}}}"})
    user, deal = workspace.member("holder"), {"title": "a", "stage": "open"}
    first, second = (body(workspace.user.post(f"{crm}/deals", deal), 201)["id"] for _ in range(2))

    by_route = {
        "create": user.post(f"{crm}/deals", deal),
        "update": user.put(f"{crm}/deals/{first}", deal),
        "actions.close": user.post(f"{crm}/deals/{first}/actions/close"),
        "delete": user.delete(f"{crm}/deals/{first}"),
    }
    by_command = {
        verb: user.command(f"crm.deals.{verb}", deal if "ate" in verb else {}, id=second)
        for verb in by_route
    }

    for answers in (by_route, by_command):
        assert {verb for verb, answer in answers.items() if answer.is_success} == allowed
        assert {answers[verb].status_code for verb in answers.keys() - allowed} <= {403}


def test_changes_are_published_and_audited_only_when_they_commit(host, workspace, things, backend):
    host.add(service("watch", backend.url, "things.row.*"))
    workspace.add("watch")
    user = workspace.user
    for _ in range(2):
        user.post(things, {"id": 1, "a_text": "a"})
    user.put(f"{things}/1", {"a_text": "b"})
    user.put(f"{things}/1", {"a_text": "x" * 300_000})
    user.delete(f"{things}/1")
    until(lambda: not workspace.backlog())

    created, updated, large, deleted = sorted(
        (r.json for r in backend.requests[1:]), key=lambda e: e["occurredAt"]
    )
    assert [e["eventKey"].rpartition(".")[2] for e in (created, updated, deleted)] == [
        "created",
        "updated",
        "deleted",
    ]
    assert (updated["payload"]["record"]["a_text"], updated["payload"]["previous"]) == (
        "b",
        {"a_text": "a"},
    )
    assert large["payload"] == {"id": 1, "model": "Row", "truncated": True}
    assert (
        len(
            body(host.admin.get("/api/admin/audit", event="record.*", tenant_id=workspace.key))[
                "items"
            ]
        )
        == 4
    )


def test_row_action_checks_its_fields_and_reaches_its_webhook(host, workspace, backend):
    fields = [{"key": "to", "required": True}, {"key": "hours", "type": "number"}]
    action = {
        "key": "assign",
        "target_model": "Row",
        "fields": fields,
        "handler": {"url": f"{backend.url}/assign"},
    }
    host.add(extension("chores", contributions={"actions": [action]}))
    workspace.add("chores")
    user, url = workspace.user, f"{workspace.api}/data/chores/chores"
    user.post(url, {"id": 1})
    backend.answer = {"ok": True}

    assert problems(user.post(f"{url}/1/actions/assign", {"hours": "x", "y": 1})) == {
        ("to", "REQUIRED"),
        ("hours", "INVALID_TYPE"),
        ("y", "UNKNOWN_FIELD"),
    }
    assert (
        user.post(f"{url}/2/actions/assign", {"to": "b"}).status_code
        == user.post(f"{url}/1/actions/no").status_code
        == 404
    )
    assert body(user.command("chores.chores.actions.assign", {"to": "b", "hours": "2"}, id=1))[
        "result"
    ] == {"ok": True}
    assert [r.json for r in backend.requests] == [
        {
            "action": "assign",
            "model": "Row",
            "id": 1,
            "record": {"id": 1},
            "input": {"to": "b", "hours": 2},
        }
    ]


def test_key_of_several_columns_and_soft_deletion(host, workspace):
    columns = [
        {"name": "part", "type": "text", "primary_key": True},
        {"name": "note", "type": "text"},
        {"name": "deleted_at", "type": "timestamptz"},
    ]
    host.add(extension("pairs", columns=columns))
    workspace.add("pairs")
    user, url = workspace.user, f"{workspace.api}/data/pairs/pairs"

    id = body(user.command("pairs.pairs.create", {"id-column": 1, "part": "a,b"}))["result"]["id"]

    assert json.loads(id) == [1, "a,b"]
    assert body(user.put(f"{url}/{quote(id)}", {"note": "n"}))["_id"] == id
    assert body(user.get("/ui/pages/pairs.pairs.detail/data", id=id)) == {
        "id": id,
        "id-column": 1,
        "part": "a,b",
        "note": "n",
    }
    assert user.delete(f"{url}/{quote(id)}").status_code == 204
    assert (workspace.rows("pairs/pairs"), len(workspace.query("SELECT FROM @pairs"))) == ([], 1)


def test_soft_deletion_respects_references(host, workspace):
    columns = [
        {"name": "id", "type": "text", "primary_key": True},
        {"name": "parent", "type": "text"},
        {"name": "deleted_at", "type": "timestamptz"},
    ]
    model = {
        "key": "Node",
        "table": "nodes",
        "columns": columns,
        "foreign_keys": [{"columns": ["parent"], "references": {"model": "Node"}}],
    }
    host.add(extension("tree", models=[model]))
    workspace.add("tree")
    user, url = workspace.user, f"{workspace.api}/data/tree/nodes"
    for record in ({"id": "root"}, {"id": "leaf", "parent": "root"}):
        body(user.post(url, record), 201)

    assert error(user.delete(f"{url}/root"), 409)["code"] == "STILL_REFERENCED"
    assert user.delete(f"{url}/leaf").status_code == user.delete(f"{url}/root").status_code == 204
    assert problems(user.post(url, {"id": "late", "parent": "root"})) == {
        ("parent", "INVALID_REFERENCE")
    }
    assert problems(user.post(url, {"id": "a/b"})) == {("id", "INVALID_VALUE")}
