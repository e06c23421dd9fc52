"""The commands of docs/operations.md, from one PostgreSQL server to a new one."""

import re
import subprocess

from gateway.store.postgres.embedded import embedded_database
from gateway.store.postgres.programs import PROGRAMS
from tests.support.database import Database
from tests.support.extensions import Workspace
from tests.support.files import ROOT, copy_example
from tests.support.process import Gateway, body, environment

PAGE = (ROOT / "docs/operations.md").read_text()


def follow(heading, server, directory):
    script = re.search(rf"## {heading}\n.*?```sh\n(.*?)```", PAGE, re.DOTALL)[1]
    urls = {"ADMIN_URL": server, "GATEWAY_DATABASE_URL": own_url(server)}
    variables = environment(**urls, PASSWORD="secret")
    variables["PATH"] = f"{PROGRAMS}:{variables['PATH']}"
    done = subprocess.run(["sh", "-ec", script], cwd=directory, env=variables, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def own_url(server):
    return server.replace("/postgres?", "/gateway?").replace("//postgres:", "//gateway:")


def test_restored_gateway_has_its_records_and_can_go_on(tmp_path):
    serve = (tmp_path, "serve", "--config", copy_example(tmp_path / "c"), "--dev")
    with embedded_database(tmp_path / "old") as old:
        Database(old).query("CREATE ROLE gateway LOGIN CREATEROLE")
        Database(old).query("CREATE DATABASE gateway OWNER gateway")
        with Gateway(*serve, GATEWAY_DATABASE_URL=own_url(old)) as gateway:
            gateway.database = Database(own_url(old))
            (workspace := Workspace(gateway, "acme")).add("crm")
            body(workspace.user.post(f"{workspace.api}/data/crm/deals", {"title": "Kept"}), 201)
            follow("Backup", old, tmp_path)

    with embedded_database(tmp_path / "new") as new:
        follow("Restore", new, tmp_path)
        with Gateway(*serve, GATEWAY_DATABASE_URL=own_url(new)) as gateway:
            gateway.database = Database(own_url(new))
            body((workspace := Workspace(gateway, "acme")).upgrade("crm", "1.1.0"))

            assert [deal["title"] for deal in workspace.rows("crm/deals")] == ["Kept"]
            body(workspace.uninstall("crm", "?purge=true"))
