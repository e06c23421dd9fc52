"""What an inbox page costs with 10,000 and with 100,000 instances stored."""

import asyncio
import os
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from gateway.app import create_app
from gateway.demo.customers import Customers
from gateway.demo.orders import Orders
from gateway.demo.server import Reply, Request, Server
from gateway.request.context import User
from gateway.settings import Settings
from gateway.store.engine import DB

ROOT = Path(__file__).parents[1]
REQUESTS = 300

# Copies of one real instance with its doors, each a little older than the one before.
COPY = """
WITH copies AS (
    SELECT gen_random_uuid() AS copy, now() - n * interval '1 second' AS at
    FROM generate_series(1, $2) n
), instances AS (
    INSERT INTO workflow_instance
    SELECT copy, tenant_id, workflow_id, tree_id, status, version, due_at, at, body,
        summary::jsonb || jsonb_build_object('id', copy), starter, words
    FROM copies, workflow_instance WHERE id = $1
)
INSERT INTO workflow_door (instance_id, key, barred, created_at)
SELECT copy, key, barred, at FROM copies, workflow_door WHERE instance_id = $1
"""


async def main(data: Path, requests: list[object]) -> None:
    app = create_app(Settings(config=ROOT, data_dir=data, database_url=None, log_level="error"))
    transport = httpx.ASGITransport(app)
    async with app.running() as services, httpx.AsyncClient(transport=transport) as client:

        def bearer(role: str) -> dict[str, str]:
            user = User(subject=role, tenant="acme-corp", roles=(role,))
            return {"Authorization": f"Bearer {services.identity.signer.user_token(user, 3600)}"}

        async def milliseconds(headers: dict[str, str], rows: int) -> float:
            times = []
            for _ in range(REQUESTS):
                started = time.perf_counter()
                answer = await client.get(
                    "http://gateway/ui/workflows?assigned=me", headers=headers
                )
                times.append(time.perf_counter() - started)
                assert len(answer.json()["items"]) == rows
            return statistics.median(times) * 1000

        refund = {"route_params": {"id": "ord-789"}, "input": {"amount": 600}}
        asked = await client.post(
            "http://gateway/ui/commands/orders.refund", json=refund, headers=bearer("order_clerk")
        )
        id, calls = asked.json()["approval"]["id"], len(requests)
        cases = {
            "all wait for the caller": ("order_approver", 25),
            "none does": ("order_viewer", 0),
        }
        took = []
        for copies in (9_999, 90_000):
            await DB.fetch(COPY, id, copies)
            await DB.fetch("ANALYZE")
            took.append([await milliseconds(bearer(role), rows) for role, rows in cases.values()])
    print(f"Calls of a backend for all of these pages: {len(requests) - calls}")
    for case, small, large in zip(cases, *took, strict=True):
        print(f"Inbox, {case}: {large:.1f} ms / {small:.1f} ms = {large / small:.2f} (at most 2)")


if __name__ == "__main__":
    orders, requests = Orders(Customers()), list[object]()

    def counted(request: Request) -> Reply:
        requests.append(request)
        return orders(request)

    with TemporaryDirectory() as scratch, Server(counted) as server:
        os.environ["ORDERS_URL"] = server.url
        asyncio.run(main(Path(scratch), requests))
