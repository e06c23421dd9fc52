"""Today's code on what each release stored, and held to its interface. `make upgrade` runs it."""

import json
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

from gateway.demo.server import Reply
from gateway.store.postgres.embedded import embedded_database
from tests.compatibility import interface
from tests.support.backends import Stub
from tests.support.database import Database
from tests.support.extensions import extension, service
from tests.support.files import ROOT, shop
from tests.support.git import Repo
from tests.support.process import Gateway, body, environment, error, run_cli
from tests.support.waiting import until

RELEASES = ["0fb3309e742c4f48a892e9eaedcf5c811f88afbd", "9a8ebf85b947bc4bff9e6fc6d1f2f9c01d27562a"]

DOMAIN = """
commands:
  - {id: create, operation: {operation_id: createThing}, output: {type: full}, idempotency: {ttl: 1h}}
forms:
  - id: f
    title: F
    submit_command: create
    sections:
      - id: s
        title: S
        fields: [{field: size, label: Size, type: number, validation: {min: 0.5, max: 9.75}}]
workflows:
  - id: w
    name: W
    initial_step: ask
    steps:
      - {id: ask, name: Ask, type: human, timeout: 1d, assignee: {type: role, value: boss}}
      - {id: call, name: Call, type: system, operation: {operation_id: findThings}}
      - {id: end, name: End, type: terminal}
    transitions: [{from: ask, to: call, event: go}, {from: call, to: end, event: completed}]
"""
#: What the second release added.
LATER = """
domain: later
version: "1"
default_service: shop
pages:
  - id: thing
    title: Thing
    route: /things/{id}
    layout: detail
    data_source: {operation_id: getThing}
    sections: [{id: s, title: S, fields: [{field: name, label: Name}]}]
    history: {capabilities: [shop:use]}
commands:
  - {id: remove, agents: true, operation: {operation_id: deleteThing}, input: {path_params: {thingId: route.id}}}
"""
SAFE = """
@capability("safe.opens")
async def opens(input, context):
    return context.settings["password"] == input["password"]
"""
INSTALLATIONS = "workspaces: {acme: {extensions: {managed: {version: 1.0.0}}}}"
ADA = {"email": "ada@example.com", "password": "Ada's password"}
ADMIN, API = "/api/admin/workspaces/acme", "/api/workspaces/acme"


@pytest.fixture(scope="module", params=RELEASES, ids=lambda commit: commit[:7])
def commit(request):
    return request.param


@pytest.fixture(scope="module")
def scratch(scratch, commit):
    (folder := scratch / commit[:7]).mkdir()
    return folder


@pytest.fixture(scope="module")
def release(scratch, install, commit):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    assert archive.returncode == 0, "this clone lacks the release; run `git fetch --unshallow`"
    (source := scratch / "source").mkdir()
    subprocess.run(["tar", "--extract", "--directory", source], input=archive.stdout, check=True)
    programs = install("--constraint", source / "constraints.txt", f"{source}[mcp]", "pytest")
    return SimpleNamespace(source=source, python=programs / "python", gateway=programs / "gateway")


@pytest.fixture(scope="module")
def upgraded(scratch, release, commit):
    """Today's gateway in the release's data directory, with the key that the release made."""

    def answer(request):
        return {"id": "7"} if request.method == "GET" else len(backend.requests)

    with Stub(answer) as backend, Stub({}) as subscriber:
        repo = Repo(scratch / "repo")
        shutil.copytree(release.source / "manifests/crm", repo.path / "manifests/crm")
        repo.commit(configuration(backend, subscriber))
        serve = (scratch / "run", "serve", "--git", repo.path, "--dev")
        variables = {"GATEWAY_SECRET_KEY": "", "GATEWAY_EXTENSION_HOSTS": "127.0.0.1"}
        if is_later := commit != RELEASES[0]:
            repo.commit({"definitions/later.yaml": LATER})
            variables["GATEWAY_MCP"] = "true"
        with Gateway(*serve, program=[release.gateway], **variables) as old:
            token = subprocess.check_output(
                [release.gateway, "token", "--subject", "root", "--admin"],
                cwd=scratch / "run",
                env=environment(),
                text=True,
            ).strip()
            # As one of today's commands does beside it. That must leave its database running.
            with embedded_database(scratch / "run/.gateway") as url:
                assert Database(url).query("SELECT FROM migration")
            stored = store(old, old.bearing(token), backend, subscriber, is_later)
        # So that the waiting instance has only what was stored to go by.
        repo.commit(shop(DOMAIN.partition("workflows")[0], url=backend.url))
        with Gateway(*serve, **variables) as new:
            new.admin = new.bearing(token)
            until(lambda: new.revision != stored.revision)
            clients = {"gateway": new, "admin": new.admin, "ada": new.bearing(stored.session)}
            yield SimpleNamespace(**clients, stored=stored, backend=backend, subscriber=subscriber)


def configuration(backend, subscriber):
    safe = extension(
        "safe",
        code=SAFE,
        provides=[{"key": "safe.opens"}],
        settings=[{"key": "password", "type": "secret"}, {"key": "size", "type": "integer"}],
    )
    return {
        **shop(DOMAIN, url=backend.url),
        **safe,
        **extension("buried"),
        **extension("managed"),
        **service("deaf", subscriber.url, "news"),
        "manifests/installations.yaml": INSTALLATIONS,
        "policies/admin.yaml": 'roles: {admin: ["*"]}',
    }


def create(user):
    return body(user.command("create", {"name": "a"}, {"Idempotency-Key": "once"}))


def limits(user):
    return body(user.get("/ui/forms/f"))["sections"][0]["fields"][0]["validation"]


def later_offers(user):
    listing = {"jsonrpc": "2.0", "id": 1, "method": "tools/list"}
    headers = {"Accept": "application/json, text/event-stream", "Content-Type": "application/json"}
    tools = body(user.post("/mcp", listing, headers))
    return SimpleNamespace(
        history=body(user.get("/ui/pages/thing/history", id="7"))["items"],
        tools={t["name"]: {*t["inputSchema"]["properties"]} for t in tools["result"]["tools"]},
    )


def store(old, admin, backend, subscriber, is_later):
    until(lambda: admin.get(f"{ADMIN}/extensions/managed").is_success)
    body(old.anonymous.post("/api/auth/signup", ADA), 201)
    body(admin.put(f"{ADMIN}/members/{ADA['email']}", {"roles": ["admin", "boss"]}))
    session = body(old.anonymous.post("/api/auth/login", ADA))["token"]
    ada = old.bearing(session)
    for key in ("crm", "safe", "buried", "deaf"):
        body(admin.post(f"{ADMIN}/extensions", {"extensionKey": key, "version": "1.0.0"}), 201)
    for field, value in {"password": "hunter2", "size": 3}.items():
        body(admin.put(f"{ADMIN}/extensions/safe/config", {"field": field, "value": value}))
    for key in ("safe", "buried", "managed"):
        body(ada.post(f"{API}/data/{key}/{key}", {"id": 7}), 201)
    body(ada.post(f"{API}/data/crm/deals", {"title": "Kept"}), 201)
    admin.delete(f"{ADMIN}/extensions/buried").raise_for_status()
    subscriber.answer = Reply({}, 422)
    event = body(ada.post(f"{API}/events/publish", {"eventKey": "news", "payload": {"n": 1}}), 202)
    until(lambda: body(admin.get(f"{ADMIN}/dead-letters"))["items"])
    healthy, backend.answer = backend.answer, Reply({}, 422)
    failed = body(ada.post("/ui/workflows/w/start", {"note": "failed"}), 201)["id"]
    body(ada.post(f"/ui/workflows/{failed}/advance", {"event": "go"}))
    backend.answer = healthy
    if is_later:
        body(ada.post("/ui/commands/remove", {"route_params": {"id": "7"}}))
    return SimpleNamespace(
        failed=failed,
        later=is_later and until(lambda: (found := later_offers(ada)).history and found),
        session=session,
        event=event["id"],
        outcome=create(ada),
        limits=limits(ada),
        instance=body(ada.post("/ui/workflows/w/start", {"note": "kept"}), 201)["id"],
        revision=old.revision,
        document=body(old.anonymous.get("/openapi.json")),
    )


def test_account_its_session_and_its_membership_work(upgraded):
    anonymous = upgraded.gateway.anonymous
    fresh = upgraded.gateway.bearing(body(anonymous.post("/api/auth/login", ADA))["token"])

    for user in (upgraded.ada, fresh):
        me = body(user.get("/ui/me"))
        assert (me["tenant_id"], me["roles"]) == ("acme", ["admin", "boss"])
    [member] = body(upgraded.admin.get(f"{ADMIN}/members"))["items"]
    assert member["email"] == ADA["email"]
    assert error(anonymous.post("/api/auth/signup", ADA), 409)


def test_idempotency_key_gives_its_answer_without_a_second_call(upgraded):
    calls = len(upgraded.backend.requests)

    assert create(upgraded.ada) == upgraded.stored.outcome
    assert len(upgraded.backend.requests) == calls


def test_waiting_workflow_is_in_the_inbox_and_finishes_as_it_was_defined(upgraded):
    ada, id = upgraded.ada, upgraded.stored.instance
    assert [item["id"] for item in body(ada.get("/ui/workflows", assigned="me"))["items"]] == [id]

    ended = body(ada.post(f"/ui/workflows/{id}/advance", {"event": "go"}))

    assert (ended["status"], ended["state"]["note"]) == ("completed", "kept")
    assert upgraded.backend.last.headers["idempotency-key"].startswith(id)


def test_failed_instance_keeps_its_history_and_is_retried(upgraded):
    path = f"/api/admin/workflows/{upgraded.stored.failed}"
    before = body(upgraded.admin.get(path))
    assert (before["status"], before["history"] != []) == ("failed", True)

    after = body(upgraded.admin.post(f"{path}/retry", {"went_through": False}))

    assert (after["status"], after["state"]["note"]) == ("completed", "failed")


def test_records_history_and_agents_tools_are_kept(upgraded, commit):
    if commit == RELEASES[0]:
        pytest.skip("that release had neither")
    offered, stored = later_offers(upgraded.ada), upgraded.stored.later

    assert [entry["at"] for entry in offered.history] == [stored.history[0]["at"]]
    assert {"remove", "thing"} <= stored.tools.keys()
    for name, arguments in stored.tools.items():
        assert arguments <= offered.tools[name]


def test_extensions_have_their_rows_settings_and_secret(upgraded):
    ada = upgraded.ada

    for table in ("safe/safe", "managed/managed"):
        body(ada.post(f"{API}/data/{table}", {"id": 8}), 201)
        assert body(ada.get(f"{API}/data/{table}", sort="id"))["items"] == [{"id": 7}, {"id": 8}]
    for password, opens in {"hunter2": True, "other": False}.items():
        assert body(ada.post(f"{API}/capabilities/safe.opens", {"password": password})) is opens
    assert error(upgraded.admin.delete(f"{ADMIN}/extensions/managed"), 409)


def test_extension_that_was_written_for_the_release_upgrades_and_runs(upgraded):
    body(upgraded.admin.put(f"{ADMIN}/extensions/crm", {"version": "1.1.0"}))

    [deal] = body(upgraded.ada.get(f"{API}/data/crm/deals"))["items"]
    body(upgraded.ada.post(f"{API}/data/crm/deals/{deal['id']}/actions/close"))
    closed = body(upgraded.ada.get(f"{API}/data/crm/deals/{deal['id']}"))
    assert (closed["title"], closed["stage"]) == ("Kept", "won")


def test_tombstone_is_restored_with_its_rows(upgraded):
    [tombstone] = body(upgraded.admin.get(f"{ADMIN}/tombstones"))["items"]

    upgraded.admin.post(f"{ADMIN}/tombstones/{tombstone['id']}/restore").raise_for_status()
    body(upgraded.admin.post(f"{ADMIN}/extensions/buried/enable"))

    assert body(upgraded.ada.get(f"{API}/data/buried/buried"))["items"] == [{"id": 7}]


def test_dead_letter_is_replayed_as_the_same_event(upgraded):
    subscriber = upgraded.subscriber
    subscriber.answer, subscriber.requests = {}, []
    [letter] = body(upgraded.admin.get(f"{ADMIN}/dead-letters"))["items"]

    upgraded.admin.post(f"{ADMIN}/dead-letters/{letter['id']}/replay").raise_for_status()

    [request] = until(lambda: subscriber.requests)
    assert (request.json["id"], request.json["payload"]) == (upgraded.stored.event, {"n": 1})


def test_audit_log_is_there_and_a_stored_revision_can_be_pinned(upgraded):
    admin, revision = upgraded.admin, upgraded.stored.revision
    assert body(admin.get("/api/admin/audit", event="workflow.started"))["items"]

    body(admin.put("/api/admin/config/pin", {"revision": revision}))

    assert upgraded.gateway.revision == revision


def test_releases_example_loads_and_passes_its_scenarios(release):
    result = run_cli("test", release.source)

    assert result.returncode == 0, result.stdout + result.stderr
    assert "\nok " in result.stdout


def test_routes_are_kept(upgraded):
    before = interface.routes(upgraded.stored.document)
    after = interface.routes(body(upgraded.gateway.anonymous.get("/openapi.json")))

    assert "POST /api/auth/login body application/json email" in before.offers
    # The release's document called a field's limits text, and the release sent numbers.
    assert upgraded.stored.limits == limits(upgraded.ada) == {"min": 0.5, "max": 9.75}
    before.offers = {
        re.sub(r"(validation (min|max) can be) string$", r"\1 number", line)
        for line in before.offers
    }
    assert before.broken_by(after) == []
    for path in ("/healthz", "/readyz", "/metrics", "/.well-known/jwks.json", "/shell/"):
        assert upgraded.gateway.anonymous.get(path).status_code == 200


#: `gateway dev --spec URL` now probes unless it is told not to, as docs/upgrading.md says.
CHANGED_ON_PURPOSE = ["gateway dev --probe defaults to False"]


@pytest.fixture(scope="module")
def interfaces(scratch, release):
    return [
        json.loads(subprocess.check_output([python, "-P", interface.__file__], cwd=scratch))
        for python in (release.python, sys.executable)
    ]


@pytest.mark.parametrize(
    ("part", "sample"),
    [
        ("flags", "gateway serve --server can be 'granian'"),
        ("settings", "settings GATEWAY_MAX_PAGE_SIZE defaults to 200"),
        ("python", "gateway.sdk ExtensionContext emit payload at position 2"),
    ],
)
def test_names_are_kept(interfaces, part, sample):
    before, after = (interface.Interface(**each[part]) for each in interfaces)

    assert sample in before.offers
    assert before.broken_by(after) == [
        f"gone or changed: {line}" for line in CHANGED_ON_PURPOSE if line in before.offers
    ]
