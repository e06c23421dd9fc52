"""What was approved is exactly what is sent, on the record as the approver saw it."""

import time

import pytest

from gateway.demo.server import Reply
from tests.api.test_mcp import call, tools
from tests.support.approvals import APPROVAL, POLICY, SPEC, Staff, ask, decide, domain, inbox
from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.payments import refund_workflow
from tests.support.process import body, error
from tests.support.waiting import until

TWO = f"{APPROVAL}, count: 2"


def shown(values):
    return {each["field"]["label"]: each.get("value") for each in values}


def test_large_refund_waits_and_is_then_sent_as_the_requester(load, ledger, backend):
    staff = load()
    assert body(staff.bob.command("refund", {"amount": 500}, id="2"))["success"]

    url = ask(staff.bob, note="Broken")

    assert (ledger.order("1")["refunded"], inbox(staff.bob, assigned="me")) == (0, [])
    assert inbox(staff.ann, assigned="me") == inbox(staff.bob, started="me") == ["Refund 600 on 1"]
    view = body(staff.ann.get(url))
    assert shown(view["input"]) == {"Amount": 600, "Note": "Broken", "ID": "1"}
    [record] = view["records"]
    assert (record["route"], shown(record["values"])) == ("/orders/1", {"Order total": 15000})
    done = body(decide(staff.ann, url, comment="Fine", seen=view["seen"]))
    assert (done["status"], done["outcome"], ledger.refunds[1:]) == (
        "completed",
        "success",
        [("1", 600)],
    )
    assert backend.requests[-1].json == {"amount": 600, "note": "Broken"}
    history = body(staff.bob.get("/ui/pages/order/history", id="1"))["items"]
    assert [(each["label"], each["subject_id"]) for each in history] == [
        ("Refund", "bob"), ("Refund: approved", "ann"), ("Refund: requested", "bob")
    ]  # fmt: skip


@pytest.mark.parametrize(("input", "route"), [({"amount": "600"}, {}), ({"amount": None}, {}), ({}, {}), ({"note": "x"}, {"amount": 1})])  # fmt: skip
def test_when_that_is_true_in_any_spelling_or_cannot_be_decided_asks(load, ledger, input, route):
    answer = load().bob.command("refund", input, id="1", **route)

    assert (answer.status_code, "success" in answer.json(), ledger.refunds) == (202, False, [])


def test_command_is_checked_in_full_before_anybody_is_asked(load):
    staff = load(domain(more="allow_if: input.amount < record.total"))

    assert error(staff.bob.command("refund", {"amount": "lots"}, id="1"), 422)
    assert error(staff.bob.command("refund", {"amount": 20000}, id="1"), 403)
    assert error(staff.vic.command("refund", {"amount": 600}, id="1"), 403)
    assert error(staff.lea.post("/ui/workflows/refund.approval/start", {"amount": 1}), 403)
    assert inbox(staff.ann) == []


def test_requester_never_approves_and_no_approver_changes_the_input(load, ledger):
    staff = load()
    url = ask(staff.lea)

    assert "somebody else" in error(decide(staff.lea, url), 403)["message"]
    assert error(decide(staff.vic, url), 404)
    assert error(staff.ann.post(f"{url}/cancel"), 403)
    changed = staff.ann.post(f"{url}/advance", {"event": "approve", "input": {"amount": 9}})
    assert error(changed, 422)["details"][0]["field"] == "amount"
    assert ledger.refunds == []


def test_changed_record_is_shown_and_must_have_been_seen(load, ledger):
    staff = load()
    url = ask(staff.bob)
    stale, ledger.totals["1"] = body(staff.ann.get(url))["seen"], 82500

    for seen in ({}, {"seen": stale}):
        assert error(decide(staff.ann, url, **seen), 409)["code"] == "RECORD_CHANGED"
    view = body(staff.ann.get(url))
    [total] = view["records"][0]["values"]
    assert (total["before"], total["value"], total["changed"], ledger.refunds) == (
        15000,
        82500,
        True,
        [],
    )
    assert body(decide(staff.ann, url, seen=view["seen"]))["outcome"] == "success"


def test_record_that_changes_between_the_approval_and_the_write_goes_back(load, ledger, backend):
    staff = load()
    url, reads = ask(staff.bob), []

    def changing(request):
        reads.append(request)
        ledger.totals["1"] = 15000 if len(reads) == 1 else 82500
        return ledger(request)

    backend.answer = changing

    assert error(decide(staff.ann, url), 409)["code"] == "RECORD_CHANGED"
    assert (ledger.refunds, inbox(staff.ann, assigned="me")) == ([], ["Refund 600 on 1"])


def test_two_approvals_are_of_two_people_and_of_one_state_of_the_record(load, ledger):
    staff = load(domain(TWO))
    url = ask(staff.bob)

    assert body(decide(staff.ann, url))["current_step"]["approved_by"] == ["ann@example.com"]
    assert error(decide(staff.ann, url), 403)
    assert inbox(staff.ann, assigned="me") == []
    ledger.totals["1"] = 82500
    seen = body(staff.fin.get(url))["seen"]
    assert body(decide(staff.fin, url, seen=seen))["current_step"]["approved_by"] == [
        "fin@example.com"
    ]
    assert (ledger.refunds, len(inbox(staff.ann, assigned="me"))) == ([], 1)
    assert body(decide(staff.ann, url, seen=seen))["outcome"] == "success"


def test_approval_lapses_with_its_givers_permission(load, ledger):
    staff = load(domain(TWO))
    body(decide(staff.ann, url := ask(staff.bob)))

    load(domain(TWO), policy=POLICY.replace("approver: [approve]", "approver: [view]"))

    assert (body(decide(staff.fin, url))["status"], ledger.refunds) == ("active", [])


def test_rejection_needs_a_reason_which_the_requester_reads(load, ledger):
    staff = load()
    url = ask(staff.bob)

    for comment in (None, "  "):
        [detail] = error(decide(staff.ann, url, "reject", comment), 422)["details"]
        assert (detail["field"], detail["message"]) == ("comment", "Say why you reject it")
    ledger.totals["1"] = 1
    body(decide(staff.ann, url, "reject", "Too much"))

    view = body(staff.bob.get(url))
    assert (view["outcome"], view["reason"], ledger.refunds) == ("rejected", "Too much", [])
    assert (inbox(staff.bob, outcome="rejected"), inbox(staff.bob, outcome="success")) == (
        ["Refund 600 on 1"],
        [],
    )
    assert ask(staff.bob) != url


def test_one_record_has_one_open_request_which_its_page_shows(load):
    staff = load(domain(more="idempotency: {ttl: 1h}"))

    answers = at_once(4, lambda n: staff.bob.command("refund", {"amount": 600 + n}, id="1"))

    [first] = (each.json()["approval"]["id"] for each in answers if each.status_code == 202)
    assert [first in error(each, 409)["message"] for each in answers if each.is_error] == [True] * 3
    own, others = (
        body(u.get("/ui/pages/order/requests", id="1"))["items"] for u in (staff.ann, staff.vic)
    )
    assert ([each["id"] for each in own], others[0]["title"], "id" in others[0]) == (
        [first],
        "Refund",
        False,
    )
    keyed = [
        staff.bob.command("refund", {"amount": 600}, {"Idempotency-Key": "k"}, id="2") for _ in "12"
    ]
    assert body(keyed[0], 202) == body(keyed[1], 202)


@pytest.mark.parametrize("change", [
    {"policy": POLICY.replace("clerk: [refund]", "clerk: [view]")},
    {"text": domain(more="allow_if: input.amount < 100")},
])  # fmt: skip
def test_requesters_checks_are_made_again_when_it_is_sent(load, ledger, change):
    url = ask(load().bob)

    view = body(decide(load(**change).ann, url))

    assert (view["status"], view["error"]["code"], ledger.refunds) == ("failed", "FORBIDDEN", [])


@pytest.mark.parametrize("text", [domain(mapping="= input.amount * 1000"), domain(TWO)])
def test_request_is_not_sent_by_a_definition_that_sends_or_asks_for_more(load, ledger, text):
    url = ask(load().bob)
    staff = load(text)

    assert error(decide(staff.ann, url), 409)["code"] == "DEFINITION_CHANGED"
    assert (ledger.refunds, body(decide(staff.ann, url, "reject", "Ask again"))["outcome"]) == (
        [],
        "rejected",
    )


def test_failed_write_goes_to_the_approvers_who_can_try_again(load, ledger, backend):
    staff = load()
    url = ask(staff.bob)
    backend.answer = lambda r: Reply({}, 422) if r.method == "POST" else ledger(r)

    assert body(decide(staff.ann, url))["recoveries"] == ["retry", "give_up"]

    assert inbox(staff.fin, assigned="me") == ["Refund 600 on 1"]
    assert len(body(staff.gateway.admin.get("/api/admin/workflows", stuck="true"))["items"]) == 1
    assert error(staff.bob.post(f"{url}/retry"), 403)
    assert error(staff.bob.command("refund", {"amount": 600}, id="1"), 409)
    backend.answer = ledger
    assert body(staff.fin.post(f"{url}/retry"))["outcome"] == "success"
    assert (ledger.refunds, inbox(staff.fin, assigned="me")) == ([("1", 600)], [])


@pytest.mark.parametrize("way", ["went through", "give up"])
def test_write_whose_answer_is_lost_is_not_sent_again_on_a_guess(load, ledger, proxy, way):
    staff = load()
    url = ask(staff.bob)
    proxy.once("drop after")

    assert body(decide(staff.ann, url))["error"]["outcome"] == "unknown"

    assert error(staff.ann.post(f"{url}/retry"), 409)["code"] == "OUTCOME_UNKNOWN"
    assert error(staff.bob.post(f"{url}/give-up"), 403)
    if way == "give up":
        assert body(staff.ann.post(f"{url}/give-up", {"reason": "Paid by hand"}))["given_up"]
        assert error(staff.gateway.admin.post(url.replace("/ui", "/api/admin") + "/retry", {"went_through": False}), 409)  # fmt: skip
    else:
        assert body(staff.ann.post(f"{url}/retry", {"went_through": True}))["outcome"] == "success"
    assert (ledger.refunds, inbox(staff.ann, assigned="me")) == ([("1", 600)], [])
    assert (
        staff.gateway.database.query(f"SELECT FROM secret WHERE id = 'request:{url[-36:]}'") == []
    )


@pytest.mark.parametrize("end", ["approve", "reject", "cancel"])
def test_password_and_file_are_sealed_and_go_when_it_ends(load, backend, end):
    staff = load()
    parts = {"input": '{"amount": 600, "pin": "hunter2-pin"}', "route_params": '{"id": "1"}'}
    files = {"proof": ("slip.txt", b"paid in cash", "text/plain")}
    id = body(staff.bob.post("/ui/commands/refund", data=None, files=files | {k: (None, v) for k, v in parts.items()}), 202)["approval"]["id"]  # fmt: skip
    url, database = f"/ui/workflows/{id}", staff.gateway.database
    tables = ("workflow_instance", "workflow_event", "audit_entry", "secret", "idempotency_key")

    stored = (
        str([database.query(f"SELECT * FROM {table}") for table in tables])
        + staff.ann.get(url).text
    )
    assert [
        text for text in ("hunter2-pin", "paid in cash", "cGFpZCBpbiBjYXNo") if text in stored
    ] == []
    assert (
        staff.ann.get(f"{url}/files/1").content,
        staff.vic.get(f"{url}/files/1").status_code,
    ) == (b"paid in cash", 404)
    body(staff.bob.post(f"{url}/cancel") if end == "cancel" else decide(staff.ann, url, end, "So"))

    sent = [request.json for request in backend.requests if request.method == "POST"]
    assert sent == [{"amount": 600, "pin": "hunter2-pin", "proof": "cGFpZCBpbiBjYXNo"}] * (
        end == "approve"
    )
    assert database.query(f"SELECT FROM secret WHERE id = 'request:{id}'") == []
    assert error(staff.ann.get(f"{url}/files/1"), 404)


def test_hidden_values_are_in_no_title_and_only_before_those_who_may_see_them(load):
    approval = "by: [approve], title: '{input.note} {input.pin} {record.margin}', show: [{field: margin, label: Margin}]"
    text = domain(approval).replace(
        "label: Refunded}", "label: Refunded}, {field: margin, label: M, visibility: margins}"
    )
    policy = POLICY.replace("clerk: [refund]", "clerk: [refund, notes]")
    staff = load(text.replace("label: Note}", "label: Note, visibility: notes}"), policy=policy)

    url = ask(staff.bob, note="private-note", pin="1234")

    seen = staff.ann.get(url).text + staff.ann.get("/ui/workflows").text
    assert ("private-note" in seen, "4242" in seen, inbox(staff.ann, q="private")) == (
        False,
        False,
        [],
    )
    assert shown(body(staff.fin.get(url))["records"][0]["values"]) == {"Margin": 4242}
    assert [v["field"]["label"] for v in body(staff.ann.get(url))["input"] if v.get("hidden")] == [
        "Note"
    ]


def test_approver_outside_the_records_row_rule_does_not_see_the_request(load):
    rules = "row_rules: [{id: own, field: owner, equals: context.claims.owners, unless: refund}]"
    staff = load(rules + domain(more="rules: [own]"))
    inside = staff.gateway.user("approver", subject="ida", claims={"owners": ["user-alice"]})
    url = ask(staff.bob)

    assert (inbox(staff.ann), decide(staff.ann, url).status_code) == ([], 404)
    assert (len(inbox(inside, assigned="me")), body(decide(inside, url))["outcome"]) == (
        1,
        "success",
    )


def test_step_of_a_workflow_does_not_get_round_the_approval(load, ledger):
    pay = "command: refund, route_params: {id: workflow.id}, input: {amount: workflow.amount}"
    staff = load(domain() + refund_workflow(pay))

    view = body(staff.lea.post("/ui/workflows/w/start", {"id": "1", "amount": 600}), 201)

    assert (view["error"]["code"], ledger.refunds) == ("APPROVAL_REQUIRED", [])


def test_thread_is_for_all_who_see_it_and_moves_no_timer(load, ledger):
    staff = load(domain(f"{APPROVAL}, timeout: 2s"))
    before = body(staff.ann.get(url := ask(staff.bob)))
    time.sleep(0.2)

    after = body(staff.ann.post(f"{url}/comments", {"text": "<b>Why?</b>\0"}))

    assert (after["version"], after["expires_at"]) == (before["version"], before["expires_at"])
    [comment] = body(staff.bob.get(url))["comments"]
    assert (comment["author"], comment["text"]) == ("ann", "<b>Why?</b>\0")
    assert error(staff.vic.post(f"{url}/comments", {"text": "Hello"}), 404)
    assert "MAX_COMMENT_LENGTH" in str(
        error(staff.bob.post(f"{url}/comments", {"text": "x" * 10001}), 422)
    )
    until(lambda: body(staff.bob.get(url))["current_step"]["id"] == "expired")
    assert (decide(staff.ann, url).status_code, ledger.refunds) == (409, [])


def test_inbox_calls_no_backend_and_can_be_searched(load, backend):
    staff = load()
    for n, user in enumerate([staff.bob, staff.lea, staff.bob]):
        ask(user, 600 + n, id=f"{n}_")
    backend.requests.clear()

    assert (
        inbox(staff.ann, assigned="me", q="LEA@")
        == inbox(staff.lea, started="me")
        == ["Refund 601 on 1_"]
    )
    assert (inbox(staff.ann, q="2_"), inbox(staff.ann, q="%"), backend.requests) == (
        ["Refund 602 on 2_"],
        [],
        [],
    )


def test_agent_asks_and_follows_its_request_and_has_no_way_to_approve(
    serve, tmp_path, backend, ledger
):
    text = domain(more="agents: true").replace(
        "{field: proof, label: Proof, type: file}", "{field: proof, label: Proof}"
    )
    files = shop(text, spec=SPEC, url=backend.url, policy=POLICY)
    staff = Staff(serve("--config", write(tmp_path / "config", files), GATEWAY_MCP="true"))

    asked = call(staff.lea, "refund", input={"amount": 600}, route_params={"id": "1"})

    id = asked["approval"]["id"]
    assert (call(staff.lea, "workflow_status", id=id)["status"], ledger.refunds) == ("active", [])
    assert not any(
        "event" in each["inputSchema"]["properties"] for each in tools(staff.lea).values()
    )
    assert body(decide(staff.ann, f"/ui/workflows/{id}"))["outcome"] == "success"
    [entry] = body(staff.gateway.admin.get("/api/admin/audit", event="workflow.started"))["items"]
    assert entry["details"]["via"] == "mcp"
