"""What users install, run away from the checkout. `make package` runs it."""

import subprocess
import sys

import pytest

from tests.support.files import ROOT
from tests.support.process import Gateway, body
from tests.support.waiting import until


def wheel(directory):
    """By way of a source distribution, so that a file missing from either is noticed."""
    subprocess.run([sys.executable, "-m", "build", "--outdir", directory, ROOT], check=True)
    return next(directory.glob("*.whl"))


def git(_):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git])
def test_installed_demo_serves_the_shell_and_runs_extensions(tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    programs, pins = tmp_path / "venv/bin", ROOT / "constraints.txt"
    install = [programs / "pip", "install", "--quiet", "--no-compile", "--constraint", pins]
    subprocess.run([*install, source(tmp_path)], check=True)

    with Gateway(tmp_path / "run", "demo", program=[programs / "gateway"]) as demo:
        assert str(tmp_path) in demo.output_path.read_text()
        assert body(demo.anonymous.get("/shell/-/look"))["logo"]
        static = ROOT / "gateway/shell/static"
        for file in (path for path in static.rglob("*") if path.is_file()):
            assert (
                demo.http.get(f"/shell/-/assets/{file.relative_to(static)}").content
                == file.read_bytes()
            )
        assert "<path" in demo.http.get("/shell/-/icons/shopping_cart.svg").text

        user, api = demo.user("admin"), "/api/workspaces/acme-corp"
        assert body(user.get("/ui/pages/orders.list/data"))["items"]
        body(user.command("orders.quote_shipping", {"weight_kg": 1}, id="ord-001"))
        for key, version in (("crm", "1.1.0"), ("chat", "1.0.0"), ("visits", "1.0.0")):
            order = {"extensionKey": key, "version": version}
            body(demo.admin.post("/api/admin/workspaces/acme-corp/extensions", order), 201)
        deal = body(user.post(f"{api}/data/crm/deals", {"title": "Packaged"}), 201)
        body(user.post(f"{api}/data/crm/deals/{deal['id']}/actions/close"))
        until(lambda: "Packaged" in user.get(f"{api}/data/chat/messages").text)
        body(user.post(f"{api}/capabilities/visits.count"))

    subprocess.run([programs / "gateway", "init", tmp_path / "new"], check=True)
    subprocess.run([programs / "gateway", "test"], cwd=tmp_path / "new", check=True)
