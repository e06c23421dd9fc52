"""What joins cost a page, and what an export or a download costs the worker and other requests."""

import asyncio
import json
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any
from urllib.parse import parse_qs

import httpx
import psutil
import rig
from ephemeral_port_reserve import reserve

DELAY, MIB = 0.02, 2**20
LIST = """
    get:
      operationId: {0}
      parameters:
        - {{name: ids, in: query, schema: {{type: array, items: {{type: integer}}}}}}
        - {{name: offset, in: query, schema: {{type: integer}}}}
        - {{name: limit, in: query, schema: {{type: integer}}}}
        - {{name: count, in: query, schema: {{type: integer}}}}
      responses: {{200: {{description: Rows.}}}}
"""
FILES = {
    "openapi-specs/services.yaml": """
services:
  shop: {spec: shop.yaml, base_url: "${SHOP_URL}", pagination: {style: offset}}
""",
    "openapi-specs/shop.yaml": "openapi: 3.0.3\ninfo: {title: Shop, version: '1'}\npaths:\n"
    + "".join(f"  /{n}:{LIST.format(n)}" for n in ("orders", "customers", "products", "file")),
    "policies/roles.yaml": "roles: {user: [use]}",
    "definitions/shop.yaml": """
domain: shop
version: "1"
pages:
  - &page
    id: plain
    title: Orders
    route: /plain
    layout: table
    table: &table
      data_source: &orders {operation_id: orders, input: {query_params: {count: route.count}}}
      columns: [{field: name, label: A}, {field: total, label: B}, {field: at, label: C}]
      export: {capabilities: []}
  - <<: *page
    id: joined
    table:
      <<: *table
      data_source:
        <<: *orders
        joins:
          customer: {key: customerId, operation_id: customers, ids_param: ids}
          product: {key: productId, operation_id: products, ids_param: ids}
        mapping: {field_map: {customer: customer.name, product: product.name}}
commands:
  - {id: file, operation: {operation_id: file}, output: {type: file}}
""",
}
calls = 0


async def backend(scope: Any, _: Any, send: Any) -> None:
    """An ASGI application in which every answer takes 20 ms."""
    global calls
    query = {name: [*map(int, v)] for name, v in parse_qs(scope["query_string"].decode()).items()}
    await asyncio.sleep(DELAY)
    await send({"type": "http.response.start", "status": 200, "headers": []})
    for _ in range(1024 if scope["path"] == "/file" else 0):
        await send({"type": "http.response.body", "body": bytes(MIB), "more_body": True})
        await asyncio.sleep(0)  # or this backend would keep the other requests waiting
    [total], [start] = query.get("count", [1000]), query.get("offset", [0])
    ids = query.get("ids") or range(start, min(start + query.get("limit", [25])[0], total))
    rows = [
        {"id": n, "name": f"Name {n}", "total": n + 0.25, "at": "2026-01-01T10:30:00Z"}
        | {"customerId": n, "productId": n + 7}
        for n in ids
    ]
    calls += 1
    answer = json.dumps({"items": rows, "total": total, "calls": calls}).encode()
    await send({"type": "http.response.body", "body": b"" if scope["path"] == "/file" else answer})


def milliseconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return (time.perf_counter() - started) * 1000


def beside(command: list[str], ask: Callable[[], object], worker: psutil.Process) -> list[float]:
    """Run `command`. Return its seconds, the MiB that it adds, and the p99 of `ask` meanwhile."""
    before, sizes, latencies = worker.memory_info().rss, [], []
    started = time.perf_counter()
    with subprocess.Popen(command) as process:
        ended = threading.Thread(target=process.wait)
        ended.start()
        while ended.is_alive():
            latencies.append(milliseconds(ask))
            sizes.append(worker.memory_info().rss)
    if process.returncode:
        sys.exit(f"{command[0]} failed")
    p99 = statistics.quantiles(latencies, n=100, method="inclusive")[-1]
    return [time.perf_counter() - started, (max(sizes) - before) / MIB, p99]


def main() -> None:
    with ExitStack() as stack:
        start, port, token = stack.enter_context, reserve(), rig.token("user")
        directory, database = start(rig.scratch())
        serve = [sys.executable, "-m", "uvicorn", "pages:backend", "--lifespan", "off"]
        serve += ["--log-level", "error", "--port", port]
        shop = start(
            rig.serving(
                [*serve, "--app-dir", rig.ROOT / "benchmarks"], port, directory, rig.LOAD_CORE
            )
        ).url
        gateway = start(
            rig.gateway(rig.write(directory / "config", FILES), database, SHOP_URL=shop)
        )
        client = start(httpx.Client(headers={"authorization": f"Bearer {token}"}, trust_env=False))

        def page(id: str) -> None:
            client.get(f"{gateway.url}/ui/pages/{id}/data").raise_for_status()

        rounds = [
            [milliseconds(partial(page, id)) for id in ("plain", "joined")] for _ in range(100)
        ]
        plain, joined = map(statistics.median, zip(*rounds, strict=True))
        print(f"A page: {plain:.1f} ms. With two batch joins: {joined:.1f} ms")
        rig.compare("With joins / without", joined / plain, "at most 2.5")
        first, _, last = client.get(shop).json(), page("joined"), client.get(shop).json()
        print(f"Calls of the joined page: {last['calls'] - first['calls'] - 1} (3)")

        measure = partial(beside, ask=partial(page, "plain"), worker=psutil.Process(gateway.pid))
        curl = [rig.program("curl"), "--silent", "--fail", "--noproxy", "*", "-o", "/dev/null"]
        curl += ["--oauth2-bearer", token]
        export = f"{gateway.url}/ui/pages/plain/export?count="
        *_, usual = measure(["sleep", "10"])
        figures = {
            "10,000 rows": measure([*curl, f"{export}10000"]),
            "100,000 rows": measure([*curl, f"{export}100000"]),
            "1 GiB": measure([*curl, "-X", "POST", f"{gateway.url}/ui/commands/file"]),
        }
    print(f"The usual p99: {usual:.1f} ms")
    for name, (seconds, added, p99) in figures.items():
        print(f"{name}: {seconds:.1f} s, adds {added:.1f} MiB (under 50), p99 {p99:.1f} ms")
        rig.compare(f"p99 beside {name} / usual", p99 / usual, "at most 2")
    ratio = figures["100,000 rows"][0] / figures["10,000 rows"][0]
    rig.compare("Ten times the rows", ratio, "at most 12")


if __name__ == "__main__":
    main()
