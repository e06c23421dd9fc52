"""One route to every runtime, and what happens when a handler misbehaves."""

from decimal import Decimal

import psutil
import pytest
from standardwebhooks import Webhook

from gateway.demo.server import Reply
from tests.support.extensions import Workspace, extension, grants, service
from tests.support.process import body, error
from tests.support.waiting import until

TOOLS = """
import sys
from dataclasses import dataclass
from decimal import Decimal

@dataclass
class Sum:
    a: Decimal
    b: int = 0

@capability_group("tools")
class Tools:
    @capability("")
    async def whoami(self, input, context):
        return [context.workspace, context.actor]

    @capability("add")
    async def add(self, input: Sum):
        return {"sum": input.a + input.b}

    @capability("guarded")
    async def guarded(self, input):
        return input

    @capability("store")
    async def store(self, input, context):
        await context.db.execute("INSERT INTO tools VALUES ($1)", input["id"])
        if input.get("fail"):
            raise Failure("CHANGED_MIND", f"No, {context.settings['key']}")

    @capability("relay")
    async def relay(self, input, context):
        return await context.invoke(input["to"], input)

    @capability("fetch")
    async def fetch(self, input, context):
        return (await context.fetch(input["url"], "POST", {"a": 1})).json()

@capability("tools.raises")
async def raises(input, context):
    raise KeyError(context.settings["key"])

@capability("tools.exits")
async def exits(input):
    sys.exit(1)

@capability("tools.garbage")
async def garbage(input):
    return object() if input else Decimal("NaN")

@capability("tools.spins")
async def spins(input):
    while True:
        pass

@capability("tools.blocks")
async def blocks(input):
    time.sleep(4)

@capability("tools.stalls")
async def stalls(input, context):
    await context.db.execute("DO $$ BEGIN LOOP BEGIN PERFORM pg_sleep(9); EXCEPTION WHEN query_canceled THEN END; END LOOP; END $$")
"""
NAMES = [
    "add",
    "store",
    "relay",
    "fetch",
    "raises",
    "exits",
    "garbage",
    "spins",
    "blocks",
    "stalls",
]
GUARDED = {
    "key": "tools.guarded",
    "permission": "tools.use",
    "input_schema": {
        "type": "object",
        "required": ["name"],
        "properties": {"size": {"maximum": 3}},
    },
}


@pytest.fixture
def tools(host, workspace):
    host.add(
        extension(
            "tools",
            code=TOOLS,
            provides=[{"key": "tools"}, GUARDED, *({"key": f"tools.{name}"} for name in NAMES)],
            capabilities=[
                *grants("capability:invoke", "visits.*"),
                *grants("http:fetch", "127.0.0.1"),
            ],
            settings=[{"key": "key", "type": "secret", "default": "hunter2-hunter2"}],
            rbac={
                "permissions": [{"key": "tools.use"}],
                "roles": [{"key": "handy", "permissions": ["tools.use"]}],
            },
        )
    )
    workspace.add("tools")
    return workspace


def test_python_handler_gets_typed_input_and_its_context(tools):
    by_id = f"/api/workspaces/{tools.get('')['id']}/capabilities/tools"

    assert body(tools.call("tools.add", {"a": Decimal("19.90"), "b": 2**60})) == {
        "sum": 2**60 + Decimal("19.90")
    }
    assert body(tools.call("tools")) == body(tools.user.post(by_id)) == [tools.key, "user-alice"]
    assert error(tools.call("tools.add", {"b": 1}), 422)["details"][0]["field"] == "a"
    assert error(tools.call("tools.add", {"a": 1, "b": "x"}), 422)["details"][0]["field"] == "b"


def test_membership_permission_and_schema_are_checked(host, tools):
    outsider, invalid = host.user("admin", tenant="globex"), {"size": 4}

    assert tools.call("tools", user=host.anonymous).status_code == 401
    assert (
        tools.call("tools", user=outsider).status_code == tools.call("nothing").status_code == 404
    )
    assert tools.call("tools.guarded", invalid, tools.member("order_viewer")).status_code == 403
    details = error(tools.call("tools.guarded", invalid, tools.member("handy")), 422)["details"]
    assert {(d["field"], d["code"]) for d in details} == {
        ("name", "REQUIRED"),
        ("size", "OUT_OF_RANGE"),
    }
    tools.switch("tools", "disable")
    assert error(tools.call("tools"), 403)["code"] == "EXTENSION_DISABLED"


def test_handlers_own_failure_undoes_its_writes_and_hides_its_secrets(tools):
    body(tools.call("tools.store", {"id": 1}))

    assert error(tools.call("tools.store", {"id": 2, "fail": True}), 422) == {
        "code": "CHANGED_MIND",
        "message": "No, ***",
    }
    assert "SQL_FAILED" in error(tools.call("tools.store", {"id": 1}), 502)["message"]
    assert tools.rows("tools/tools") == [{"id": 1}]


@pytest.mark.parametrize(
    ("name", "input", "status", "cause"),
    [
        ("raises", None, 502, "it raised KeyError"),
        ("exits", None, 502, "it raised SystemExit"),
        ("garbage", {"a": 1}, 502, "cannot be written as JSON"),
        ("garbage", None, 502, "cannot be written as JSON"),
        ("spins", None, 504, "GATEWAY_HANDLER_TIMEOUT"),
        ("blocks", None, 504, "GATEWAY_HANDLER_TIMEOUT"),
        ("stalls", None, 504, "GATEWAY_HANDLER_TIMEOUT"),
    ],
)
def test_misbehaving_handler_gets_a_clear_error_and_stops_nothing(
    host, tools, name, input, status, cause
):
    running = "SELECT FROM pg_stat_activity WHERE application_name = 'gateway extensions' AND state = 'active' AND datname = current_database()"

    assert cause in error(tools.call(f"tools.{name}", input), status)["message"]
    until(lambda: tools.call("tools").status_code == 200)
    until(lambda: psutil.Process(host.process.pid).cpu_percent(0.2) < 25)
    until(lambda: not host.database.query(running))
    assert "hunter2" not in host.log_path.read_text()


def test_breaker_opens_for_one_capability_in_one_workspace(host, tools):
    other = Workspace(host, f"{tools.key}-other")
    other.add("tools")
    codes = [error(tools.call("tools.raises"), 502)["code"] for _ in range(6)]

    assert codes == ["EXTENSION_ERROR"] * 5 + ["BACKEND_UNAVAILABLE"]
    assert host.status()["breakers"][f"{tools.key}/tools.raises"] == "open"
    assert error(other.call("tools.raises"), 502)["code"] == "EXTENSION_ERROR"
    assert tools.call("tools").status_code == 200


def test_failures_on_one_users_input_open_no_breaker(tools):
    codes = {error(tools.call("tools.raises", {"id": "poison"}), 502)["code"] for _ in range(8)}

    assert codes == {"EXTENSION_ERROR"}


def test_extension_calls_another_only_with_the_grant(tools):
    tools.add("visits")
    body(tools.install("crm", "1.1.0"), 201)
    nobody = tools.member()

    assert body(tools.call("tools.relay", {"to": "visits.count"}, nobody)) == {
        "rows": [{"count": 1}]
    }
    assert body(tools.call("tools.relay", {"to": "tools"})) == [tools.key, "extension:tools"]
    assert error(tools.call("tools.relay", {"to": "crm.deal.search"}), 422)["code"] == "NOT_GRANTED"
    assert error(tools.call("tools.relay", {"to": "tools.relay"}), 422)["code"] == "CHAIN_TOO_DEEP"


def test_fetch_reaches_only_granted_hosts(tools, backend):
    backend.answer = lambda request: request.json
    elsewhere = backend.url.replace("127.0.0.1", "localhost")

    assert body(tools.call("tools.fetch", {"url": backend.url})) == {"a": 1}
    assert error(tools.call("tools.fetch", {"url": elsewhere}), 422)["code"] == "NOT_GRANTED"
    assert len(backend.requests) == 1


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("x = 1", 'one function marked @capability("odd.do")'),
        ('@capability("odd.do")\nasync def do(): ...', "must take (input, context)"),
        ('@capability("odd.do")\ndef do(a): ...', "async def"),
        (
            '@capability("odd.do")\nasync def do(a): ...\n@on_event("a")\nasync def on(a, b): ...',
            "does not declare the handler of a",
        ),
        (
            '@capability("odd.do")\nasync def do(a): ...\n@on_event("a")\nasync def on(a: str, b): ...',
            "must be a dataclass",
        ),
    ],
)
def test_signatures_are_checked_at_install(host, workspace, code, cause):
    host.add(extension("odd", code=code, provides=[{"key": "odd.do"}]))

    assert cause in body(workspace.install("odd"), 422)["error"]["message"]


@pytest.fixture
def remote(host, workspace, backend):
    host.add(
        service(
            "remote",
            backend.url,
            provides=[{"key": "remote.do"}],
            capabilities=[
                *grants("capability:invoke", "visits.count"),
                *grants("event:emit", "remote.*"),
                *grants("db:read", "remote"),
            ],
            lifecycle={"install": "Install"},
        )
    )
    workspace.add("remote", "visits")
    return workspace


def test_external_call_is_signed_and_carries_no_users_token(remote, backend):
    secret = backend.requests[0].json["signing_secret"]
    backend.answer = {"id": 2**60}

    assert body(remote.call("remote.do", {"a": "é"})) == {"id": 2**60}
    assert backend.last.path == "/capabilities/remote.do"
    assert Webhook(secret).verify(backend.last.content, backend.last.headers) == {"a": "é"}
    assert backend.last.headers["x-actor-id"] == "user-alice"
    assert "authorization" not in backend.last.headers


@pytest.mark.parametrize(
    ("reply", "status", "code"),
    [
        (Reply({"error": {"code": "SOLD_OUT", "message": "None left"}}, 409), 422, "SOLD_OUT"),
        (Reply(b"<html>", 200), 502, "EXTENSION_ERROR"),
        (Reply(b"", 302, {"Location": "/"}), 502, "EXTENSION_ERROR"),
        (Reply({}, 500), 502, "EXTENSION_ERROR"),
    ],
)
def test_external_failures_are_told_apart(remote, backend, reply, status, code):
    backend.answer = reply

    assert error(remote.call("remote.do"), status)["code"] == code


def test_callback_token_holds_the_grants_until_it_is_revoked(host, remote, backend):
    token, secret = backend.last.headers["x-callback-token"], "whsec_" + "A" * 32
    itself, other = host.bearing(token), Workspace(host, f"{remote.key}-other")
    other.add("visits")

    assert remote.call("visits.count", user=itself).status_code == 200
    assert remote.publish("remote.ping", user=itself).status_code == 202
    assert itself.get(f"{remote.api}/data/remote/remote").status_code == 200
    assert error(remote.publish("deal.closed", user=itself), 403)["code"] == "NOT_GRANTED"
    assert (
        error(itself.post(f"{remote.api}/data/remote/remote", {"id": 1}), 403)["code"]
        == "NOT_GRANTED"
    )
    assert itself.get(f"{remote.api}/data/visits/counters").status_code == 403
    assert other.call("visits.count", user=itself).status_code == 404
    assert itself.get("/ui/navigation").status_code == 401

    body(host.admin.post(f"{remote.url}/extensions/remote/rotate", {"signingSecret": secret}))
    body(remote.call("remote.do"))

    assert remote.call("visits.count", user=itself).status_code == 401
    assert (
        remote.call(
            "visits.count", user=host.bearing(backend.last.headers["x-callback-token"])
        ).status_code
        == 200
    )
    assert Webhook(secret).verify(backend.last.content, backend.last.headers) == {}


def test_routing_needs_no_database(host, tools):
    [row] = host.database.query("SELECT current_database() AS name")
    host.database.query(f"ALTER ROLE {row['name']} NOLOGIN")
    try:
        host.database.query(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1", row["name"]
        )

        assert tools.call("tools").status_code == 200
        assert error(tools.call("tools.store", {"id": 1}), 503)["code"] == "SERVICE_UNAVAILABLE"
    finally:
        host.database.query(f"ALTER ROLE {row['name']} LOGIN")
    until(lambda: tools.call("tools.store", {"id": 1}).status_code == 200)


def test_any_format_and_an_overlapping_choice_name_their_field(host, workspace):
    properties = {"site": {"format": "uri"}, "size": {"oneOf": [{"minimum": 0}, {"maximum": 9}]}}
    provides = [{"key": "picky.do", "input_schema": {"properties": properties}}]
    code = '@capability("picky.do")\nasync def do(input):\n    return input'
    host.add(extension("picky", code=code, provides=provides))
    workspace.add("picky")

    details = error(workspace.call("picky.do", {"site": "no pe", "size": 1}), 422)["details"]

    assert {d["field"]: d["code"] for d in details} == {
        "site": "INVALID_FORMAT",
        "size": "INVALID_VALUE",
    }
