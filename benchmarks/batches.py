"""How long a batch takes to plan and to run, and what it costs a worker's other users."""

import os
import statistics
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
import rig
from ephemeral_port_reserve import reserve
from slow_catalogue import DELAY

from gateway.core.limits import Limits
from gateway.identity.signing import Signer
from gateway.request.context import User
from gateway.store.keyring import Keyring

SIZES = [int(size) for size in os.environ.get("BENCH_ROWS", "10000 100000").split()]
FILES = {
    "openapi-specs/services.yaml": "services: {shop: {spec: shop.yaml, base_url: '${SHOP_URL}'}}",
    "openapi-specs/shop.yaml": """
openapi: 3.0.3
info: {title: Shop, version: "1"}
x-json: &json {application/json: {schema: {type: object}}}
x-answer: &answer {"200": {description: Fine, content: *json}}
paths:
  /products:
    get:
      operationId: list
      parameters:
        - {name: offset, in: query, schema: {type: integer}}
        - {name: limit, in: query, schema: {type: integer, maximum: 100}}
      responses: *answer
  /products/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: integer}}]
    get: {operationId: read, responses: *answer}
    patch: {operationId: edit, requestBody: {content: *json}, responses: *answer}
""",
    "policies/roles.yaml": "roles: {user: [use]}",
    "definitions/shop.yaml": """
domain: shop
version: "1"
pages:
  - id: all
    title: All
    route: /all
    layout: table
    table:
      data_source:
        operation_id: list
        mapping: {items_path: items, total_path: total}
        pagination: {style: offset}
      columns: &fields
        - {field: sku, label: SKU}
        - {field: name, label: Name}
        - {field: price, label: Price, type: currency}
      import: {capabilities: [], form_id: editing, match: sku}
forms:
  - id: editing
    title: Edit
    submit_command: edit
    load_source: {operation_id: read}
    sections: [{id: s, title: S, fields: *fields}]
commands: [{id: edit, operation: {operation_id: edit}, input: {path_params: {id: route.id}}}]
""",
}


def client(url: str, subject: str, rows: int) -> httpx.Client:
    user = User(subject=subject, tenant=str(rows), roles=("user",))
    headers = {"authorization": f"Bearer {Signer(Keyring([rig.SECRET])).user_token(user, 86400)}"}
    return httpx.Client(base_url=url, headers=headers, timeout=120, trust_env=False)


@contextmanager
def measuring(name: str, gateway: rig.Running) -> Iterator[dict[str, float]]:
    """Meanwhile another user asks for a page, again and again."""
    done, latencies, memory = threading.Event(), [], []

    def ask() -> None:
        with client(gateway.url, "other", 25) as other:
            while not done.wait(0.02):
                started = time.perf_counter()
                other.get("/ui/pages/all/data").raise_for_status()
                latencies.append((time.perf_counter() - started) * 1000)
                memory.append(psutil.Process(gateway.pid).memory_info().rss / 2**20)

    (thread := threading.Thread(target=ask)).start()
    figures, started = {}, time.monotonic()
    try:
        yield figures
    finally:
        done.set()
    figures["seconds"] = time.monotonic() - started
    thread.join()
    p99 = statistics.quantiles(latencies, n=100, method="inclusive")[-1]
    figures |= {"p99": p99, "memory": max(memory)}
    cost = f"others' p99 {p99:6.1f} ms   {max(memory):5.0f} MiB"
    print(f"{name:<24}{figures['seconds']:8.1f} s   {cost}", flush=True)


def wait_for(status: str, user: httpx.Client, url: str) -> dict[str, int]:
    while (batch := user.get(url).json())["status"] in ("planning", "running"):
        time.sleep(0.7)
    if batch["status"] != status:
        sys.exit(f"the batch is not {status}: {batch}")
    return dict(batch["counts"])


def measure(gateway: rig.Running, rows: int) -> tuple[dict[str, float], dict[str, float]]:
    lines = (f"{id:07},Product number {id},{rows}.5\n" for id in range(rows))
    file = {"file": ("prices.csv", "SKU,Name,Price\n" + "".join(lines))}
    with client(gateway.url, "clerk", rows) as clerk:
        with measuring(f"Plan {rows:,} rows", gateway) as plan:
            url = f"/ui/batches/{clerk.post('/ui/pages/all/import', files=file).json()['id']}"
            assert wait_for("planned", clerk, url)["update"] == rows
        with measuring(f"Run {rows:,} rows", gateway) as run:
            clerk.post(f"{url}/run").raise_for_status()
            assert wait_for("done", clerk, url)["done"] == rows
    return plan, run


def main() -> None:
    with rig.scratch() as (directory, database):
        port = reserve()
        command = [sys.executable, "-m", "uvicorn", "slow_catalogue:app", "--port", port]
        command += ["--app-dir", Path(__file__).parent, "--lifespan=off", "--no-access-log"]
        config = rig.write(directory / "config", FILES)
        with (
            rig.serving(command, port, directory, rig.LOAD_CORE) as shop,
            rig.gateway(config, database, SHOP_URL=shop.url) as gateway,
        ):
            with measuring("Nothing", gateway) as idle:
                time.sleep(15)
            found = {rows: measure(gateway, rows) for rows in SIZES}
    allowed = Limits().batch_writes / DELAY
    small, large = found[SIZES[0]], found[SIZES[-1]]
    rig.compare(
        "Share of the writes that are allowed", SIZES[0] / small[1]["seconds"] / allowed, "0.7"
    )
    for index, name in enumerate(("plan", "run")):
        rig.compare(
            f"The larger {name}'s time", large[index]["seconds"] / small[index]["seconds"], "12"
        )
    rig.compare("Added MiB", max(each["memory"] for each in large) - idle["memory"], "under 100")
    rig.compare("Others' p99", max(each["p99"] for each in large) / idle["p99"], "at most 2")


if __name__ == "__main__":
    main()
