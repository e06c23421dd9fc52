import gzip
import json
import shutil
import tarfile
from io import BytesIO

import pytest
from nacl.signing import SigningKey

from gateway.authoring.plan.comparison import as_text, compare
from gateway.config.extensions import bundles
from gateway.core.limits import Limits
from gateway.core.versions import satisfies
from gateway.demo.server import Reply
from tests.support.extensions import ID, Workspace, extension
from tests.support.files import ROOT, compile_files, corpus, shop, write
from tests.support.process import body, error, run_cli


def packed(key, version="1.0.0", **keys):
    return bundles.pack(
        {
            path.split("/", 3)[3]: text.encode()
            for path, text in extension(key, version, **keys).items()
        }
    )


def with_entry(name, type=tarfile.REGTYPE):
    buffer, entry = BytesIO(), tarfile.TarInfo(name)
    entry.type, entry.linkname = type, "manifest.json"
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(entry)
    return buffer.getvalue()


def upload(workspace, bundle, signature, method="POST", path=""):
    files = {
        "bundle": ("a.mcbundle", bundle),
        "signature": (None, signature),
        "workspace": (None, workspace.key),
    }
    return workspace.admin.request(method, f"/api/metacore/installations{path}", files=files)


def test_commands_make_a_reproducible_bundle_that_verifies_until_it_changes(tmp_path):
    public = run_cli("bundle", "keygen", "--out", "key", cwd=tmp_path).stdout.strip()
    for name in "ab":
        run_cli("bundle", "pack", ROOT / "manifests/crm/1.1.0", "--out", name, cwd=tmp_path)
    run_cli("bundle", "sign", "a", "--key", "key", cwd=tmp_path)

    def verify():
        return run_cli(
            "bundle", "verify", "a", cwd=tmp_path, GATEWAY_TRUSTED_KEYS=public
        ).returncode

    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert run_cli("bundle", "keygen", "--out", "key", cwd=tmp_path).returncode == 1
    assert verify() == 0
    (tmp_path / "a").write_bytes(packed("other"))
    assert verify() == 1


def test_signing_key_is_never_packed(tmp_path):
    shutil.copytree(ROOT / "manifests/crm/1.1.0", tmp_path / "crm")
    run_cli("bundle", "keygen", "--out", "crm/mine", cwd=tmp_path)

    result = run_cli("bundle", "pack", "crm", "--out", "out", cwd=tmp_path)

    assert "mine looks like a signing key" in result.stderr
    assert not (tmp_path / "out").exists()


def test_uploaded_bundle_installs_upgrades_and_joins_the_catalog(host, workspace, signing_key):
    first, second = packed("sent"), packed("sent", "1.1.0")

    body(upload(workspace, first, bundles.sign(first, signing_key)), 201)
    body(upload(workspace, second, bundles.sign(second, signing_key), "PUT", "/sent/version"))

    listing = {"extensionKey": "sent", "version": "1.1.0", "name": "Sent", "source": "upload"}
    assert listing in body(host.admin.get("/api/catalog/extensions"))["items"]
    body(Workspace(host, "second-taker").install("sent"), 201)


def test_bad_bundle_is_refused_and_the_workspace_is_as_it_was(workspace, signing_key):
    good = packed("good")
    hostile_table = packed(
        "bad", models=[{"key": "M", "table": 'x"; DROP TABLE account', "columns": [ID]}]
    )
    hostile_default = packed(
        "bad", columns=[{"name": "a", "type": "text", "default": "pg_read_file('x')"}]
    )
    untrusted = [
        (good, ""),
        (good + b"\0", bundles.sign(good, signing_key)),
        (good, bundles.sign(good, SigningKey(b"x" * 32))),
    ]
    signed = {
        "leads out": with_entry("../escape"),
        "is a link": with_entry("link", tarfile.SYMTYPE),
        "GATEWAY_MAX_BUNDLE_SIZE": gzip.compress(bytes(65 * 2**20), 1),
        "GATEWAY_MAX_BUNDLE_ENTRIES": bundles.pack(dict.fromkeys(map(str, range(10_001)), b"")),
        "not a whole tar.gz": good[:-30],
        '"table" must be': hostile_table,
        "default is not allowed": hostile_default,
    }

    for bundle, signature in untrusted:
        assert error(upload(workspace, bundle, signature), 422)["code"] == "UNTRUSTED"
    for cause, bundle in signed.items():
        assert (
            cause
            in error(upload(workspace, bundle, bundles.sign(bundle, signing_key)), 422)["message"]
        )
    assert (workspace.tables(), workspace.get("extensions")["items"]) == ([], [])


def test_committed_installed_and_remote_packages_install_without_dev(
    serve, database, tmp_path, backend, signing_key
):
    committed, remote = packed("committed", code="pass"), packed("remote")
    files = {
        "manifests/a.mcbundle": committed,
        "manifests/a.mcbundle.sig": bundles.sign(committed, signing_key),
        "manifests/b.mcbundle": packed("bare"),
    }
    index = {
        "extensions": [
            {
                "key": "remote",
                "version": "1.0.0",
                "url": "r.mcbundle",
                "signature": bundles.sign(remote, signing_key),
            }
        ]
    }
    backend.answer = lambda request: Reply(remote) if request.path == "/r.mcbundle" else index
    site = {
        path.replace("manifests/packaged/1.0.0", "acme_ext"): text
        for path, text in extension("packaged", code="pass").items()
    }
    site |= {
        "acme-1.dist-info/METADATA": "Name: acme\nVersion: 1",
        "acme-1.dist-info/entry_points.txt": "[gateway.extensions]\npackaged = acme_ext",
    }
    gateway = serve(
        *("--config", write(tmp_path / "c", files)),
        PYTHONPATH=write(tmp_path / "site", site),
        GATEWAY_TRUSTED_KEYS=bytes(signing_key.verify_key).hex(),
        GATEWAY_EXTENSION_HOSTS="127.0.0.1",
        GATEWAY_EXTENSION_INDEX=f"{backend.url}/index.json",
    )
    gateway.database = database
    workspace = Workspace(gateway, "acme")

    sources = {
        item["extensionKey"]: item["source"]
        for item in body(gateway.admin.get("/api/catalog/extensions"))["items"]
    }

    assert sources == {
        "bare": "bundle",
        "committed": "bundle",
        "packaged": "package",
        "remote": "remote",
    }
    assert [workspace.install(key).status_code for key in sources] == [422, 201, 201, 201]


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("v2-tickets", "tickets"),
        ("v3-tickets", "tickets"),
        ("v3-inventory", "inventory"),
        ("v3-preset-retail-starter", "retail_starter"),
    ],
)
def test_published_manifest_validates_and_names_the_keys_that_it_ignores(name, key):
    compilation = compile_files(
        {f"manifests/{key}/1.0.0/manifest.json": corpus(f"manifests/{name}.json").read_bytes()}
    )

    assert [d for d in compilation.diagnostics if d.severity == "error"] == []
    assert any(
        d.code == "ignored-key" and '"license"' in d.message for d in compilation.diagnostics
    )


def test_published_semver_cases_pass():
    cases = json.loads(corpus("semver-ranges.json").read_text())

    assert [case for case in cases if satisfies(case[1], case[0]) != case[2]] == []


def declaring(entries):
    second = extension(
        "app",
        "2.0.0",
        columns=[{"name": "a", "type": "uuid"}],
        capabilities=[{"kind": "http:fetch", "target": "x.test"}],
    )
    catalog = (
        extension("app", columns=[{"name": "a", "type": "text"}])
        | second
        | extension("top", needs={"app": "^2"})
    )
    return compile_files(
        shop("")
        | catalog
        | {"manifests/installations.yaml": f"workspaces: {{w: {{extensions: {{{entries}}}}}}}"}
    )


def test_validate_and_plan_cover_installations():
    unmet = declaring("app: {version: 1.0.0}, top: {version: 1.0.0}, nope: {version: 1.0.0}")
    old, new = (
        declaring(f"app: {{version: {version}}}").snapshot for version in ("1.0.0", "2.0.0")
    )

    assert {d.code for d in unmet.diagnostics} == {
        "needs-migration",
        "not-installable",
        "unknown-extension",
    }
    assert as_text(compare(old, new, Limits())).splitlines()[1::3] == [
        "  extension w/app needs a migration: app.a changes from text to uuid",
        "  app in w: 1.0.0 → 2.0.0; new grants: http:fetch x.test",
    ]
    assert compare(new, old, Limits()).breaking[0].message == "cannot be downgraded"
