import json
import shutil
import subprocess
import sys

import httpx
import pytest

from gateway.authoring.checking import read_directory
from gateway.authoring.writing import write_new
from gateway.core.errors import SetupError
from tests.support.files import ROOT, compile_files
from tests.support.process import body, environment, error, run_cli
from tests.support.specs import published, scaffolded
from tests.support.waiting import free_port, is_listening, until


def run_scaffold(spec, out, service="api", url="http://127.0.0.1:9"):
    return run_cli("scaffold", spec, "--service", service, "--base-url", url, "--out", out)


def test_scaffold_of_the_orders_spec_is_a_working_ui(stage, example, tmp_path):
    result = run_scaffold(
        ROOT / "openapi-specs/orders-svc.yaml", tmp_path, url=example.backends.orders.url
    )
    assert result.returncode == 0
    stage.load(dict(read_directory(tmp_path).files))
    viewer, editor = stage.user("viewer"), stage.user("editor")

    rows = body(viewer.get("/ui/pages/orders.list/data", status="pending", page_size=5))
    form = body(editor.get("/ui/forms/orders.update_form/data", id="ord-123"))
    body(editor.command("orders.update", form | {"priority": "high"}, id="ord-123"))

    assert stage.status()["attempted"]["diagnostics"] == []
    assert (len(rows["items"]), rows["pagination"]["total_items"]) == (5, 12)
    assert body(viewer.get("/ui/pages/orders.detail/data", id="ord-123"))["priority"] == "high"
    assert error(viewer.command("orders.update", {}, id="ord-123"), 403)


def test_scaffold_lists_the_kernels_of_a_real_jupyter_server(stage, tmp_path):
    spec, port = published("jupyter-server")[0], free_port()
    url = f"http://127.0.0.1:{port}"
    flags = [
        f"--port={port}",
        "--ip=127.0.0.1",
        "--allow-root",
        "--IdentityProvider.token=",
        "--ServerApp.disable_check_xsrf=True",
    ]
    assert run_scaffold(spec, tmp_path / "config", url=url).returncode == 0
    stage.load(dict(read_directory(tmp_path / "config").files))
    command = [sys.executable, "-m", "jupyter_server", *flags]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment(HOME=tmp_path), stderr=subprocess.DEVNULL
    ) as server:
        try:
            until(lambda: is_listening(port), 60)
            kernel = httpx.post(f"{url}/api/kernels", json={}, trust_env=False, timeout=60).json()

            [row] = body(stage.user("viewer").get("/ui/pages/kernels.list/data"))["items"]
            assert (row["id"], row["name"]) == (kernel["id"], "python3")

            body(stage.user("editor").command("kernels.delete", id=row["id"]))
            assert body(stage.user("viewer").get("/ui/pages/kernels.list/data"))["items"] == []
        finally:
            server.terminate()


def test_oddities_of_a_spec_do_not_stop_the_scaffold(tmp_path):
    rows = {"type": "array", "items": {"properties": {"name": {"type": "string"}}}}
    read = {"responses": {"200": {"content": {"application/json": {"schema": rows}}}}}
    sort = {"name": "sort", "in": "query", "schema": {"enum": 5}}
    paths = {"/a": {"get": read | {"parameters": [sort]}}, "/a/{}": {"get": read}}
    spec = {"openapi": "3.0.0", "servers": [{"url": "http://[::1]:8080/api"}], "paths": paths}
    (tmp_path / "spec.json").write_text(json.dumps(spec))

    result = scaffolded(tmp_path / "spec.json")

    assert list(compile_files(result.files).snapshot.pages) == ["a.list"]
    assert list(result.skipped) == ["GET /a/{}"]
    assert "lie under /api;" in result.notes[0]


def test_file_that_a_spec_refers_to_and_lacks_is_named(tmp_path):
    spec = shutil.copy(ROOT / "openapi-specs/orders-svc.yaml", tmp_path)

    result = scaffolded(spec)

    assert any("leads nowhere" in note and "errors.yaml" in note for note in result.notes)


def test_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "taken").write_text("")

    with pytest.raises(SetupError, match="nothing was written"):
        write_new(tmp_path, {"new/deep/a": b"", "empty/b": b"", "taken/c": b""})

    assert sorted(path.name for path in tmp_path.rglob("*")) == ["empty", "taken"]
