"""Gitea's PATCH of an organisation empties whatever it is not sent. `make live` runs this."""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.company import listening
from tests.support.files import write
from tests.support.process import token
from tests.support.waiting import free_port

pytestmark = pytest.mark.skipif("LIVE_DIR" not in os.environ, reason="`make live` installs Gitea")

AUTH = "auth: {type: basic, username: boss, password: test-password}"
ORG = {
    "full_name": "Acme",
    "description": "Anvils",
    "location": "Oslo",
    "website": "http://127.0.0.1/",
}
DOMAIN = """
forms:
  - id: org
    title: Edit organisation
    route: /orgs/{id}/edit
    load_source: {operation_id: orgGet}
    submit_command: save
    sections:
      - id: s
        title: S
        fields: [{field: full_name, label: Name}, {field: description, label: About}, {field: location, label: Location}, {field: website, label: Website}]
commands:
  - {id: save, operation: {operation_id: orgEdit}, input: {path_params: {org: route.id}}}
"""


@pytest.fixture
def gitea():
    """Nothing in it calls out. It refuses to run as root."""
    port, user = free_port(), {"user": "nobody"} if os.geteuid() == 0 else {}
    with TemporaryDirectory(dir="/tmp") as path:
        settings = {
            "server": f"HTTP_ADDR = 127.0.0.1\nHTTP_PORT = {port}\nDISABLE_SSH = true\nOFFLINE_MODE = true",
            "database": f"DB_TYPE = sqlite3\nPATH = {path}/gitea.db",
            "security": "INSTALL_LOCK = true\nDISABLE_WEBHOOKS = true",
            **dict.fromkeys(
                ["cron", "cron.update_checker", "actions", "mirror"], "ENABLED = false"
            ),
        }
        text = "RUN_USER = nobody\n" * bool(user)
        text += "".join(f"[{name}]\n{lines}\n" for name, lines in settings.items())
        folder = write(Path(path), {"app.ini": text})
        for each in (folder, folder / "app.ini"):
            each.chmod(0o777)
        programs = Path(os.environ["LIVE_DIR"], "gitea/bin").absolute()
        command = [programs / "gitea", "--config", folder / "app.ini", "--work-path", folder]
        options = user | {
            "env": {"HOME": path, "USER": "nobody", "PATH": f"{programs}:{os.defpath}"}
        }
        admin = "--admin --username boss --password test-password --email boss@example.test"
        for step in ("migrate", f"admin user create {admin} --must-change-password=false"):
            subprocess.run([*command, *step.split()], check=True, capture_output=True, **options)
        url, auth = f"http://127.0.0.1:{port}", ("boss", "test-password")
        with (
            listening([*command, "web"], port, folder / "log", **options),
            httpx.Client(base_url=url, auth=auth, trust_env=False) as http,
        ):
            yield http


def test_values_that_its_patch_has_emptied_are_shown_and_put_back(gitea, stage, tab):
    gitea.post("/api/v1/orgs", json=ORG | {"username": "acme"}).raise_for_status()
    spec, url = gitea.get("/swagger.v1.json").text, gitea.base_url.join("/api/v1")
    stage.load(DOMAIN, spec=spec, url=url, service=AUTH)
    ada = tab(stage).open("/orgs/acme/edit", token("user"))

    ada.field("Location").fill("Bergen")
    ada.press("Save")
    expect(ada.dialog).to_contain_text("About was Anvils, and is now empty")
    assert gitea.get("/api/v1/orgs/acme").json()["description"] == ""
    ada.press("Put back")

    ada.shows("Saved")
    expect(ada.dialog).to_have_count(0)
    assert (ORG | {"location": "Bergen"}).items() <= gitea.get("/api/v1/orgs/acme").json().items()
