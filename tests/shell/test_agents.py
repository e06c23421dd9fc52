"""The official MCP clients against the demo, and a person who approves what they start."""

import asyncio
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import httpx2
import pytest
from mcp import Client
from mcp.client.streamable_http import streamable_http_client

from tests.support.files import ROOT, node_folder
from tests.support.process import Gateway, body


@pytest.fixture(scope="module")
def demo(browser, tmp_path_factory, new_database):
    variables = {"GATEWAY_DATABASE_URL": new_database().url, "GATEWAY_MCP": "true"}
    with Gateway(tmp_path_factory.mktemp("demo"), "demo", **variables) as gateway:
        yield gateway


def in_python(url, token, calls, _):
    async def run():
        headers = {"authorization": f"Bearer {token}"}
        async with (
            httpx2.AsyncClient(headers=headers, trust_env=False) as http,
            Client(streamable_http_client(url, http_client=http)) as client,
        ):
            names = [tool.name for tool in (await client.list_tools()).tools]
            return names, [(await client.call_tool(*call)).structured_content for call in calls]

    with ThreadPoolExecutor(1) as apart:  # Playwright keeps a loop running on this thread
        return apart.submit(asyncio.run, run()).result()


def in_typescript(url, token, calls, folder):
    shutil.copy(ROOT / "tests/support/agent.mjs", folder)
    (folder / "node_modules").symlink_to(node_folder() / "node_modules")
    return json.loads(
        subprocess.check_output(["node", "agent.mjs", url, token, json.dumps(calls)], cwd=folder)
    )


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
