"""What the costliest requests that the limits allow cost the other users of a worker."""

import json
import statistics
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack
from typing import Any

import httpx
import psutil
import rig

from gateway.identity.signing import Signer
from gateway.request.context import User
from gateway.store.keyring import Keyring

MIB, SECONDS = 2**20, rig.SECONDS
OPERATION = "{0}: {{operationId: {1}, responses: {{200: {{description: Fine.}}}}{2}}}"
BODY = ", requestBody: {{content: {{{0}: {{schema: {{type: object, properties: {{{1}}}}}}}}}}}"
LINES = "lines: {type: array, items: {type: object, properties: {n: {type: number}}}}"
PATHS = {
    "small": ("get", ""),
    "large": ("get", ""),
    "create": ("post", BODY.format("application/json", f"name: {{type: string}}, {LINES}")),
    "upload": ("post", BODY.format("multipart/form-data", "file: {type: string, format: binary}")),
}
FILES = {
    "openapi-specs/services.yaml": "services: {shop: {spec: shop.yaml, base_url: '${SHOP_URL}'}}",
    "openapi-specs/shop.yaml": "openapi: 3.0.3\ninfo: {title: Shop, version: '1'}\npaths:\n"
    + "".join(f"  /{n}: {{{OPERATION.format(m, n, body)}}}\n" for n, (m, body) in PATHS.items()),
    "policies/roles.yaml": "roles: {user: [use]}",
    "definitions/shop.yaml": """
domain: shop
version: "1"
pages:
  - &page
    id: small
    title: Small
    route: /small
    layout: table
    table: &table
      data_source: {operation_id: small}
      columns: [{field: name, label: A, sortable: true}, {field: total, label: B, sortable: true}]
      filters: [{field: total, label: B, type: multi_select, options: [{label: One, value: 1}]}]
      export: {capabilities: []}
  - {<<: *page, id: large, route: /large, table: {<<: *table, data_source: {operation_id: large}}}
lookups:
  - {id: names, operation: {operation_id: large}, label_field: name, value_field: id}
commands:
  - {id: create, operation: {operation_id: create}, idempotency: {ttl: 1h}, agents: true}
  - {id: upload, operation: {operation_id: upload}}
workflows:
  - id: w
    name: W
    initial_step: ask
    steps: [{id: ask, name: Ask, type: human}, {id: end, name: End, type: terminal}]
    transitions: [{from: ask, event: go, to: end}]
""",
}


def rows(count: int) -> str:
    about = {"at": "2026-01-01T10:30:00Z", "note": "n" * 230}
    made = ({"id": n, "name": f"Name {n * 7919 % count}", "total": n + 0.25} for n in range(count))
    return json.dumps([row | about for row in made])


def costly_requests() -> dict[str, tuple[str, str, dict[str, Any]]]:
    """Each is just within its limits. The large list is an unpaged answer of 15 MiB."""
    many = {"name": "a", "lines": [{"n": n + 0.5} for n in range(49_000)]}
    values = ",".join(f"{n}.25" for n in range(200))
    call = {"name": "create", "arguments": {"input": many}}
    tool = {"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": call}
    password = {"email": "nobody@example.com", "password": "p" * 1024}

    def posting(path: str, data: object) -> tuple[str, str, dict[str, Any]]:
        return "POST", path, {"content": json.dumps(data)}

    return {
        "Nothing": ("GET", "/healthz", {}),
        "200 filter values, large list": ("GET", f"/ui/pages/large/data?total={values}", {}),
        "Sorting the large list": ("GET", "/ui/pages/large/data?sort=name&page_size=200", {}),
        "Exporting it": ("GET", "/ui/pages/large/export?sort=name", {}),
        "Searching it as a lookup": ("GET", "/ui/lookups/names?q=nothing", {}),
        "A command of 98,000 values": posting("/ui/commands/create", {"input": many}),
        "The same by MCP": posting("/mcp", tool),
        "Starting a workflow with them": posting("/ui/workflows/w/start", many),
        "A list of 200 such instances": ("GET", "/ui/workflows?page_size=200", {}),
        "An upload of 24 MiB": (
            "POST",
            "/ui/commands/upload",
            {"files": {"file": ("a.bin", bytes(24 * MIB))}},
        ),
        "60 KiB of headers": ("GET", "/ui/me", {"headers": {"x-large": "a" * 60 * 1024}}),
        "Signing in": posting("/api/auth/login", password),
    }


def client(url: str, subject: str) -> httpx.Client:
    user = User(subject=subject, tenant="acme", roles=("user",))
    token = Signer(Keyring([rig.SECRET])).user_token(user, 86400)
    headers = {"authorization": f"Bearer {token}", "accept": "application/json, text/event-stream"}
    return httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False)


def measure(gateway: rig.Running, request: tuple[str, str, dict[str, Any]]) -> str:
    """One client repeats the request, while another asks for a small page every 10 ms."""
    method, path, options = request
    if "content" in options:
        options = options | {"headers": {"content-type": "application/json"}}
    parent, statuses = psutil.Process(gateway.pid), Counter[int]()
    processes, ends_at = [parent, *parent.children(recursive=True)], time.monotonic() + SECONDS

    def repeat() -> None:
        with client(gateway.url, "greedy") as greedy:
            while time.monotonic() < ends_at:
                statuses[greedy.request(method, path, **options).status_code] += 1

    (thread := threading.Thread(target=repeat)).start()
    latencies, memory = [], 0
    with client(gateway.url, "other") as other:
        while thread.is_alive():
            started = time.perf_counter()
            other.get("/ui/pages/small/data").raise_for_status()
            latencies.append((time.perf_counter() - started) * 1000)
            memory = max(memory, *(each.memory_info().rss for each in processes))
            time.sleep(0.01)
    if not statuses.keys() <= {200, 201} and "/login" not in path:
        sys.exit(f"{path[:50]} was answered with {statuses}")
    p99 = statistics.quantiles(latencies, n=100, method="inclusive")[-1]
    return f"{statuses.total():6} times   p99 {p99:6.1f} ms   {memory / MIB:4.0f} MiB"


def main() -> None:
    print("Other users' p99 should stay under 250 ms, and the worker under 400 MiB")
    with ExitStack() as stack:
        directory, database = stack.enter_context(rig.scratch())
        root = rig.write(directory / "backend", {"small": rows(25), "large": rows(47_000)})
        locations = f"root {root}; client_max_body_size 0; location ~ ^/(create|upload) "
        shop = stack.enter_context(rig.nginx(locations + "{ return 200 '{}'; }"))
        config = rig.write(directory / "config", FILES)
        for server in ("uvicorn", "granian"):
            variables = {"SHOP_URL": shop.url, "GATEWAY_MCP": "true"}
            with rig.gateway(config, database, "--server", server, **variables) as gateway:
                for name, request in costly_requests().items():
                    print(f"{server:<9}{name:<32}{measure(gateway, request)}", flush=True)


if __name__ == "__main__":
    main()
