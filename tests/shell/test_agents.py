"""The official MCP clients against the demo, and a person who approves what they start."""

import pytest

from tests.support.agents import in_python, in_typescript
from tests.support.process import Gateway, body


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory, new_database):
    variables = {"GATEWAY_DATABASE_URL": new_database().url, "GATEWAY_MCP": "true"}
    with Gateway(tmp_path_factory.mktemp("demo"), "demo", **variables) as gateway:
        yield gateway


@pytest.mark.parametrize("agent", [in_python, in_typescript])
def test_agent_reads_writes_and_asks_for_an_approval(agent, demo, tab, tmp_path):
    token = body(demo.anonymous.post("/api/auth/persona", {"name": "bob"}))["token"]
    bob = demo.bearing(token)
    pending = body(bob.get("/ui/pages/orders.list/data", status="pending", page_size=2))["items"]
    order = {"customer_id": "cus-001", "total_amount": 12.5, "shipping_address": "By the agent"}
    calls = [
        ("orders_list", {"status": "pending", "page_size": 2}),
        ("orders_create", {"input": order}),
        ("orders_approval", {"order_id": pending[0]["id"], "order_total": 5}),
    ]

    names, (rows, created, started) = agent(f"{demo.url}/mcp", token, calls, tmp_path)

    assert {"orders_detail", "search", "workflow_status"} < set(names)
    assert not {"orders_update", "orders_refund", "inventory_list"} & set(names)
    assert [row["id"] for row in rows["items"]] == [row["id"] for row in pending]
    made = body(bob.get("/ui/pages/orders.detail/data", id=created["result"]["id"]))
    assert made["shipping_address"] == "By the agent"
    carol = tab(demo).as_persona("Carol", f"/-/workflows/{started['id']}")
    carol.press("Approve")
    carol.shows("Completed")
    assert (
        body(bob.get("/ui/pages/orders.detail/data", id=pending[0]["id"]))["status"] == "confirmed"
    )
