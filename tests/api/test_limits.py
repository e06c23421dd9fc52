"""Input far past each limit, sent to a gateway that would die if it took that input in."""

import gzip
import os
import resource
import sys
import zlib
from itertools import repeat

import psutil
import pytest
from nacl.signing import SigningKey

from gateway.config.extensions import bundles
from gateway.demo.server import Reply
from tests.support.backends import Stub
from tests.support.extensions import Workspace, extension, grants
from tests.support.files import shop, write
from tests.support.process import Gateway, body, error
from tests.support.waiting import until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")

MIB = 2**20
HEADROOM, HUGE = 384 * MIB, 1024 * MIB
BOMB = gzip.compress(bytes(MIB), 9) * (HUGE // MIB)
SIGNER = SigningKey(b"k" * 32)
KEY = bytes(SIGNER.verify_key).hex()
DOMAIN = """
pages: [{id: all, title: All, route: /all, layout: table, table: {data_source: {operation_id: listThings}, columns: [{field: name, label: Name}]}}]
commands: [{id: create, operation: {operation_id: createThing}}]
workflows:
  - id: loop
    name: Loop
    initial_step: call
    steps: [{id: call, name: Call, type: system, operation: {operation_id: createThing}}, {id: end, name: End, type: terminal}]
    transitions: [{from: call, to: call, event: completed, condition: "true"}, {from: call, to: end, event: completed}]
"""
GUEST = """(module (memory (export "memory") 1)
  (func (export "alloc") (param i32) (result i32) (i32.const 0))
  (func (export "guest.spin") (param i32 i32) (result i64) (loop (br 0)) (i64.const 0))
  (func (export "guest.grow") (param i32 i32) (result i64)
    (loop $more (br_if $more (i32.ne (memory.grow (i32.const 16)) (i32.const -1))))
    (memory.fill (i32.const 0) (i32.const 1) (i32.mul (memory.size) (i32.const 65536)))
    (i32.store16 (i32.const 0) (i32.add (i32.const 0x3030) (i32.add
      (i32.div_u (memory.size) (i32.const 160))
      (i32.shl (i32.rem_u (i32.div_u (memory.size) (i32.const 16)) (i32.const 10)) (i32.const 8)))))
    (i64.const 2)))"""
FLOOD = """
@capability("flood.burst")
async def burst(input, context):
    await asyncio.gather(*(context.emit("drop", {}) for _ in range(40)))

@on_event("drop")
async def hear(event, context):
    await asyncio.Future()
"""


@pytest.fixture(scope="module")
def capped(tmp_path_factory, new_database):
    provides = [{"key": "guest.spin"}, {"key": "guest.grow"}]
    flood = {
        "provides": [{"key": "flood.burst"}],
        "capabilities": grants("event:emit", "drop"),
        "contributions": {"subscriptions": [{"event": "drop"}]},
    }
    with Stub() as backend:
        files = shop(DOMAIN, url=backend.url, policy='roles: {admin: ["*"]}')
        files |= extension("guest", files={"backend/backend.wat": GUEST}, provides=provides)
        config = write(
            tmp_path_factory.mktemp("c"), files | extension("flood", code=FLOOD, **flood)
        )
        database = new_database()
        variables = {"GATEWAY_DATABASE_URL": database.url, "GATEWAY_HANDLER_TIMEOUT": "2s"}
        variables |= {"GATEWAY_EVENT_BACKOFF": "1h", "GATEWAY_TRUSTED_KEYS": KEY}
        with Gateway(config, "serve", "--config", ".", "--dev", **variables) as gateway:
            gateway.database, gateway.config, gateway.backend = database, config, backend
            (workspace := Workspace(gateway, "acme")).add("guest", "flood")
            cap = psutil.Process(gateway.process.pid).memory_info().data + HEADROOM
            resource.prlimit(gateway.process.pid, resource.RLIMIT_DATA, (cap, cap))
            yield workspace


@pytest.fixture
def workspace(capped):
    yield capped
    body(capped.user.get("/ui/navigation"))
    assert "MemoryError" not in capped.gateway.log_path.read_text()


@pytest.mark.parametrize(
    ("path", "content", "limit"),
    [
        ("definitions/big.yaml", None, "FILE_SIZE"),
        ("policies/big.yaml", None, "FILE_SIZE"),
        ("manifests/big/1.0.0/manifest.yaml", "#" * 6 * MIB, "FILE_SIZE"),
        ("openapi-specs/big.yaml", None, "SPEC_SIZE"),
        ("definitions/big.yaml", "[" * 4 * MIB, "FILE_DEPTH"),
        ("definitions/big.yaml", f"[{'0,' * 2 * MIB}]", "FILE_NODES"),
        ("definitions/big.yaml", "a0: &a0 [0]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)), "FILE_NODES"),
    ],
    ids=["definition", "policy", "manifest", "spec", "depth", "nodes", "aliases"],
)  # fmt: skip
def test_file(workspace, path, content, limit):
    gateway = workspace.gateway
    good, draft = gateway.revision, write(gateway.config, {"draft": content or ""}) / "draft"
    if content is None:
        os.truncate(draft, HUGE)
    (file := gateway.config / path).parent.mkdir(parents=True, exist_ok=True)
    draft.rename(file)

    until(lambda: gateway.status()["attempted"]["revision"] != good)

    assert f"GATEWAY_MAX_{limit}" in str(gateway.status()["attempted"]["diagnostics"])
    file.unlink()
    until(lambda: gateway.status()["attempted"]["revision"] == good)


@pytest.mark.parametrize(
    ("path", "media_type", "limit"),
    [
        ("/ui/commands/create", "application/json", "BODY_SIZE"),
        ("/api/workspaces/acme/capabilities/guest.grow", "application/json", "BODY_SIZE"),
        ("/api/auth/login", "application/json", "BODY_SIZE"),
        ("/ui/commands/create", "multipart/form-data; boundary=b", "UPLOAD_SIZE"),
        ("/api/metacore/installations", "multipart/form-data; boundary=b", "BUNDLE_SIZE"),
    ],
)
def test_body_without_a_declared_length(workspace, path, media_type, limit):
    user, chunks = workspace.member("admin", admin=True), repeat(b" " * MIB, HUGE // MIB // 2)

    response = user.post(path, headers={"Content-Type": media_type}, content=chunks)

    assert f"GATEWAY_MAX_{limit}" in error(response, 413)["message"]


def test_body_depth_page_sizes_and_event_size(workspace):
    user = workspace.user
    refusals = {
        "BODY_DEPTH": user.post("/ui/commands/create", content=b"[" * MIB),
        "PAGE_SIZE": user.get("/ui/pages/all/data", page_size=10**9),
        "SEARCH_PAGE_SIZE": user.get("/ui/search", q="any", page_size=10**9),
        "EVENT_SIZE": workspace.publish("drop", ["x" * 100] * 5000),
    }

    for limit, response in refusals.items():
        assert response.is_client_error
        assert f"GATEWAY_MAX_{limit}" in response.json()["error"]["message"]


def test_backends_answer(workspace):
    gateway = workspace.gateway
    packer = zlib.compressobj(1, wbits=31)
    bomb = b"".join(packer.compress(b" " * MIB) for _ in range(HUGE // MIB // 2)) + packer.flush()
    gateway.backend.answer = Reply(bomb, headers={"Content-Encoding": "gzip"})

    assert error(workspace.user.get("/ui/pages/all/data"), 502)
    assert "GATEWAY_MAX_ANSWER_SIZE" in gateway.logged("backend call failed")[-1]["cause"]


def test_bundle(workspace):
    many = bundles.pack(dict.fromkeys(map(str, range(20_000)), b""))

    for limit, bundle in (("BUNDLE_SIZE", BOMB), ("BUNDLE_ENTRIES", many)):
        parts = {"workspace": (None, "acme"), "signature": (None, bundles.sign(bundle, SIGNER))}
        files = parts | {"bundle": ("a.mcbundle", bundle)}
        response = workspace.admin.post("/api/metacore/installations", files=files)
        assert f"GATEWAY_MAX_{limit}" in error(response, 422)["message"]


def test_webassembly_time_and_memory(workspace):
    assert "took over 2 s" in error(workspace.call("guest.spin"), 504)["message"]
    assert body(workspace.call("guest.grow")) == 63  # the whole MiB that it could take and fill


def test_automatic_steps(workspace):
    workspace.gateway.backend.answer = {}

    instance = body(workspace.user.post("/ui/workflows/loop/start", {"name": "a"}), 201)

    assert "GATEWAY_MAX_AUTOMATIC_STEPS" in instance["error"]["message"]


def test_undelivered_events(workspace):
    for _ in range(275):
        body(workspace.call("flood.burst"))

    reasons = workspace.database.query("SELECT reason, count(*) FROM dead_letter GROUP BY 1")
    assert reasons == [{"reason": "QUEUE_FULL", "count": 1000}]
    assert workspace.backlog() == 10_000
