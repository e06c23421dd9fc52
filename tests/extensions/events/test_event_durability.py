"""No accepted event is lost, whatever dies."""

import asyncio
import threading
from contextlib import suppress

import pytest
from pyreqwest.client import ClientBuilder
from pyreqwest.exceptions import PyreqwestError

from gateway.demo.server import Reply
from tests.support.extensions import Workspace, service
from tests.support.files import write
from tests.support.waiting import until

EVENTS = 10_000


@pytest.mark.slow
@pytest.mark.soak
def test_every_accepted_event_is_delivered_or_dead_lettered(tmp_path, serve, database, backend):
    config = write(
        tmp_path / "config",
        service("ear", backend.url, "*") | {"policies/roles.yaml": 'roles: {admin: ["*"]}'},
    )
    variables = {
        "GATEWAY_EXTENSION_HOSTS": "127.0.0.1",
        "GATEWAY_EVENT_ATTEMPTS": "2",
        "GATEWAY_ACCESS_LOG": "false",
    }
    doomed, survivor = (serve("--config", config, **variables) for _ in range(2))
    workspace = Workspace(survivor, "acme")
    workspace.add("ear")
    until(lambda: doomed.user(tenant="acme").get("/ui/extensions").json()["extensions"])
    accepted, delivered, down = {doomed: set(), survivor: set()}, set(), threading.Event()

    def subscriber(request):
        if down.is_set():
            return Reply({}, 503)
        delivered.add(request.json["id"])
        return {}

    def progress():
        return sum(map(len, accepted.values()))

    async def publish(client, replica):
        while progress() < EVENTS and replica.process.poll() is None:
            request = client.post(f"{replica.url}{workspace.api}/events/publish").headers(
                workspace.user.headers
            )
            with suppress(PyreqwestError):
                response = await request.body_json({"eventKey": "tick"}).build().send()
                assert response.status == 202
                accepted[replica].add((await response.json())["id"])

    async def disrupt():
        for share, act in ((0.2, down.set), (0.4, down.clear), (0.6, doomed.kill)):
            while progress() < share * EVENTS:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            act()

    async def run():
        async with asyncio.timeout(200), ClientBuilder().no_proxy().build() as client:
            await asyncio.gather(
                disrupt(), *(publish(client, each) for each in accepted for _ in range(8))
            )

    backend.answer = subscriber
    asyncio.run(run())
    until(lambda: not database.query("SELECT FROM pgqueuer LIMIT 1"), 120)

    letters = database.query(
        "SELECT convert_from(delivery, 'UTF8')::json->>'event_id' AS id FROM dead_letter"
    )
    dead = {letter["id"] for letter in letters}
    assert progress() >= EVENTS
    assert all([dead, delivered, *accepted.values()])
    assert set().union(*accepted.values()) - delivered - dead == set()
