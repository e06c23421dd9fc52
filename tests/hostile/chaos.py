"""Two replicas under load, while everything around them fails. `make chaos` runs it."""

import os
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from itertools import count
from uuid import uuid4

import httpx
import pytest

from gateway.store.postgres.embedded import EmbeddedServer, embedded_database
from tests.support import payments
from tests.support.backends import Stub
from tests.support.database import Database
from tests.support.declarations import SETTINGS, set_secret, states, stored_settings
from tests.support.extensions import Workspace, extension, service
from tests.support.files import shop
from tests.support.git import Repo, Stall
from tests.support.process import Gateway, body
from tests.support.proxy import AFTER, BEFORE, Proxy
from tests.support.relay import Relay
from tests.support.waiting import until

SEED = int(os.environ.get("CHAOS_SEED", "1"))
ROUNDS = int(os.environ.get("CHAOS_ROUNDS", "2"))
TENANT = "acme-corp"
DOMAIN = """
default_service: shop
navigation: {label: LABEL}
pages:
  - {id: all, title: All, route: /all, layout: table, table: {data_source: {operation_id: listThings}, columns: [{field: name, label: Name}]}}
  - {id: frail, title: Frail, route: /frail, layout: table, table: {data_source: {operation_id: listThings, service_id: frail}, columns: [{field: name, label: Name}]}}
commands:
  - {id: create, operation: {operation_id: createThing}, output: {type: full}, idempotency: {ttl: 1h}}
  - id: refund
    operation: {operation_id: refund, service_id: payments}
    input: {path_params: {id: route.id}, field_projection: {amount: input.amount}}
    record: {operation_id: getOrder, service_id: payments}
    allow_if: record.refunded + input.amount <= 500
    idempotency: {ttl: 1h}
workflows:
  - id: refunding
    name: Refunding
    initial_step: pay
    steps:
      - {id: pay, name: Pay, type: system, command: refund, route_params: {id: workflow.id}, input: {amount: workflow.amount}}
      - {id: done, name: Done, type: terminal}
    transitions: [{from: pay, to: done, event: completed}]
  - id: filing
    name: Filing
    initial_step: review
    steps:
      - {id: review, name: Review, type: human}
      - {id: pause, name: Pause, type: wait, timeout: 200ms, on_timeout: file}
      - {id: file, name: File, type: system, operation: {operation_id: createThing}}
      - {id: done, name: Done, type: terminal}
    transitions: [{from: review, to: pause, event: go}, {from: file, to: done, event: completed}]
"""
INSTALLATIONS = "manifests/installations.yaml"
FRAIL = "  frail: {spec: shop.yaml, base_url: 'URL', timeout: 1s, circuit_breaker: {timeout: 1s}}\n"
PAYMENTS = "  payments: {spec: payments.yaml, base_url: 'URL', timeout: 1s, circuit_breaker: {failure_threshold: 999}}\n"


class World:
    """The replicas and what they depend on. Each fault ends with things as they were."""

    def __init__(self, directory, stack):
        self.directory, self.stack, self.random = directory, stack, random.Random(SEED)
        url = stack.enter_context(embedded_database(directory / "data", restarts=True))
        self.database = Database(url)
        self.postgres = EmbeddedServer(directory / "data/postgres")
        self.relay, self.stall = (
            stack.enter_context(Relay(self.database.url)),
            Stall(directory / "stall"),
        )
        self.applied, self.delivered, self.labels = [], set(), {}
        self.backend, self.frail, self.subscriber = (
            stack.enter_context(Stub(answer)) for answer in (self._apply, [], self._hear)
        )
        self.payments = payments.Payments()
        self.proxy = stack.enter_context(
            Proxy(stack.enter_context(Stub(self.payments)).url, delay=1.2)
        )
        faults = random.Random(SEED)
        self.proxy.fault = lambda _: faults.choice([*BEFORE, *AFTER, *[None] * 24])
        self.repo = Repo(directory / "repo")
        self.commit()
        self.started = []
        self.replicas = [self.start(), self.start()]
        self._reach(self.repo.git("rev-parse", "HEAD"), notes="synced")
        (workspace := Workspace(self.replicas[0], TENANT)).add("ear")
        body(set_secret(workspace, "notes", "hunter2"))
        until(lambda: len(body(self.replicas[1].user().get("/ui/extensions"))["extensions"]) == 2)

    def _apply(self, request):
        if request.method == "GET":
            return [{"id": 1, "name": "a"}]
        self.applied.append((request.headers["idempotency-key"], result := {"id": uuid4().hex}))
        return result

    def _hear(self, request):
        if request.content:  # which a health check has not
            self.delivered.add(request.json.get("id"))
        return {}

    def start(self):
        replica = Gateway(
            self.directory / "run",
            *("serve", "--git", self.repo.path),
            GATEWAY_DATABASE_URL=self.relay.url,
            GATEWAY_GIT_TIMEOUT="10s",
            GATEWAY_EXTENSION_HOSTS="127.0.0.1",
            GATEWAY_ACCESS_LOG=False,
            GATEWAY_WRITE_SETTLE="1500ms",
            GATEWAY_WEBHOOK_SECRET="hush",
            # So slow that only a notice can bring a commit to the replica that got no webhook.
            GATEWAY_GIT_POLL="1h",
            GATEWAY_CONFIG_POLL="1h",
            **self.stall.variables,
        )
        replica.database, replica.is_leaving = self.database, False
        self.started.append(replica)
        return self.stack.enter_context(replica)

    def commit(self, entries="notes: {version: 1.0.0}"):
        label = f"v{len(self.labels)}"
        files = shop(
            DOMAIN.replace("LABEL", label), url=self.backend.url, policy='roles: {admin: ["*"]}'
        )
        files["openapi-specs/services.yaml"] += FRAIL.replace("URL", self.frail.url)
        files["openapi-specs/services.yaml"] += PAYMENTS.replace("URL", self.proxy.url)
        files["openapi-specs/payments.yaml"] = payments.SPEC
        files |= extension("notes", settings=SETTINGS)
        files[INSTALLATIONS] = f"workspaces: {{{TENANT}: {{extensions: {{{entries}}}}}}}"
        revision = self.repo.commit(files | service("ear", self.subscriber.url, "tick"))
        self.labels[revision] = label
        return revision

    def notify(self):
        replica = self.random.choice(self.replicas)
        body(replica.anonymous.post("/hooks/git", {}, {"X-Gitlab-Token": "hush"}), 202)
        return replica

    def push_a_good_commit(self):
        self._announce(self.commit(), notes="synced")

    def _announce(self, revision, **expected):
        self.notify()
        self._reach(revision, **expected)

    def _reach(self, revision, **expected):
        for each in self.replicas:
            until(lambda r=each: r.revision == revision and states(r, TENANT) == expected, 60)

    def revert_commits(self):
        """The first revert takes an extension away, and the second brings it back."""
        without = self.commit("")
        self._announce(without)
        added = self.commit()
        self._announce(added, notes="synced")
        for like, expected in ((without, {}), (added, {"notes": "synced"})):
            self.repo.git("revert", "--no-edit", "HEAD")
            self.labels[revision := self.repo.git("rev-parse", "HEAD")] = self.labels[like]
            self._announce(revision, **expected)

    def stall_a_fetch(self):
        with self.stall:
            revision = self.commit()
            self.notify()
            self.stall.wait()
            for each in self.replicas:
                until(lambda r=each: "took over" in (r.status()["git"]["error"] or ""), 60)
        self._announce(revision, notes="synced")

    def silence_postgresql(self):
        """As in a failover: what is open hangs for good, and what is opened later works."""
        timers = "SELECT id FROM workflow_instance WHERE status = 'completed'"
        self.relay.silence()
        time.sleep(2)
        completed, delivered = len(self.database.query(timers)), len(self.delivered)
        started = time.monotonic() - 2
        until(
            lambda: (
                len(self.database.query(timers)) > completed and len(self.delivered) > delivered
            ),
            58,
        )
        print(f"  timers and events resumed after {time.monotonic() - started:.0f} s")
        for replica in self.replicas:
            until(lambda r=replica: r.admin.get("/api/admin/workspaces").is_success)
        self.push_a_good_commit()

    def push_a_bad_commit(self):
        revision = self.repo.commit({"definitions/shop.yaml": f"domain: [{uuid4()}"})
        replica = self.notify()
        until(lambda: replica.status()["attempted"]["revision"] == revision)

    def kill_a_replica(self):
        self._replace(signal.SIGKILL, -signal.SIGKILL)

    def stop_a_replica(self):
        self._replace(signal.SIGTERM, 0)

    def _replace(self, number, status):
        leaving = self.random.choice(self.replicas)
        leaving.is_leaving = True
        leaving.process.send_signal(number)
        self.replicas = [replica for replica in self.replicas if replica is not leaving]
        assert leaving.process.wait(30) == status
        self.replicas = [*self.replicas, self.start()]

    def restart_postgresql(self):
        self._interrupt_postgresql(signal.SIGINT)

    def crash_postgresql(self):
        """SIGQUIT ends it without a checkpoint, so it comes back through recovery."""
        self._interrupt_postgresql(signal.SIGQUIT)

    def kill_postgresql(self):
        """It leaves its files behind, and its children end when they notice."""
        self._interrupt_postgresql(signal.SIGKILL)

    def _interrupt_postgresql(self, number):
        """Only the embedded database's own watch starts it again."""
        (ended := self.postgres.process).send_signal(number)
        until(lambda: self.postgres.process not in (None, ended), 60)
        for replica in self.replicas:
            until(lambda r=replica: r.admin.get("/api/admin/workspaces").is_success, 60)
        self.push_a_good_commit()  # which reaches both only if they listen again

    def hang_a_backend(self):
        self.frail.released.clear()
        self.frail.hold([])
        time.sleep(4)
        self.frail.released.set()
        for replica in self.replicas:
            until(lambda r=replica: r.user().get("/ui/pages/frail/data").is_success)

    @property
    def faults(self):
        return [
            self.push_a_good_commit, self.push_a_bad_commit, self.kill_a_replica,
            self.stop_a_replica, self.restart_postgresql, self.crash_postgresql, self.hang_a_backend,
            self.revert_commits, self.stall_a_fetch, self.silence_postgresql, self.kill_postgresql,
        ]  # fmt: skip


class Users:
    """They keep what the gateway has acknowledged, and every answer that it may not give."""

    def __init__(self, world):
        self.world, self.answers, self.wrong = world, Counter(), []
        self.commands, self.started, self.advanced, self.events = {}, set(), set(), set()
        self.rows, self.row_ids = set(), count()
        self.clicks, self.refused = count(), set()

    def ask(self, what, method, path, data=None, headers=None, *, may_fail=(503,)):
        replica = random.choice(self.world.replicas)
        try:
            response = replica.user("admin").request(method, path, data, headers)
        except httpx.TransportError as error:
            if not replica.is_leaving:
                self.wrong.append((what, repr(error)))
            return None
        self.answers[what, response.status_code] += 1
        if response.is_error and "outcome" not in response.json()["error"]:
            self.refused.add((headers or {}).get("X-Correlation-Id"))
        if not response.is_success and response.status_code not in may_fail:
            self.wrong.append((what, response.text))
        return response if response.is_success else None

    def read(self):
        self.ask("page data", "GET", "/ui/pages/all/data", may_fail=())
        if menu := self.ask("navigation", "GET", "/ui/navigation", may_fail=()):
            revision, label = menu.headers["x-config-revision"], menu.json()["items"][0]["label"]
            if self.world.labels.get(revision) != label:
                self.wrong.append(("navigation", f"{label} under {revision}"))

    def read_the_frail_backend(self):
        self.ask("frail data", "GET", "/ui/pages/frail/data", may_fail=(502, 504))

    def command(self):
        headers, input = {"Idempotency-Key": (key := uuid4().hex)}, {"input": {"name": "a"}}
        if answer := self.ask("command", "POST", "/ui/commands/create", input, headers):
            self.commands[key] = answer.json()["result"]

    def refund(self):
        """Each is sent twice. Four go to one order, whose limit has room for two."""
        click = next(self.clicks)
        id, input = str(click // 4), {"amount": 200 + Decimal(click % 4) / 10}
        path, data = "/ui/commands/refund", {"input": input, "route_params": {"id": id}}
        if click % 3 == 0:
            path, data = "/ui/workflows/refunding/start", input | {"id": id}
        for copy in range(2):
            headers = {"Idempotency-Key": f"{click}", "X-Correlation-Id": f"refund-{click}-{copy}"}
            self.ask("refund", "POST", path, data, headers, may_fail=(403, 409, 502, 503, 504))

    def workflow(self):
        if started := self.ask("start", "POST", "/ui/workflows/filing/start", {"name": "a"}):
            self.started.add(id := started.json()["id"])
            if self.ask("advance", "POST", f"/ui/workflows/{id}/advance", {"event": "go"}):
                self.advanced.add(id)

    def publish(self):
        path = f"/api/workspaces/{TENANT}/events/publish"
        if published := self.ask("event", "POST", path, {"eventKey": "tick"}):
            self.events.add(published.json()["id"])

    def write_a_row(self):
        """It is refused while git has the extension removed, and times out on a silent database."""
        path, id = f"/api/workspaces/{TENANT}/data/notes/notes", next(self.row_ids)
        if self.ask("row", "POST", path, {"id": id}, may_fail=(403, 404, 502, 503, 504)):
            self.rows.add(id)

    @contextmanager
    def at_work(self):
        done, deadline = threading.Event(), time.monotonic() + 300 * ROUNDS

        def repeat(action):
            while not done.wait(0.01) and time.monotonic() < deadline:
                action()

        actions = [
            self.read,
            self.read_the_frail_backend,
            self.command,
            self.refund,
            self.workflow,
            self.publish,
            self.write_a_row,
        ]
        with ThreadPoolExecutor(2 * len(actions)) as pool:
            running = [pool.submit(repeat, action) for action in 2 * actions]
            try:
                yield
            finally:
                done.set()
        for each in running:
            each.result()


@pytest.fixture
def world(tmp_path):
    with ExitStack() as stack:
        yield World(tmp_path, stack)


def check_refunds(world, users):
    paid = world.payments.refunds
    assert len(set(paid)) == len(paid)
    assert max(Counter(order for order, _ in paid).values()) == 2
    sent = {(r.headers["x-correlation-id"], r.path.split("/")[2]) for r in world.proxy.passed}
    assert users.refused.isdisjoint(request for request, _ in sent)
    on_record = world.database.query(
        "SELECT correlation_id, resource_id FROM audit_entry"
        " WHERE event = 'command.executed' AND (success OR details->>'outcome' = 'unknown')"
    )
    assert sent <= {(row["correlation_id"], row["resource_id"]) for row in on_record}


def test_nothing_acknowledged_is_lost_and_reads_never_fail(world):
    with (users := Users(world)).at_work():
        for _ in range(ROUNDS):
            for fault in world.random.sample(world.faults, len(world.faults)):
                time.sleep(1)
                print(fault.__name__.replace("_", " ").capitalize(), flush=True)
                fault()
    until(lambda: not world.database.query("SELECT FROM pgqueuer LIMIT 1"), 120)
    for (what, status), times in sorted(users.answers.items()):
        print(f"{what:<12}{status}{times:8,}")

    assert users.wrong == []
    assert all(users.answers[what, 503] for what in ("command", "start", "event"))
    assert all([users.commands, users.advanced, users.events, users.answers["frail data", 504]])
    assert users.events <= world.delivered
    assert users.commands.items() <= dict(world.applied).items()
    assert len(dict(world.applied)) == len(world.applied)
    rows = world.database.query(
        "SELECT id::text, status, body->'error'->>'outcome' = 'unknown' AS is_unknown"
        " FROM workflow_instance"
    )
    assert users.started <= {row["id"] for row in rows}
    filed = {key.partition(":")[0] for key, _ in world.applied}
    assert users.advanced <= {row["id"] for row in rows if row["status"] != "active"}
    for row in (row for row in rows if row["id"] in users.started and not row["is_unknown"]):
        assert (row["status"] == "completed") == (row["id"] in filed)
    check_refunds(world, users)
    workspace = Workspace(world.replicas[0], TENANT)
    assert set() < users.rows <= {row["id"] for row in workspace.query("SELECT id FROM @notes")}
    assert stored_settings(workspace, "notes")["key"] == "hunter2"
    assert [entry for each in world.started for entry in each.logged("request failed")] == []
