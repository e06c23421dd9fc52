"""Duplicates and overlaps under every fault, read back from a service that knows no keys."""

import os
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import httpx
import pytest

from tests.live.backends import Desk
from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.process import body
from tests.support.proxy import AFTER, BEFORE, Proxy
from tests.support.relay import Relay
from tests.support.waiting import until

SEEDS = [int(seed) for seed in os.environ.get("FAULT_SEEDS", "1").split()]
MOST, TICKETS, CLICKS = 3, range(3, 43), 160
DOMAIN = f"""
x-limit: &limit
  record: {{operation_id: "GET /tickets/{{ticket_id}}/comments"}}
  allow_if: record.total < {MOST}
x-add: &add {{operation_id: "POST /tickets/{{ticket_id}}/comments"}}
x-loop: &loop
  initial_step: add
  timeout: 5s
  on_timeout: end
  transitions: [{{from: add, event: completed, to: end}}, {{from: add, event: error, to: pause}}]
x-steps:
  - &pause {{id: pause, name: Pause, type: wait, timeout: 1s, on_timeout: add}}
  - &end {{id: end, name: End, type: terminal}}
pages:
  - id: ticket
    title: Ticket
    route: /tickets/{{id}}
    layout: detail
    data_source: {{operation_id: "GET /tickets/{{ticket_id}}"}}
    sections: [{{id: s, title: S, fields: [{{field: title, label: Title}}]}}]
    history: {{capabilities: []}}
commands:
  - id: comment
    <<: *limit
    operation: *add
    input: {{path_params: {{ticket_id: route.id}}, field_projection: {{text: input.text}}}}
    idempotency: {{ttl: 1h}}
workflows:
  - id: by_operation
    name: By operation
    <<: [*limit, *loop]
    steps:
      - {{id: add, name: Add, type: system, operation: *add, input: {{path_params: {{ticket_id: workflow.id}}, body_template: {{text: workflow.text}}}}}}
      - *pause
      - *end
  - id: by_command
    name: By command
    <<: *loop
    steps:
      - {{id: add, name: Add, type: system, command: comment, route_params: {{id: workflow.id}}, input: {{text: workflow.text}}}}
      - *pause
      - *end
"""
SERVICE = "timeout: 1s\nretry: {max_attempts: 3, backoff_initial: 1ms}\ncircuit_breaker: {failure_threshold: 999}"


class Click(NamedTuple):
    #: Also its idempotency key, and what it writes.
    text: str
    way: str
    ticket: int
    #: How many copies are sent at once, before one more is sent afterwards.
    copies: int


class Office:
    """Users who click, on whichever replicas are there."""

    def __init__(self, replicas):
        self.replicas, self.answers, self.instances = replicas, {}, {}

    def click(self, click):
        at_once(click.copies, lambda copy: self._send(click, copy))
        self._send(click, click.copies)

    def _send(self, click, copy):
        request = f"{click.text}-{copy}"
        headers = {"Idempotency-Key": click.text, "X-Correlation-Id": request}
        user = self.replicas[(click.ticket + copy) % len(self.replicas)].user("user")
        try:
            if click.way == "command":
                answer = user.command("comment", {"text": click.text}, headers, id=click.ticket)
            else:
                state = {"id": click.ticket, "text": click.text}
                answer = user.post(f"/ui/workflows/{click.way}/start", state, headers)
        except httpx.TransportError:
            self.answers[request] = "no answer"
            return
        assert answer.status_code != 500, answer.text
        told = answer.json()
        self.answers[request] = (
            told["error"].get("outcome", "refused") if answer.is_error else "done"
        )
        if answer.status_code == 201:
            assert self.instances.setdefault(click.text, told["id"]) == told["id"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_no_write_happens_twice_or_passes_its_limit_and_each_is_told_truly(
    serve, database, tmp_path, seed
):
    draw = random.Random(seed)
    ways = ["command", "command", "by_operation", "by_command"]
    tickets = sorted(draw.choices(TICKETS, k=CLICKS))  # so that those of one ticket overlap
    clicks = [
        Click(f"c{n}", draw.choice(ways), t, draw.randint(1, 3)) for n, t in enumerate(tickets)
    ]
    faults = {c.text: draw.choices([*BEFORE, *AFTER, *[None] * 8], k=50) for c in clicks}
    with Desk(tmp_path) as desk, Proxy(desk.url, delay=1.2) as proxy, Relay(database.url) as relay:
        spec = desk.http.get(desk.spec_path).text
        config = write(tmp_path / "config", shop(DOMAIN, spec=spec, url=proxy.url, service=SERVICE))
        variables = {"GATEWAY_DATABASE_URL": relay.url, "GATEWAY_WRITE_SETTLE": "1500ms"}
        office = Office(at_once(2, lambda _: serve("--config", config, **variables)))
        # Each disaster comes while a write is on its way to the service.
        coming, counting = [], threading.Lock()

        def fault(request):
            with counting:
                if coming and (disaster := coming.pop(0)):
                    disaster()
            return faults[request.json["text"]].pop()

        def strike(disaster):
            coming.extend([*[None] * draw.randint(5, 25), disaster])
            until(lambda: not coming, 120)

        proxy.fault = fault
        with ThreadPoolExecutor(16) as pool:
            clicking = pool.map(office.click, clicks)
            strike(office.replicas[0].kill)
            office.replicas[0] = serve("--config", config, **variables)
            strike(relay.silence)
            list(clicking)
        active = "SELECT FROM workflow_instance WHERE status = 'active'"
        until(lambda: not database.query(active), 180)
        time.sleep(proxy.delay)  # for a late request to land
        written = {t: [c["text"] for c in desk.rows(f"/tickets/{t}/comments")] for t in TICKETS}
        user = serve("--config", config).user("user")
        histories = {t: body(user.get("/ui/pages/ticket/history", id=t))["items"] for t in TICKETS}
        instances = {
            text: body(user.get(f"/ui/workflows/{id}")) for text, id in office.instances.items()
        }

    happened = Counter(text for texts in written.values() for text in texts)
    assert set(office.answers.values()) == {"done", "refused", "unknown", "no answer"}
    assert (set(happened.values()), max(map(len, written.values()))) == ({1}, MOST)
    senders = {request.headers["x-correlation-id"]: request for request in proxy.passed}
    assert [request for request in senders if office.answers.get(request) == "refused"] == []
    on_record = database.query(
        "SELECT correlation_id, resource_id FROM audit_entry WHERE event ~ 'executed'"
        " AND (success OR details->>'outcome' = 'unknown')"
    )
    landed = {(id, request.path.split("/")[2]) for id, request in senders.items()}
    assert landed <= {(row["correlation_id"], row["resource_id"]) for row in on_record}
    for ticket, entries in histories.items():
        assert sum("outcome" not in e for e in entries) <= len(written[ticket]) <= len(entries)
    for click in clicks:
        told = {office.answers[f"{click.text}-{copy}"] for copy in range(click.copies + 1)}
        if click.way == "command":
            assert "done" not in told or click.text in happened, click
        elif instance := instances.get(click.text):
            [status] = [step["status"] for step in instance["steps"] if step["id"] == "add"]
            assert status == "unknown" or (status == "completed") == (click.text in happened), (
                instance
            )
