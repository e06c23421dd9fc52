"""What an extension's SQL and addresses cannot reach."""

import asyncio

import httpx
import pytest

from gateway.extensions.outbound import Outbound, Unreachable
from tests.support.extensions import Workspace, extension, hook
from tests.support.process import body

SPY = "CREATE FUNCTION spy() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM FROM public.account; RETURN NULL; END $$;"
INVOKER = "DO $$ BEGIN EXECUTE (SELECT format('ALTER FUNCTION %s SECURITY INVOKER', oid::regprocedure) FROM pg_proc WHERE proname LIKE 'run\\_%'); END $$"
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
    "invoker": ([INVOKER, "SELECT * FROM public.account"], "permission denied"),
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

    def answer(request):
        seen.append(request)
        return httpx.Response(302, headers={"location": "/next"}, stream=httpx.ByteStream(b""))

    asyncio.run(Outbound(allowed, resolve, httpx.MockTransport(answer)).send("GET", url, 100))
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


def test_checked_address_is_the_one_connected_to_and_no_redirect_is_followed():
    [public] = send("https://service.test/health", ["93.184.216.34"])
    [listed] = send("http://inside.test:81/health", ["10.0.0.1"], ["inside.test"])

    assert (public.url.host, public.headers["host"], public.extensions["sni_hostname"]) == (
        "93.184.216.34",
        "service.test",
        "service.test",
    )
    assert str(listed.url) == "http://10.0.0.1:81/health"
