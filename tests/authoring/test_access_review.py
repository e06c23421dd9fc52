"""What `validate`, `plan` and `explain` say of rows, combinations and backends' fields."""

import csv
import json

import pytest

from gateway.authoring.checking import read_directory, validate_tree
from gateway.authoring.explain import explain_field
from gateway.authoring.plan.comparison import as_text
from gateway.config.reading.tree import Tree
from gateway.core.errors import SetupError
from tests.authoring.test_plan import plan
from tests.support import bikes
from tests.support.files import ROOT, as_bytes, shop
from tests.support.process import body, run_cli


def warnings(files, code):
    found = validate_tree(Tree(as_bytes(files))).diagnostics
    assert [d for d in found if d.severity == "error"] == []
    return [d.message for d in found if d.code == code]


def bike_shop(old="", new=""):
    assert old in bikes.DOMAIN
    return shop(bikes.DOMAIN.replace(old, new, 1), spec=bikes.SPEC, policy=bikes.POLICY)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("field: total, rules: [own]", "field: total"),
        ("getBike, rules: [own], cache", "getBike, cache"),
        ("ids_param: ids, rules: [own]", "ids_param: ids"),
        ("    rules: [own]\n    label_field", "    label_field"),
        ("    rules: [own]\n    result_mapping", "    result_mapping"),
        ("updateBike}, input: *by-id, rules: [own]", "updateBike}, input: *by-id"),
        ("    record: {operation_id: getBike}\n    rules: [own]\nworkflows", "workflows"),
    ],
)
def test_way_that_lacks_the_rule_is_a_warning(old, new):
    assert warnings(bike_shop(), "unruled-way") == []
    assert len(warnings(bike_shop(old, new), "unruled-way")) == 1


def test_empty_rules_say_that_it_is_meant():
    files = bike_shop("field: total, rules: [own]", "field: total, rules: []")

    assert warnings(files, "unruled-way") == []


APPROVAL = """
commands:
  - {id: direct, capabilities: [shop:use], operation: {operation_id: findThings}}
workflows:
  - id: w
    name: W
    capabilities: [shop:use]
    initial_step: ask
    steps:
      - {id: ask, name: A, type: approval, capabilities: [shop:approve]}
      - {id: do, name: D, type: system, operation: {operation_id: findThings}}
      - {id: end, name: E, type: terminal}
    transitions: [{from: ask, to: do, event: ok}, {from: do, to: end, event: completed}]
"""


def test_command_that_goes_round_an_approval_is_a_warning():
    guarded = APPROVAL.replace(
        "direct, capabilities: [shop:use]", "direct, capabilities: [shop:approve]"
    )

    assert warnings(shop(APPROVAL), "approval-bypass") == [
        "user can call findThings by direct, without the approval of w/ask"
    ]
    assert warnings(shop(guarded), "approval-bypass") == []


COSTS = """
pages:
  - id: p
    title: P
    route: /
    layout: table
    capabilities: [shop:use]
    table:
      data_source: {operation_id: listThings}
      columns: [{field: name, label: N}, {field: cost, label: C, visible: cost:see}]
"""
OTHER = """\
  - id: other
    title: O
    route: /other
    layout: table
    capabilities: [shop:use]
    table: {data_source: {operation_id: listThings}, columns: [{field: cost, label: C}]}
"""


def test_field_that_another_page_shows_to_the_same_role_is_a_warning():
    policy = 'roles: {user: ["shop:use"], owner: ["*"]}'

    assert warnings(shop(COSTS, policy=policy), "hidden-field-exposed") == []
    assert warnings(shop(COSTS + OTHER, policy=policy), "hidden-field-exposed") == [
        'p hides "cost" from user, who can read it by column other/cost'
    ]


@pytest.mark.parametrize(
    ("hidden", "shown", "beside", "is_exposed"),
    [
        ("object", "integer", "extra", False),
        ("object", "integer", "name", True),
        ("object", "object", "extra", True),
        ("integer", "object", "extra", True),
    ],
)
def test_plainer_namesake_in_another_kind_of_object_gives_nothing_away(
    hidden, shown, beside, is_exposed
):
    def listing(id, cost, *others):
        members = {name: {"type": "string"} for name in ("id", *others)} | {"cost": {"type": cost}}
        content = {"application/json": {"schema": {"items": {"properties": members}}}}
        return {"get": {"operationId": id, "responses": {"200": {"content": content}}}}

    paths = {
        "/things": listing("listThings", hidden, "name", "created", "own"),
        "/others": listing("listOthers", shown, "created", beside),
    }
    files = shop(
        COSTS + OTHER.replace("listThings", "listOthers"),
        spec=json.dumps({"openapi": "3.1.0", "paths": paths}),
        policy='roles: {user: ["shop:use"], owner: ["*"]}',
    )

    assert bool(warnings(files, "hidden-field-exposed")) == is_exposed


def test_plan_tells_what_only_roles_together_gain_among_many():
    roles = "".join(f'r{n}: ["other:{n}"], ' for n in range(60))
    before = f'roles: {{{roles}user: ["shop:use"], auditor: []}}'
    after = before.replace("auditor: []", 'auditor: ["cost:see"]')

    result = plan(shop(COSTS, policy=before), shop(COSTS, policy=after))

    assert result.access == []
    assert [(c.roles, c.change, c.id) for c in result.combinations] == [
        (("auditor", "user"), "gain", "p/cost")
    ]
    assert "auditor" in as_text(result)


def test_plan_tells_a_rule_that_changes_or_is_taken_off():
    def changes(old, new):
        found = plan(bike_shop(), bike_shop(old, new)).row_rules
        return [(c.kind, c.id, c.what, c.after) for c in found]

    assert changes("shop:everywhere", "shop:use") == [
        ("row rule", "shop.own", "unless", "shop:use")
    ]
    assert changes("    rules: [own]\n    label", "    label") == [
        ("lookup", "names", "rules", None)
    ]
    assert changes("< 100", "< 900") == [("command", "delete", "allow_if", "record.price < 900")]


def test_explain_lists_who_reads_and_writes_a_backends_field():
    result = run_cli("explain", "--field", "orders-svc:getOrder:internalNotes", cwd=ROOT)
    wrong = run_cli("explain", "--field", "orders-svc:getOrder:internalNote", cwd=ROOT, COLUMNS=200)

    guide = (ROOT / "docs/guides/reviewing.md").read_text()
    assert (result.returncode, result.stdout in guide) == (0, True), result.stdout
    assert (wrong.returncode, 'did you mean "internalNotes"' in wrong.stderr) == (2, True)


def test_explain_tells_what_given_roles_reach_of_a_field_and_refuses_a_misspelt_one():
    snapshot = validate_tree(read_directory(ROOT)).snapshot

    def told(*roles):
        return explain_field(snapshot, "orders-svc:getOrder:internalCode", roles, None)

    assert told("order_viewer") == ["A user with order_viewer neither reads nor writes it."]
    assert told("order_viewer", "admin")[0] == "order_viewer + admin"
    with pytest.raises(SetupError, match='did you mean "admin"'):
        told("admn")


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        (
            "    record: {operation_id: getBike}\n",
            "    record: {operation_id: getBike, items_path: name}\n",
            "record of command refund",
        ),
        ("workflow.id}}}", "workflow.id}}, output: {type: full}}", "step recall/recall"),
    ],
)
def test_plan_shows_another_record_being_judged_and_a_whole_answer_being_kept(old, new, line):
    assert line in as_text(plan(bike_shop(), bike_shop(old, new)))


def test_console_lists_and_exports_the_same(example):
    query = {"field": "orders-svc:getOrder:internalCode"}

    items = body(example.admin.get("/api/admin/access/fields", **query))["items"]
    lines = example.admin.get("/api/admin/access/fields/export", **query).text.splitlines()

    assert [(i["access"], i["id"], i["roles"]) for i in items] == [
        ("read", "orders.edit_form/internal_code", ["admin"]),
        ("write", "orders.update", ["admin"]),
    ]
    assert [row[1:3] for row in csv.reader(lines[1:])] == [["read", "admin"], ["write", "admin"]]


@pytest.mark.parametrize(("member", "count"), [("name", 0), ("country", 1)])
def test_edit_goes_round_an_approval_only_if_it_can_set_what_that_sets(member, count):
    call = (
        "operation_id: updateBike}, input: {path_params: {bikeId: input.id}, body_template: {%s}}"
    )
    domain = APPROVAL.replace("operation_id: findThings}", call % f"{member}: input.x", 1)
    domain = domain.replace("operation_id: findThings}", call % "country: \"'NO'\"")

    assert len(warnings(shop(domain, spec=bikes.SPEC), "approval-bypass")) == count


def test_lines_where_the_spec_takes_text_are_a_warning():
    domain = """
    forms: [{id: f, title: F, submit_command: c, sections: [{id: s, title: S, fields: [{field: name, label: N, type: list, fields: [{field: a, label: A}]}]}]}]
    commands: [{id: c, operation: {operation_id: createBike}}]
    """

    assert warnings(shop(domain, spec=bikes.SPEC), "not-a-list") == [
        "createBike takes string here, and no list"
    ]
