"""A masked value leaves the gateway whole only by a reveal."""

import json
from uuid import uuid4

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gateway.core.paths import put
from tests.support.editing import SPEC, Form, Things, editor
from tests.support.files import compile_files, shop, write
from tests.support.process import body, error, run_cli
from tests.support.waiting import until
from tests.ui.test_hidden_fields import ANY_PATH, PATHS, domain

FLAT = {"id": "1"}
for _path in PATHS:
    FLAT = put(FLAT, tuple(_path.split(".")), f"<{_path}>-4242")
THING = FLAT | {"parts": [FLAT]}
MASK = {"keep_last": 4, "reveal": "shop:reveal"}
USES = st.lists(st.tuples(st.sampled_from(PATHS), st.none()), min_size=1, max_size=3)
READS = [
    "pages/list/data",
    "pages/list/export",
    "pages/list/data?sort=f0",
    "pages/detail/data?id=1",
    "pages/detail/history?id=1",
    "search?q=a",
    "lookups/names",
    "workflows",
]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(USES, USES, st.booleans(), st.data())
def test_marked_value_is_in_no_answer_but_a_reveals(
    stage, backend, columns, details, in_list, data
):
    definition = domain(columns, details, [("note", None)], lambda: data.draw(ANY_PATH))
    listing, detail = definition["pages"]
    table, formula = listing["table"], f"= 'is ' + row.{data.draw(st.sampled_from(PATHS))}"
    table["export"] = detail["history"] = {"capabilities": []}
    table["data_source"]["mapping"]["field_map"]["sum"] = formula
    table["columns"].append({"field": "sum", "label": "Sum"})
    (table["columns"] if in_list else detail["sections"][0]["fields"])[0]["mask"] = MASK
    page, path = ("list", columns[0][0]) if in_list else ("detail", details[0][0])
    files = shop("", url=backend.url)
    files["definitions/shop.yaml"] = json.dumps({"domain": "shop", "version": "1"} | definition)
    stage.load(files)
    backend.answer = lambda r: {"/all": [THING], "/things?": {"items": [THING]}}.get(
        r.target[:8], THING
    )
    boss = stage.user("boss", tenant=(tenant := uuid4().hex))

    revealed = boss.post(f"/ui/pages/{page}/reveal", {"id": "1", "field": "f0", "reason": "Asked"})
    answers = [boss.command(name, {}) for name in ("full", "some")]
    answers += [boss.post("/ui/workflows/flow/start", {}), *(boss.get(f"/ui/{r}") for r in READS)]
    answers += [stage.admin.get("/api/admin/audit", tenant_id=tenant)]

    assert body(revealed) == {"value": f"<{path}>-4242"}
    assert [each.url.path for each in answers if f"<{path}>" in each.text] == []
    assert [each.url.path for each in answers if each.is_error and not each.url.query] == []
    assert "••••4242" in boss.get(f"/ui/pages/{page}/data", id="1").text
    assert f"<{path}>" not in stage.log_path.read_text()


CARDS = """
pages:
  - id: list
    title: Things
    route: /things
    layout: table
    table:
      data_source: {operation_id: list, pagination: {style: none}}
      search: {capabilities: []}
      columns:
        - {field: name, label: Name}
        - {field: note, label: Card, sortable: true, mask: {keep_last: 4, reveal: shop:reveal}}
      filters: [{field: note, label: Card, type: text}]
"""
FIELDS = """
- {field: name, label: Name}
- {field: note, label: Card}
"""
CARD, REVEAL = "4111111111114242", "/ui/pages/list/reveal"
REQUEST = {"id": "1", "field": "note", "reason": "The customer is on the phone"}


@pytest.fixture
def things(stage, backend):
    backend.answer = things = Things()
    things.record["note"] = CARD
    stage.load(editor("put", fields=FIELDS) + CARDS, spec=SPEC)
    return things


def test_nobody_can_sort_filter_or_search_on_it(stage, things):
    boss = stage.user("boss")

    statuses = [boss.get("/ui/pages/list/data", **q).status_code for q in ({"sort": "note"}, {"note": "41"})]  # fmt: skip

    assert statuses == [403, 403]
    assert body(boss.get("/ui/pages/list/data", q="411111"))["items"] == []
    assert not body(boss.get("/ui/pages/list"))["table"].get("filters")


def test_reveal_takes_the_permission_and_a_reason_and_is_audited(stage, things):
    user, boss = stage.user("user"), stage.user("boss", subject="revealer")

    assert error(user.post(REVEAL, REQUEST), 403)
    assert error(boss.post(REVEAL, REQUEST | {"field": "api_key"}), 403)
    assert error(boss.post(REVEAL, REQUEST | {"reason": " "}), 422)
    assert error(boss.post(REVEAL, REQUEST | {"id": "2"}), 404)
    assert body(boss.post(REVEAL, REQUEST)) == {"value": CARD}

    [entry] = body(stage.admin.get("/api/admin/audit", subject_id="revealer"))["items"]
    assert (entry["event"], entry["resource_id"]) == ("field.revealed", "1")
    assert entry["details"]["reason"] == REQUEST["reason"]
    masks = [body(u.get("/ui/pages/list"))["table"]["columns"][1]["mask"] for u in (user, boss)]
    assert masks == [{}, {"reveal_endpoint": REVEAL}]


def test_reveal_fails_if_its_entry_cannot_be_written(stage, things):
    check = "CONSTRAINT full_disk CHECK (event <> 'field.revealed') NOT VALID"
    stage.database.query(f"ALTER TABLE audit_entry ADD {check}")
    try:
        answer = stage.user("boss").post(REVEAL, REQUEST)
    finally:
        stage.database.query("ALTER TABLE audit_entry DROP CONSTRAINT full_disk")

    assert (answer.status_code >= 500, CARD in answer.text) == (True, False)


def test_mask_is_never_written_back_and_a_new_value_is(stage, things):
    user = stage.user("user", subject="editor")
    form = Form(user)
    assert form.original["note"] == "••••4242"

    body(form.save({"name": "Desk"}))
    assert (things.record["name"], things.record["note"]) == ("Desk", CARD)
    for input in ({"note": "••••4242"}, {"note": "••••4243"}):
        user.command("save", {"name": "Desk"} | input, id="1")
        assert "•" not in things.record.get("note", "")
    things.record["note"] = CARD
    answer = Form(user).save({"note": "5500000000000004"})

    assert things.record["note"] == "5500000000000004"
    entries = until(lambda: body(stage.admin.get("/api/admin/audit", subject_id="editor"))["items"])
    assert [n for n in (CARD, "5500000000000004") if n in answer.text + str(entries)] == []


def test_plan_explain_and_assertions_know_who_may_reveal(tmp_path):
    before = shop(CARDS, spec=SPEC)
    after = shop(CARDS, spec=SPEC, policy="roles: {user: [shop:reveal], boss: ['shop:*']}")
    bare = shop(CARDS.replace(", mask: {keep_last: 4, reveal: shop:reveal}", ""), spec=SPEC)
    old, new, unmasked = (write(tmp_path / str(n), f) for n, f in enumerate([before, after, bare]))
    only = {"policies/a.yaml": "assertions: [{name: A, only: [boss], reach: [reveal list/note]}]"}

    assert [compile_files(each | only).snapshot is None for each in (before, after)] == [
        False,
        True,
    ]
    assert "reveal list/note" in run_cli("plan", old, new).stdout
    assert "loosened" in run_cli("plan", old, unmasked).stdout.lower()
    explained = ("explain", "list/note", "--kind", "reveal", "--role", "user", "--config")
    assert [run_cli(*explained, each).returncode for each in (old, new)] == [1, 0]
