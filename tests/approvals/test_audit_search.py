"""One search says who has changed a record, and who approved that."""

import csv

from tests.support.process import body
from tests.support.waiting import until


def test_record_is_found_by_its_name_with_its_requests_and_decisions(example):
    bob, carol = (
        example.user(role, subject=f"u-{name}", email=f"{name}@example.com")
        for name, role in (("=bob", "order_manager"), ("carol", "order_approver"))
    )
    root = example.user("admin", subject="root", admin=True)
    id = body(bob.command("orders.refund", {"amount": 600}, id="ord-789"), 202)["approval"]["id"]
    body(carol.post(f"/ui/workflows/{id}/advance", {"event": "approve"}))
    body(bob.command("orders.cancel", {"reason": "Late"}, id="ord-123"))

    def found(**query):
        rows = body(root.get("/api/admin/audit", **query))["items"]
        return [(row["subject_name"], row["label"], row["record_name"]) for row in rows]

    name = "Order ORD-2025-004"
    story = [
        ("=bob@example.com", "Refund", name),
        ("carol@example.com", "Refund: approved", name),
        ("=bob@example.com", "Refund: requested", name),
    ]
    until(lambda: found(record="ord-2025-004") == story)
    assert found(record="ord-789") == story
    assert found(record="ORD-2024-001") == [("=bob@example.com", "Cancel", "ORD-2024-001")]
    assert found(person="carol@", command="refund", event="workflow.advanced") == story[1:2]
    assert found(record="no such order") == []
    text = root.get("/api/admin/audit/export", record="ord-789").text
    rows = [*csv.reader(text.splitlines())][1:]
    assert [row[1:5] for row in rows[:2]] == [
        ["'=bob@example.com", "Refund", name, "succeeded"],
        ["carol@example.com", "Refund: approved", name, "succeeded"],
    ]
    assert bob.get("/api/admin/audit/export").status_code == 403
