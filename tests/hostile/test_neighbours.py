"""What one user, or nobody, sends does not take the gateway or a service from the others."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import psutil
import pytest

from gateway.core import json
from gateway.demo.server import Reply
from tests.support.backends import Stub, at_once
from tests.support.files import shop, write
from tests.support.process import Gateway, body, error
from tests.support.waiting import until

MIB = 1024 * 1024
DOMAIN = """
pages:
  - id: all
    title: All
    route: /all
    layout: table
    table:
      data_source: {operation_id: allThings}
      columns: [{field: cost, label: Cost}]
      filters: [{field: cost, label: Cost, type: multi_select, options: [{label: One, value: 1}]}]
  - id: one
    title: One
    route: /one/{id}
    layout: detail
    data_source: {operation_id: getThing}
    sections: [{id: s, title: S, fields: [{field: name, label: Name}]}]
commands:
  - {id: create, capabilities: [shop:use], operation: {operation_id: createThing}}
workflows:
  - id: w
    name: W
    capabilities: [shop:use]
    initial_step: ask
    steps: [{id: ask, name: Ask, type: human}, {id: end, name: End, type: terminal}]
    transitions: [{from: ask, event: go, to: end}]
"""


@pytest.fixture(scope="module", params=["uvicorn", "granian"])
def gateway(request, tmp_path_factory, new_database):
    with Stub({}) as backend:
        config = write(tmp_path_factory.mktemp("config"), shop(DOMAIN, url=backend.url))
        with Gateway(
            tmp_path_factory.mktemp("run"),
            *("serve", "--config", config, "--server", request.param),
            GATEWAY_DATABASE_URL=new_database().url,
            GATEWAY_MAX_USER_REQUESTS=30,
        ) as gateway:
            gateway.backend = backend
            yield gateway


def memory(gateway):
    parent = psutil.Process(gateway.process.pid)
    return sum(each.memory_info().rss for each in (parent, *parent.children(recursive=True)))


def connect(gateway):
    return socket.create_connection(("127.0.0.1", gateway.port), 10)


def head(path, client, length, kind="multipart/form-data; boundary=b"):
    lines = [
        f"POST {path} HTTP/1.1",
        "Host: a",
        f"Content-Type: {kind}",
        f"Content-Length: {length}",
    ]
    return "\r\n".join([*lines, *map(": ".join, client.headers.items()), "", ""]).encode()


@pytest.mark.parametrize(
    ("start", "piece"),
    [
        (b"GET /healthz HTTP/1.1\r\n", b"X: " + b"a" * MIB + b"\r\n"),
        (b"GET /healthz HTTP/1.1\r\n", b"a:\r\n" * (MIB // 4)),
        (b"GET /healthz HTTP/1.1\r\nX: ", b"a" * MIB),
        (b"GET /", b"a" * MIB),
        (b"POST /api/auth/login HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n", b"a:\r\n" * (MIB // 4)),
    ],
    ids=["headers", "tiny headers", "one header", "target", "trailers"],
)  # fmt: skip
def test_endless_head_is_cut_off(gateway, start, piece):
    sent = 0
    with connect(gateway) as client, suppress(ConnectionError):
        client.sendall(start)
        while (sent := sent + 1) < 40:
            client.sendall(piece)

    assert sent < 40


def test_large_headers_are_refused_with_their_limit_and_a_large_token_is_not(gateway):
    groups = [f"group-{n:020}" for n in range(900)]

    refusal = error(gateway.anonymous.get("/ui/me", {"X-Large": "a" * 70_000}), 431)

    assert "GATEWAY_MAX_HEADER_SIZE" in refusal["message"]
    assert len(body(gateway.user(*groups).get("/ui/me"))["roles"]) == 900


@pytest.mark.parametrize(
    ("path", "status"),
    [("/ui/commands/create", 403), ("/ui/commands/none", 404), ("/ui/workflows/w/start", 403)],
)
def test_body_is_refused_unread_without_the_permission(gateway, path, status):
    with connect(gateway) as client:
        client.sendall(head(path, gateway.user("nobody"), MIB))

        assert client.recv(12) == b"HTTP/1.1 %d" % status


def test_unfinished_uploads_wait_on_disk(gateway):
    before = memory(gateway)
    with ExitStack() as held:
        for _ in range(8):
            client = held.enter_context(connect(gateway))
            client.sendall(head("/ui/commands/create", gateway.user("user"), 25 * MIB))
            client.sendall(b"x" * 24 * MIB)

        assert memory(gateway) - before < 64 * MIB


def test_large_bodies_take_turns_in_memory(gateway):
    user, waiting = gateway.user("user", subject="uploader"), []
    gateway.backend.answer = lambda _: waiting.append(1) or time.sleep(0.3) or waiting.pop()
    most, input = [], {"input": {"name": "a" * (MIB - 100)}}

    def send(_):
        with ThreadPoolExecutor(1) as pool:
            sending = pool.submit(user.post, "/ui/commands/create", input)
            while not sending.done():
                most.append(len(waiting))
                time.sleep(0.02)
            return sending.result().status_code

    assert (set(at_once(25, send)), max(most) <= 13) == ({200}, True)


def test_body_of_very_many_values_is_refused_and_commas_in_text_are_none(gateway):
    user, gateway.backend.answer = gateway.user("user"), {}

    refusal = error(user.command("create", {"name": "a", "tags": [[]] * 200_000}), 413)

    assert "GATEWAY_MAX_BODY_VALUES" in refusal["message"]
    body(user.command("create", {"name": 'a,"[' * 100_000}))


def test_one_user_cannot_take_all_of_a_workers_requests(gateway):
    greedy = gateway.user("user", subject="greedy")
    with ExitStack() as held:
        for _ in range(30):
            held.enter_context(gateway.http.stream("GET", "/ui/changes", headers=greedy.headers))

        assert "GATEWAY_MAX_USER_REQUESTS" in error(greedy.get("/ui/me"), 429)["message"]
        body(gateway.user("user").get("/ui/me"))
    until(lambda: greedy.get("/ui/me").is_success)


def test_filter_takes_only_so_many_values(stage, backend):
    user, backend.answer = stage.load(DOMAIN), [{"cost": n % 300} for n in range(600)]

    refusal = error(user.get("/ui/pages/all/data", cost=",".join("9" * 700)), 400)
    found = body(user.get("/ui/pages/all/data", cost=",".join(map(str, range(200)))))

    assert "GATEWAY_MAX_FILTER_VALUES" in refusal["message"]
    assert found["pagination"]["total_items"] == 400


def test_id_that_is_no_number_where_the_spec_wants_one_makes_no_call(stage, backend):
    spec = shop("")["openapi-specs/shop.yaml"]
    user = stage.load(
        DOMAIN, spec=spec.replace("true, schema: {type: string}", "true, schema: {type: integer}")
    )

    statuses = [
        user.get("/ui/pages/one/data", id=id).status_code for id in ("undefined", "1.5", "07")
    ]

    assert (statuses, len(backend.requests)) == ([400, 400, 200], 1)


def slowly(_):
    time.sleep(0.4)


@pytest.mark.parametrize(
    "failure", [Reply({}, 500), Reply({}, 504), slowly, json.encode("a" * 17 * MIB)], ids=range(4)
)
def test_failures_that_one_users_input_causes_open_no_breaker(stage, backend, failure):
    service = "circuit_breaker: {failure_threshold: 2}" + "\ntimeout: 300ms" * (failure is slowly)
    user = stage.load(DOMAIN, service=service)
    backend.answer = Reply(failure) if isinstance(failure, bytes) else failure

    assert [user.get("/ui/pages/one/data", id="poison").is_server_error for _ in range(3)] == [
        True
    ] * 3

    backend.answer = {"name": "Lamp"}
    body(stage.user("user", tenant="south").get("/ui/pages/one/data", id="7"))


def test_failures_of_several_users_do_open_it(stage, backend):
    stage.load(DOMAIN, service="circuit_breaker: {failure_threshold: 2}")
    backend.answer = Reply({}, 500)

    for subject in "abcde":
        assert error(stage.user("user", subject=subject).get("/ui/pages/one/data", id="7"), 502)

    assert (len(backend.requests), stage.status()["breakers"]) == (3, {"shop": "open"})


def test_answer_that_is_too_large_names_the_limit(stage, backend):
    user, backend.answer = stage.load(DOMAIN), ["a" * 17 * MIB]

    assert "GATEWAY_MAX_ANSWER_SIZE" in error(user.get("/ui/pages/all/data"), 502)["message"]
