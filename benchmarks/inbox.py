"""What an inbox page costs with 10,000 and with 100,000 instances stored."""

import asyncio
import statistics
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx

from gateway.app import create_app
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
        summary::jsonb || jsonb_build_object('id', copy)
    FROM copies, workflow_instance WHERE id = $1
)
INSERT INTO workflow_door (instance_id, key, barred, created_at)
SELECT copy, key, barred, at FROM copies, workflow_door WHERE instance_id = $1
"""


async def main(data: Path) -> None:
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

        start = "http://gateway/ui/workflows/orders.approval/start"
        id = (await client.post(start, headers=bearer("order_clerk"))).json()["id"]
        cases = {
            "all wait for the caller": ("order_approver", 25),
            "none does": ("order_viewer", 0),
        }
        took = []
        for copies in (9_999, 90_000):
            await DB.fetch(COPY, id, copies)
            await DB.fetch("ANALYZE")
            took.append([await milliseconds(bearer(role), rows) for role, rows in cases.values()])
    for case, small, large in zip(cases, *took, strict=True):
        print(f"Inbox, {case}: {large:.1f} ms / {small:.1f} ms = {large / small:.2f} (at most 2)")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        asyncio.run(main(Path(scratch)))
