"""Services that were not designed for the gateway, and ways to ask them directly."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import ClassVar
from uuid import uuid4

import httpx

from tests.support.files import compile_files
from tests.support.process import environment
from tests.support.specs import scaffolded
from tests.support.waiting import free_port, is_listening, until

SOURCES = Path(__file__).parent / "services"
_numbers = count(1000)


def unique(stem="n"):
    return f"{stem}{next(_numbers)}"


class Service:
    base_path, spec_path, authorization = "", "/openapi.json", None
    #: What the service changes by itself when a record is saved.
    stamps = ()
    #: The fields of which it accepts a change and drops it, whoever asks.
    dropped = ()
    #: The objects that have one of several shapes, so that not any of their fields can be set.
    alternatives = ()
    #: What it answers for a record that has been deleted.
    gone = frozenset({404})
    #: Values for the fields that cannot take just any text, by field.
    samples: ClassVar = {}

    def __init__(self, directory):
        self.directory, self.port = directory, free_port()
        self.url = f"http://127.0.0.1:{self.port}{self.base_path}"
        headers = {"Authorization": self.authorization} if self.authorization else {}
        self.http = httpx.Client(base_url=self.url, headers=headers, trust_env=False, timeout=60)

    def __enter__(self):
        log = self.directory / "log"
        variables = environment(DO_NOT_TRACK=1, PYTHONPATH=SOURCES, **self.variables())
        with log.open("w") as output:
            self.process = subprocess.Popen(
                self.command(), cwd=self.directory, env=variables, stdout=output, stderr=output
            )
        try:
            until(lambda: self.process.poll() is not None or is_listening(self.port), 300)
            assert self.process.poll() is None, log.read_text()
            self.seed()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.http.close()
        self.process.terminate()
        self.process.wait(60)

    def variables(self):
        return {}

    def settled(self, record):
        """With what the service works out from the other fields."""
        return record

    def seed(self):
        """Fill it with more rows than a page holds."""

    def call(self, method, path, body=None):
        response = self.http.request(method, path, json=body)
        assert response.is_success, (path, response.text)
        return response.json() if response.content else None

    def exists(self, path):
        return self.http.get(path).status_code == 200

    def record(self, path):
        return self.call("GET", path)

    @cached_property
    def files(self):
        """Its scaffold, with the value of the one variable that it names."""
        value = (self.authorization or "").encode()
        files = self.scaffold.files.items()
        return {path: re.sub(rb"\$\{API_AUTHORIZATION\}", value, text) for path, text in files}

    @cached_property
    def scaffold(self):
        return self.scaffolded()

    def scaffolded(self, **options):
        headers = {"Authorization": self.authorization} if self.authorization else {}
        spec = self.url + self.spec_path
        with ThreadPoolExecutor() as apart:  # from a browser's event loop, for the probe's own
            return apart.submit(scaffolded, spec, url=None, headers=headers, **options).result()

    def parents(self):
        """The ids of the records below which it has rows."""
        return ()

    def value_for(self, route, field):
        """What to enter in a form that asks where to go."""
        raise AssertionError(f"nothing is known of {route}")

    @cached_property
    def snapshot(self):
        return compile_files(self.files).snapshot


class Shop(Service):
    """Django REST: pages of a fixed size, a record named by its slug, and files."""

    spec_path, authorization = "/api/schema/", "Token test-token"
    stamps = ("lines[0].id",)

    def command(self):
        return [sys.executable, "-m", "shop", str(self.port)]

    def variables(self):
        return {"STATE": self.directory}

    def list_for(self, template):
        return template

    def rows(self, path):
        page = self.call("GET", path)
        return page["results"] + (self.rows(page["next"]) if page["next"] else [])

    def make(self, template):
        """Make a record at a path of the spec, and return its concrete path."""
        path, name = template.partition("{")[0], unique()
        product = {"name": name, "sku": name, "price": "19.90", "category": 1, "tags": [1, 2]}
        if "categories" in path:
            # Its id is the slug of another category, which a careless delete would take instead.
            made = self.call("POST", path, {"name": name, "slug": name})
            self.call("POST", path, {"name": unique(), "slug": str(made["id"])})
            return f"{path}{name}/"
        if "products" in path:
            form = product | {"active": "true", "attributes": '{"colour": "red"}'}
            made = self.http.post(path, data=form, files={"manual": ("m.txt", b"Read me")}).json()
        elif "orders" in path:
            made = self.call(
                "POST", path, {"customer": 1, "lines": [{"product": 1, "quantity": 2}]}
            )
        else:
            seen = {"last_seen": "2024-05-01T12:30:45.123456Z", "notes": "First\nSecond"}
            made = self.call("POST", path, {"name": name, "email": f"{name}@example.com"} | seen)
        return f"{path}{made['id']}/"

    samples: ClassVar = {"email": lambda _: f"{unique()}@example.com"}


class Desk(Service):
    """FastAPI: two styles of paging, a PUT with lists and objects, and times without a zone."""

    def command(self):
        return [sys.executable, "-m", "uvicorn", "desk:app", "--port", str(self.port)]

    def list_for(self, template):
        return template.format(ticket_id=1)

    def rows(self, path):
        page = self.call("GET", f"{path}?size=100&limit=100")
        assert page["total"] <= 100
        return page["items"]

    def make(self, template):
        path = template.partition("/{")[0]
        agent = {"name": unique(), "address": {"street": "1 High St", "city": "Leeds"}}
        ticket = {
            "title": unique(),
            "due": "2025-03-01T09:30:45",
            "labels": ["web"],
            "estimate": 1.5,
        }
        return f"{path}/{self.call('POST', path, agent | {'skills': ['de']} | ticket)['id']}"


def _installed(name):
    return str(Path(os.environ["LIVE_DIR"], name, "bin", name).absolute())


class Kinto(Service):
    """Swagger 2.0, undescribed rows, a Next-Page header, entity tags and deletes of collections."""

    base_path, spec_path = "/v1", "/__api__"
    authorization = "Basic YWRtaW46dGVzdC1wYXNzd29yZA=="
    stamps, gone = ("data.last_modified", "data.password"), frozenset({403, 404})

    def command(self):
        settings = {
            **{f"kinto.{part}_backend": f"kinto.core.{part}.memory" for part in ("storage", "cache", "permission")},
            "kinto.includes": "kinto.plugins.accounts",
            "kinto.userid_hmac_secret": "only-for-tests",
            "kinto.paginate_by": "10",
            "multiauth.policies": "account",
            "multiauth.policy.account.use": "kinto.plugins.accounts.AccountsPolicy",
            "kinto.account_create_principals": "system.Everyone",
            "kinto.account_write_principals": "account:admin",
            "kinto.account_read_principals": "account:admin",
            "kinto.bucket_create_principals": "account:admin",
            "kinto.user-data_delete_principals": "account:admin",
        }  # fmt: skip
        (self.directory / "kinto.ini").write_text(
            f"[server:main]\nuse = egg:waitress#main\nhost = 127.0.0.1\nport = {self.port}\n"
            "[app:main]\nuse = egg:kinto\n" + "".join(f"{k} = {v}\n" for k, v in settings.items())
        )
        return [_installed("kinto"), "start", "--ini", "kinto.ini", "--port", str(self.port)]

    def seed(self):
        admin = {"data": {"password": "test-password"}}
        httpx.put(f"{self.url}/accounts/admin", json=admin, trust_env=False).raise_for_status()
        for kind in ("", "/b01/collections", "/b01/groups", "/b01/collections/b01/records"):
            for n in range(1, 33):
                self.call("PUT", f"/buckets{kind}/b{n:02}", {"data": {"title": f"Number {n}"}})

    def parents(self):
        return ("b01",)

    def list_for(self, template):
        return template.format(bucket_id="b01", collection_id="b01")

    def rows(self, path):
        response = self.http.get(path)
        more = response.headers.get("next-page")
        return response.json()["data"] + (self.rows(more) if more else [])

    def make(self, template):
        path = template.format(bucket_id="b01", collection_id="b01", id=unique())
        data = {"password": "x"} if "accounts" in path else {"title": "Kept", "cache_expires": 5}
        self.call("PUT", path, {"data": data, "permissions": {"read": ["account:bob"]}})
        return path

    def record(self, path):
        found = super().record(path)
        return found | {"permissions": {k: sorted(v) for k, v in found["permissions"].items()}}


class Prefect(Service):
    """A large API of nested, nullable and defaulted members."""

    base_path, dropped = "/api", ("block_schema_id",)
    alternatives = ("schedule",)
    stamps = ("updated", "estimated_run_time", "estimated_start_time_delta", "trigger.id")

    def settled(self, record):
        is_paused_pool = "default_queue_id" in record and record["is_paused"]
        return record | {"status": "PAUSED"} if is_paused_pool else record

    def command(self):
        flags = [
            "--host",
            "127.0.0.1",
            "--port",
            str(self.port),
            "--no-services",
            "--analytics-off",
        ]
        return [_installed("prefect"), "server", "start", *flags]

    def variables(self):
        return {
            "PREFECT_HOME": self.directory,
            "PREFECT_API_URL": self.url,
            "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
            "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
            "PREFECT_SERVER_UI_ENABLED": "false",
        }

    def post(self, path, **body):
        return self.call("POST", path, body)

    def seed(self):
        until(lambda: self.exists("/health"), 120)
        self.flow = self.post("/flows/", name="flow")["id"]
        self.run = self.post("/flow_runs/", flow_id=self.flow, state={"type": "RUNNING"})["id"]
        for n in range(30):
            self.post(
                "/task_runs/", flow_run_id=self.run, task_key="t", dynamic_key=str(n), name=f"t{n}"
            )
        schedules = [{"schedule": {"interval": 60 + n}, "active": n % 2 == 0} for n in range(30)]
        self.deployment = self.post(
            "/deployments/", flow_id=self.flow, name="d", schedules=schedules
        )["id"]
        self.post("/work_pools/", name="pool", type="process")
        self.block_type = self.post("/block_types/", name="Kind", slug="kind")["id"]
        for _ in range(30):
            self.make("/block_documents/{id}")

    def schema(self):
        fields = {"title": unique()}
        return self.post("/block_schemas/", block_type_id=self.block_type, fields=fields)["id"]

    def parents(self):
        for template in (
            "/flow_runs/{id}/input/{key}", "/work_pools/{work_pool_name}/workers/{name}",
            "/saved_searches/{id}", "/concurrency_limits/{id}", "/v2/concurrency_limits/{id}",
            "/variables/{id}", "/automations/{id}", "/artifacts/{id}",
        ):  # fmt: skip
            self.make(template)
        return self.run, self.deployment, "pool"

    def value_for(self, route, field):
        def first(path, member):
            return self.post(f"{path}/filter")[0][member]

        if "task_run" in route:
            state = {"type": "PENDING"}
            body = {
                "flow_run_id": self.run,
                "task_key": "s",
                "dynamic_key": unique(),
                "state": state,
            }
            return self.post("/task_runs/", **body)["id"]
        collection, by = route.split("/")[1:3]
        known = {"flow_name": "flow", "flow_run_id": self.run, "prefix": "n", "resource_id": "none"}
        if collection == "collections":
            return "aggregate-worker-metadata"
        if field["id"] in known or "block_documents" in route:
            return (
                known.get(field["id"])
                or self.rows("/block_types/slug/kind/block_documents")[0]["name"]
            )
        member = "key" if collection == "artifacts" else by
        return "kind" if by == "slug" else first(f"/{collection}", member)

    def list_for(self, template):
        id = self.deployment if "deployments" in template else self.run
        # The others need a parameter that no link supplies, or have no order of their own.
        is_offered = not re.search(r"_states/$|/input/|^/(events|task_workers)/|observed", template)
        values = {"id": id, "slug": "kind", "resource_id": "none", "work_pool_name": "pool"}
        return template.format(**values) if is_offered else None

    def rows(self, path):
        if path.endswith("/paginate"):
            return self.post(path, limit=200)["results"]
        return self.post(path) if path.endswith("/filter") else self.call("GET", path)

    def exists(self, path):
        parent, _, name = path.rpartition("/")
        if parent.endswith("/schedules"):
            return name in [row["id"] for row in self.rows(parent)]
        if parent.endswith("/workers"):
            return name in [row["name"] for row in self.post(f"{parent}/filter")]
        return super().exists(path)

    def record(self, path):
        parent, _, name = path.rpartition("/")
        if parent.endswith("/schedules"):
            return next(row for row in self.rows(parent) if row["id"] == name)
        return super().record(path)

    def make(self, template):
        name, tags = unique(), ["etl"]
        parent = template.rpartition("/")[0].format(
            id=self.deployment if "deployments" in template else self.run, work_pool_name="pool"
        )
        if template == "/admin/storage":
            self.call("PUT", template, {"default_result_storage_block_id": self.storage()})
            return template
        if parent.endswith("/schedules"):
            [made] = self.call("POST", parent, [{"schedule": {"cron": "0 0 * * *"}}])
            return f"{parent}/{made['id']}"
        if parent.endswith("/workers"):
            self.post(f"{parent}/heartbeat", name=name)
            return f"{parent}/{name}"
        if parent.endswith("/input"):
            self.post(parent, key=name, value="1")
            return f"{parent}/{name}"
        if parent == "/saved_searches":
            return f"{parent}/{self.call('PUT', f'{parent}/', {'name': name})['id']}"
        if parent == "/block_schemas":
            return f"{parent}/{self.schema()}"
        collection = parent.removesuffix("/name").removesuffix("/tag")
        named = {"name": name}
        described = named | {"description": "Nightly"}
        body = {
            "/flows": lambda: named | {"tags": tags},
            "/flow_runs": lambda: named | {"flow_id": self.flow, "tags": tags, "parameters": {"n": 1}, "empirical_policy": {"retries": 2, "pause_keys": ["k"]}},
            "/task_runs": lambda: named | {"flow_run_id": self.run, "task_key": "t", "dynamic_key": name, "tags": tags},
            "/deployments": lambda: described | {"flow_id": self.flow, "tags": tags, "paused": True, "parameters": {"n": 1}},
            "/concurrency_limits": lambda: {"tag": name, "concurrency_limit": 1},
            "/v2/concurrency_limits": lambda: named | {"limit": 3},
            "/block_types": lambda: described | {"slug": name},
            "/block_documents": lambda: named | {"block_type_id": self.block_type, "block_schema_id": self.schema(), "data": {"a": 1}},
            "/work_pools": lambda: described | {"type": "process", "concurrency_limit": 3},
            "/work_pools/pool/queues": lambda: described | {"is_paused": True},
            "/work_queues": lambda: described | {"is_paused": True},
            "/artifacts": lambda: {"key": name, "data": {"a": 1}, "description": "Old"},
            "/variables": lambda: named | {"value": {"n": 1}, "tags": tags},
            "/automations": lambda: described | {"trigger": {"type": "event", "posture": "Reactive"}, "actions": [{"type": "do-nothing"}]},
        }[collection]()  # fmt: skip
        made = self.call("POST", collection + ("" if "pool/" in collection else "/"), body)
        return f"{parent}/{name if template.endswith(('{name}', '{tag}')) else made['id']}"

    def storage(self):
        kind = self.call("GET", "/block_types/slug/local-file-system")["id"]
        filter = {"block_type_id": {"any_": [kind]}}
        [schema, *_] = self.post("/block_schemas/filter", block_schemas=filter)
        body = {"name": uuid4().hex, "block_type_id": kind, "block_schema_id": schema["id"]}
        return self.post("/block_documents/", data={}, **body)["id"]

    samples: ClassVar = {
        "max_scheduled_runs": lambda _: 7,
        "block_schema_id": schema,
        "default_result_storage_block_id": storage,
    }
