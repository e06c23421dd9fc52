"""A workflow's step writes as a command does, and is never sent again on a guess."""

import time

import pytest

from gateway.core import json
from gateway.demo.server import Reply
from tests.support.backends import at_once
from tests.support.files import compile_files, shop
from tests.support.payments import LIMIT, PAY, SPEC, refund_command, refund_workflow
from tests.support.process import body, error
from tests.support.waiting import until

STATE = {"id": "1", "amount": 400}
CHECK = "{id: check, name: Check, type: human}"
PAUSE = "{id: pause, name: Pause, type: wait, timeout: 100ms, on_timeout: pay}"
BACK = "{from: check, event: again, to: pay}, {from: check, event: paid, to: end}"
BY_COMMAND = "command: refund, route_params: {id: workflow.id}, input: {amount: workflow.amount}"
LOOP = {
    "steps": PAUSE,
    "transitions": "{from: pay, event: error, to: pause}",
    "more": "timeout: 2s, on_timeout: end,",
}


def start(user, state=STATE, key=None, status=201):
    return body(user.post("/ui/workflows/w/start", state, key and {"Idempotency-Key": key}), status)


def advance(user, instance, event, **more):
    return body(user.post(f"/ui/workflows/{instance['id']}/advance", {"event": event} | more))


def finished(user, instance):
    path = f"/ui/workflows/{instance['id']}"
    return until(lambda: (now := body(user.get(path)))["status"] != "active" and now)


def statuses(instance):
    return {step["id"]: step["status"] for step in instance["steps"]}


def test_step_whose_connection_drops_pays_once_and_says_that_it_may_have(load, proxy, payments):
    user = load(refund_workflow())
    start(user, {"id": "2", "amount": 1})
    proxy.once("drop after")

    instance = start(user)

    assert payments.order("1")["refunded"] == 400
    assert (instance["error"]["outcome"], statuses(instance)["pay"]) == ("unknown", "unknown")


@pytest.mark.parametrize("pay", [PAY, f"{PAY}, timeout: 500ms, on_timeout: pause", BY_COMMAND])
def test_loop_does_not_send_an_unknown_write_again(load, proxy, payments, pay):
    user = load(refund_workflow(pay, **LOOP) + refund_command(), service="timeout: 1s")
    proxy.once("late answer")

    instance = finished(user, start(user))

    assert payments.refunds == [("1", 400)]
    assert statuses(instance)["pay"] == "unknown"


def test_loop_sends_a_refused_write_again_and_a_keyed_one_under_its_key(load, proxy, payments):
    keyed = PAY.replace("refund", "keyedRefund")
    user = load(refund_workflow(keyed, **LOOP), service="retry: {max_attempts: 1}")
    faults = [None, "503 before", "drop after", "503 before"]
    proxy.fault = lambda _: faults.pop()

    instance = finished(user, start(user))

    assert (statuses(instance)["pay"], payments.refunds) == ("completed", [("1", 400)])
    assert len({request.headers["idempotency-key"] for request in proxy.passed}) == 1


@pytest.mark.parametrize(("event", "paid"), [("paid", 1), ("again", 2)])
def test_unknown_transition_lets_a_person_decide(load, proxy, payments, event, paid):
    ways = f"{{from: pay, event: unknown, to: check}}, {{from: pay, event: error, to: end}}, {BACK}"
    user = load(refund_workflow(steps=CHECK, transitions=ways))
    proxy.once("drop after")

    waiting = start(user)

    assert (waiting["current_step"]["id"], statuses(waiting)["pay"]) == ("check", "unknown")
    assert advance(user, waiting, event)["status"] == "completed"
    assert len({request.headers["idempotency-key"] for request in proxy.passed}) == paid
    assert len(payments.refunds) == paid


def test_person_who_was_not_asked_about_it_must_say_that_it_did_not_go_through(load, proxy):
    user = load(
        refund_workflow(steps=CHECK, transitions=f"{{from: pay, event: error, to: check}}, {BACK}")
    )
    proxy.once("drop before")

    waiting = advance(user, start(user), "again")

    assert (waiting["current_step"]["asks_to_send_again"], proxy.passed) == (True, [])
    assert advance(user, waiting, "again", send_again=True)["status"] == "completed"
    assert len(proxy.passed) == 1


def test_timer_is_no_persons_word(load, proxy, payments):
    check = "{id: check, name: Check, type: human, timeout: 100ms, on_timeout: pay}"
    ways = f"{{from: pay, event: unknown, to: check}}, {BACK}"
    user = load(
        refund_workflow(steps=check, transitions=ways, more="timeout: 1s, on_timeout: end,")
    )
    proxy.once("drop after")

    visits = [e for e in finished(user, start(user))["history"] if e.get("outcome") == "unknown"]

    assert (len(visits) > 1, len(payments.refunds)) == (True, 1)


@pytest.mark.parametrize(("went_through", "paid"), [(True, 1), (False, 2)])
@pytest.mark.parametrize("is_earlier_release", [False, True])
def test_retry_of_an_unknown_write_takes_the_administrators_word(
    load, stage, proxy, payments, went_through, paid, is_earlier_release
):
    user = load(refund_workflow())
    proxy.once("drop after")
    id = start(user)["id"]
    if is_earlier_release:
        sql = (
            "UPDATE workflow_instance SET body = (body::jsonb - 'doubts' - 'recorded_visit')::json"
        )
        stage.database.query(sql + " WHERE id = $1", id)
        stage.database.query("TRUNCATE idempotency_key")
    path = f"/api/admin/workflows/{id}/retry"

    assert error(stage.admin.post(path), 409)["code"] == "OUTCOME_UNKNOWN"
    assert body(stage.admin.post(path, {"went_through": went_through}))["status"] == "completed"
    assert len(payments.refunds) == paid


def test_retry_does_not_repeat_a_write_that_was_done(load, stage, payments):
    workflow = refund_workflow().replace("to: end}", "to: end, condition: 'workflow.amount < 0'}")
    failed = start(load(workflow))

    again = body(stage.admin.post(f"/api/admin/workflows/{failed['id']}/retry"))

    assert [each["error"]["code"] for each in (failed, again)] == ["NO_TRANSITION"] * 2
    assert len(payments.refunds) == 1


@pytest.mark.parametrize(("code", "step"), [("CARD_EXPIRED", "check"), ("FRAUD", "end")])
def test_condition_reads_the_backends_error(load, backend, code, step):
    expired = "{from: pay, event: error, to: check, condition: \"error.code == 'CARD_EXPIRED'\"}"
    ways = f"{expired}, {{from: pay, event: error, to: end}}, {BACK}"
    user = load(refund_workflow(steps=CHECK, transitions=ways))
    backend.answer = Reply({"code": code}, 422)

    assert start(user)["current_step"]["id"] == step


def test_step_that_names_a_command_gets_its_checks_and_its_result(load, stage, payments):
    command = refund_command(
        f"{LIMIT}, capabilities: [shop:pay], output: {{fields: {{total: refunded}}}}"
    )
    user, boss = load(refund_workflow(BY_COMMAND) + command), stage.user("boss")

    refused, done, over = start(user), start(boss), start(boss)

    assert [each["error"]["code"] for each in (refused, over)] == ["FORBIDDEN"] * 2
    assert (done["state"]["total"], payments.refunds) == (400, [("1", 400)])


def test_command_after_a_timer_runs_as_the_last_person_on_any_replica(replicas, backend):
    wait = "{id: pause, name: Pause, type: wait, timeout: 3s, on_timeout: pay}"
    workflow = refund_workflow(BY_COMMAND, steps=wait).replace("step: pay", "step: pause")
    allow = "capabilities: [shop:use], allow_if: context.claims.desk == 'refunds'"
    doomed, survivor = replicas(workflow + refund_command(allow))
    instance = start(doomed.user("user", claims={"desk": "refunds"}))
    doomed.kill()

    assert finished(survivor.user("user"), instance)["status"] == "completed"
    assert backend.last.headers["x-subject-id"] == "user-alice"


@pytest.mark.parametrize("shape", [{}, LOOP])
def test_overlapping_workflows_keep_the_limit_of_their_start(load, backend, payments, shape):
    user = load(refund_workflow(**shape | {"more": f"{LIMIT}, {shape.get('more', '')}"}))
    backend.answer = lambda request: (payments(request), time.sleep(0.2))[0]

    for answer in at_once(3, lambda _: user.post("/ui/workflows/w/start", STATE)):
        assert answer.status_code == 403 or finished(user, answer.json())

    assert payments.refunds == [("1", 400)]


def test_start_with_a_key_makes_one_instance(load, stage, payments):
    user = load(refund_workflow(more=f"{LIMIT},"))
    key = f"click {time.time()}"

    instances = [*at_once(4, lambda _: start(user, key=key)), start(user, key=key)]

    assert (len({each["id"] for each in instances}), payments.refunds) == (1, [("1", 400)])
    assert start(user, STATE | {"amount": 1}, key, 409)["error"]["code"] == "CONFLICT"
    other = start(stage.user("user", subject="bo"), STATE | {"amount": 1}, key)
    assert other["id"] != instances[0]["id"]


def test_day_is_sent_in_the_zone_of_whoever_entered_it(load, backend):
    form = "forms: [{id: f, title: F, sections: [{id: s, title: S, fields: [{field: due, label: Due, type: date}]}]}]"
    pay = PAY.replace("amount: workflow.amount", "due: workflow.due")
    steps = "{id: fill, name: Fill, type: human, form_id: f}, {id: check, name: Check, type: human, form_id: f}"
    ways = f"{{from: fill, event: go, to: check}}, {BACK}"
    user = load(
        refund_workflow(pay, steps=steps, transitions=ways).replace("step: pay", "step: fill")
        + form
    )
    path = f"/ui/workflows/{start(user)['id']}/advance"

    for event, zone in (("go", "Asia/Tokyo"), ("again", "America/Lima")):
        body(
            user.post(path, {"event": event, "input": {"due": "2025-03-01"}}, {"X-Time-Zone": zone})
        )

    assert json.decode(backend.last.content)["due"] in (
        "2025-03-01T00:00:00+09:00",
        "2025-02-28T15:00:00Z",
    )


UNDO = "{id: undo, name: Undo, type: system, operation: {operation_id: reverse}, input: {path_params: {id: workflow.id}}}"
UNDONE = "{from: pay, event: error, to: undo}, {from: undo, event: completed, to: end}"


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        (LOOP, "is tried again"),
        ({"steps": UNDO, "transitions": UNDONE}, '"undo" runs as if it had failed'),
        ({"steps": f"{UNDO}, {CHECK}", "transitions": f"{UNDONE}, {BACK}, {{from: pay, event: unknown, to: check}}"}, None),
        ({"steps": UNDO, "transitions": UNDONE.replace("undo}", "undo, condition: \"error.outcome == 'refused'\"}")}, None),
        (LOOP | {"pay": PAY.replace("refund", "keyedRefund")}, None),
    ],
)  # fmt: skip
def test_validate_warns_of_undoing_or_repeating_what_may_have_happened(parts, said):
    diagnostics = compile_files(shop(refund_workflow(**parts), spec=SPEC)).diagnostics

    found = [said in each.message for each in diagnostics if each.code == "unknown-outcome"]

    assert found == ([True] if said else [])


@pytest.mark.parametrize(
    ("pay", "code"),
    [
        ("command: refnud", "unknown-reference"),
        ("command: refund, input: {amount: workflow.amount}", "unmapped-parameter"),
        (BY_COMMAND.replace("{amount:", "{amuont:"), "unknown-field"),
        (f"{BY_COMMAND}, operation: {{operation_id: batch}}", "invalid-value"),
        (f"{PAY}, route_params: {{id: workflow.id}}", "invalid-value"),
    ],
)
def test_mistake_in_a_step_that_names_a_command_is_reported(pay, code):
    files = shop(refund_workflow(pay) + refund_command(), spec=SPEC)

    assert code in [each.code for each in compile_files(files).diagnostics]
