"""Workflows that are written by hand gain what a command's approval has."""

import pytest

from gateway.demo.server import Reply
from tests.support.approvals import decide, inbox
from tests.support.payments import PAGE
from tests.support.process import body, error

DOMAIN = (
    PAGE
    + """
forms:
  - {id: asking, title: Ask, capabilities: [refund], sections: [{id: s, title: S, fields: [{field: why, label: Why, required: true}]}]}
  - {id: entering, title: Enter, capabilities: [approve], sections: [{id: s, title: S, fields: [{field: amount, label: Amount, type: number}]}]}
  - {id: deciding, title: Decide, capabilities: [approve], sections: [{id: s, title: S, fields: [{field: comment, label: Comment, type: textarea}]}]}
workflows:
  - id: w
    name: Refund
    capabilities: [refund]
    title: "{workflow.why} on {record.id}"
    start_form: asking
    subject: {page_id: order, id: workflow.order}
    unique: true
    initial_step: enter
    steps:
      - {id: enter, name: Enter, type: human, capabilities: [approve], form_id: entering}
      - id: review
        name: Review
        type: approval
        capabilities: [approve]
        form_id: deciding
        exclude_actors_of: [enter]
        timeout: 1h
        on_timeout: no
        show: [{field: total, label: Total}]
      - id: pay
        name: Pay
        type: system
        operation: {operation_id: refund}
        input: {path_params: {id: workflow.order}, body_template: {amount: workflow.amount, note: workflow.comment}}
      - {id: end, name: Paid, type: terminal, outcome: success}
      - {id: no, name: Refused, type: terminal, outcome: rejected}
    transitions:
      - {from: enter, event: entered, to: review, condition: input.amount > 0, message: Enter an amount above 0}
      - {from: review, event: approve, to: pay}
      - {from: review, event: remark, to: review}
      - {from: review, event: reject, to: no, requires: [comment]}
      - {from: pay, event: completed, to: end}
"""
)


def start(staff, order="1"):
    instance = body(staff.bob.post("/ui/workflows/w/start", {"order": order, "why": "Late"}), 201)
    return f"/ui/workflows/{instance['id']}"


def in_review(staff, order="1"):
    url = start(staff, order)
    body(staff.lea.post(f"{url}/advance", {"event": "entered", "input": {"amount": 70}}))
    return url


def test_start_form_subject_title_and_unique(load):
    staff = load(DOMAIN)

    for state, field in (({"order": "1"}, "why"), ({"why": "Late"}, "order")):
        assert (
            error(staff.bob.post("/ui/workflows/w/start", state), 422)["details"][0]["field"]
            == field
        )
    url = start(staff)

    again = staff.lea.post("/ui/workflows/w/start", {"order": 1, "why": "Too"})
    assert url[-36:] in error(again, 409)["message"]
    assert [
        r["title"] for r in body(staff.bob.get("/ui/pages/order/requests", id="1"))["items"]
    ] == ["Late on 1"]
    unmet = staff.lea.post(f"{url}/advance", {"event": "entered", "input": {"amount": 0}})
    assert error(unmet, 422)["message"] == "Enter an amount above 0"


def test_whoever_entered_the_amount_does_not_approve_it_and_the_record_must_be_seen(load, ledger):
    staff = load(DOMAIN)
    url, ledger.totals["1"] = in_review(staff), 82500

    assert (decide(staff.lea, url).status_code, inbox(staff.lea, assigned="me")) == (403, [])
    assert error(decide(staff.ann, url), 409)["code"] == "RECORD_CHANGED"
    assert (
        body(decide(staff.ann, url, seen=body(staff.ann.get(url))["seen"]))["outcome"] == "success"
    )
    assert ledger.refunds == [("1", 70)]


def test_title_holds_the_values_that_were_decided_on(load, ledger):
    staff = load(DOMAIN.replace("{workflow.why} on {record.id}", "Of {record.total}"))
    url, ledger.totals["1"] = in_review(staff), 82500

    body(decide(staff.ann, url, seen=body(staff.ann.get(url))["seen"]))

    listed = body(staff.bob.get("/ui/workflows", started="me"))["items"]
    assert body(staff.bob.get(url))["title"] == listed[0]["title"] == "Of 82500"


def test_comment_is_its_authors_alone_and_moves_no_timer(load, backend):
    staff = load(DOMAIN)
    before = body(staff.ann.get(url := in_review(staff)))

    after = body(decide(staff.ann, url, "remark", "Looks odd"))

    assert (after["expires_at"], "comment" in after["state"]) == (before["expires_at"], False)
    assert (after["history"][-1]["actor"], after["history"][-1]["data"]) == (
        "ann",
        {"comment": "Looks odd"},
    )
    assert error(decide(staff.fin, url, "reject"), 422)["details"][0]["field"] == "comment"
    body(decide(staff.fin, url))
    assert backend.requests[-1].json == {"amount": 70}


def test_requester_reads_why_it_was_rejected_and_nothing_else_of_the_steps(load):
    staff = load(DOMAIN)

    body(decide(staff.ann, url := in_review(staff), "reject", "No receipt"))

    view = body(staff.bob.get(url))
    assert (view["outcome"], view["reason"], "amount" in view["state"]) == (
        "rejected",
        "No receipt",
        False,
    )


@pytest.mark.parametrize("every", [False, True])
def test_administrator_moves_instances_to_the_mended_definition(load, ledger, backend, every):
    staff = load(DOMAIN)
    failing, waiting = in_review(staff), in_review(staff, "2")
    backend.answer = lambda r: (
        Reply({}, 422) if r.method == "POST" and "account" not in r.json else ledger(r)
    )
    assert body(decide(staff.ann, failing))["status"] == "failed"
    load(DOMAIN.replace("body_template: {", "body_template: {account: 7, "))
    admin, url = staff.gateway.admin, failing.replace("/ui", "/api/admin")
    assert body(staff.ann.post(f"{failing}/retry"))["status"] == "failed"

    found = body(admin.get(f"{url}/difference"))

    changed = [
        line.replace(" ", "") for line in found["difference"].split("\n")[2:] if line[0] in "+-"
    ]
    assert (changed, found["others"]) == (["+account:7"], 1)
    assert error(admin.post(f"{url}/move", {"to": "what was not seen"}), 409)
    assert error(staff.ann.post(f"{url}/move", {"to": found["to"]}), 403)
    assert body(admin.post(f"{url}/move", {"to": found["to"], "all": every}))["moved"] == 1 + every
    assert body(staff.ann.post(f"{failing}/retry"))["outcome"] == "success"
    assert body(decide(staff.ann, waiting))["outcome"] == ("success" if every else "failed")


def test_write_that_is_tried_again_is_still_held_to_what_was_seen(load, ledger, backend):
    staff = load(DOMAIN + "      - {from: pay, event: error, to: pay}\n")
    url = in_review(staff)

    def refusing_once(request):
        if request.method == "POST" and not ledger.totals:
            ledger.totals["1"] = 82500
            return Reply({}, 409)
        return ledger(request)

    backend.answer = refusing_once

    assert (error(decide(staff.ann, url), 409)["code"], ledger.refunds) == ("RECORD_CHANGED", [])


def test_instance_of_an_earlier_release_keeps_out_its_actors_once_it_is_moved(load):
    staff = load(DOMAIN.replace("exclude_actors_of: [enter]", "exclude_starter: true"))
    url = in_review(staff)
    staff.gateway.database.query(
        "UPDATE workflow_instance SET body = body::jsonb - 'actors' - 'decided_at'"
    )
    load(DOMAIN)
    admin, own = staff.gateway.admin, url.replace("/ui", "/api/admin")

    body(admin.post(f"{own}/move", {"to": body(admin.get(f"{own}/difference"))["to"]}))

    assert (decide(staff.lea, url).status_code, decide(staff.ann, url).status_code) == (403, 200)


def test_password_in_the_state_is_sealed_until_it_ends(load, backend):
    text = DOMAIN.replace(
        "required: true}", "required: true}, {field: pin, label: PIN, type: password}"
    )
    staff = load(text.replace("note: workflow.comment", "pin: workflow.pin"))
    state, database = {"order": "1", "why": "Late", "pin": "hunter2-pin"}, staff.gateway.database
    id = body(staff.bob.post("/ui/workflows/w/start", state), 201)["id"]
    body(
        staff.lea.post(f"/ui/workflows/{id}/advance", {"event": "entered", "input": {"amount": 7}})
    )

    assert "hunter2" not in str(database.query("SELECT * FROM workflow_instance, secret"))
    body(decide(staff.ann, f"/ui/workflows/{id}"))

    assert backend.last_write.json == {"amount": 7, "pin": "hunter2-pin"}
    assert "hunter2" not in str(database.query("SELECT * FROM workflow_instance"))
    assert database.query(f"SELECT FROM secret WHERE id = 'request:{id}'") == []
