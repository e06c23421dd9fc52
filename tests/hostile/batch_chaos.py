"""Replicas are killed and answers are lost in the middle of a batch. `make chaos` runs it."""

import os
import random
import signal
from collections import Counter
from contextlib import suppress

import httpx

from tests.live.backends import Shop
from tests.support.files import shop, write
from tests.support.process import body
from tests.support.proxy import AFTER, BEFORE, Proxy
from tests.support.waiting import until

SEED = int(os.environ.get("CHAOS_SEED", "1"))
DOMAIN = """
pages:
  - id: products
    title: Products
    route: /products
    layout: table
    table:
      data_source: {operation_id: products_list}
      columns: [{field: name, label: Name}]
      bulk_actions: [{id: restock, label: Restock, type: command, command_id: restock, params: {amount: 1}, each: true, all_matching: true}]
commands:
  - {id: restock, operation: {operation_id: products_restock_create}, input: {path_params: {id: route.id}}}
"""
SERVICE = """
auth: {type: header, name: Authorization, value: Token test-token}
timeout: 2s
circuit_breaker: {timeout: 1s}
"""


def test_every_row_is_done_once_or_reported_as_not_done_or_unknown(serve, tmp_path):
    chance = random.Random(SEED)
    with Shop(tmp_path) as django, Proxy(django.url, delay=2.2) as proxy:
        for number in range(538):
            django.call(
                "POST", "/api/products/", {"name": "N", "sku": number, "price": 1, "category": 1}
            )
        before = {each["id"]: each["stock"] for each in django.rows("/api/products/")}
        spec = django.http.get(django.spec_path).text
        config = write(tmp_path / "config", shop(DOMAIN, spec=spec, url=proxy.url, service=SERVICE))
        replicas = [serve("--config", config) for _ in range(2)]
        plan = {"action": "restock", "query": {}}
        url = f"/ui/batches/{body(replicas[0].user().post('/ui/pages/products/batches', plan), 201)['id']}"

        def batch():
            with suppress(httpx.TransportError):
                return body(replicas[-1].user().get(url))

        until(lambda: batch()["status"] == "planned")
        proxy.fault = lambda _: chance.choice([*BEFORE, *AFTER, *[None] * 150])
        body(replicas[0].user().post(f"{url}/run"))
        for sent, how in zip(
            range(80, 600, 100), [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP] * 2, strict=True
        ):
            until(lambda sent=sent: len(proxy.passed) >= sent or batch()["status"] == "done", 120)
            leaving, replicas = replicas, []
            for each in leaving:
                each.process.send_signal(how)
            replicas = [serve("--config", config) for _ in range(2)]
            if how == signal.SIGSTOP:  # they wake up once the others have taken their batch over
                now = len(proxy.passed)
                until(
                    lambda now=now: len(proxy.passed) > now + 8 or batch()["status"] == "done", 120
                )
                for each in leaving:
                    each.process.send_signal(signal.SIGCONT)
                replicas = [*leaving, *replicas]
        until(lambda: batch()["status"] == "done", 240)

        pages = (
            body(replicas[-1].user().get(f"{url}/rows", page=n, page_size=200)) for n in (1, 2, 3)
        )
        outcomes = {row["record"]["id"]: row["outcome"] for page in pages for row in page["items"]}
        added = {e["id"]: e["stock"] - before[e["id"]] for e in django.rows("/api/products/")}

    seen = Counter((outcomes[id], times) for id, times in added.items())
    print(f"\nRows by outcome and by how often they were carried out: {dict(seen)}")
    assert seen.keys() == {("done", 1), ("unknown", 1), ("unknown", 0)}
    assert seen["done", 1] > 450
