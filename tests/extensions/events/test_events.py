"""Publishing, delivery, retries and dead letters."""

import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest
from standardwebhooks import Webhook

from gateway.demo.server import Reply
from tests.support.backends import Stub
from tests.support.extensions import Workspace, extension, grants, service
from tests.support.files import write
from tests.support.process import body, error
from tests.support.waiting import until

NOTER = """
from dataclasses import dataclass

@dataclass
class Numbered:
    n: int

@on_event("note.*")
async def note(payload: Numbered, context):
    await context.db.execute("INSERT INTO {key} VALUES ($1) ON CONFLICT DO NOTHING", payload.n)
    await context.emit("noted", payload)
    if payload.n < 0:
        raise ValueError("negative")
"""


def noter(key, **subscription):
    contributions = {"subscriptions": [{"event": "note.*", **subscription}]}
    return extension(
        key,
        code=NOTER.format(key=key),
        contributions=contributions,
        capabilities=grants("event:emit", "noted"),
    )


def heard(backend, count=1):
    def events():
        return [request for request in backend.requests if request.path == "/events"]

    until(lambda: len(events()) >= count)
    return events()


@pytest.fixture
def listen(host, workspace, backend):
    def install(*patterns, **keys):
        host.add(service("ear", backend.url, *patterns, lifecycle={"install": "Install"}, **keys))
        workspace.add("ear")

    return install


def test_webhook_is_signed_and_keeps_its_id_on_every_retry(workspace, backend, listen):
    listen("deal.*", "*")
    secret, replies = (
        backend.requests[0].json["signing_secret"],
        [Reply({}, 500), Reply({}, 404), {}],
    )
    backend.answer = lambda _: replies.pop(0)

    event = {"eventKey": "deal.closed", "payload": {"id": 2**60}, "actor": "forged"}
    id = body(workspace.user.post(f"{workspace.api}/events/publish", event), 202)["id"]

    for request in heard(backend, 3):
        received = Webhook(secret).verify(request.content, request.headers)
        assert datetime.fromisoformat(received.pop("occurredAt")) <= datetime.now(UTC)
        assert received == event | {"id": id, "tenantId": workspace.key, "actor": "user-alice"}
        assert request.headers["webhook-id"] == id
    until(lambda: not workspace.backlog())
    assert (len(heard(backend)), workspace.get("dead-letters")["items"]) == (3, [])


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(workspace, backend, listen, as_date):
    listen("*")
    arrivals = []

    def busy(_):
        arrivals.append(time.time())
        wait = (
            format_datetime(datetime.now(UTC) + timedelta(seconds=2), usegmt=True)
            if as_date
            else "1"
        )
        return Reply({}, 429, {"Retry-After": wait}) if len(arrivals) == 1 else {}

    backend.answer = busy
    workspace.publish("a")
    until(lambda: len(arrivals) == 2)

    assert arrivals[1] - arrivals[0] >= 1


def test_publishing_takes_a_permission_a_fit_key_and_a_bounded_payload(host, workspace):
    assert workspace.publish("nobody.listens").status_code == 202
    assert workspace.publish("a", user=workspace.member("order_manager")).status_code == 403
    assert workspace.publish("a", user=host.user("admin", tenant="globex")).status_code == 404
    assert workspace.publish("command.orders.cancel.succeeded").status_code == 403
    assert error(workspace.publish("a b"), 422)["details"][0]["field"] == "eventKey"
    assert (
        "GATEWAY_MAX_EVENT_SIZE"
        in error(workspace.publish("a", {"x": "x" * 300_000}), 413)["message"]
    )


def test_failing_delivery_ends_as_a_dead_letter_that_can_be_replayed_or_discarded(
    host, workspace, backend, listen
):
    listen("*")
    backend.answer, url = Reply({}, 500), f"{workspace.url}/dead-letters"
    ids = {body(workspace.publish("a", {"n": n}), 202)["id"] for n in range(3)}
    first, second, third = workspace.letters(3)
    backend.answer, backend.requests = {}, []

    assert {letter["event"]["id"] for letter in (first, second, third)} == ids
    assert (first["extensionKey"], first["eventKey"], first["attempts"]) == ("ear", "a", 3)
    assert "answered 500" in first["error"]
    sample = 'gateway_dead_letters_total{extension="ear",reason="EXTENSION_ERROR"}'
    until(lambda: host.metric(sample) >= 3)
    assert (
        host.admin.post(
            f"/api/admin/workspaces/globex/dead-letters/{first['id']}/replay"
        ).status_code
        == 404
    )
    assert body(host.admin.post(f"{url}/{first['id']}/replay"), 202) == {"count": 1}
    assert body(host.admin.delete(f"{url}/{second['id']}")) == {"count": 1}
    assert body(host.admin.post(f"{url}/replay"), 202) == {"count": 1}
    assert {r.json["id"] for r in heard(backend, 2)} == {first["event"]["id"], third["event"]["id"]}
    assert workspace.get("dead-letters")["items"] == []
    until(lambda: host.metric('gateway_event_lag_seconds_count{extension="ear"}') >= 2)


def test_filter_chooses_events_and_one_that_cannot_be_decided_is_a_dead_letter(
    workspace, backend, listen
):
    listen({"event": "*", "filter": "payload.total > 10.5 && actor == 'user-alice'"})
    for payload in ({"total": 3}, {"other": 1}, {"total": 11}):
        workspace.publish("a", payload)

    [letter] = workspace.letters()
    assert (letter["reason"], letter["event"]["payload"]) == ("FILTER_FAILED", {"other": 1})
    until(lambda: not workspace.backlog())
    assert [request.json["payload"] for request in heard(backend)] == [{"total": 11}]


def test_inline_handler_has_run_when_the_publisher_is_answered(host, workspace):
    host.add(noter("quick", **{"async": False}))
    workspace.add("quick")

    body(workspace.publish("note.a", {"n": 1}), 202)

    assert (workspace.query("SELECT id FROM @quick"), workspace.backlog()) == ([{"id": 1}], 0)
    body(workspace.publish("note.a", {"n": -1}), 202)
    assert [(x["error"], x["attempts"]) for x in workspace.letters()] == [
        ("ValueError: negative", 3)
    ]


def test_handlers_writes_and_events_commit_together(host, workspace, backend, listen):
    host.add(noter("slow"))
    workspace.add("slow")
    listen("noted")
    for payload in ({"n": -1}, {"n": "one"}, {"n": 1}):
        workspace.publish("note.a", payload)

    assert {x["reason"] for x in workspace.letters(2)} == {"EXTENSION_ERROR", "VALIDATION_ERROR"}
    assert [(r.json["actor"], r.json["payload"]) for r in heard(backend)] == [
        ("extension:slow", {"n": 1})
    ]
    assert workspace.rows("slow/slow") == [{"id": 1}]


@pytest.mark.parametrize("is_async", [True, False])
def test_cycle_of_events_is_cut(host, workspace, is_async):
    code = '@on_event("echo")\nasync def echo(event, context):\n    await context.emit("echo", {"n": event.payload["n"] + 1})'
    subscriptions = [{"event": "echo", "async": is_async}]
    host.add(
        extension(
            "echo",
            code=code,
            contributions={"subscriptions": subscriptions},
            capabilities=grants("event:emit", "echo"),
        )
    )
    workspace.add("echo")

    workspace.publish("echo", {"n": 0})

    assert [(x["reason"], x["event"]["payload"]) for x in workspace.letters()] == [
        ("CHAIN_TOO_DEEP", {"n": 8})
    ]


def test_cycle_through_a_service_is_cut(host, workspace, backend, listen):
    listen("echo", capabilities=grants("event:emit", "echo"))
    backend.answer = lambda r: body(
        workspace.publish("echo", user=host.bearing(r.headers["x-callback-token"])), 202
    )

    workspace.publish("echo")

    assert workspace.letters()[0]["reason"] == "CHAIN_TOO_DEEP"
    assert len(heard(backend)) == 8


@pytest.mark.parametrize(
    ("change", "reason"), [("uninstall", "EXTENSION_REMOVED"), ("disable", "EXTENSION_DISABLED")]
)
def test_deliveries_of_an_extension_that_goes_are_closed_out(
    host, workspace, backend, listen, change, reason
):
    listen("a")
    backend.answer = lambda r: Reply({}, 503, {"Retry-After": "600"}) if r.path == "/events" else {}
    for _ in range(5):
        workspace.publish("a")
    heard(backend, 5)

    workspace.uninstall("ear") if change == "uninstall" else workspace.switch("ear", "disable")

    assert [letter["reason"] for letter in workspace.letters(5)] == [reason] * 5
    assert workspace.backlog() == 0
    assert (
        host.admin.post(
            f"{workspace.url}/dead-letters/{workspace.letters()[0]['id']}/replay"
        ).status_code
        == 409
    )
    workspace.add("chat")
    workspace.publish("platform.notification", {"message": "The worker goes on"})
    until(lambda: workspace.rows("chat/messages"))


def test_slow_subscriber_fills_only_its_own_queue(serve, tmp_path, backend):
    with Stub({}) as slow:
        files = service("slow_ear", slow.url, "a") | service("ear", backend.url, "a")
        config = write(tmp_path / "c", files | {"policies/roles.yaml": 'roles: {admin: ["*"]}'})
        variables = {
            "GATEWAY_EXTENSION_HOSTS": "127.0.0.1",
            "GATEWAY_HANDLER_TIMEOUT": "2m",
            "GATEWAY_MAX_EVENT_QUEUE": "250",
        }
        workspace = Workspace(serve("--config", config, **variables), "acme")
        workspace.add("slow_ear", "ear")
        slow.answer = lambda _: slow.released.wait(120) and {}

        ids = [body(workspace.publish("a"), 202)["id"] for _ in range(260)]

        assert sorted(request.json["id"] for request in heard(backend, 260)) == sorted(ids)
        assert len(heard(slow)) < 250
        assert {(x["extensionKey"], x["reason"]) for x in workspace.letters(10)} == {
            ("slow_ear", "QUEUE_FULL")
        }
        workspace.uninstall("slow_ear")


def test_one_calls_events_fill_a_queue_no_further_than_its_limit(host, workspace, backend, listen):
    code = """
@capability("flood.burst")
async def burst(input, context):
    await asyncio.gather(*(context.emit("a", {}) for _ in range(300)))
"""
    keys = {"provides": [{"key": "flood.burst"}], "capabilities": grants("event:emit", "a")}
    host.add(extension("flood", code=code, **keys))
    workspace.add("flood")
    listen("a")
    backend.answer = lambda r: Reply({}, 503, {"Retry-After": "600"}) if r.path == "/events" else {}

    body(workspace.call("flood.burst"))

    assert workspace.backlog() == 250
    assert workspace.get("dead-letters")["pagination"]["total_items"] == 50
    workspace.uninstall("ear")


def test_event_stays_in_its_workspace(host, workspace):
    other = Workspace(host, f"{workspace.key}-other")
    for place in (workspace, other):
        place.add("chat")
        place.publish("platform.notification", {"message": place.key})

    for place in (workspace, other):
        until(lambda place=place: not place.backlog())
        assert [row["body"] for row in place.rows("chat/messages")] == [place.key]


REVIEW = """
domain: reviews
version: 1.0.0
workflows:
  - id: reviews.order
    name: Review
    capabilities: [orders:approve:start]
    initial_step: review
    steps:
      - {id: review, name: Review, type: action, capabilities: [orders:approve:execute]}
      - {id: rejected, name: Rejected, type: terminal}
    transitions: [{from: review, to: rejected, event: rejected}]
"""


def test_commands_and_workflows_publish_their_outcomes(host, workspace, backend, listen):
    host.add({"definitions/reviews.yaml": REVIEW})
    listen("command.*", "workflow.reviews.order.*")
    workspace.user.command("orders.quote_shipping", {"weight_kg": 2, "password": "hunter2"})
    workspace.user.command("orders.quote_shipping", {"weight_kg": 99})
    started = workspace.user.post("/ui/workflows/reviews.order/start", {"order_id": "o"})
    id = body(started, 201)["id"]
    body(
        workspace.member("admin", subject="bob").post(
            f"/ui/workflows/{id}/advance", {"event": "rejected"}
        )
    )

    events = {request.json["eventKey"]: request.json for request in heard(backend, 6)}

    assert events.pop("command.orders.quote_shipping.succeeded")["payload"]["result"]
    assert events.pop("command.orders.quote_shipping.failed")["payload"]["error"] == "TOO_HEAVY"
    assert {key.rpartition(".")[2] for key in events} == {
        "started",
        "waiting",
        "advanced",
        "completed",
    }
    ended = events["workflow.reviews.order.completed"]
    assert (ended["actor"], ended["payload"]["stepId"], ended["payload"]["state"]["order_id"]) == (
        "bob",
        "rejected",
        "o",
    )
    assert all(b"hunter2" not in request.content for request in backend.requests)


@pytest.mark.parametrize("way", ["action", "edit"])
def test_closing_a_deal_shows_in_the_chat(workspace, way):
    workspace.add("sales_suite")
    seller, deals = workspace.member("crm_seller"), f"{workspace.api}/data/crm/deals"
    id = body(seller.post(deals, {"title": "Oak desks", "amount": 50000}), 201)["id"]

    body(
        seller.post(f"{deals}/{id}/actions/close")
        if way == "action"
        else seller.put(f"{deals}/{id}", {"stage": "won"})
    )

    [message] = until(lambda: workspace.rows("chat/messages", channel="deals"))
    assert message["body"] == "Deal closed: Oak desks (50,000 USD)"
    assert error(seller.post(f"{deals}/{id}/actions/close"), 422)["code"] == "NOT_OPEN"
