"""Extensions for tests, and a gateway in the test's own process to install them on."""

import json

import httpx

from gateway.app import create_app
from gateway.settings import Settings
from tests.support.process import SECRET, token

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
        content["backend/main.py"] = f"import asyncio, time\nfrom gateway.sdk import hook\n{code}"
    content["manifest.json"] = json.dumps(manifest | keys)
    return {f"manifests/{key}/{version}/{path}": text for path, text in content.items()}


def hook(name, statement):
    return f'@hook("{name}")\nasync def run_{name}(context):\n    {statement}\n'


class Workspace:
    def __init__(self, gateway, key):
        self.admin, self.database, self.key = gateway.admin, gateway.database, key
        self.admin.post("/api/admin/workspaces", {"key": key, "name": key})
        self.url = f"/api/admin/workspaces/{key}"
        [row] = self.database.query("SELECT schema_name FROM workspace WHERE key = $1", key)
        self.schema = row["schema_name"]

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
