"""A Python capability call against the menu, and event delivery against PgQueuer alone."""

import asyncio
import os
import statistics
import time
from datetime import timedelta

import asyncpg
import httpx
import rig
import uvloop
from pgqueuer import AsyncpgDriver, Job, Queries, QueueManager
from pgqueuer.types import QueueExecutionMode

EVENTS, BURST = 10_000, 1000
PAYLOAD = b"x" * 400  # about the size of a stored delivery

FILES = {
    "policies/roles.yaml": 'roles: {admin: ["*"]}',
    "manifests/installations.yaml": """
workspaces: {acme: {extensions: {bench: {version: 1.0.0}}}}
""",
    "manifests/bench/1.0.0/manifest.yaml": """
apiVersion: gateway/v1
metadata: {key: bench, name: Bench, version: 1.0.0}
runtime: {type: python, module: bench}
provides:
  - key: bench.greet
    permission: bench.use
    input_schema: {type: object, required: [name], properties: {name: {type: string}}}
  - {key: bench.burst}
capabilities: [{kind: event:emit, target: "tick.*"}]
models:
  - {key: Row, table: rows, columns: [{name: id, type: integer, primary_key: true}]}
contributions:
  subscriptions:
    - {event: tick.python}
    - {event: tick.webhook, handler: {url: SUBSCRIBER}}
""",
    "manifests/bench/1.0.0/backend/bench.py": """
from gateway.sdk import capability, on_event

@capability("bench.greet")
async def greet(input, context):
    return {"greeting": f"Welcome to {context.workspace}, {input['name']}"}

@capability("bench.burst")
async def burst(input, context):
    for n in range(input["count"]):
        await context.emit(input["key"], {"n": n})

@on_event("tick.python")
async def tick(event, context):
    pass
""",
}


async def through_gateway(url: str, database: str, key: str) -> float:
    """From the first event's publication until the queue is empty."""
    connection, started = await asyncpg.connect(database), time.perf_counter()
    headers = {"authorization": f"Bearer {rig.token('admin')}"}
    async with httpx.AsyncClient(headers=headers, trust_env=False, timeout=60) as client:
        for _ in range(EVENTS // BURST):
            burst = f"{url}/api/workspaces/acme/capabilities/bench.burst"
            (await client.post(burst, json={"key": key, "count": BURST})).raise_for_status()
    while await connection.fetchval("SELECT true FROM pgqueuer LIMIT 1"):  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    seconds = time.perf_counter() - started
    assert not await connection.fetchval("SELECT count(*) FROM dead_letter")
    await connection.close()
    return EVENTS / seconds


async def through_pgqueuer(database: str) -> float:
    """The same bursts and batches, with a worker that does nothing."""
    connection, started = await asyncpg.connect(database), time.perf_counter()
    manager = QueueManager(queries := Queries(AsyncpgDriver(connection)))

    @manager.entrypoint("bare")
    async def nothing(_: Job) -> None:
        pass

    for _ in range(EVENTS // BURST):
        await queries.enqueue(["bare"] * BURST, [PAYLOAD] * BURST, [0] * BURST)
    await manager.run(timedelta(seconds=0.02), batch_size=50, mode=QueueExecutionMode.drain)
    seconds = time.perf_counter() - started
    await connection.close()
    return EVENTS / seconds


def bare_rate(database: str) -> float:
    os.sched_setaffinity(0, {rig.SERVER_CORE})
    try:
        return uvloop.run(through_pgqueuer(database))
    finally:
        os.sched_setaffinity(0, {rig.LOAD_CORE})


def main() -> None:
    with rig.scratch() as (directory, database), rig.nginx("return 200 '{}';") as subscriber:
        files = {path: text.replace("SUBSCRIBER", subscriber.url) for path, text in FILES.items()}
        config, token = rig.write(directory / "config", files), rig.token("admin")
        with rig.gateway(config, database, "--dev", GATEWAY_EXTENSION_HOSTS="127.0.0.1") as gateway:
            headers, active = {"authorization": f"Bearer {token}"}, f"{gateway.url}/ui/extensions"
            while "bench" not in httpx.get(active, headers=headers, trust_env=False).text:
                time.sleep(0.1)
            greet = f"{gateway.url}/api/workspaces/acme/capabilities/bench.greet"
            menu, call = rig.interleaved(
                {
                    "Navigation": rig.Load(f"{gateway.url}/ui/navigation", token).run,
                    "Python capability": rig.Load(greet, token, rig.posting('{"name": "Ada"}')).run,
                },
                # One process serves both and stays warm, so rounds can be short. The machine's
                # changes of speed then touch both alike.
                seconds=1,
            ).values()
            rig.compare("Capability / navigation", call.rate / menu.rate, "at least 0.7")

            rounds = [
                (
                    uvloop.run(through_gateway(gateway.url, database, "tick.python")),
                    uvloop.run(through_gateway(gateway.url, database, "tick.webhook")),
                    bare_rate(database),
                )
                for _ in range(3)
            ]
    python, webhook, bare = map(statistics.median, zip(*rounds, strict=True))
    for name, rate in (("a Python handler", python), ("a signed webhook", webhook)):
        print(f"Events to {name}: {rate:,.0f}/s (at least 1,000), {rate / bare:.2f} of PgQueuer's")
    print(f"PgQueuer alone: {bare:,.0f}/s")


if __name__ == "__main__":
    main()
