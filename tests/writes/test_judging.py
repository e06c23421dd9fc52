"""What is judged is what is sent, however it was spelled and whichever way it came."""

from itertools import count

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.core import json
from tests.api.test_mcp import call
from tests.support import bikes
from tests.support.backends import Stub
from tests.support.files import shop, write
from tests.support.payments import SPEC
from tests.support.process import Gateway, body, error

RULE = (
    "input.waive != true && input.account != 7 && input.fee <= 100"
    " && input.due >= '2025-03-01' && context.claims.desk == 'refunds'"
)
NAMES = ("waive", "account", "fee", "due")
FROM_STATE = "{" + ", ".join(f"{name}: workflow.{name}" for name in NAMES) + "}"
PAY = f"""operation: {{operation_id: refund}}, input: {{path_params: {{id: "'1'"}}, body_template: {FROM_STATE}}}"""
DOMAIN = f"""
x-sections: &sections
  - id: s
    title: S
    fields:
      - {{field: waive, label: Waive, type: boolean}}
      - {{field: account, label: Account, type: select, lookup: {{static: [{{label: Till, value: 1}}, {{label: Reserve, value: 7}}]}}}}
      - {{field: fee, label: Fee, type: currency}}
      - {{field: due, label: Due, type: date}}
forms:
  - {{id: form, title: Refund, submit_command: refund, sections: *sections}}
  - {{id: fill, title: Fill, sections: *sections}}
commands:
  - id: refund
    agents: true
    operation: {{operation_id: refund}}
    input: {{path_params: {{id: "'1'"}}, field_projection: {FROM_STATE.replace("workflow.", "input.")}}}
    allow_if: "{RULE}"
x-others: [&end {{id: end, name: End, type: terminal}}, &fill {{id: fill, name: Fill, type: human, form_id: fill}}]
workflows:
  - id: guarded
    name: Guarded
    agents: true
    allow_if: "{RULE}"
    initial_step: pay
    steps: [{{id: pay, name: Pay, type: system, {PAY}}}, *fill, *end]
    transitions: [{{from: pay, event: completed, to: end}}, {{from: pay, event: error, to: fill}}, {{from: fill, event: go, to: end}}]
  - id: filled
    name: Filled
    initial_step: fill
    steps: [{{id: pay, name: Pay, type: system, {PAY}}}, *fill, *end]
    transitions:
      - {{from: fill, event: go, to: pay, condition: "{RULE.replace("input.", "workflow.")}"}}
      - {{from: fill, event: go, to: end}}
      - {{from: pay, event: completed, to: end}}
"""
BY_COMMAND = f"""
  - id: commanded
    name: Commanded
    initial_step: pay
    steps: [{{id: pay, name: Pay, type: system, command: refund, input: {FROM_STATE}}}, *end]
    transitions: [{{from: pay, event: completed, to: end}}]
"""
ALLOWED = {"waive": False, "account": 1, "fee": "100.00", "due": "2025-03-01"}
#: For each field, the spellings of what the rule allows and of what it refuses.
SPELLINGS = {
    "waive": ([False, "false", "False", 0, "0", "no", "off"], [True, "true", "TRUE", 1, "1", "yes", "on"]),
    "account": ([1, "1"], [7, "7"]),
    "fee": ([100, "100", "100.00", json.decode(b"99.5"), "99.5"], [101, "100.01", "1e3"]),
    "due": (["2025-03-01", "2026-01-01"], ["2025-02-28"]),
}  # fmt: skip
_subjects = count()


@pytest.fixture(scope="module")
def gateway(tmp_path_factory, new_database):
    with Stub({}) as backend:
        files = shop(DOMAIN + BY_COMMAND.lstrip("\n"), spec=SPEC, url=backend.url)
        with Gateway(
            tmp_path_factory.mktemp("run"),
            *("serve", "--config", write(tmp_path_factory.mktemp("config"), files)),
            GATEWAY_DATABASE_URL=new_database().url,
            GATEWAY_MCP="true",
        ) as gateway:
            gateway.backend = backend
            yield gateway


def clerk(gateway, zone="UTC"):
    user = gateway.user("user", subject=f"u{next(_subjects)}", claims={"desk": "refunds"})
    user.headers["X-Time-Zone"] = zone
    return user


def fill(user, input):
    id = body(user.post("/ui/workflows/filled/start"), 201)["id"]
    return user.post(f"/ui/workflows/{id}/advance", {"event": "go", "input": input})


WAYS = {
    "command": lambda user, input: user.command("refund", input),
    "guarded workflow": lambda user, input: user.post("/ui/workflows/guarded/start", input),
    "transition": fill,
    "step's command": lambda user, input: user.post("/ui/workflows/commanded/start", input),
    "agent's command": lambda user, input: call(user, "refund", input=input),
    "agent's workflow": lambda user, input: call(user, "guarded", **input),
}


def sent_by(way, user, input, backend):
    backend.requests.clear()
    WAYS[way](user, input)
    return [request.content for request in backend.requests]


@settings(max_examples=40)
@given(
    data=st.data(),
    broken=st.sampled_from([None, None, None, *NAMES]),
    zone=st.sampled_from(["UTC", "Asia/Tokyo", "America/Lima"]),
)
def test_every_way_gets_the_same_decision_and_the_same_request(gateway, data, broken, zone):
    input = {n: data.draw(st.sampled_from(each[n == broken])) for n, each in SPELLINGS.items()}
    user = clerk(gateway, zone)

    sent = {way: sent_by(way, user, input, gateway.backend) for way in WAYS}

    assert sent == dict.fromkeys(WAYS, sent["command"])
    assert len(sent["command"]) == (broken is None)


@pytest.mark.parametrize("way", ["command", "guarded workflow", "transition"])
def test_spelling_does_not_pass_a_condition(stage, backend, way):
    stage.load(DOMAIN.replace(" && context.claims.desk == 'refunds'", ""), spec=SPEC)
    inputs = [ALLOWED | {"waive": each} for each in (True, "true", 1, "yes")]
    inputs += [ALLOWED | {"account": "7"}, ALLOWED]

    sent = [len(sent_by(way, clerk(stage), input | {"fee": 1}, backend)) for input in inputs]

    assert sent == [0, 0, 0, 0, 0, 1]


def test_day_and_decimal_are_the_same_through_a_command_and_a_workflow(stage, backend):
    stage.load(DOMAIN, spec=SPEC)
    user, ways = clerk(stage, "America/Lima"), ["command", "guarded workflow", "transition"]

    [command], *others = (sent_by(way, user, ALLOWED, backend) for way in ways)

    assert others == [[command]] * 2


@pytest.mark.parametrize("way", ["command", "guarded workflow", "transition"])
@pytest.mark.parametrize("wrong", [{"waive": "perhaps"}, {"fee": "lots"}, {"waive": {"a": 1}}])
def test_value_that_cannot_be_converted_is_refused_before_any_condition(gateway, way, wrong):
    gateway.backend.requests.clear()

    refusal = error(WAYS[way](clerk(gateway), ALLOWED | {"account": 7} | wrong), 422)

    assert ([each["field"] for each in refusal["details"]], gateway.backend.requests) == (
        [*wrong],
        [],
    )


PASSING = """
forms:
  - id: form
    title: F
    submit_command: pass
    sections:
      - id: s
        title: S
        fields:
          - {field: note, label: Note}
          - {field: unit_cost, label: Cost, type: number, visibility: shop:costs}
          - {field: terms.discount, label: Discount, type: number, visibility: shop:costs}
commands:
  - {id: pass, operation: {operation_id: batch}, allow_if: "!has(input.waive) || !input.waive"}
workflows:
  - id: w
    name: W
    allow_if: "!has(input.waive) || !input.waive"
    initial_step: pay
    steps:
      - {id: pay, name: Pay, type: system, operation: {operation_id: batch}}
      - {id: fill, name: Fill, type: human, form_id: form}
      - {id: end, name: End, type: terminal}
    transitions: [{from: pay, event: completed, to: fill}, {from: fill, event: go, to: end}]
"""


@pytest.mark.parametrize(
    "input",
    [
        {"Waive": True}, {"WAIVE": True}, {"unitCost": 1}, {"Unit-Cost": 1}, {"terms[discount]": 1},
        {"terms": {"Discount": 1}}, {"Terms": {"discount": 1}}, {"terms_attributes": {"discount": 1}},
    ],
    ids=str,
)  # fmt: skip
def test_guarded_or_hidden_member_is_refused_under_another_spelling(stage, backend, input):
    user = stage.load(PASSING, spec=SPEC)

    answers = [user.command("pass", input), user.post("/ui/workflows/w/start", input)]

    assert ({each.status_code for each in answers} <= {403, 422}, backend.requests) == (True, [])
    body(user.command("pass", {"note": "a", "unknown_to_the_form": 1}))


REFERRING = """
row_rules: [{id: own, field: country, equals: context.claims.countries}]
lookups:
  - {id: bikes, operation: {operation_id: listBikes}, by_id: {operation_id: getBike}, rules: [own], label_field: name, value_field: id}
forms:
  - id: rent
    title: Rent
    submit_command: rent
    sections:
      - id: s
        title: S
        fields:
          - {field: bike, label: Bike, type: reference, lookup: {lookup_id: bikes}}
          - {field: more, label: More, type: list, fields: [{field: bike, label: Bike, type: reference, lookup: {lookup_id: bikes}}]}
commands: [{id: rent, operation: {operation_id: refundBike}, input: {path_params: {bikeId: "'b1'"}}}]
workflows:
  - id: w
    name: W
    initial_step: fill
    steps: [{id: fill, name: Fill, type: human, form_id: rent}, {id: end, name: End, type: terminal}]
    transitions: [{from: fill, event: go, to: end}]
"""


@pytest.mark.parametrize("refer", [lambda id: {"bike": id}, lambda id: {"more": [{"bike": id}]}])
def test_reference_to_a_record_outside_its_lookups_rule_is_refused(stage, backend, refer):
    stage.load(REFERRING, spec=bikes.SPEC)
    backend.answer = bikes.Bikes([bikes.bike(1, country="NO"), bikes.bike(2, country="US")])
    user = stage.user("user", claims={"countries": "NO"})

    def statuses(input):
        path = f"/ui/workflows/{body(user.post('/ui/workflows/w/start'), 201)['id']}/advance"
        answers = [user.command("rent", input), user.post("/ui/workflows/w/start", input)]
        return [
            each.status_code
            for each in (*answers, user.post(path, {"event": "go", "input": input}))
        ]

    assert (statuses(refer("b2")), backend.writes) == ([403] * 3, [])
    assert statuses(refer("b1")) == [200, 201, 200]
