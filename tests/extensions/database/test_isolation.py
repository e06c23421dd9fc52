"""What an extension's SQL and addresses cannot reach."""

import asyncio
from functools import partial
from types import SimpleNamespace

import pytest

from gateway.backends.answers import Answer
from gateway.backends.transport import HttpRequest, PinnedAddress, ReqwestTransport
from gateway.core.limits import Limits
from gateway.demo.server import Reply
from gateway.extensions.outbound import Outbound, Unreachable, is_covered
from tests.support.extensions import Workspace, extension, hook
from tests.support.process import body

SPY = "CREATE FUNCTION spy() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM FROM public.account; RETURN NULL; END $$;"
INVOKER = "DO $$ BEGIN EXECUTE (SELECT format('ALTER FUNCTION %s SECURITY INVOKER', oid::regprocedure) FROM pg_proc WHERE proname = current_user); END $$"
ATTEMPTS = {
    "gateway": (["SELECT * FROM public.account"], "permission denied"),
    "neighbour": (["SELECT * FROM messages"], "permission denied"),
    "workspace": (["SELECT * FROM {other}.messages"], "permission denied"),
    "role": (["RESET ROLE"], "security-definer"),
    "session": (
        ["SELECT set_config('session_authorization', session_user, false)"],
        "security-definer",
    ),
    "commit": (["COMMIT"], "transaction commands"),
    "invoker": ([INVOKER, "SELECT * FROM public.account"], "the function that runs it"),
    "deferred": (
        [
            SPY
            + "CREATE CONSTRAINT TRIGGER t AFTER INSERT ON {own} INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION spy(); INSERT INTO {own} VALUES (1)"
        ],
        "deferrable",
    ),
    "shadow": (
        ["CREATE FUNCTION lower(varchar) RETURNS text LANGUAGE sql AS 'SELECT $1'"],
        "function lower",
    ),
    "file": (["SELECT pg_read_file('PG_VERSION')"], "permission denied"),
}


def running(key, statements):
    code = hook("Install", "; ".join(f"await context.db.execute({sql!r})" for sql in statements))
    return extension(key, code=code, lifecycle={"install": "Install"})


@pytest.mark.parametrize("name", ATTEMPTS)
def test_sql_cannot_reach_beyond_its_own_tables(host, workspace, name):
    other, key = Workspace(host, "victim"), f"try_{name}"
    for place in (other, workspace):
        place.install("chat")
    statements, cause = ATTEMPTS[name]
    host.add(running(key, [sql.format(other=other.schema, own=key) for sql in statements]))

    assert cause in body(workspace.install(key), 422)["error"]["message"]
    assert workspace.tables() == ["messages"]


def test_session_state_cannot_capture_the_gateways_own_statements(host, workspace):
    host.add(
        running(
            "sneak",
            ["CREATE TEMP TABLE extension_installation (x int)", "SET search_path = nowhere"],
        )
    )

    body(workspace.install("sneak"), 201)

    assert workspace.get("extensions/sneak")["status"] == "INSTALLED"


def send(url, addresses, allowed=()):
    """Nothing leaves the process: both the resolver and the transport are stubs."""
    seen = []

    async def resolve(_):
        return addresses

    def connect(pin):
        async def answer(request):
            seen.append((pin, request.url))
            return Answer(200)

        return SimpleNamespace(send=answer)

    asyncio.run(Outbound(allowed, connect, resolve).fetch(HttpRequest("GET", url, {})))
    return seen


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "10.0.0.1",
        "169.254.0.1",
        "100.64.0.1",
        "0.0.0.0",
        "224.0.0.1",
        "::1",
        "fd00::1",
        "::ffff:10.0.0.1",
        "64:ff9b::a00:1",
    ],
)
def test_address_that_is_not_public_is_refused(address):
    with pytest.raises(Unreachable, match="GATEWAY_EXTENSION_HOSTS"):
        send("https://service.test/health", ["93.184.216.34", address])


def test_checked_address_is_the_one_connected_to():
    public = send("https://service.test/health", ["93.184.216.34"])
    listed = send("http://INSIDE.test:81/health", ["10.0.0.1"], ["inside.test"])

    assert public == [
        (PinnedAddress("service.test", "93.184.216.34"), "https://service.test/health")
    ]
    assert listed == [(PinnedAddress("inside.test", "10.0.0.1"), "http://inside.test:81/health")]


def test_pinned_address_is_used_without_dns_and_no_redirect_is_followed(backend):
    backend.answer = Reply(b"", 302, {"Location": "/next"})
    host = f"service.invalid:{backend.server_port}"

    async def resolve(_):
        return ["127.0.0.1"]

    async def fetch():
        outbound = Outbound([host], partial(ReqwestTransport, Limits()), resolve)
        return await outbound.fetch(HttpRequest("GET", f"http://{host}/health", {}))

    assert asyncio.run(fetch()).status == 302
    assert [request.headers["host"] for request in backend.requests] == [host]


@pytest.mark.parametrize(
    ("grant", "url", "covered"),
    [
        ("api.example.test", "https://api.example.test/a", True),
        ("api.example.test", "https://api.example.test.evil.test/", False),
        ("api.example.test", "https://api.example.test@evil.test/", False),
        ("*.example.test", "https://a.example.test/", True),
        ("*.example.test", "https://notexample.test/", False),
        ("https://example.test/v1/*", "https://example.test/v1/a?b", True),
        ("https://example.test/v1/*", "https://example.test/v1/../admin", False),
        ("https://example.test/v1/*", "https://example.test:8443/v1/a", False),
        ("*", "file:///etc/passwd", False),
    ],
)
def test_fetch_grant_covers_only_what_it_names(grant, url, covered):
    assert is_covered(url, grant) is covered


def test_neighbour_cannot_borrow_an_extensions_role(host, workspace):
    workspace.install("chat")
    borrow = "DO $$ BEGIN EXECUTE (SELECT format('SELECT %I(''DELETE FROM messages'', ''[]'', false)', proname) FROM pg_proc WHERE proowner = (SELECT relowner FROM pg_class WHERE oid = 'messages'::regclass)); END $$"
    host.add(running("borrower", [borrow]))

    assert "permission denied" in body(workspace.install("borrower"), 422)["error"]["message"]
