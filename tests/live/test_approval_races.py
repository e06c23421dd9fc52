"""Requests, edits, changed roles, reloads and racing approvers on two replicas, read back."""

import os
import random
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import pytest

from tests.live.backends import Desk
from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.proxy import AFTER, BEFORE, Proxy
from tests.support.waiting import until

SEEDS = [int(seed) for seed in os.environ.get("FAULT_SEEDS", "1").split()]
TICKETS, PEOPLE = range(3, 11), ["p0", "p1", "p2", "p3", "p4"]
#: It goes on until so many requests have been sent, and each of these refusals has been met.
WRITES, REFUSALS = 30, {"RECORD_CHANGED", "CONFLICT", "FORBIDDEN"}
DOMAIN = """
x-ticket: &ticket {operation_id: "GET /tickets/{ticket_id}"}
forms:
  - id: naming
    title: Rename
    submit_command: rename
    load_source: *ticket
    sections: [{id: s, title: S, fields: [{field: title, label: Title}]}]
commands:
  - id: rename
    operation: {operation_id: "PATCH /tickets/{ticket_id}"}
    input: {path_params: {ticket_id: route.id}}
  - id: comment
    operation: {operation_id: "POST /tickets/{ticket_id}/comments"}
    input: {path_params: {ticket_id: route.id}, field_projection: {text: "%s"}}
    record: *ticket
    approval: {by: [approve], count: %d, show: [{field: title, label: Title}]}
"""
PLAIN, ALTERED = "input.text", "= input.text + '!'"
SERVICE = "timeout: 1s\ncircuit_breaker: {failure_threshold: 999}"


class Office:
    """It notes all that was asked, seen and approved, apart from what the gateway says of it."""

    def __init__(self, replicas, reload, draw):
        self.replicas, self.reload, self.draw = replicas, reload, draw
        self.requests, self.urls, self.numbers = {}, [], count()
        #: By the text asked for: who has tried to approve it, and the title that they had seen.
        self.approvals = defaultdict(set)
        self.statuses = Counter()

    def user(self, name):
        return self.draw.choice(self.replicas).user(name, subject=name)

    def ask(self):
        who, text, ticket = (
            self.draw.choice(PEOPLE),
            f"r{next(self.numbers)}",
            self.draw.choice(TICKETS),
        )
        self.requests[text] = who
        if (
            answer := self.user(who).command("comment", {"text": text}, id=ticket)
        ).status_code == 202:
            self.urls.append(f"/ui/workflows/{answer.json()['approval']['id']}")

    def rename(self):
        user, id = self.user("p0"), self.draw.choice(TICKETS)
        if (loaded := user.get("/ui/forms/naming/data", id=id)).is_success:
            edit = {"input": {"title": f"Title {next(self.numbers)}"}, "route_params": {"id": id}}
            user.post("/ui/commands/rename", edit | {"original": {"title": loaded.json()["title"]}})

    def decide(self):
        if waiting := [*self.urls]:
            url, racing = self.draw.choice(waiting), self.draw.choices(PEOPLE, k=3)
            at_once(3, lambda n: self._decide(url, racing[n]))

    def _decide(self, url, who):
        view = self.user(who).get(url).json()
        if view.get("status") == "failed":
            self.user(who).post(f"{url}/{'give-up' if view['error'].get('outcome') else 'retry'}")
        if view.get("status") in ("completed", "cancelled") or view.get("given_up"):
            with suppress(ValueError):
                self.urls.remove(url)
        if "seen" not in view:
            return
        time.sleep(self.draw.random() / 20)
        answer = self.user(who).post(f"{url}/advance", {"event": "approve", "seen": view["seen"]})
        assert answer.status_code != 500, answer.text
        code = answer.json()["error"]["code"] if answer.is_error else "OK"
        self.statuses[code] += 1
        # An approval that was taken may still end in a 409, if the record changes before its write.
        if code in ("OK", "RECORD_CHANGED"):
            self.approvals[view["state"]["text"]].add(
                (who, view["records"][0]["values"][0]["value"])
            )
        elif code == "DEFINITION_CHANGED" or self.draw.random() < 0.1:
            self.user(who).post(f"{url}/advance", {"event": "reject", "input": {"comment": "Old"}})


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_no_write_without_enough_others_having_approved_those_very_values(
    serve, database, tmp_path, seed
):
    draw, reloading, titles = random.Random(seed), threading.Lock(), {}
    with Desk(tmp_path) as desk, Proxy(desk.url, delay=0.3) as proxy:
        spec, config = desk.http.get(desk.spec_path).text, tmp_path / "config"

        def reload(mapping=None):
            """p4 never holds the permission, and one of the others loses it for a while."""
            able = draw.sample(PEOPLE[:4], 3)
            policy = (
                "roles: {"
                + ", ".join(f"{p}: [{'approve' if p in able else 'ask'}]" for p in PEOPLE)
                + "}"
            )
            text = DOMAIN % (
                mapping or draw.choice([PLAIN] * 5 + [ALTERED]),
                draw.choice([2] * 5 + [3]),
            )
            with reloading:
                write(config, shop(text, spec=spec, url=proxy.url, service=SERVICE, policy=policy))

        def fault(request):
            """Notes the ticket as it is when a write arrives, and loses some of the answers."""
            if request.method != "POST":
                return None
            titles[request.json["text"]] = desk.record(request.path.removesuffix("/comments"))[
                "title"
            ]
            return draw.choice([*BEFORE, *AFTER, *[None] * 24])

        reload(PLAIN)
        proxy.fault = fault
        office = Office(
            at_once(2, lambda _: serve("--config", config, GATEWAY_WRITE_SETTLE="1s")), reload, draw
        )
        kinds = {office.ask: 30, office.decide: 55, office.rename: 12, reload: 2}
        with ThreadPoolExecutor(5) as pool:
            for _ in range(40):
                if len(titles) < WRITES or not office.statuses.keys() >= REFUSALS:
                    moves = draw.choices([*kinds], [*kinds.values()], k=80)
                    list(pool.map(lambda move: move(), moves))
        running = "SELECT FROM workflow_instance WHERE status = 'active' AND due_at IS NOT NULL"
        until(lambda: not database.query(running))
        time.sleep(proxy.delay)
        written = [c["text"] for t in TICKETS for c in desk.rows(f"/tickets/{t}/comments")]

    assert len(written) >= WRITES // 2, office.statuses
    assert office.statuses.keys() >= REFUSALS
    assert set(Counter(text.rstrip("!") for text in written).values()) == {1}
    for text in written:
        asked = text.rstrip("!")
        approvers = {who for who, title in office.approvals[asked] if title == titles[text]}
        assert len(approvers - {office.requests[asked], "p4"}) >= 2, (text, office.approvals[asked])
