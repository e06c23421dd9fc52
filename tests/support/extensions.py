"""Extensions for tests, and a gateway in the test's own process to install them on."""

import json

import httpx

from gateway.app import create_app
from gateway.settings import Settings
from tests.support.process import SECRET, body, token
from tests.support.waiting import until

ID = {"name": "id", "type": "integer", "primary_key": True}


def extension(key, version="1.0.0", *, code=None, files=(), columns=(), needs=(), **keys):
    """The files of an extension with one table, which has the extension's name."""
    manifest = {
        "apiVersion": "gateway/v1",
        "metadata": {"key": key, "name": key.title(), "version": version},
        "compatibility": {"requires": [{"key": k, "version": v} for k, v in dict(needs).items()]},
        "models": [{"key": "Row", "table": key, "columns": [ID, *columns]}],
    }
    content = dict(files)
    if code:
        manifest["runtime"] = {"type": "python", "module": "main"}
        content["backend/main.py"] = f"import asyncio, time\nfrom gateway.sdk import *\n{code}"
    content["manifest.json"] = json.dumps(manifest | keys)
    return {f"manifests/{key}/{version}/{path}": text for path, text in content.items()}


def service(key, url, *events, **keys):
    """An external extension that subscribes to these patterns."""
    subscriptions = [{"event": e} if isinstance(e, str) else e for e in events]
    parts = {
        "runtime": {"type": "external", "base_url": url},
        "contributions": {"subscriptions": subscriptions},
    }
    return extension(key, **parts | keys)


def grants(kind, *targets):
    return [{"kind": kind, "target": target} for target in targets]


def hook(name, statement):
    return f'@hook("{name}")\nasync def run_{name}(context):\n    {statement}\n'


class Workspace:
    def __init__(self, gateway, key):
        self.admin, self.database, self.key = gateway.admin, gateway.database, key
        self.admin.post("/api/admin/workspaces", {"key": key, "name": key})
        self.url = f"/api/admin/workspaces/{key}"
        [row] = self.database.query("SELECT schema_name FROM workspace WHERE key = $1", key)
        self.schema = row["schema_name"]
        self.gateway, self.api = gateway, f"/api/workspaces/{key}"
        self.user = self.member("admin")

    def member(self, *roles, **claims):
        return self.gateway.user(*roles, tenant=self.key, **claims)

    def add(self, *keys, version="1.0.0"):
        for key in keys:
            body(self.install(key, version), 201)

    def switch(self, key, verb):
        body(self.admin.post(f"{self.url}/extensions/{key}/{verb}"))

    def call(self, capability, input=None, user=None):
        return (user or self.user).post(f"{self.api}/capabilities/{capability}", input)

    def publish(self, key, payload=None, user=None):
        event = {"eventKey": key, "payload": payload or {}}
        return (user or self.user).post(f"{self.api}/events/publish", event)

    def rows(self, table, **query):
        return body(self.user.get(f"{self.api}/data/{table}", **query))["items"]

    def letters(self, count=1):
        return until(lambda: len(found := self.get("dead-letters")["items"]) >= count and found)

    def backlog(self):
        sql = """SELECT count(*) FROM pgqueuer WHERE convert_from(payload, 'UTF8') LIKE
                 (SELECT '%' || id || '%' FROM workspace WHERE key = $1)"""
        return self.database.query(sql, self.key)[0]["count"]

    def install(self, key, version="1.0.0", query=""):
        return self.admin.post(
            f"{self.url}/extensions{query}", {"extensionKey": key, "version": version}
        )

    def upgrade(self, key, version, query=""):
        return self.admin.put(f"{self.url}/extensions/{key}{query}", {"version": version})

    def uninstall(self, key, query=""):
        return self.admin.delete(f"{self.url}/extensions/{key}{query}")

    def get(self, path):
        return self.admin.get(f"{self.url}/{path}").json()

    def query(self, sql):
        return self.database.query(sql.replace("@", f'"{self.schema}".'))

    def tables(self):
        rows = self.database.query(
            "SELECT tablename FROM pg_tables WHERE schemaname = $1", self.schema
        )
        return sorted(row["tablename"] for row in rows)


async def in_process(config, database, scenario):
    settings = Settings(
        config=config, database_url=database.url, secret_key=SECRET, dev=True, log_level="error"
    )
    app, headers = (
        create_app(settings),
        {"Authorization": f"Bearer {token(tenant='acme', admin=True)}"},
    )
    client = httpx.AsyncClient(
        transport=httpx.ASGITransport(app), base_url="http://gateway", headers=headers
    )
    async with app.running(), client:
        await scenario(client)
