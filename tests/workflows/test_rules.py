import json
from itertools import count

import pytest

from gateway.core import json as exact_json
from gateway.demo.server import Reply
from tests.support.process import body, error
from tests.support.waiting import until

TENANTS = count()
END = {"id": "end", "name": "End", "type": "terminal"}
CALL = {"id": "call", "name": "Call", "type": "system", "operation": {"operation_id": "findThings"}}


def human(id="ask", **keys):
    return {"id": id, "name": id.title(), "type": "human", **keys}


def way(start, event, to, **keys):
    return {"from": start, "event": event, "to": to, **keys}


def workflow(steps, ways, **keys):
    definition = {
        "id": "w",
        "name": "W",
        "initial_step": steps[0]["id"],
        "capabilities": ["shop:use"],
    }
    return f"workflows: {json.dumps([definition | {'steps': [*steps, END], 'transitions': ways} | keys])}\n"


def start(user, **state):
    return body(user.post("/ui/workflows/w/start", state), 201)


def advance(user, instance, event="go", **input):
    return user.post(f"/ui/workflows/{instance['id']}/advance", {"event": event, "input": input})


def settled(user, instance):
    url = f"/ui/workflows/{instance['id']}"
    until(lambda: body(user.get(url))["status"] != "active")
    return body(user.get(url))


def test_conditions_choose_the_way_and_guards_keep_it(stage):
    ways = [
        way("ask", "go", "second", condition="workflow.total > 100.5", guard="shop:big"),
        way("ask", "go", "end"),
        way("second", "go", "end"),
    ]
    user, boss = stage.load(workflow([human(), human("second")], ways)), stage.user("boss")
    small, large, vague = start(user, total=100), start(user, total=101), start(user)

    assert body(advance(user, small))["status"] == "completed"
    assert error(advance(user, large), 403)
    assert body(advance(boss, large))["current_step"]["id"] == "second"
    assert "needs the value 'total'" in error(advance(user, vague), 422)["message"]


@pytest.mark.parametrize(
    ("price", "needs_approval"),
    [
        ("19.90", False),
        ("19", False),
        ('"19.90"', False),
        ("20", True),
        ("19.900000000000000000001", True),
    ],
)
def test_condition_on_money_is_exact_however_the_price_is_spelt(stage, price, needs_approval):
    amount = "(type(workflow.price) == string ? double(workflow.price) : workflow.price)"
    ways = [
        way("ask", "go", "second", condition=f"{amount} * workflow.qty > 59.70"),
        way("ask", "go", "end"),
        way("second", "go", "end"),
    ]
    user = stage.load(workflow([human(), human("second")], ways))
    instance = start(user, price=exact_json.decode(price), qty=3)

    assert body(advance(user, instance))["status"] == ("active" if needs_approval else "completed")


def test_inbox_holds_what_waits_for_the_caller_under_the_current_policy(stage):
    first = human(assignee={"type": "role", "value": "reviewer"}, exclude_starter=True)
    second = human(
        "sign", capabilities=["shop:sign"], assignee={"type": "user", "value": "workflow.signer"}
    )
    domain = workflow([first, second], [way("ask", "go", "sign"), way("sign", "go", "end")])
    policy = "roles: {user: [shop:use], reviewer: [], lead: {inherits: [reviewer]}, signer: [%s]}"
    stage.load(domain, policy=policy % "shop:sign")
    tenant = f"inbox-{next(TENANTS)}"
    ada, lee, sam, sue = (
        stage.user(*roles, subject=name, tenant=tenant)
        for name, *roles in (
            ("ada", "user", "lead"),
            ("lee", "lead"),
            ("sam", "signer"),
            ("sue", "signer"),
        )
    )
    old, new = start(ada, signer="sam"), start(ada, signer="sam")

    def listed(user, **query):
        return [row["id"] for row in body(user.get("/ui/workflows", **query))["items"]]

    assert [listed(user, assigned="me") for user in (ada, lee, sam)] == [
        [],
        [new["id"], old["id"]],
        [],
    ]
    body(advance(lee, old))
    assert [listed(user, assigned="me") for user in (lee, sam, sue)] == [
        [new["id"]],
        [old["id"]],
        [],
    ]
    assert error(advance(sue, old), 404)
    assert listed(ada, status="active", workflow_id="w", page=2, page_size=1) == [old["id"]]
    assert listed(ada, status="completed") == listed(ada, workflow_id="other") == []
    assert body(ada.get("/ui/workflows"))["pagination"]["total_items"] == 2

    stage.load(domain, policy=policy % "")
    assert listed(sam, assigned="me") == []
    assert error(advance(sam, old), 404)


def test_step_form_is_enforced_and_its_hidden_fields_stay_hidden(stage):
    form = """
forms:
  - id: f
    title: F
    sections:
      - id: s
        title: S
        fields: [{field: why, label: Why, required: true}, {field: deal.margin, label: M, visibility: shop:margins}]
"""
    user = stage.load(workflow([human(form_id="f")], [way("ask", "go", "end")]) + form)
    instance = start(user, deal={"name": "big"})

    assert error(advance(user, instance), 422)["details"][0]["code"] == "REQUIRED"
    assert error(advance(user, instance, why="x", deal={"margin": 1}), 403)
    assert error(advance(stage.user("boss"), instance, why="x", deal={"name": "other"}), 422)
    assert body(advance(stage.user("boss"), instance, why="x", deal={"margin": 41}))["state"][
        "deal"
    ] == {"name": "big", "margin": 41}
    assert "margin" not in user.get(f"/ui/workflows/{instance['id']}").text


@pytest.mark.parametrize(
    ("step", "ways", "keys"),
    [
        (human(timeout="200ms", on_timeout="end"), [], {}),
        (human(timeout="200ms"), [way("ask", "timeout", "end")], {}),
        (human(), [way("ask", "go", "end")], {"timeout": "200ms", "on_timeout": "end"}),
        (human(on_timeout="end"), [], {"timeout": "200ms"}),
        (human(timeout="200ms") | {"type": "wait"}, [way("ask", "completed", "end")], {}),
    ],
)
def test_timeout_takes_its_way(stage, step, ways, keys):
    user = stage.load(workflow([step], ways, **keys))

    instance = settled(user, start(user))

    assert [entry["event"] for entry in instance["history"]] == [
        "step_entered",
        "timeout",
        "step_completed",
        "workflow_completed",
    ]
    facts = {"event": "workflow.timeout", "instance_id": instance["id"], "step_id": "ask"}
    until(lambda: stage.logged("audit", **facts))


def test_timeout_with_no_way_fails_the_instance(stage):
    user = stage.load(workflow([human()], [way("ask", "go", "end")], timeout="200ms"))

    instance = settled(user, start(user))

    assert (instance["status"], instance["history"][1]["data"]) == (
        "failed",
        {"reason": "No timeout handler defined"},
    )


@pytest.mark.parametrize(
    ("step", "ways", "reached"),
    [(CALL, [way("call", "error", "ask")], "ask"), (CALL | {"type": "notification"}, [], "end")],
)
def test_failed_call_follows_its_error_way_and_a_notification_carries_on(
    stage, backend, step, ways, reached
):
    backend.answer = Reply({}, 422)
    user = stage.load(
        workflow([step, human()], [*ways, way("call", "completed", "end"), way("ask", "go", "end")])
    )

    instance = start(user)

    assert (instance["current_step"]["id"], instance["history"][0]["event"]) == (
        reached,
        "step_failed",
    )


def test_failed_instance_shows_why_and_an_administrator_retries_it(stage, backend):
    step = CALL | {"output": {"error_map": {"BUSY": "Try later."}}}
    user = stage.load(workflow([step], [way("call", "complete", "end")]))
    backend.answer = Reply({"code": "BUSY", "message": "secret"}, 409)
    failed = start(user)
    retry = f"/api/admin/workflows/{failed['id']}/retry"

    assert (failed["status"], failed["error"]) == (
        "failed",
        {"code": "BUSY", "message": "Try later."},
    )
    assert (
        body(stage.admin.get("/api/admin/workflows", status="failed"))["items"][0]["id"]
        == failed["id"]
    )
    backend.answer = {}
    assert body(stage.admin.post(retry))["status"] == "completed"
    assert error(stage.admin.post(retry), 409)
    first, second = (request.headers for request in backend.requests)
    assert first["idempotency-key"] == second["idempotency-key"]
    assert second["x-tenant-id"] == "acme-corp"
    assert error(stage.bearing(second["authorization"][7:]).get("/ui/me"), 401)


def test_loop_gets_a_new_key_for_each_visit_and_is_cut_at_the_limit(stage, backend):
    ways = [way("call", "completed", "call", condition="true"), way("call", "completed", "end")]

    instance = start(stage.load(workflow([CALL], ways)))

    assert "GATEWAY_MAX_AUTOMATIC_STEPS" in instance["error"]["message"]
    assert (
        len({request.headers["idempotency-key"] for request in backend.requests})
        == len(backend.requests)
        == 100
    )


def test_end_of_the_workflows_time_neither_completes_a_wait_nor_lets_retries_go_on(stage, backend):
    wait = human(timeout="7d") | {"type": "wait"}
    ways = [way("ask", "completed", "call"), way("call", "completed", "end")]
    user = stage.load(workflow([wait, CALL], ways, timeout="100ms"))
    assert settled(user, start(user))["error"]["code"] == "TIMEOUT"
    assert backend.requests == []

    backend.answer = Reply({}, 409)
    user = stage.load(workflow([CALL], [way("call", "error", "call"), ways[1]], timeout="1ms"))
    assert start(user)["error"]["code"] == "TIMEOUT"


def test_form_is_kept_from_the_starter_and_keeps_its_lookup_through_a_reload(stage):
    form = """
lookups: [{id: sizes, static: [{label: Big, value: big}]}]
forms:
  - id: f
    title: F
    capabilities: [shop:review]
    sections:
      - id: s
        title: S
        fields: [{field: size, label: S, lookup: {lookup_id: sizes}}, {field: cost, label: C, read_only: shop:price}]
"""
    step = human(form_id="f", assignee={"type": "user", "value": "workflow.to"})
    user = stage.load(workflow([step], [way("ask", "go", "end")]) + form)
    reviewer = stage.user(subject="r", email="rae@example.com")
    assert error(user.post("/ui/workflows/w/start", {"cost": 1}), 403)
    unassigned = start(user)
    retried = body(stage.admin.post(f"/api/admin/workflows/{unassigned['id']}/retry"))
    assert unassigned["error"]["code"] == retried["error"]["code"] == "NO_ASSIGNEE"
    instance = start(user, to="Rae@Example.com")
    stage.load("")

    [section] = body(reviewer.get(f"/ui/workflows/{instance['id']}"))["current_step"]["form"][
        "sections"
    ]

    assert (
        body(reviewer.get(section["fields"][0]["options_endpoint"]))["options"][0]["value"] == "big"
    )
    assert body(advance(reviewer, instance, size="big"))["state"]["size"] == "big"
    assert "big" not in user.get(f"/ui/workflows/{instance['id']}").text


def test_steps_that_hang_do_not_hold_up_other_timers(stage, backend):
    ways = [way("ask", "timeout", "call"), way("call", "completed", "end")]
    user = stage.load(workflow([human(timeout="1ms"), CALL], ways), service="timeout: 60s")
    backend.hold({})

    instances = [start(user) for _ in range(60)]

    until(lambda: len(backend.requests) == 60)
    backend.released.set()
    assert {settled(user, instance)["status"] for instance in instances} == {"completed"}
