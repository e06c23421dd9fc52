import json
import re
from decimal import Decimal

import pytest

from gateway.demo.shipping import Shipping
from tests.support.extensions import ID, Workspace, extension, hook, service
from tests.support.files import ROOT, corpus
from tests.support.process import body, error, token
from tests.support.waiting import until


def failure(response):
    answer = body(response, 422)
    return answer["error"]["code"], answer["error"]["message"]


def test_crm_installs_upgrades_with_its_data_and_differs_between_workspaces(host, workspace):
    other = Workspace(host, "stays-behind")
    outline = body(workspace.install("crm", query="?dry_run=true"))
    assert outline["permissions"] == [
        f"crm.{m}.{v}" for m in ("company", "deal") for v in ("read", "write")
    ]
    assert any(sql.startswith('CREATE TABLE "deals"') for sql in outline["sql"])
    assert (workspace.tables(), workspace.get("extensions")["items"]) == ([], [])

    assert body(workspace.install("crm"), 201) == {
        "extensionKey": "crm",
        "version": "1.0.0",
        "status": "INSTALLED",
        "enabled": True,
    }
    body(other.install("crm"), 201)
    workspace.query("INSERT INTO @deals (title, amount) VALUES ('Big', '$50,000.10')")
    body(
        host.admin.put(
            f"{workspace.url}/extensions/crm/config", {"field": "first_company", "value": "Mine"}
        )
    )
    assert body(workspace.upgrade("crm", "1.1.0"))["version"] == "1.1.0"

    assert workspace.query("SELECT name FROM @companies") == [{"name": "Harbor Lights Cafe"}]
    assert workspace.query("SELECT amount, stage FROM @deals") == [
        {"amount": Decimal("50000.10"), "stage": "open"}
    ]
    assert {s["field"]: s["value"] for s in workspace.get("extensions/crm/config")["items"]} == {
        "first_company": "Mine",
        "currency": "USD",
    }
    assert [entry["action"] for entry in workspace.get("extensions/crm/timeline")["items"]] == [
        "upgrade",
        "configure",
        "install",
    ]
    served = [
        body(host.user(tenant=w.key).get("/ui/extensions"))["extensions"][0]["version"]
        for w in (workspace, other)
    ]
    assert served == ["1.1.0", "1.0.0"]
    codes = [
        error(r, 409)["code"]
        for r in (
            workspace.upgrade("crm", "1.1.0"),
            workspace.upgrade("crm", "1.0.0"),
            other.install("crm"),
        )
    ]
    assert codes == ["SAME_VERSION", "CANNOT_DOWNGRADE", "SAME_VERSION"]
    assert error(workspace.install("crm", "9.9.9"), 404)


def test_preset_installs_its_addons_with_its_defaults_and_runs_webassembly(workspace):
    body(workspace.install("sales_suite"), 201)

    assert workspace.tables() == ["companies", "counters", "deals", "messages"]
    assert workspace.query("SELECT name FROM @counters") == [{"name": "visits"}]
    assert workspace.get("extensions/chat/config")["items"][0]["value"] == "deals"


def test_external_service_waits_for_its_secret_which_is_never_shown(host, workspace, backend):
    backend.answer = carrier = Shipping()
    manifest = (ROOT / "manifests/shipping/1.0.0/manifest.yaml").read_text()
    host.add(
        {
            "manifests/shipping/1.0.0/manifest.yaml": manifest.replace(
                "http://127.0.0.1:9004", backend.url
            )
        }
    )
    url = f"{workspace.url}/extensions/shipping"

    assert body(workspace.install("shipping"), 201)["status"] == "PENDING_CONFIG"
    assert error(host.admin.post(f"{url}/enable"), 409)["code"] == "MISSING_CONFIG"
    body(
        host.admin.put(
            f"{url}/config".replace("admin", "catalog"), {"field": "api_key", "value": "sk-hunter2"}
        )
    )
    assert body(host.admin.post(f"{url}/enable"))["status"] == "INSTALLED"

    shown = [
        workspace.get("extensions/shipping/config"),
        workspace.get("extensions/shipping/timeline"),
    ]
    stored = [
        host.database.query(f"SELECT * FROM {table}")
        for table in ("secret", "audit_entry", "extension_installation")
    ]
    assert "hunter2" not in f"{shown}{stored}{host.log_path.read_text()}"
    assert body(host.admin.post(f"{url}/disable"))["enabled"] is False
    body(workspace.uninstall("shipping"))
    assert carrier.accounts == {}


def test_dependents_cascade_tombstones_restore_and_purge(host, workspace):
    host.add(
        extension("base") | extension("base", "2.0.0") | extension("top", needs={"base": "^1.0.0"})
    )
    assert failure(workspace.install("top"))[0] == "UNMET_DEPENDENCY"
    assert workspace.get("extensions/top")["status"] == "FAILED"
    for key in ("base", "top"):
        body(workspace.install(key), 201)
    workspace.query("INSERT INTO @base VALUES (7)")
    assert failure(workspace.upgrade("base", "2.0.0"))[1] == "top needs base ^1.0.0, not 2.0.0"
    assert error(workspace.uninstall("base"), 409)["code"] == "HAS_DEPENDENTS"

    body(workspace.uninstall("base", "?cascade=true"))
    assert [re.sub(r"\d{17}", "", name) for name in workspace.tables()] == [
        "base_tombstone_",
        "top_tombstone_",
    ]
    body(workspace.install("base"), 201)
    body(workspace.uninstall("base", "?purge=true"))
    tombstones = {
        t["extensionKey"]: f"{workspace.url}/tombstones/{t['id']}"
        for t in workspace.get("tombstones")["items"]
    }
    body(host.admin.post(f"{tombstones['base']}/restore"))
    body(host.admin.delete(tombstones["top"]))

    assert (workspace.tables(), workspace.query("SELECT id FROM @base")) == (["base"], [{"id": 7}])


def test_extension_whose_settings_cannot_be_opened_can_be_purged_by_force(host, workspace):
    host.add(extension("sealed"))
    others = [row["id"] for row in host.database.query("SELECT id FROM secret")]
    body(workspace.install("sealed"), 201)
    host.database.query("DELETE FROM secret WHERE id LIKE 'extension:%' AND id <> ALL($1)", others)
    assert error(workspace.uninstall("sealed"), 503)

    body(workspace.uninstall("sealed", "?purge=true&force=true"))

    assert workspace.tables() == []


def test_conflicts_and_cycles_are_refused(host, workspace):
    claims = {"provides": [{"key": "x.do"}], "rbac": {"permissions": [{"key": "x.read"}]}}
    thief = extension("thief", **claims, models=[{"key": "M", "table": "owner", "columns": [ID]}])
    loop = extension(
        "loop", kind="Preset", models=[], preset={"addons": [{"key": "hen"}, {"key": "egg"}]}
    )
    host.add(
        extension("owner", **claims)
        | thief
        | loop
        | extension("hen", needs={"egg": "*"})
        | extension("egg", needs={"hen": "*"})
    )
    body(workspace.install("owner"), 201)

    assert failure(workspace.install("thief"))[1].count("belongs to owner") == 3
    assert failure(workspace.install("loop"))[0] == "DEPENDENCY_CYCLE"
    assert workspace.tables() == ["owner"]


CODE = {"name": "code", "type": "integer"}
REFERRER = {
    "key": "R",
    "table": "referrer",
    "columns": [ID],
    "foreign_keys": [{"columns": ["id"], "references": {"model": "M", "columns": ["code"]}}],
}


def shaped(version, columns, *others, **keys):
    indices = (
        [{"columns": ["code"], "unique": True}] if any(c["name"] == "code" for c in columns) else []
    )
    return extension(
        "shaped",
        version,
        models=[{"key": "M", "table": "shaped", "columns": columns, "indices": indices}, *others],
        **keys,
    )


def test_four_changes_need_a_migration_and_widening_does_not(host, workspace):
    rbac = {"rbac": {"permissions": [{"key": "orders:list:view"}]}}
    unlinked = REFERRER | {"foreign_keys": []}
    refused = {
        "1.1.0": (
            "changes from integer to text",
            shaped("1.1.0", [ID, CODE | {"type": "text"}], unlinked, **rbac),
        ),
        "1.2.0": (
            "primary key shaped.id is removed",
            shaped("1.2.0", [CODE | {"primary_key": True}], unlinked, **rbac),
        ),
        "1.3.0": ("a foreign key refers to it", shaped("1.3.0", [ID], unlinked, **rbac)),
        "1.4.0": ("removed while it is granted", shaped("1.4.0", [ID, CODE], REFERRER)),
    }
    wider = shaped(
        "2.0.0",
        [ID, CODE | {"type": "bigint"}, {"name": "extra", "type": "text"}],
        REFERRER,
        **rbac,
    )
    host.add(
        shaped("1.0.0", [ID, CODE], REFERRER, **rbac)
        | wider
        | {p: t for _, files in refused.values() for p, t in files.items()}
    )
    body(workspace.install("shaped"), 201)

    for version, (reason, _) in refused.items():
        assert reason in failure(workspace.upgrade("shaped", version))[1]
    body(workspace.upgrade("shaped", "2.0.0"))
    assert workspace.query("INSERT INTO @shaped VALUES (1, 9000000000, 'x') RETURNING id")


def test_upgraded_tables_match_the_manifest(host, workspace):
    def version(number, *columns, indices=()):
        model = {"key": "M", "table": "drift", "columns": [ID, *columns], "indices": indices}
        return extension("drift", number, models=[model])

    host.add(
        version("1.0.0", CODE, indices=[{"columns": ["code"], "unique": True}])
        | version("1.1.0", CODE | {"primary_key": True})
        | version("1.2.0")
        | version("1.3.0", CODE | {"type": "text"})
    )
    body(workspace.install("drift"), 201)

    assert "drift.code joins the primary key" in failure(workspace.upgrade("drift", "1.1.0"))[1]
    body(workspace.upgrade("drift", "1.2.0"))
    assert len(workspace.query("INSERT INTO @drift VALUES (1, 5), (2, 5) RETURNING id")) == 2
    assert failure(workspace.upgrade("drift", "1.3.0")) == (
        "MIGRATION_REQUIRED",
        "drift.code is integer, and no migration makes it text",
    )


def test_upgraded_preset_installs_its_new_addons(host, workspace):
    def preset(version, **addons):
        listed = [{"key": key, "version": range} for key, range in addons.items()]
        return extension("kit", version, kind="Preset", models=[], preset={"addons": listed})

    host.add(
        extension("saw")
        | extension("saw", "2.0.0")
        | extension("drill")
        | preset("1.0.0", saw="^1")
        | preset("2.0.0", saw="^2", drill="^1")
    )
    body(workspace.install("kit"), 201)

    assert "saw 1.0.0 is installed, but ^2" in failure(workspace.upgrade("kit", "2.0.0"))[1]
    body(workspace.upgrade("saw", "2.0.0"))
    body(workspace.upgrade("kit", "2.0.0"))
    assert workspace.tables() == ["drill", "saw"]


@pytest.mark.parametrize("secret", ["hunter2\nhunter2", "a\\hunter2", "hunter2" * 40])
def test_secret_that_a_hooks_error_escapes_or_cuts_is_masked(host, workspace, secret):
    parts = {
        "code": hook("Enable", "int(context.settings['key'])"),
        "settings": [{"key": "key", "type": "secret", "required": True}],
    }
    host.add(extension("leaky", lifecycle={"enable": "Enable"}, **parts))
    body(workspace.install("leaky"), 201)
    url = f"{workspace.url}/extensions/leaky"
    body(host.admin.put(f"{url}/config", {"field": "key", "value": secret}))

    message = failure(host.admin.post(f"{url}/enable"))[1]

    assert "invalid literal" in message
    assert "hunter" not in message + host.log_path.read_text()


def test_upgrade_calls_its_hooks_in_order_and_survives_the_last(host, workspace):
    note = 'await context.db.execute("INSERT INTO hooked SELECT count(*), $1 FROM hooked", f"{context.event} {context.phase} {context.from_version}")'
    code = hook("Note", note) + hook("After", "raise ValueError(context.migrations_applied)")
    ladder = [
        {"from": "<1.0.0", "type": "python", "function": "After"},
        {"from": "^1", "type": "python", "function": "Note"},
    ]
    columns = [{"name": "what", "type": "text"}]
    lifecycle = {"before_upgrade": "Note", "after_upgrade": "After", "upgrade": ladder}
    host.add(
        extension("hooked", columns=columns)
        | extension("hooked", "2.0.0", columns=columns, code=code, lifecycle=lifecycle)
    )
    workspace.install("hooked")

    assert body(workspace.upgrade("hooked", "2.0.0"))["version"] == "2.0.0"

    assert [row["what"] for row in workspace.query("SELECT what FROM @hooked ORDER BY id")] == [
        "upgrade before 1.0.0",
        "migrate None 1.0.0",
    ]
    assert (
        workspace.get("extensions/hooked/timeline")["items"][0]["error"]
        == "The hook After of hooked failed: 1"
    )


def wat(instructions, memory=1):
    return f"""(module (memory (export "memory") {memory})
      (func (export "alloc") (param i32) (result i32) (i32.const 0))
      (func (export "Install") (param i32 i32) (result i64) {instructions}))"""


SPIN = "DO $$ BEGIN LOOP BEGIN PERFORM pg_sleep(9); EXCEPTION WHEN query_canceled THEN END; END LOOP; END $$"
MISBEHAVING = {
    "raises": ({"code": hook("Install", "raise SystemExit")}, "SystemExit"),
    "garbles": ({"code": hook("Install", "raise ValueError('a' + chr(0xDC80))")}, "failed: a?"),
    "blocks": ({"code": hook("Install", "time.sleep(30)")}, "took over 2 s"),
    "spins_in_sql": (
        {"code": hook("Install", f"await context.db.execute({SPIN!r})")},
        "took over 2 s",
    ),
    "unhealthy": ({"code": hook("Install", "pass") + hook("health", "1 / 0")}, "health check"),
    "traps": ({"files": {"backend/backend.wat": wat("unreachable")}}, "unreachable"),
    "loops": (
        {"files": {"backend/backend.wat": wat("(loop (br 0)) unreachable")}},
        "took over 2 s",
    ),
    "greedy": ({"files": {"backend/backend.wat": wat("(i64.const 0)", 2000)}}, "memory"),
    "ungranted": (
        {
            "files": {
                "backend/backend.wat": (
                    ROOT / "manifests/visits/1.0.0/backend/backend.wat"
                ).read_text()
            }
        },
        "needs the grant db:write",
    ),
}


@pytest.mark.parametrize("key", MISBEHAVING)
def test_hook_that_misbehaves_is_refused_and_leaves_nothing(host, workspace, key):
    parts, cause = MISBEHAVING[key]
    host.add(extension(key, lifecycle={"install": "Install"}, **parts))

    assert cause in failure(workspace.install(key))[1]

    assert workspace.tables() == []
    body(workspace.install("chat"), 201)


@pytest.mark.parametrize("name", ["v2-tickets", "v3-tickets"])
def test_published_manifest_installs_with_its_tables(host, workspace, name):
    host.add(
        {"manifests/tickets/1.0.0/manifest.json": corpus(f"manifests/{name}.json").read_bytes()}
    )

    body(workspace.install("tickets"), 201)

    assert workspace.tables() == ["ticket_comments", "tickets"]
    values = "gen_random_uuid(), '1', 'Help', gen_random_uuid()"
    row = workspace.query(
        f"INSERT INTO @tickets (organization_id, number, title, reporter_id) VALUES ({values}) RETURNING status"
    )
    assert row == [{"status": "open"}]


def test_guides_extension_installs(host, workspace):
    guide = (ROOT / "docs/guides/extensions.md").read_text()
    host.add(dict(re.findall(r"```\w+\n# (manifests/\S+)\n(.*?)```", guide, re.DOTALL)))

    body(workspace.install("notes"), 201)

    assert workspace.query("SELECT text FROM @notes") == [{"text": "Welcome"}]


def test_change_stream_tells_of_installs_and_reloads(host, workspace):
    headers = {"Authorization": f"Bearer {token(tenant=workspace.key)}"}
    with host.http.stream("GET", "/ui/changes", headers=headers) as stream:
        events = (json.loads(line[6:]) for line in stream.iter_lines() if line.startswith("data: "))
        assert next(events) == {"revision": host.revision, "extensions": []}

        workspace.install("chat")
        assert next(events)["extensions"] == [
            {"extensionKey": "chat", "name": "Chat", "version": "1.0.0"}
        ]
        host.add(extension("streamed"))
        assert next(events)["revision"] == host.revision


def test_example_installs_from_git_and_its_policy_holds(host):
    until(lambda: host.status()["installations"])
    globex = Workspace(host, "globex")

    assert globex.tables() == ["counters"]
    assert error(globex.uninstall("visits"), 409)["code"] == "MANAGED_BY_GIT"
    assert error(globex.install("shipping"), 403)


def test_metacores_route_lists_installations_with_their_workspace(host, workspace):
    workspace.add("chat")
    url = "/api/metacore/installations"

    own = body(host.admin.get(url, workspace=workspace.key))["items"]
    first = body(host.admin.get(url, page_size=1))

    assert own == [workspace.get("extensions/chat") | {"workspace": workspace.key}]
    assert (len(first["items"]), first["pagination"]["total_items"] > 1) == (1, True)
    assert error(host.admin.get(url, workspace="nowhere"), 404)


def test_restored_service_is_told_its_signing_secret_again(host, workspace, backend):
    backend.answer = carrier = Shipping()
    hooks = {"install": "Install", "uninstall": "Uninstall"}
    host.add(service("carrier", backend.url, lifecycle=hooks))
    workspace.add("carrier")
    known = dict(carrier.accounts)
    body(workspace.uninstall("carrier"))
    [tombstone] = workspace.get("tombstones")["items"]

    body(host.admin.post(f"{workspace.url}/tombstones/{tombstone['id']}/restore"))

    assert carrier.accounts == known != {}
