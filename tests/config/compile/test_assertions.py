"""An assertion passes exactly when the served API agrees with it."""

import json
from itertools import combinations

import pytest
from hypothesis import HealthCheck, given, settings

from tests.support.access import ROLES, configurations, served
from tests.support.files import ROOT, compile_files, copy_example, replace_in, shop
from tests.support.process import run_cli

THINGS = [
    ("page", "p"), ("column", "p/name"), ("column", "p/cost"), ("form", "f"), ("field", "f/name"),
    ("field", "f/note"), ("command", "c"), ("workflow", "w"),
]  # fmt: skip
TENANTS = ("special", "other")


def subsets(items):
    return [each for size in range(len(items) + 1) for each in combinations(items, size)]


def failures(files, assertions):
    named = [{"name": f"#{index}", **each} for index, each in enumerate(assertions)]
    found = compile_files(files | {"policies/more.yaml": json.dumps({"assertions": named})})
    errors = [d for d in found.diagnostics if d.severity == "error"]
    assert {d.code for d in errors} <= {"assertion-failed"}
    assert (found.snapshot is None) == bool(errors)
    return {int(d.message.split('"')[1][1:]) for d in errors}


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(configurations())
def test_assertions_agree_with_the_served_api(stage, backend, files):
    backend.answer, files = [{"id": "1"}], shop("", url=backend.url) | files
    stage.load(files)
    reach = {
        (roles, tenant): served(stage.user(*roles, tenant=tenant))
        for roles in subsets(ROLES)
        for tenant in TENANTS
    }

    only = [(allowed, thing) for allowed in subsets(ROLES) for thing in THINGS]
    assert failures(files, [{"only": a, "reach": [" ".join(t)]} for a, t in only]) == {
        index
        for index, (allowed, thing) in enumerate(only)
        if any(thing in found and not {*roles} & {*allowed} for (roles, _), found in reach.items())
    }

    def is_broken(pair, roles, tenant):
        """Two roles that each have one of the things are two duties, which is what is wanted."""
        alone = set().union(*(reach[(role,), tenant] for role in roles))
        return {*pair} <= reach[roles, tenant] and (len(roles) < 2 or not {*pair} <= alone)

    pairs = list(combinations(THINGS, 2))
    assert failures(files, [{"never_together": [*map(" ".join, pair)]} for pair in pairs]) == {
        index for index, pair in enumerate(pairs) if any(is_broken(pair, *user) for user in reach)
    }


def test_failure_points_at_the_assertion_and_shows_the_chain(tmp_path):
    copy_example(tmp_path)
    replace_in(tmp_path / "policies/roles.yaml", "orders:refund:execute", "orders:refund:*")

    result = run_cli("validate", cwd=tmp_path, COLUMNS=200)

    guide = (ROOT / "docs/guides/reviewing.md").read_text()
    assert (result.returncode, result.stdout.split("\n\n")[0] in guide) == (1, True), result.stdout


PAGE = """
pages:
  - id: p
    title: P
    route: /
    layout: table
    capabilities: [shop:use]
    table:
      data_source: {operation_id: allThings}
      columns: [{field: name, label: N}, {field: cost, label: C, visible: cost:see}]
"""


@pytest.mark.parametrize(
    ("roles", "message", "hint"),
    [
        ('{a: ["shop:use"], b: ["cost:*"]}', "a and b together reach column p/cost", 'b holds "cost:*"'),
        ('{a: {inherits: [boss]}}', "a reaches column p/cost", 'a inherits boss, which holds "*" (policies/roles.yaml:1)'),
        ('{a: ["shop:use"]}\ntenants: {north: {roles: {a: ["cost:see"]}}}', "in north: a reaches", "roles.yaml:2"),
    ],
)  # fmt: skip
def test_who_breaks_an_assertion_and_how(roles, message, hint):
    policy = "roles: " + roles.replace("{", '{boss: ["*"], ', 1)
    policy += "\nassertions: [{name: Costs, only: [boss], reach: [column p/cost]}]"

    [found] = [
        d for d in compile_files(shop(PAGE, policy=policy)).diagnostics if d.severity == "error"
    ]

    assert (found.code, message in found.message, hint in found.hint) == (
        "assertion-failed",
        True,
        True,
    ), found


@pytest.mark.parametrize(
    ("assertion", "code"),
    [
        ("only: [boss], reach: [column p/cots]", "unknown-reference"),
        ("only: [boss], reach: [colum p/cost]", "unknown-reference"),
        ("only: [boss], reach: [command x.*]", "unknown-reference"),
        ("only: [bos], reach: [column p/cost]", "unknown-role"),
        ("only: [boss]", "invalid-value"),
        ("never_together: [page p]", "invalid-value"),
    ],
)
def test_assertion_that_could_never_fail_is_refused(assertion, code):
    policy = f'roles: {{boss: ["*"]}}\nassertions: [{{name: A, {assertion}}}]'

    assert [d.code for d in compile_files(shop(PAGE, policy=policy)).diagnostics] == [code]


FORM = """
forms:
  - {id: f, title: F, capabilities: [shop:boss], sections: [{id: s, title: S, fields: [{field: name, label: N}]}]}
"""
STEP = """\
workflows:
  - id: w
    name: W
    initial_step: a
    steps: [{id: a, name: A, type: human, form_id: f, capabilities: [shop:use]}, {id: b, name: B, type: terminal}]
    transitions: [{from: a, to: b, event: ok}]
"""
COMMAND = "commands: [{id: c, capabilities: [shop:use], operation: {operation_id: createThing}}]"


def test_field_that_is_written_past_its_forms_permission_breaks_an_assertion():
    assertion = [{"only": ["boss"], "reach": ["writable_field f/name"]}]
    submitted = FORM.replace("title: F,", "title: F, submit_command: c,") + COMMAND

    found = [failures(shop(domain), assertion) for domain in (FORM, FORM + STEP, submitted)]

    assert found == [set(), {0}, {0}]
