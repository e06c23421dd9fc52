"""Three more services, which only `make live` installs: Gitea, Flask-AppBuilder and NestJS."""

import os
import shutil
import subprocess
from pathlib import Path
from tempfile import mkdtemp

from tests.live.backends import SOURCES, Service


def _live(*parts):
    return Path(os.environ["LIVE_DIR"], *parts).absolute()


class Gitea(Service):
    """Keys of two parts, a PATCH that replaces, and a page 0 that means all. It calls nothing."""

    base_path, spec_path = "/api/v1", "/../../swagger.v1.json"
    authorization = "Basic Ym9zczp0ZXN0LXBhc3N3b3Jk"

    def __enter__(self):
        self.home = Path(mkdtemp(dir="/tmp"))  # which its user must be able to reach
        return super().__enter__()

    def __exit__(self, *_):
        super().__exit__()
        shutil.rmtree(self.home)

    def command(self):
        is_root, programs = os.geteuid() == 0, _live("gitea/bin")
        settings = {
            "server": f"HTTP_ADDR = 127.0.0.1\nHTTP_PORT = {self.port}\nDISABLE_SSH = true\nOFFLINE_MODE = true",
            "database": f"DB_TYPE = sqlite3\nPATH = {self.home}/gitea.db\nSQLITE_JOURNAL_MODE = WAL",
            "security": "INSTALL_LOCK = true\nDISABLE_WEBHOOKS = true\nPASSWORD_HASH_ALGO = pbkdf2_v1",
            "repository": "DISABLE_MIGRATIONS = true",
            "picture": "DISABLE_GRAVATAR = true\nENABLE_FEDERATED_AVATAR = false",
            **dict.fromkeys(["cron", "cron.update_checker", "actions", "mirror"], "ENABLED = false"),
        }  # fmt: skip
        text = "".join(f"[{name}]\n{lines}\n" for name, lines in settings.items())
        (self.home / "app.ini").write_text("RUN_USER = nobody\n" * is_root + text)
        for each in (self.home, self.home / "app.ini"):
            each.chmod(0o777)
        # It refuses to run as root.
        nobody = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"] * is_root
        variables = [f"HOME={self.home}", f"PATH={programs}:{os.defpath}"] + [
            "USER=nobody"
        ] * is_root
        gitea = [
            *nobody,
            "env",
            f"--chdir={self.home}",
            *variables,
            programs / "gitea",
            "-c",
            self.home / "app.ini",
            "-w",
            self.home,
        ]
        admin = "--admin --username boss --password test-password --email boss@example.test"
        for step in ("migrate", f"admin user create {admin} --must-change-password=false"):
            subprocess.run([*gitea, *step.split()], check=True, capture_output=True, cwd=self.home)
        return [*gitea, "web"]

    def seed(self):
        for n in range(1, 62):
            name = "3" if n == 61 else f"user{n:02}"  # which is another user's id
            user = {"username": name, "email": f"u{n}@example.test", "password": "test-password"}
            self.call("POST", "/admin/users", user | {"must_change_password": False})
        for org in ("acme", "globex"):
            about = {"full_name": org.title(), "description": f"About {org}", "location": "Oslo"}
            self.call("POST", "/orgs", {"username": org} | about)
        # An issue's id is not its number, except in the first repository.
        for org, name, count in (("acme", "site", 3), ("acme", "app", 35), ("globex", "app", 2)):
            self.call("POST", f"/orgs/{org}/repos", {"name": name, "description": f"The {name}"})
            for n in range(1, count + 1):
                issue = {"title": f"Crash {n} in {org}/{name}", "body": f"Body {n}"}
                self.call("POST", f"/repos/{org}/{name}/issues", issue)
        for name in ("user02", "3"):
            self.call("PUT", f"/repos/acme/app/collaborators/{name}", {})


class Contacts(Service):
    """Flask-AppBuilder: a JSON query parameter, ids beside the rows, and records in an envelope."""

    spec_path = "/api/v1/_openapi"

    def command(self):
        return [_live("fab/bin/python"), SOURCES / "contacts.py", str(self.port)]

    def variables(self):
        return {"STATE": self.directory}

    def seed(self):
        self.authorization = f"Bearer {(self.directory / 'token').read_text()}"
        self.http.headers["Authorization"] = self.authorization

    def record(self, path):
        return super().record(path)["result"]


class Nest(Service):
    """NestJS with nestjs-paginate and @dataui/crud, which each have a syntax for conditions."""

    spec_path, authorization = "/api-json", "Bearer test-token"

    def command(self):
        return ["node", _live("nest/app.js")]

    def variables(self):
        return {"PORT": self.port}
