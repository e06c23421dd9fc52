"""Two gateway processes on one database, under races, kills and reloads."""

import asyncio
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime

import asyncpg
import pytest

from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.process import body, error
from tests.support.waiting import until

DOMAIN = """
forms:
  - {id: f, title: F, sections: [{id: s, title: S, fields: [{field: note, label: Note}]}]}
workflows:
  - id: w
    name: W
    capabilities: [shop:use]
    initial_step: review
    steps:
      - {id: review, name: Review, type: approval, form_id: f}
      - id: pay
        name: Pay
        type: system
        operation: {operation_id: createThing}
        input: {body_template: {name: context.subject_id, note: workflow.note}}
      - {id: tell, name: Tell, type: system, operation: {operation_id: findThings}}
      - {id: end, name: End, type: terminal}
    transitions:
      - {from: review, to: pay, event: approved}
      - {from: pay, to: tell, event: completed}
      - {from: tell, to: end, event: completed}
  - id: timed
    name: Timed
    capabilities: [shop:use]
    initial_step: wait
    steps:
      - {id: wait, name: Wait, type: wait, timeout: 1s}
      - {id: tell, name: Tell, type: system, operation: {operation_id: findThings}}
      - {id: end, name: End, type: terminal}
    transitions:
      - {from: wait, to: tell, event: completed}
      - {from: tell, to: end, event: completed}
"""
WHOLE = [
    ("step_entered", "review"),
    ("step_completed", "review"),
    ("step_completed", "pay"),
    ("step_completed", "tell"),
    ("workflow_completed", None),
]


@pytest.fixture
def config(tmp_path, backend):
    return write(tmp_path / "config", shop(DOMAIN, url=backend.url, service="timeout: 60s"))


@pytest.fixture
def replicas(serve, config):
    return at_once(2, lambda _: serve("--config", config))


def start(gateway, workflow="w"):
    return body(gateway.user("user").post(f"/ui/workflows/{workflow}/start"), 201)["id"]


def approve(gateway, id, **claims):
    request = {"event": "approved", "input": {"note": "fine"}}
    return gateway.user("user", **claims).post(f"/ui/workflows/{id}/advance", request)


def read(gateway, id):
    return body(gateway.user("user").get(f"/ui/workflows/{id}"))


def finished(gateway, id):
    until(lambda: read(gateway, id)["status"] != "active", 30)
    return [(entry["event"], entry.get("step_id")) for entry in read(gateway, id)["history"]]


def test_of_50_simultaneous_approvals_one_wins(replicas, backend):
    id = start(replicas[0])

    statuses = at_once(50, lambda i: approve(replicas[i % 2], id, subject=f"u{i}").status_code)

    assert Counter(statuses) == {200: 1, 409: 49}
    assert [request.path for request in backend.requests] == ["/things", "/rpc/Find"]
    assert finished(replicas[1], id) == WHOLE


@contextmanager
def commits_held(database):
    """Stop every move halfway through its transaction, where it writes its history."""
    loop = asyncio.new_event_loop()
    connection = loop.run_until_complete(asyncpg.connect(database.url))
    loop.run_until_complete(connection.execute("BEGIN; LOCK workflow_event IN SHARE MODE"))
    try:
        yield lambda: len(database.query("SELECT FROM pg_locks WHERE NOT granted"))
    finally:
        loop.run_until_complete(connection.close())
        loop.close()


@pytest.mark.slow
@pytest.mark.parametrize("keys", ["honoured", "ignored"])
def test_kill_at_each_stage_of_an_advance_loses_nothing(serve, config, database, backend, keys):
    service = f"timeout: 60s\nidempotency_keys: {keys}"
    write(config, shop(DOMAIN, url=backend.url, service=service))
    doomed, survivor = at_once(2, lambda _: serve("--config", config))
    stages = [
        "committing the approval",
        "calling pay",
        "committing pay",
        "calling tell",
        "committing tell",
    ]
    ids = {stage: start(doomed) for stage in stages}
    held = {f"{ids[stage]}:{2 if 'pay' in stage else 3}": stage for stage in stages[1:]}
    waiting, answer_now = set(), threading.Event()

    def answer(request):
        if (stage := held.get(request.headers["idempotency-key"])) and stage not in waiting:
            waiting.add(stage)
            (answer_now if "committing" in stage else backend.released).wait(60)
        return {}

    backend.answer = answer
    with ThreadPoolExecutor(5) as pool:
        for stage in stages[1:]:
            pool.submit(approve, doomed, ids[stage])
        until(lambda: len(waiting) == 4)
        assert (
            database.query(
                "SELECT FROM pg_stat_activity WHERE state = 'idle in transaction' AND query ~ 'workflow'"
            )
            == []
        )
        with commits_held(database) as blocked:
            pool.submit(approve, doomed, ids[stages[0]])
            answer_now.set()
            until(lambda: blocked() >= 3)
            doomed.kill()

    assert read(survivor, ids[stages[0]])["version"] == 1
    body(approve(survivor, ids[stages[0]]))
    histories = {stage: finished(survivor, id) for stage, id in ids.items()}
    sent = Counter(
        (request.headers["idempotency-key"], request.content) for request in backend.requests
    )
    repeated = {held[key] for (key, _), times in sent.items() if times > 1}
    cut_off = {"calling pay", "calling tell"}
    if keys == "honoured":
        assert (repeated, len(sent), [*histories.values()]) == (cut_off, 10, [WHOLE] * 5)
    else:
        assert (repeated, len(sent)) == (set(), 9)
        assert {stage for stage, history in histories.items() if history != WHOLE} == cut_off
        assert {read(survivor, ids[stage])["error"]["outcome"] for stage in cut_off} == {"unknown"}


def test_slow_step_keeps_its_lease_and_is_called_once(replicas, database, backend):
    id = start(replicas[0])
    backend.hold({})

    with ThreadPoolExecutor(1) as pool:
        advance = pool.submit(approve, replicas[0], id)
        until(lambda: backend.requests)
        assert error(replicas[1].user("user").post(f"/ui/workflows/{id}/cancel"), 409)
        # Its job has run, and found the lease renewed.
        until(lambda: database.query("SELECT FROM pgqueuer_log WHERE status = 'successful'"))
        backend.released.set()

    assert body(advance.result())["status"] == "completed"
    assert len(backend.requests) == 2


def test_timer_fires_once_across_replicas_and_after_downtime(
    replicas, serve, config, database, backend
):
    def complete(gateway, id):
        assert [event for event, _ in finished(gateway, id)].count("timeout") == 1
        entered, fired = (
            datetime.fromisoformat(e["timestamp"]) for e in read(gateway, id)["history"][:2]
        )
        assert (fired - entered).total_seconds() >= 1

    for id in [start(replicas[index % 2], "timed") for index in range(10)]:
        complete(replicas[0], id)
    replicas[1].kill()
    late = start(replicas[0], "timed")
    replicas[0].kill()
    until(lambda: database.query("SELECT FROM workflow_instance WHERE due_at < now()"))

    complete(serve("--config", config), late)
    assert len(backend.requests) == 11


def test_timers_go_on_after_the_database_drops_every_connection(serve, config, database):
    gateway = serve("--config", config)
    id = start(gateway, "timed")

    database.query(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    )

    until(
        lambda: database.query(
            "SELECT FROM workflow_instance WHERE id = $1 AND status = 'completed'", id
        )
    )


def test_instance_outlives_its_definition_form_and_service(replicas, config, backend):
    id = start(replicas[0])
    write(config, shop("") | {"openapi-specs/services.yaml": "services: {}"})
    (config / "openapi-specs/shop.yaml").unlink()
    for replica in replicas:
        replica.catch_up(config)

    assert error(replicas[1].user("user").post("/ui/workflows/w/start"), 404)
    assert read(replicas[1], id)["current_step"]["form"]["sections"][0]["fields"][0]["id"] == "note"
    assert body(approve(replicas[1], id))["status"] == "completed"
    assert backend.requests[0].json == {"name": "user-alice", "note": "fine"}
