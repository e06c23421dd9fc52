"""Who may put what into an instance's state, and who gets to see it."""

from gateway.demo.server import Reply
from tests.support import bikes
from tests.support.extensions import Workspace, service
from tests.support.files import shop, write
from tests.support.process import body, error
from tests.support.waiting import until
from tests.workflows.test_rules import advance, start

REVIEW = """
lookups: [{id: parts, static: [{label: Bell, value: bell}]}]
pages:
  - id: things
    title: Things
    route: /
    layout: table
    table:
      data_source: {operation_id: allThings}
      columns: [{field: name, label: Name}, {field: note, label: Note, visible: shop:notes}]
forms:
  - id: f
    title: F
    capabilities: [shop:review]
    sections:
      - id: s
        title: S
        fields:
          - {field: why, label: Why, read_only: true}
          - {field: margin, label: Margin, type: number, read_only: true}
          - {field: key, label: Key, type: password}
          - {field: spares, label: Spares, type: list, item: {type: select, lookup: {lookup_id: parts}}}
          - field: lines
            label: Lines
            type: list
            fields:
              - {field: part, label: Part, type: select, lookup: {lookup_id: parts}}
              - {field: discount, label: Discount, type: number, visibility: shop:price}
workflows:
  - id: w
    name: W
    capabilities: [shop:use]
    initial_step: fetch
    steps:
      - id: fetch
        name: Fetch
        type: system
        operation: {operation_id: getThing}
        input: {path_params: {thingId: "'t'"}}
        output: {fields: {margin: cost, remark: note, name: name}}
      - {id: ask, name: Ask, type: human, form_id: f, capabilities: [shop:review]}
      - {id: end, name: End, type: terminal}
    transitions: [{from: fetch, event: completed, to: ask}, {from: ask, event: go, to: end}]
"""
THING = {"id": "t", "name": "Tandem", "cost": 41, "note": "Hush"}


def test_starter_sees_what_they_sent_and_not_what_a_step_fetched_for_anothers_form(stage, backend):
    user, backend.answer = stage.load(REVIEW), THING

    instance = start(user, why="Late")

    assert instance["state"] == {"why": "Late", "name": "Tandem"}
    reviewed = body(stage.user("boss", subject="b").get(f"/ui/workflows/{instance['id']}"))
    assert reviewed["state"]["margin"] == 41


def test_starter_cannot_set_a_lines_field_that_takes_a_permission(stage, backend):
    user, backend.answer = stage.load(REVIEW), THING
    lines = [{"part": "bell"}, {"part": "bell", "discount": 99}]

    refusal = error(user.post("/ui/workflows/w/start", {"lines": lines}), 403)

    assert [detail["field"] for detail in refusal["details"]] == ["lines[1].discount"]
    assert start(user, lines=lines[:1])["status"] == "active"


def test_fields_of_a_list_have_their_lookups(stage, backend):
    stage.load(REVIEW)
    boss, backend.answer = stage.user("boss"), THING

    *_, spares, lines = start(boss)["current_step"]["form"]["sections"][0]["fields"]

    for field in (spares["item"], lines["fields"][0]):
        assert body(boss.get(field["options_endpoint"]))["options"][0]["value"] == "bell"


def test_subscriber_gets_no_password_and_nothing_that_takes_a_permission(serve, backend, tmp_path):
    heard = []
    backend.answer = lambda r: THING if r.method == "GET" else heard.append(r.json) or {}
    policy = 'roles: {admin: ["*"]}'
    files = shop(REVIEW, url=backend.url, policy=policy)
    files |= service("ear", backend.url, "workflow.w.completed")
    gateway = serve("--config", write(tmp_path / "c", files), GATEWAY_EXTENSION_HOSTS="127.0.0.1")
    (workspace := Workspace(gateway, "acme")).add("ear")
    instance = start(workspace.user)

    body(advance(workspace.user, instance, key="s3cret", lines=[{"part": "bell", "discount": 9}]))

    [event] = until(lambda: heard)
    assert event["payload"]["state"] == {
        "margin": 41,
        "name": "Tandem",
        "lines": [{"part": "bell"}],
        "go_by": "user-alice",
    }


RULED = """
row_rules: [{id: own, field: country, equals: context.claims.countries}]
forms:
  - {id: f, title: F, sections: [{id: s, title: S, fields: [{field: bike.name, label: Name}]}]}
workflows:
  - id: w
    name: W
    record: {operation_id: getBike}
    rules: [own]
    initial_step: ask
    steps:
      - {id: ask, name: Ask, type: human, form_id: f}
      - {id: end, name: End, type: terminal}
    transitions: [{from: ask, event: go, to: end}]
"""


def test_backend_that_is_too_busy_to_tell_does_not_hide_an_instance(stage, backend):
    stage.load(RULED, spec=bikes.SPEC)
    ada, bob = (stage.user("user", subject=name, claims={"countries": ["NO"]}) for name in "ab")
    backend.answer = bikes.bike(1, country="NO")
    url = f"/ui/workflows/{start(ada, id='b1')['id']}"
    body(bob.get(url))

    backend.answer = Reply({}, 429)

    assert error(bob.get(url), 429)
