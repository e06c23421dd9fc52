"""A slow, blocked or removed extension is its own problem."""

import threading

import psutil
import pytest

from tests.support.backends import at_once
from tests.support.extensions import Workspace, extension, grants
from tests.support.process import body, error
from tests.support.waiting import until

CODE = """
TASKS = []

@capability("busy.outer")
async def outer(input, context):
    await context.db.query("SELECT pg_sleep(0.05)")
    return await context.invoke("busy.inner", input)

@capability("busy.inner")
async def inner(input, context):
    if "note" in input:
        return await context.emit("note", input)
    return await context.db.query(input.get("sql", "SELECT $1 AS n;"), 1)

@capability("busy.block")
async def block(input):
    open(input["started"], "w").close()
    time.sleep(3)

@capability("busy.spawn")
async def spawn(input):
    TASKS.append(asyncio.create_task(asyncio.sleep(3600)))

@on_event("note")
async def note(event, context):
    await context.db.execute("INSERT INTO busy VALUES ($1)", event.payload["note"])

@on_event("hold")
async def hold(event, context):
    await context.db.execute("SELECT pg_sleep(1.5)")

@on_event("link")
@on_event("link.*")
async def link(event, context):
    await context.db.execute("INSERT INTO busy VALUES ($1)", event.payload["n"])
    if event.payload["n"]:
        await context.emit("link", {"n": event.payload["n"] - 1})
    elif await context.db.query("SELECT FROM busy WHERE id = 1"):
        await context.fetch(context.settings["url"])
"""


@pytest.fixture
def busy(host, workspace, backend):
    host.add(
        extension(
            "busy",
            code=CODE,
            provides=[{"key": f"busy.{name}"} for name in ("outer", "inner", "block", "spawn")],
            capabilities=[
                *grants("event:emit", "link"),
                *grants("event:emit", "note"),
                *grants("http:fetch", "127.0.0.1"),
            ],
            settings=[{"key": "url", "default": backend.url}],
            contributions={
                "subscriptions": [
                    {"event": "hold"},
                    {"event": "note", "async": False},
                    {"event": "link", "async": False, "handler": {"function": "link"}},
                    {"event": "link.*", "handler": {"function": "link"}},
                ]
            },
        )
    )
    workspace.add("busy")
    return workspace


def test_calls_within_calls_do_not_wait_for_their_callers_connections(busy):
    assert [body(answer) for answer in at_once(12, lambda _: busy.call("busy.outer"))] == [
        [{"n": 1}]
    ] * 12


def test_nor_does_the_inline_handler_of_an_event_that_such_a_call_publishes(busy):
    answers = at_once(6, lambda n: busy.call("busy.outer", {"note": n}))

    assert [answer.status_code for answer in answers] == [200] * 6
    assert len(busy.query("SELECT FROM @busy")) == 6


def test_second_statement_beside_arguments_is_refused(busy):
    assert (
        busy.call("busy.inner", {"sql": "SELECT $1; INSERT INTO busy VALUES (1)"}).status_code
        == 502
    )
    assert busy.rows("busy/busy") == []


def test_slow_extension_leaves_connections_to_the_others(host, busy):
    sleeping = (
        "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()"
    )
    places = [busy, *(Workspace(host, f"{busy.key}-{n}") for n in range(3))]
    for place in places[1:]:
        place.add("busy")
    for place in places * 3:
        place.publish("hold")
    until(lambda: len(host.database.query(sleeping)) >= 5)
    busy.add("visits")

    assert busy.rows("visits/counters")
    assert len(host.database.query(sleeping)) <= 5
    for place in places:
        place.switch("busy", "disable")


def test_blocked_thread_is_left_behind(busy, tmp_path):
    blocker = threading.Thread(
        target=busy.call, args=["busy.block", {"started": str(tmp_path / "started")}]
    )
    blocker.start()
    until((tmp_path / "started").exists)

    assert body(busy.call("busy.inner")) == [{"n": 1}]
    blocker.join()


def test_inline_delivery_is_closed_before_the_chain_that_it_sets_off(busy, backend):
    during_last = []
    backend.answer = lambda _: during_last.append(busy.backlog())

    body(busy.publish("link", {"n": 2}), 202)

    assert (during_last, busy.backlog(), len(busy.rows("busy/busy"))) == ([1], 0, 3)


def test_code_stops_when_its_last_installation_goes(host, busy):
    body(busy.call("busy.spawn"))
    process = psutil.Process(host.process.pid)
    before = {thread.id for thread in process.threads()}
    body(busy.call("busy.inner"))

    body(busy.uninstall("busy"))

    until(lambda: before - {thread.id for thread in process.threads()}, 5)
    assert error(busy.call("busy.spawn"), 404)
