"""The example's order approval, with whole bodies compared."""

from decimal import Decimal
from uuid import uuid4

import pytest

from tests.support.files import ROOT
from tests.support.process import body, error, run_cli

ORDER = {
    "order_id": "ord-789",
    "order_total": Decimal("15000.00"),
    "customer_email": "c@example.com",
}
NAMES = {
    "review": "Review Order",
    "process": "Process Order",
    "notify": "Send Notification",
    "approved": "Approved",
    "rejected": "Rejected",
}
REVIEW = {"id": "review", "name": "Review Order", "type": "action", "status": "pending"}
FORM = {"id": "orders.approval_form", "title": "Review Order", "sections": [], "actions": []}
ENTERED = {"step_id": "review", "event": "step_entered", "actor": "user-bob"}


def timeless(instance):
    assert all(entry.pop("timestamp").endswith("Z") for entry in instance["history"])
    for name in ("created_at", "expires_at", "seen"):
        instance.pop(name, None)
    for record in instance["records"]:
        record["values"] = {each["field"]["label"]: each["value"] for each in record["values"]}
    return instance


def steps(**statuses):
    return [{"id": id, "name": NAMES[id], "status": status} for id, status in statuses.items()]


@pytest.fixture
def bob(example):
    return example.user("order_clerk", subject="user-bob")


@pytest.fixture
def started(bob):
    yield (instance := body(bob.post("/ui/workflows/orders.approval/start", ORDER), 201))
    bob.post(f"/ui/workflows/{instance['id']}/cancel")  # since an order has one open request


def test_clerk_starts_and_approver_approves(example, started):
    alice, url = example.user("order_approver"), f"/ui/workflows/{started['id']}"
    common = {"id": started["id"], "workflow_id": "orders.approval", "name": "Order Approval"}
    order = {"Customer": "Ana Okafor", "Total": Decimal("15000.00"), "Status": "pending"}
    record = {"id": "ord-789", "name": "Order ORD-2025-004", "route": "/orders/ord-789"}
    common |= {"title": "Confirm ORD-2025-004 for 15000.00", "started_by": "user-bob"}
    common["records"] = [record | {"values": order}]
    assert timeless(started) == common | {
        "status": "active",
        "version": 1,
        "state": ORDER,
        "current_step": REVIEW | {"form": FORM, "actions": []},
        "steps": steps(
            review="pending",
            process="future",
            notify="future",
            approved="future",
            rejected="future",
        ),
        "history": [ENTERED],
    }

    notes_field = {"id": "approval_notes", "label": "Notes", "type": "textarea", "required": False}
    assert body(alice.get(url))["current_step"] == REVIEW | {
        "form": FORM
        | {"sections": [{"id": "approval", "title": "Approval", "fields": [notes_field]}]},
        "actions": [
            {
                "id": "approve",
                "label": "Approve",
                "icon": "check",
                "style": "primary",
                "event": "approved",
            },
            {
                "id": "reject",
                "label": "Reject",
                "icon": "close",
                "style": "danger",
                "event": "rejected",
            },
        ],
    }

    notes = {"approval_notes": "Stock available."}
    finished = body(alice.post(f"{url}/advance", {"event": "approved", "input": notes}))

    assert body(alice.get(url)) == finished
    assert finished["state"].pop("confirmed_at")
    done = {"event": "step_completed", "actor": "system", "outcome": "completed"}
    assert timeless(finished) == common | {
        "status": "completed",
        "outcome": "success",
        "version": 4,
        "state": ORDER | notes | {"approved_by": "user-alice"},
        "current_step": {
            "id": "approved",
            "name": "Approved",
            "type": "terminal",
            "status": "completed",
        },
        "steps": steps(
            review="completed", process="completed", notify="completed", approved="completed"
        ),
        "history": [
            ENTERED,
            done
            | {"step_id": "review", "actor": "user-alice", "outcome": "approved", "data": notes},
            done | {"step_id": "process"},
            done | {"step_id": "notify"},
            {"event": "workflow_completed", "actor": "system"},
        ],
    }
    [sent] = example.backends.orders.writes
    assert sent.target == "/api/v1/orders/ord-789/confirm"
    assert sent.json == {"approvedBy": "user-alice", "approvalNotes": "Stock available."}
    assert sent.headers["authorization"] == alice.headers["Authorization"]
    assert example.logged("order approved", order_id="ord-789")
    entries = body(example.admin.get("/api/admin/audit", resource_id=started["id"]))["items"]
    assert [(entry["event"], entry["subject_id"]) for entry in entries] == [
        ("workflow.completed", "user-alice"),
        ("workflow.advanced", "user-alice"),
        ("workflow.started", "user-bob"),
    ]
    assert example.metric(
        'gateway_workflow_completions_total{final_status="completed",workflow_id="orders.approval"}'
    )
    assert alice.headers["Authorization"][7:] not in str(
        example.database.query("SELECT * FROM workflow_instance")
    )


def test_another_tenants_instance_is_as_missing_as_one_that_never_was(example, started):
    eve = example.user("admin", tenant="evil-corp", subject="user-bob")
    missing = {"code": "NOT_FOUND", "message": "Workflow not found"}

    for id in (started["id"], uuid4(), "wf-uuid-001", "%00"):
        assert error(eve.get(f"/ui/workflows/{id}"), 404) == missing
        assert error(eve.post(f"/ui/workflows/{id}/advance", {"event": "approved"}), 404) == missing
        assert error(eve.post(f"/ui/workflows/{id}/cancel"), 404) == missing
    assert body(eve.get("/ui/workflows"))["items"] == []
    assert error(example.user("order_viewer").get(f"/ui/workflows/{started['id']}"), 404) == missing


def test_bad_advance_is_refused_and_changes_nothing(example, bob, started):
    alice, url = example.user("order_approver"), f"/ui/workflows/{started['id']}"
    bob_promoted = example.user("order_approver", subject="user-bob")

    def advance(user, **request):
        return user.post(f"{url}/advance", {"event": "approved"} | request)

    assert error(advance(bob), 403)
    assert error(advance(bob_promoted), 403)
    assert error(advance(alice, event="timeout"), 422)["code"] == "INVALID_TRANSITION"
    assert (
        error(advance(alice, input={"order_id": "ord-1"}), 422)["details"][0]["field"] == "order_id"
    )
    assert error(advance(alice, version=7), 409)["code"] == "CONFLICT"
    assert error(alice.post(f"{url}/advance"), 400)
    assert error(bob.post("/ui/workflows/orders.approval/start", {"approved_by": "x"}), 422)
    assert error(alice.post("/ui/workflows/orders.approval/start", ORDER), 403)
    assert body(bob.get(url)) == started

    assert body(bob.post(f"{url}/cancel", {"reason": "Mistake"}))["status"] == "cancelled"
    assert error(advance(alice), 409)["code"] == "WORKFLOW_NOT_ACTIVE"
    assert example.backends.orders.writes == []


def test_diagram_shows_every_step_and_way():
    lines = [
        line.strip() for line in run_cli("diagram", "orders.approval", cwd=ROOT).stdout.splitlines()
    ]

    assert lines[:3] == ["flowchart TD", 's0["Review Order"]', 's1[["Process Order"]]']
    assert {'s0 -->|"rejected"| s4', 'deadline((deadline)) -.->|"timeout"| s5'} <= set(lines)
