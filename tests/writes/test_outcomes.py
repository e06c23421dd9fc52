"""A command's write is done, refused or unknown, and is never repeated on a guess."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.demo.server import Reply
from tests.support.backends import at_once
from tests.support.files import shop, write
from tests.support.payments import LIMIT, PAGE, SPEC, refund_command
from tests.support.process import body, error
from tests.support.proxy import AFTER, Proxy
from tests.support.relay import Relay
from tests.support.waiting import free_port, until

KEYED = "idempotency: {ttl: 1h}"


def refund(user, key="click", amount=400, id="1"):
    return user.command("refund", {"amount": amount}, key and {"Idempotency-Key": key}, id=id)


@pytest.mark.parametrize("retry", ["", "retry: {max_attempts: 1}", "retry: {max_attempts: 3}"])
def test_dropped_connection_is_one_write_and_an_unknown_outcome(load, proxy, payments, retry):
    user = load(refund_command(), service=retry)
    body(refund(user, "so that a connection is kept", 1, id="2"))
    proxy.once("drop after")

    first, second = error(refund(user), 502), error(refund(user), 502)

    assert (first["code"], first["outcome"], second) == ("BACKEND_UNAVAILABLE", "unknown", first)
    assert "may have gone through" in first["message"]
    assert payments.order("1")["refunded"] == 400


@pytest.mark.parametrize("fault", [*AFTER, "drop before"])
def test_write_without_a_clear_answer_is_sent_again_only_under_a_new_key(load, proxy, fault):
    user = load(refund_command(), service="timeout: 1s")
    proxy.once(fault)

    assert [refund(user).json()["error"]["outcome"] for _ in range(2)] == ["unknown"] * 2
    body(refund(user, "the user's choice"))

    until(lambda: len(proxy.passed) == 1 + (fault in AFTER))


@pytest.mark.parametrize(
    ("status", "outcome"),
    [(400, None), (404, None), (429, None), (503, None)]
    + [(status, "unknown") for status in (302, 307, 500, 502, 504)],
)
def test_backends_status_decides_between_refused_and_unknown(load, backend, status, outcome):
    user = load(refund_command())
    backend.answer = Reply({}, status)

    assert refund(user).json()["error"].get("outcome") == outcome
    refund(user)
    assert len(backend.requests) == (1 if outcome else 2)


def test_backend_that_cannot_be_reached_has_refused(load):
    user = load(refund_command(), url=f"http://127.0.0.1:{free_port()}")

    assert "outcome" not in error(refund(user), 502)


@pytest.mark.parametrize(
    ("operation", "service", "sent"),
    [
        ("keyedRefund", "", 2),
        ("refund", "idempotency_keys: honoured", 2),
        ("refund", "retry: {idempotent_only: false, backoff_initial: 1ms}", 2),
        ("keyedRefund", "idempotency_keys: ignored", 1),
        ("keyedRefund", "retry: {max_attempts: 1}", 1),
    ],
)
def test_write_is_repeated_where_that_is_safe_or_asked_for(load, proxy, operation, service, sent):
    user = load(refund_command(operation=operation), service=service)
    proxy.once("drop after")

    assert refund(user).status_code == (200 if sent == 2 else 502)
    assert [request.headers["idempotency-key"] for request in proxy.passed] == ["click"] * sent


def test_repeat_that_the_backend_refuses_leaves_the_first_write_unknown(load, proxy, payments):
    user = load(refund_command(operation="keyedRefund"), service="retry: {max_attempts: 1}")
    answers = []
    for fault in ("drop after", "503 before", None):
        proxy.once(fault)
        answers.append(refund(user).json().get("error", {}).get("outcome", "done"))

    assert (answers, payments.refunds) == (["unknown", "unknown", "done"], [("1", 400)])


def test_duplicate_that_waits_for_a_late_answer_makes_no_call(replicas, proxy, payments):
    users = [each.user("user") for each in replicas(refund_command(), service="timeout: 1s")]
    proxy.fault = "late answer"

    answers = at_once(4, lambda index: error(refund(users[index % 2]), 504))

    assert {answer.get("outcome") for answer in answers} == {"unknown"}
    assert payments.refunds == [("1", 400)]


@pytest.mark.slow
def test_key_is_held_while_a_guard_reads_for_longer_than_a_lease(replicas, backend, payments):
    """Each of the reads is within the service's timeout."""
    command = f"""
    commands:
      - id: refund
        operation: {{operation_id: batch}}
        input: {{field_projection: {{ids: input.selected_ids}}}}
        record: {{operation_id: getOrder}}
        allow_if: record.refunded == 0
        {KEYED}
    """
    users = [each.user("user") for each in replicas(command, service="timeout: 1s")]
    backend.answer = lambda request: (
        time.sleep(0.7 * (request.method == "GET")) or payments(request)
    )
    ids = [str(id) for id in range(16)]

    answers = at_once(
        2, lambda i: users[i].command("refund", {"selected_ids": ids}, {"Idempotency-Key": "k"})
    )

    assert ([answer.status_code for answer in answers], len(backend.writes)) == ([200, 200], 1)


def test_overlapping_refunds_take_turns_under_their_limit(replicas, backend, payments):
    users = [each.user("user") for each in replicas(refund_command(LIMIT))]
    backend.answer = lambda request: (payments(request), time.sleep(0.2))[0]

    statuses = at_once(6, lambda index: refund(users[index % 2], None).status_code)

    assert (sorted(statuses), payments.refunds) == ([200] + [403] * 5, [("1", 400)])


def test_record_stays_held_while_a_late_write_may_still_land(load, proxy, payments):
    user = load(refund_command(LIMIT), service="timeout: 1s")
    proxy.once("late request")

    assert (refund(user).status_code, refund(user).status_code) == (504, 403)
    assert payments.refunds == [("1", 400)]


def test_see_other_is_done_and_its_location_can_be_the_result(load, backend):
    user = load(refund_command("output: {fields: {at: $location, id: $location.id}}"))
    backend.answer = Reply(b"", 303, {"Location": "/refunds/r%201?fresh=1"})

    assert body(refund(user))["result"] == {"at": "/refunds/r%201?fresh=1", "id": "r 1"}
    assert len(backend.requests) == 1


def test_see_other_is_done(load, backend):
    user = load(refund_command())
    backend.answer = Reply(b"", 303, {"Location": "/refunds/1"})

    assert [body(refund(user))["success"] for _ in range(2)] == [True, True]
    assert len(backend.requests) == 1


@pytest.mark.slow
def test_connection_that_the_backend_closes_when_idle_is_no_unknown_outcome(
    load, backend, payments
):
    """The pauses lie around the moment at which it closes, where a write and the close can cross."""
    pauses = [1.93 + 0.005 * step for step in range(20)]
    with Proxy(backend.url, idle=2) as closing:
        user = load(refund_command(), url=closing.url)

        def twice(index):
            first = refund(user, f"first {index}", 1).status_code
            time.sleep(pauses[index])
            return first, refund(user, f"second {index}", 1).status_code

        assert set(at_once(len(pauses), twice)) == {(200, 200)}

    assert len(payments.refunds) == 2 * len(pauses)


def test_killed_replica_leaves_an_unknown_write_on_record(replicas, backend, payments):
    doomed, survivor = replicas(refund_command() + PAGE)
    backend.answer = lambda r: (payments(r), r.method == "GET" or backend.released.wait(60))[0]

    with ThreadPoolExecutor(1) as pool:
        pool.submit(refund, doomed.user("user"))
        until(lambda: payments.refunds)
        doomed.kill()
    backend.released.set()

    user = survivor.user("user")
    [entry] = body(user.get("/ui/pages/order/history", id="1"))["items"]
    assert (entry["outcome"], error(refund(user), 502)["outcome"]) == ("unknown", "unknown")
    assert payments.refunds == [("1", 400)]


def test_without_the_database_only_a_command_that_needs_none_runs(
    serve, database, tmp_path, backend, payments
):
    commands = refund_command(LIMIT) + "  - {id: plain, operation: {operation_id: batch}}"
    config = write(tmp_path / "config", shop(commands, spec=SPEC, url=backend.url))
    with Relay(database.url) as relay:
        gateway = serve("--config", config, GATEWAY_DATABASE_URL=relay.url)
        user, logged = gateway.user("user"), []
        relay.refuses = True
        relay.cut()
        backend.answer = lambda _: logged.extend(gateway.logged("audit", command_id="plain")) or {}

        assert "outcome" not in error(refund(user), 503)
        assert backend.requests == []
        body(user.command("plain"))

    assert [entry["outcome"] for entry in logged] == ["unknown"]
