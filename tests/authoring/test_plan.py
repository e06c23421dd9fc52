import json

import pytest
from hypothesis import HealthCheck, given, settings

from gateway.authoring.explain import explain
from gateway.authoring.plan.comparison import as_markdown, as_text, compare
from gateway.core.limits import Limits
from tests.support.access import ROLES, configurations, served
from tests.support.files import ROOT, compile_files, copy_example, replace_in, shop
from tests.support.git import Repo
from tests.support.process import run_cli

ORDERS = "definitions/orders/definition.yaml"


def plan(before, after):
    sides = [compile_files(files).snapshot for files in (before, after)]
    return compare(*sides, Limits())


@pytest.fixture
def repo(tmp_path):
    repo = Repo(tmp_path)
    copy_example(tmp_path / "ui")
    repo.commit({})
    return repo


def test_plan_between_revisions_tells_access_backends_and_breaks(repo):
    ui = repo.path / "ui"
    replace_in(
        ui / "policies/roles.yaml",
        "      - orders:cancel:execute\n",
        "      - orders:export:execute\n",
    )
    replace_in(
        ui / ORDERS, "        - {field: customer_name, label: Customer, sortable: true}\n", ""
    )
    replace_in(ui / ORDERS, "refund_status: refundStatus}", "state: refundStatus}")
    replace_in(
        ui / "openapi-specs/services.yaml",
        "{type: none}",
        "{type: header, name: X-Key, value: hunter2}",
    )
    repo.commit({})

    text = run_cli("plan", "HEAD~1", "HEAD", "--path", "ui", cwd=repo.path)
    data = run_cli("plan", "HEAD~1", ".", "--format", "json", "--fail-on-breaking", cwd=ui)

    assert (text.returncode, data.returncode) == (0, 1)
    assert text.stdout.splitlines() == [
        "Breaks running frontends",
        "  result orders.cancel/refund_status is removed",
        "  column orders.list/customer_name is removed",
        "",
        "Access",
        "  order_manager loses command orders.cancel",
        "  order_manager gains command orders.export except in globex",
        "  order_manager loses action orders.list/cancel",
        "  admin, bookkeeper, order_approver, order_clerk, order_manager, order_viewer lose column orders.list/customer_name",
        "  order_manager gains action orders.list/export except in globex",
        "  order_manager gains export orders.list/export except in globex",
        "",
        "Access by several roles together",
        "  order_approver + order_manager gain export orders.refunds/export",
        "  order_clerk + order_manager lose action customers.detail/orders/cancel",
        "  order_manager + regional_agent lose action customers.detail/orders/cancel",
        "",
        "Backends",
        "  service customers-svc: auth.name none → X-Key",
        "  service customers-svc: auth.type none → header",
        "  service customers-svc: auth.value none → (a secret)",
        "",
        "Bindings",
        "  command orders.cancel: mapping changes",
        "",
        "Other changed keys",
        "  command orders.cancel: output.fields.refund_status refundStatus → none",
        "  command orders.cancel: output.fields.state none → refundStatus",
        '  page orders.list: table.columns[customer_name] {"field":"customer_name","label":"Customer","sortable":true} → none',
        '  role order_manager: capabilities ["orders:cancel:execute","…"] '
        '→ ["orders:export:execute","…"]',
    ]
    lost = {
        "role": "order_manager",
        "tenant": None,
        "change": "loses",
        "kind": "command",
        "id": "orders.cancel",
    }
    assert lost in json.loads(data.stdout)["access"]


def test_plan_of_no_change_a_broken_head_a_broken_base_and_a_wrong_name(repo):
    def run(*names):
        return run_cli("plan", *names, "--fail-on-breaking", cwd=repo.path / "ui")

    assert run("HEAD", ".").stdout == "No change to access, backends or bindings.\n"
    repo.commit({f"ui/{ORDERS}": "domain: ["})

    assert [
        run(*names).returncode for names in (("HEAD~", "HEAD"), ("HEAD", "HEAD~"), ("nope", "."))
    ] == [1, 0, 2]


FORM = """
commands: [{id: c, operation: {operation_id: createThing}, input: {field_projection: {name: input.name, cost: input.cost}}}]
forms:
  - {id: f, title: F, route: /f, submit_command: c, sections: [{id: s, title: S, fields: [{field: cost, label: C, type: number}]}]}
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("title: F", "title: Renamed", []),
        ("type: number", "type: number, required: true", [("c/cost", "is now required")]),
        ("type: number", "type: text", [("f/cost", "changes its type from number to text")]),
        ("type: number", "type: number, read_only: true", [("f/cost", "is no longer writable")]),
        ("route: /f", "route: /g", [("f", "changes its route from /f to /g")]),
        ("route: /f,", "", [("f", "no longer has a route")]),
        ("input.name", "input.title", [("c/name", "is removed"), ("c/title", "is now required")]),
        ("{id: f,", "{id: g,", [("f", "is removed")]),
    ],
)
def test_what_breaks_a_running_frontend(old, new, expected):
    breaking = plan(shop(FORM), shop(FORM.replace(old, new))).breaking

    assert [(found.id, found.message) for found in breaking] == expected


def test_markdown_keeps_names_as_text():
    policy = 'roles: {"`@all <b>\\n# x": []}'

    text = as_markdown(plan(shop("", policy=policy), shop(FORM, policy=policy)))

    assert "- any signed-in user, `` `@all <b> # x `` gain command `c`" in text


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(configurations(), configurations())
def test_plan_agrees_with_the_served_api(stage, backend, base, head):
    backend.answer = [{"id": "1"}]
    users = [(role, tenant) for role in ROLES for tenant in ("special", "other")]
    sides, reached = [shop("", url=backend.url) | files for files in (base, head)], []
    for files in sides:
        stage.load(files)
        reached.append(
            {(role, tenant): served(stage.user(role, tenant=tenant)) for role, tenant in users}
        )

    changes = [change for change in plan(*sides).access if change.kind != "writable_field"]

    for role, tenant in users:
        before, after = (side[role, tenant] for side in reached)
        told = {
            (c.change, c.kind, c.id)
            for c in changes
            if c.role == role and c.tenant in (None, tenant) and tenant not in c.except_tenants
        }
        assert told == {("gains", *t) for t in after - before} | {
            ("loses", *t) for t in before - after
        }


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (
            "orders.list --role order_manager",
            0,
            'order_manager inherits order_viewer, which holds "orders:list:view" (policies/roles.yaml:2)',
        ),
        (
            "inventory.list/unit_cost --role stock_viewer",
            1,
            "needs inventory:cost:view: not held; held by stock_keeper, stock_controller, admin",
        ),
        ("orders.export --role order_manager --tenant globex", 0, "allowed: command orders.export"),
        ("orders.approval/review --role order_clerk", 1, "denied: step orders.approval/review"),
        ("orders.lsit --role admin", 2, "orders.list"),
    ],
)
def test_explain_names_the_rule(arguments, status, words):
    result = run_cli("explain", *arguments.split(), cwd=ROOT, COLUMNS=200)

    assert result.returncode == status
    assert words in result.stdout + result.stderr


def test_weakened_approval_is_shown():
    domain = """
    workflows:
      - id: w
        name: W
        initial_step: a
        steps: [{id: a, name: A, type: approval, exclude_starter: true}, {id: b, name: B, type: terminal}]
        transitions: [{from: a, to: b, event: ok, guard: shop:approve}]
    """
    weaker = domain.replace(", exclude_starter: true", "").replace(", guard: shop:approve", "")

    result = plan(shop(domain), shop(weaker))

    assert [(c.role, c.change, c.id) for c in result.access] == [
        ("*", "gains", "w/a"),
        ("user", "gains", "w/a"),
    ]
    assert [(c.what, c.after) for c in result.bindings] == [
        ("exclude_starter", "false"),
        ("transitions", "ok to b"),
    ]


APPROVAL = """
workflows:
  - id: w
    name: W
    initial_step: a
    timeout: 7d
    on_timeout: refused
    steps:
      - {id: a, name: A, type: approval, timeout: 90m, on_timeout: refused}
      - {id: granted, name: G, type: terminal}
      - {id: refused, name: R, type: terminal}
    transitions: [{from: a, to: granted, event: completed}]
"""


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("90m", "1500ms", "step w/a: timeout 90m → 1.5s"),
        ("refused}", "granted}", "step w/a: on_timeout refused → granted"),
        ("approval", "system", "step w/a: type approval → system"),
        ("step: a", "step: granted", "workflow w: initial_step a → granted"),
        ("7d", "1h", "workflow w: timeout 7d → 1h"),
        ("refused\n", "granted\n", "workflow w: on_timeout refused → granted"),
    ],
)
def test_way_around_an_approval_is_shown(old, new, line):
    assert as_text(plan(shop(APPROVAL), shop(APPROVAL.replace(old, new)))).endswith(f"  {line}")


def test_removed_field_is_shown_when_another_kind_with_its_owners_id_goes():
    fieldless = FORM.replace("{field: cost, label: C, type: number}", "")

    breaking = plan(shop(FORM + "lookups: [{id: f, static: []}]"), shop(fieldless)).breaking

    assert [(found.kind, found.id) for found in breaking] == [("lookup", "f"), ("field", "f/cost")]


def test_lookup_that_reads_another_list_is_shown():
    lookup = "lookups: [{id: l, operation: {handler: h}, items_path: %s}]"

    [change] = plan(shop(lookup % "old"), shop(lookup % "new")).bindings

    assert (change.kind, change.id, change.what) == ("lookup", "l", "mapping")


@pytest.mark.parametrize(
    ("entry", "names"), [("", []), ("enabled: false, settings: {url: x}", ["enabled", "url"])]
)
def test_first_install_names_what_it_sets(entry, names):
    manifest = "apiVersion: gateway/v1\nmetadata: {key: k, name: K, version: 1.0.0}\nsettings: [{key: url}]"
    catalog = {"manifests/k/1.0.0/manifest.yaml": manifest}
    installed = "workspaces: {w: {extensions: {k: {version: 1.0.0, ENTRY}}}}".replace(
        "ENTRY", entry
    )

    [change] = plan(catalog, catalog | {"manifests/installations.yaml": installed}).extensions

    assert change.settings == names


def test_actions_that_share_an_id_are_each_explained():
    domain = """
    pages:
      - id: p
        title: P
        route: /
        layout: table
        actions: [{id: go, label: G, type: navigate, navigate_to: /, capabilities: [shop:go]}]
        table:
          data_source: {operation_id: allThings}
          columns: [{field: name, label: N}]
          row_actions: [{id: go, label: G, type: navigate, navigate_to: /}]
    """

    allowed, lines = explain(compile_files(shop(domain)).snapshot, "p/go", ("user",), None)

    assert not allowed
    assert lines == [
        "denied: action p/go (1 of 2)",
        "  needs shop:go: not held; held by boss",
        "allowed: action p/go (2 of 2)",
        "  needs no permission",
    ]
