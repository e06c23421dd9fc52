"""How calls behave when a backend is odd, slow or broken."""

import gzip
import socket
import threading
from base64 import b64decode
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

from gateway.demo.server import Reply
from tests.support.backends import Stub, at_once
from tests.support.files import shop, write
from tests.support.process import body, error
from tests.support.waiting import free_port, until

DOMAIN = """
pages:
  - id: things
    title: Things
    route: /things
    layout: table
    table:
      data_source: {operation_id: allThings, service_id: shop}
      columns: [{field: cost, label: Cost}]
  - id: thing
    title: Thing
    route: /things/{id}
    layout: detail
    data_source: {operation_id: getThing, service_id: shop}
commands:
  - id: create
    operation: {operation_id: createThing, service_id: shop}
    input: {header_params: {X-Note: input.note}}
    output: {type: full}
    idempotency: {ttl: 1m}
lookups:
  - id: names
    operation: {operation_id: allThings, service_id: shop}
    label_field: name
    value_field: id
    cache: {ttl: 1m}
"""
ROWS = "/ui/pages/things/data"
RECORD = "/ui/pages/thing/data"


@pytest.mark.parametrize(
    ("reply", "count"),
    [
        (Reply(b"", 204), 0),
        (Reply(b""), 0),
        (Reply(None), 0),
        (Reply([{"id": "1"}]), 1),
        (Reply(b'\xef\xbb\xbf[{"id": "1"}]'), 1),
        (Reply(gzip.compress(b'[{"id": "1"}]'), headers={"Content-Encoding": "gzip"}), 1),
    ],
)
def test_empty_compressed_and_bare_answers_succeed(stage, backend, reply, count):
    backend.answer = reply

    assert len(body(stage.load(DOMAIN).get(ROWS))["items"]) == count


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Reply(b"<h1>secret</h1>", headers={"Content-Type": "text/html"}), "not JSON (text/html)"),
        (Reply(b'[{"id": "secret'), "truncated"),
        (Reply({"secret": []}), "an object where a list was declared"),
        (Reply(b"[" * 100_000), "nested too deeply"),
        (Reply(b"secret", headers={"Content-Encoding": "gzip"}), ""),
        (
            Reply(gzip.compress(b" " * 17 * 2**20), headers={"Content-Encoding": "gzip"}),
            "GATEWAY_MAX_ANSWER_SIZE",
        ),
    ],
)
def test_unusable_answer_is_502_with_its_cause_in_the_log(stage, backend, reply, cause):
    backend.answer = reply

    response = stage.load(DOMAIN).get(ROWS)

    assert error(response, 502)["code"] == "BACKEND_UNAVAILABLE"
    assert "secret" not in response.text
    facts = {"correlation_id": response.headers["x-correlation-id"]}
    [entry] = stage.logged("backend answer is unusable", **facts) + stage.logged(
        "backend call failed", **facts
    )
    assert cause in entry["cause"]


@pytest.mark.parametrize(
    ("theirs", "ours"), [(400, 400), (403, 403), (404, 404), (429, 429), (401, 502)]
)
def test_client_error_passes_by_meaning_and_spares_the_breaker(stage, backend, theirs, ours):
    user = stage.load(DOMAIN, service="circuit_breaker: {failure_threshold: 1}")
    backend.answer = Reply({"error": "secret"}, theirs)

    for _ in range(3):
        assert "secret" not in str(error(user.get(RECORD, id="1"), ours))
    assert len(backend.requests) == 3


@pytest.mark.parametrize(
    ("id", "segment"),
    [
        ("a/b", "a%2Fb"),
        ("50%", "50%25"),
        ("%2e%2e", "%252e%252e"),
        ("a?b#c", "a%3Fb%23c"),
        ("a b", "a%20b"),
        ("é", "%C3%A9"),
    ],
)
def test_path_value_is_encoded_once_as_one_segment(stage, backend, id, segment):
    body(stage.load(DOMAIN).get(RECORD, id=id))

    assert backend.last.target == f"/things/{segment}"


@pytest.mark.parametrize("id", [".", "..", ""])
def test_path_value_that_would_move_the_path_is_refused(stage, backend, id):
    assert error(stage.load(DOMAIN).get(RECORD, id=id), 400)
    assert backend.requests == []


def test_header_value_with_a_line_break_is_refused(stage, backend):
    response = stage.load(DOMAIN).command("create", {"name": "a", "note": "x\r\nX-Admin: 1"})

    assert "line break" in error(response, 400)["message"]
    assert backend.requests == []


@pytest.mark.parametrize(
    "number", ["9007199254740993", "19.90", "1234567890123.456789012345", "1" * 25]
)
def test_numbers_keep_every_digit_both_ways(stage, backend, number):
    user = stage.load(DOMAIN)
    backend.answer = lambda r: Reply(r.content or b'[{"cost":%s}]' % number.encode())

    echoed = user.post("/ui/commands/create", content=f'{{"input":{{"name":"a","cost":{number}}}}}')

    assert f'"cost":{number}}}' in echoed.text
    assert f'"cost":{number}}}' in user.get(ROWS).text


def test_cookies_are_neither_kept_nor_passed_on(stage, backend):
    user = stage.load(DOMAIN, url=backend.url.replace("127.0.0.1", "localhost"))
    backend.answer = Reply([], headers={"Set-Cookie": "session=alice; Path=/"})

    responses = [user.get(ROWS, {"Cookie": "mine=1"}) for _ in range(2)]

    assert [response.headers.get("set-cookie") for response in responses] == [None, None]
    assert [request.headers.get("cookie") for request in backend.requests] == [None, None]


def test_redirect_is_not_followed(stage, backend):
    backend.answer = Reply([], 302, {"Location": f"{backend.url}/elsewhere"})

    assert error(stage.load(DOMAIN).get(ROWS), 502)
    assert len(backend.requests) == 1


def test_proxy_is_used_when_it_is_configured(serve, tmp_path, backend):
    backend.answer = []
    gateway = serve(
        "--config", write(tmp_path / "c", shop(DOMAIN)), GATEWAY_BACKEND_PROXY=backend.url
    )

    body(gateway.user().get(ROWS))

    assert backend.last.target == "http://127.0.0.1:9/all"


@contextmanager
def closing_every_second_request():
    """A backend that answers once on a connection, then reads the next request and hangs up."""
    methods = []

    def converse(connection):
        with connection:
            methods.append(connection.recv(65536).split()[0].decode())
            connection.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n[]")
            methods.extend(word.decode() for word in connection.recv(65536).split()[:1])

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=converse, args=[listener.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}", methods
        listener.shutdown(socket.SHUT_RDWR)


def test_closed_connection_repeats_a_read(stage):
    with closing_every_second_request() as (url, methods):
        user = stage.load(DOMAIN, url=url)
        statuses = [user.get(ROWS).status_code for _ in range(2)]

    assert (statuses, methods) == ([200, 200], ["GET"] * 3)


@pytest.mark.parametrize(("idempotent_only", "writes"), [("true", 1), ("false", 3)])
def test_retry_repeats_reads_and_writes_only_if_told(stage, backend, idempotent_only, writes):
    retry = f"retry: {{max_attempts: 3, backoff_initial: 1ms, idempotent_only: {idempotent_only}}}"
    user = stage.load(DOMAIN, service=retry)
    backend.answer = lambda _: [] if len(backend.requests) == 3 else Reply({}, 503)

    body(user.get(ROWS))
    assert error(user.command("create", {"name": "a"}), 502)
    assert len(backend.requests) == 3 + writes


def test_refused_connection_is_tried_again_even_for_a_write(stage):
    url, sample = (
        f"http://127.0.0.1:{free_port()}",
        'gateway_backend_retries_total{service_id="shop"}',
    )
    user = stage.load(DOMAIN, url=url, service="retry: {backoff_initial: 1ms}")
    before = stage.metric(sample)

    assert error(user.command("create", {"name": "a"}), 502)
    assert stage.metric(sample) == before + 2


def test_hanging_backend_is_bounded_and_other_backends_do_not_notice(stage, backend):
    with Stub([]) as healthy, ThreadPoolExecutor(8) as pool:
        files = shop(
            DOMAIN.replace("getThing, service_id: shop", "getThing, service_id: other"),
            url=healthy.url,
        )
        files["openapi-specs/services.yaml"] += (
            f"  other: {{spec: shop.yaml, base_url: '{backend.url}', timeout: 3s, max_concurrency: 2}}"
        )
        user = stage.load(files)
        backend.hold()
        callers = [pool.submit(user.get, RECORD, id="1") for _ in range(6)]
        until(lambda: sum(caller.done() for caller in callers) >= 2 and len(backend.requests) >= 2)

        body(user.get(ROWS))

        assert (len(backend.requests), sum(caller.done() for caller in callers)) == (2, 2)
        assert sorted(caller.result().status_code for caller in callers) == [503] * 2 + [504] * 4


def test_half_open_breaker_admits_one_probe_and_survives_a_reload(stage, backend):
    service = "circuit_breaker: {failure_threshold: 1, success_threshold: 2, timeout: 50ms}"
    user = stage.load(DOMAIN, service=service)
    backend.answer = Reply({}, 500)
    user.get(ROWS)
    stage.load(DOMAIN + "# reloaded", service=service)
    assert stage.status()["breakers"] == {"shop": "open"}
    backend.hold([])

    with ThreadPoolExecutor(1) as pool:
        probe = pool.submit(until, lambda: user.get(ROWS).status_code == 200)
        until(lambda: len(backend.requests) == 2)
        assert at_once(10, lambda _: user.get(ROWS).status_code) == [502] * 10
        backend.released.set()
        probe.result()

    assert len(backend.requests) == 2
    assert stage.status()["breakers"] == {"shop": "half_open"}
    body(user.get(ROWS))
    assert stage.status()["breakers"] == {"shop": "closed"}


def test_callers_who_miss_the_cache_together_cause_one_call(stage, backend):
    user = stage.load(DOMAIN)
    backend.hold([{"id": "1", "name": "One"}])
    sample = 'gateway_lookup_cache_total{result="miss"}'
    misses = stage.metric(sample)

    with ThreadPoolExecutor(20) as pool:
        callers = [pool.submit(user.get, "/ui/lookups/names") for _ in range(20)]
        until(lambda: stage.metric(sample) == misses + 20)
        backend.released.set()

    assert [body(c.result()) for c in callers] == [
        {"options": [{"value": "1", "label": "One"}]}
    ] * 20
    assert len(backend.requests) == 1


def test_cache_entry_expires_and_does_not_outlive_its_snapshot(stage, backend):
    backend.answer = []
    stage.load(DOMAIN).get("/ui/lookups/names")
    user = stage.load(DOMAIN.replace("cache: {ttl: 1m}", "cache: {ttl: 100ms}"))

    user.get("/ui/lookups/names")
    assert len(backend.requests) == 2
    until(lambda: body(user.get("/ui/lookups/names")) and len(backend.requests) == 3)


def test_auth_none_and_header_keep_the_users_token_back(stage, backend):
    backend.answer = []
    body(stage.load(DOMAIN, service="auth: {type: none}").get(ROWS))
    body(
        stage.load(DOMAIN, service="auth: {type: header, name: X-Key, value: '${SHOP_KEY}'}").get(
            ROWS
        )
    )

    sent = [(r.headers.get("authorization"), r.headers.get("x-key")) for r in backend.requests]
    assert sent == [(None, None), (None, "hunter2-key")]
    assert "hunter2" not in stage.log_path.read_text() + str(stage.status())


def test_client_credentials_are_fetched_once_and_renewed_when_refused(stage, backend):
    with Stub(lambda _: {"access_token": f"t{len(issuer.requests)}", "expires_in": 60}) as issuer:
        client = "client_id: gw, client_secret: '${SHOP_KEY}', scopes: [a, b]"
        user = stage.load(
            DOMAIN,
            service=f"auth: {{type: client_credentials, token_url: '{issuer.url}', {client}}}",
        )
        backend.answer = []
        at_once(5, lambda _: body(user.get(ROWS)))
        [grant] = issuer.requests
        backend.answer = lambda r: (
            [] if r.headers["authorization"] == "Bearer t2" else Reply({}, 401)
        )
        body(user.get(ROWS))

    assert grant.content == b"grant_type=client_credentials&scope=a+b"
    assert b64decode(grant.headers["authorization"].split()[1]) == b"gw:hunter2-key"
    assert [r.headers["authorization"] for r in backend.requests] == ["Bearer t1"] * 6 + [
        "Bearer t2"
    ]
