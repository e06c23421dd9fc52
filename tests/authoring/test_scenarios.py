from xml.etree import ElementTree

from gateway.authoring.scenarios.running import read_scenarios
from gateway.config.diagnostics import Report
from gateway.core.limits import Limits
from tests.support.files import ROOT, compile_files, shop, write
from tests.support.process import run_cli

DOMAIN = """
pages:
  - id: things
    title: Things
    route: /
    layout: table
    table:
      data_source: {operation_id: listThings, pagination: {style: offset}}
      columns: [{field: name, label: Name}]
      filters: [{field: cost, label: Cost, type: number_range}, {field: tags, label: Tags, type: multi_select}]
commands: [{id: subscribe, operation: {operation_id: subscribe}}]
"""

SCENARIOS = """
scenarios:
  - name: passes
    as: user
    steps:
      - request: GET /ui/pages/things/data?tags=a,b&cost_from=1.5
        backend: [{operation: listThings, returns: {items: [{id: "1", name: a, note: null}]}}]
  - name: wrong answer
    as: user
    steps:
      - request: GET /ui/pages/things/data
        backend: [{operation: listThings, returns: {items: [{id: "1", name: pear}]}}]
        expect: {contains: {items: [{name: fig}]}, absent: [pagination, items.name, items.pay]}
  - name: wrong call
    as: user
    steps:
      - request: GET /ui/pages/things/data
        backend:
          - {operation: listThings, receives: {query: {offset: 0, limit: 5}}, returns: {}}
          - {operation: getThing}
  - name: unexpected call
    as: user
    steps: [{request: GET /ui/pages/things/data}]
  - name: breaks the spec
    as: user
    steps:
      - request: GET /ui/pages/things/data?cost_from=cheap
        backend: [{operation: GET /things, returns: {items: [{id: "1", name: 5}]}}]
  - name: saves nothing
    as: user
    steps: [{request: GET /ui/navigation, save: {id: nowhere.id}}]
  - name: sees a blank form value
    as: user
    steps:
      - request: POST /ui/commands/subscribe
        body: {input: {email: ""}}
        backend: [{operation: subscribe, receives: {body: {email: ""}}, status: 204}]
"""


def test_examples_scenarios_pass_whatever_the_environment_says():
    result = run_cli("test", ROOT, GATEWAY_DATABASE_URL="postgresql://127.0.0.1:9/production")

    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("ok  ") >= 4


def test_each_kind_of_failure_is_shown_and_written_as_junit(tmp_path):
    write(tmp_path, shop(DOMAIN, url="${UNSET}") | {"definitions/shop.test.yaml": SCENARIOS})

    result = run_cli("test", "--junit", "out/junit.xml", cwd=tmp_path)

    assert (result.returncode, result.stdout.splitlines()[-1]) == (1, "2 passed, 5 failed")
    cases = ElementTree.parse(tmp_path / "out/junit.xml").iter("testcase")
    failures = {case.get("name"): case.findtext("failure") for case in cases}
    assert failures["passes"] is failures["sees a blank form value"] is None
    assert failures["wrong answer"].startswith(
        "definitions/shop.test.yaml:11: GET /ui/pages/things/data"
    )
    assert "items.pay" not in failures["wrong answer"]
    expected = {
        "wrong answer": [
            '-      "name": "fig"\n+      "name": "pear"',
            "the answer has pagination",
            "the answer has items.name",
        ],
        "wrong call": ['-  "limit": "5",\n+  "limit": "25",', "getThing was not called"],
        "unexpected call": ["listThings was called unexpectedly (GET /things?limit=25&offset=0)"],
        "saves nothing": ['the answer has no nowhere.id to save as "id"'],
        "breaks the spec": [
            "the request to listThings breaks the spec",
            "items/0/name: 5 is not of type 'string'",
        ],
    }
    for name, phrases in expected.items():
        assert [phrase for phrase in phrases if phrase not in failures[name]] == [], failures[name]


def test_misspelt_role_is_an_error_rather_than_a_passing_refusal(tmp_path):
    scenario = "scenarios: [{name: n, as: usr, steps: [{request: GET /ui/me, expct: {}}]}]"

    result = run_cli("test", write(tmp_path, shop(DOMAIN) | {"definitions/a.test.yml": scenario}))

    assert result.returncode == 1
    assert 'did you mean "user"?' in result.stderr
    assert 'did you mean "expect"?' in result.stderr


def test_name_that_no_earlier_step_saves_is_an_error():
    scenario = """
    scenarios:
      - name: n
        as: user
        steps:
          - {request: "GET /ui/workflows/${first}", save: {first: id}}
          - {request: "GET /ui/workflows/${first}/${frist}"}
    """
    snapshot = compile_files(shop("") | {"definitions/a.test.yaml": scenario}).snapshot

    read_scenarios(snapshot.tree, snapshot, Limits(), report := Report())

    assert [(d.severity, d.line, d.message) for d in report] == [
        ("error", 6, 'no earlier step saves "first"'),
        ("error", 7, 'no earlier step saves "frist"'),
    ]
