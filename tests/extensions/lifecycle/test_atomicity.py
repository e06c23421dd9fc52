import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count

from gateway.extensions.errors import ExtensionFailure
from gateway.extensions.lifecycle.transition import LifecycleChange
from gateway.store.engine import DB
from tests.support.backends import at_once
from tests.support.extensions import Workspace, extension, hook, in_process
from tests.support.files import copy_example, shop, write
from tests.support.git import Repo
from tests.support.process import body, error
from tests.support.waiting import until

URL = "/api/admin/workspaces/acme/extensions"
CHANGES = {
    "install": ("POST", URL, {"extensionKey": "crm", "version": "1.0.0"}),
    "upgrade": ("PUT", f"{URL}/crm", {"version": "1.1.0"}),
    "uninstall": ("DELETE", f"{URL}/crm", None),
    "preset": ("POST", URL, {"extensionKey": "sales_suite", "version": "1.0.0"}),
    "purge": ("DELETE", f"{URL}/crm?purge=true", None),
}
TABLES = "SELECT format('TABLE %I.%I', schemaname, tablename) FROM pg_tables WHERE schemaname LIKE 'ws%' ORDER BY 1"
STATE = [
    "SELECT relname, relowner FROM pg_class WHERE relnamespace::regnamespace::text LIKE 'ws%'",
    "SELECT table_name, column_name, data_type FROM information_schema.columns WHERE table_schema LIKE 'ws%'",
    "SELECT rolname FROM pg_roles",
    "SELECT body::jsonb - 'error' FROM extension_installation WHERE body->>'status' <> 'FAILED'",
    "SELECT * FROM extension_tombstone",
    "SELECT * FROM secret",
    "SELECT id FROM config_tree",
]


def test_failure_at_any_step_leaves_schema_rows_and_registries_as_they_were(
    tmp_path, database, monkeypatch
):
    (copy_example(tmp_path) / "manifests/installations.yaml").unlink()
    real_step, failing = LifecycleChange.step, {}

    def step(change, name):
        real_step(change, name)
        if len(change.outline.steps) == failing["at"]:
            raise ExtensionFailure(f"injected at {name}")

    async def scenario(client):
        async def state():
            queries = STATE + [sql for (sql,) in await DB.fetch(TABLES)]
            rows = [sorted(map(str, await DB.fetch(sql))) for sql in queries]
            return rows, (await client.get("/ui/extensions")).json()

        await client.post("/api/admin/workspaces", json={"key": "acme", "name": "Acme"})
        for name, (method, url, data) in CHANGES.items():
            before = await state()
            for failing["at"] in count(1):
                response = await client.request(method, url, json=data)
                if response.is_success:
                    break
                assert "injected" in response.json()["error"]["message"], response.text
                assert await state() == before, f"{name}: {response.text}"
            assert failing["at"] > 4
            assert await state() != before

    monkeypatch.setattr(LifecycleChange, "step", step)
    asyncio.run(in_process(tmp_path, database, scenario))


def test_replicas_install_once_and_a_kill_in_mid_upgrade_leaves_the_old_version(
    serve, database, tmp_path
):
    slow = {"up.sql": "ALTER TABLE app ADD half text; SELECT pg_sleep(2)"}
    ladder = {"upgrade": [{"from": "*", "type": "sql", "function": "up.sql"}]}
    python = extension("unsigned", code="pass")
    config = write(
        tmp_path / "c",
        extension("app") | python | extension("app", "2.0.0", files=slow, lifecycle=ladder),
    )
    replicas = at_once(2, lambda _: serve("--config", config))
    for replica in replicas:
        replica.database = database
    doomed, survivor = (Workspace(replica, "acme") for replica in replicas)

    def served(replica):
        return [
            e["version"]
            for e in body(replica.user(tenant="acme").get("/ui/extensions"))["extensions"]
        ]

    assert sorted(at_once(2, lambda i: (doomed, survivor)[i].install("app").status_code)) == [
        201,
        409,
    ]
    until(lambda: list(map(served, replicas)) == [["1.0.0"]] * 2)
    assert error(survivor.install("unsigned"), 422)["code"] == "UNTRUSTED"
    survivor.query("INSERT INTO @app VALUES (1)")
    with ThreadPoolExecutor(1) as pool:
        pool.submit(doomed.upgrade, "app", "2.0.0")
        until(lambda: database.query("SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))
        replicas[0].kill()

    assert survivor.query("SELECT * FROM @app") == [{"id": 1}]
    assert (served(replicas[1]), survivor.get("extensions/app")["version"]) == (["1.0.0"], "1.0.0")
    body(survivor.upgrade("app", "2.0.0"))


def test_commits_install_upgrade_and_remove_with_no_api_call(serve, database, tmp_path):
    settings = [{"key": "key", "type": "secret", "required": True}]
    catalog = (
        extension("app")
        | extension("app", "2.0.0")
        | extension("top", needs={"app": "*"}, settings=settings)
    )
    repo = Repo(tmp_path / "repo")

    def declare(entries):
        repo.commit(
            shop("")
            | catalog
            | {
                "manifests/installations.yaml": f"workspaces: {{acme: {{extensions: {{{entries}}}}}}}"
            }
        )

    def reaches(*expected):
        def states(replica):
            return sorted(
                (e["extensionKey"], e["installed"], e["state"])
                for e in replica.status()["installations"]
            )

        until(lambda: all(states(replica) == list(expected) for replica in replicas))

    declare("app: {version: 1.0.0}")
    replicas = at_once(2, lambda _: serve("--git", repo.path, GATEWAY_GIT_POLL="100ms"))
    reaches(("app", "1.0.0", "synced"))
    replicas[0].database = database
    workspace = Workspace(replicas[0], "acme")

    declare("top: {version: 1.0.0}, app: {version: 2.0.0}")
    reaches(("app", "2.0.0", "synced"), ("top", "1.0.0", "pending_config"))
    body(
        workspace.admin.put(
            f"{workspace.url}/extensions/top/config", {"field": "key", "value": "s"}
        )
    )
    until(lambda: workspace.get("extensions/top")["enabled"])

    declare("app: {version: 1.0.0}")
    reaches(("app", "2.0.0", "failed"))
    assert "CANNOT_DOWNGRADE" in replicas[0].status()["installations"][0]["error"]
    declare("")
    reaches()
    assert sorted(t["extensionKey"] for t in workspace.get("tombstones")["items"]) == ["app", "top"]


def test_commit_moves_linked_majors_together_and_leaves_no_stale_failure(serve, database, tmp_path):
    broken = {"code": hook("health", "1 / 0")}
    catalog = (
        extension("base")
        | extension("base", "2.0.0")
        | extension("fresh", needs={"base": "^2"})
        | extension("top", needs={"base": "^1"})
        | extension("top", "2.0.0", needs={"base": "^2"}, **broken)
        | extension("top", "2.1.0", needs={"base": "^2", "fresh": "*"})
        | extension("sick", **broken)
    )
    repo = Repo(tmp_path / "repo")

    def declare(**versions):
        entries = {key: {"version": version} for key, version in versions.items()}
        text = json.dumps({"workspaces": {"acme": {"extensions": entries}}})
        repo.commit(shop("") | catalog | {"manifests/installations.yaml": text})

    def reaches(**expected):
        def found():
            items = gateway.admin.get(URL).json().get("items", [])
            return {i["extensionKey"]: (i["version"], bool(i.get("error"))) for i in items}

        until(lambda: found() == expected)

    declare(base="1.0.0", top="1.0.0", sick="1.0.0")
    gateway = serve("--git", repo.path, GATEWAY_GIT_POLL="100ms")
    reaches(base=("1.0.0", False), top=("1.0.0", False), sick=("1.0.0", True))
    declare(base="2.0.0", top="2.0.0")
    reaches(base=("1.0.0", True), top=("1.0.0", True))
    declare(base="1.0.0", top="1.0.0")
    reaches(base=("1.0.0", False), top=("1.0.0", False))
    declare(base="2.0.0", top="2.1.0", fresh="1.0.0")
    reaches(base=("2.0.0", False), top=("2.1.0", False), fresh=("1.0.0", False))


def test_replica_that_lags_does_not_reinstall_what_a_later_commit_removed(serve, tmp_path):
    repo = Repo(tmp_path / "repo")

    def declare(entries):
        text = f"workspaces: {{acme: {{extensions: {{{entries}}}}}}}"
        catalog = extension("app") | extension("app", "2.0.0")
        repo.commit(shop("") | catalog | {"manifests/installations.yaml": text})

    def states(replica):
        return [entry["state"] for entry in replica.status()["installations"]]

    declare("app: {version: 2.0.0}")
    current = serve("--git", repo.path, GATEWAY_GIT_POLL="100ms")
    until(lambda: states(current) == ["synced"])
    declare("app: {version: 1.0.0}")
    lagging = serve("--git", repo.path, GATEWAY_GIT_POLL="1h")
    until(lambda: states(current) == states(lagging) == ["failed"])

    declare("")
    until(lambda: states(current) == [])
    time.sleep(1)  # the removal wakes the other replica, which must do nothing

    assert body(lagging.admin.get(URL))["items"] == []
