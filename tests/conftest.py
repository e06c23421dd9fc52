import gc
import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from itertools import count
from types import SimpleNamespace

import hypothesis
import pytest

from gateway.config.reading.tree import FOLDERS
from gateway.core import process
from gateway.demo.customers import Customers
from gateway.demo.inventory import Inventory
from gateway.demo.orders import Orders
from gateway.store.postgres.embedded import embedded_database
from tests.support.backends import Stub, check_against_spec
from tests.support.database import Database, connected
from tests.support.files import copy_example, shop, write
from tests.support.forking import Forked
from tests.support.process import Gateway
from tests.support.waiting import free_port, is_listening, until

process.collect_seldom()
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--update-golden", action="store_true", help="Rewrite the *.out.yaml files.")
    parser.addoption("--no-processes", action="store_true", help="Skip the tests that start one.")


def pytest_xdist_auto_num_workers():
    """More than there are cores, since tests also wait for timers."""
    return (os.cpu_count() or 1) + 2


def pytest_collection_modifyitems(items):
    """The slow files go first, so that no worker is left alone with one at the end."""
    files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in files)


def pytest_collection_finish():
    """What has been imported stays, so no later collection of garbage has to search it."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _no_processes(request):
    """A test is skipped at its first attempt, so that nobody has to mark those that would."""
    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("--no-processes"):
            for owner, name in ((subprocess.Popen, "__init__"), (Forked, "__init__")):
                patch.setattr(owner, name, lambda *_, **__: pytest.skip("needs a process"))
        yield


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    numbers = count()
    with (
        embedded_database(tmp_path_factory.mktemp("pg")) as url,
        connected(Database(url)) as server,
    ):
        # No test kills this server, and killing a gateway loses nothing that it has committed.
        # Autovacuum would keep visiting the database of every test that has ended.
        for setting in ("fsync", "synchronous_commit", "full_page_writes", "autovacuum"):
            server.query(f"ALTER SYSTEM SET {setting} = off")
        server.query("SELECT pg_reload_conf()")

        def create():
            name = f"test_{next(numbers)}"
            server.query(f"CREATE DATABASE {name}")
            return Database(url.replace("/postgres?", f"/{name}?"))

        yield create


@pytest.fixture
def database(new_database):
    with connected(new_database()) as database:
        yield database


@pytest.fixture
def serve(tmp_path, database):
    """Start gateways that share one fresh database."""
    with ExitStack() as stack:

        def start(*arguments, **variables):
            variables = {"GATEWAY_DATABASE_URL": database.url} | variables
            gateway = Gateway(tmp_path / "run", "serve", *arguments, **variables)
            gateway.database = database
            return stack.enter_context(gateway)

        yield start


@pytest.fixture
def backend():
    with Stub({}) as stub:
        yield stub


@pytest.fixture
def issuer():
    """The URL of a real OIDC provider, at which ada signs in."""
    port, claims = free_port(), json.dumps({"sub": "ada", "tenant_id": "acme", "roles": ["user"]})
    command = [sys.executable, "-m", "oidc_provider_mock", "--port", str(port)]
    with subprocess.Popen([*command, "--user-claims", claims], stderr=subprocess.DEVNULL) as server:
        try:
            until(lambda: is_listening(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


@contextmanager
def _long_lived(tmp_path_factory, new_database, config, **variables):
    with (
        connected(new_database()) as database,
        Gateway(
            tmp_path_factory.mktemp("run"),
            *("serve", "--config", config),
            GATEWAY_DATABASE_URL=database.url,
            # So slow that any reload that a test sees is the watcher's doing.
            GATEWAY_CONFIG_POLL="1h",
            **variables,
        ) as gateway,
    ):
        gateway.config, gateway.database = config, database
        yield gateway


@pytest.fixture(scope="session")
def _stage(tmp_path_factory, new_database):
    config = write(tmp_path_factory.mktemp("stage"), shop(""))
    variables = {
        "GATEWAY_CONFIG_SETTLE": "10ms",
        "GATEWAY_CORS_ORIGINS": "https://app.example.com",
        "GATEWAY_SEARCH_TIMEOUT": "1s",
        "SHOP_KEY": "hunter2-key",
        # Nothing listens there, so using them would fail every test.
        **dict.fromkeys(["HTTP_PROXY", "http_proxy", "ALL_PROXY"], "http://127.0.0.1:9"),
    }
    with _long_lived(tmp_path_factory, new_database, config, **variables) as gateway:
        yield gateway


@pytest.fixture
def stage(_stage, backend):
    """One gateway for many tests. `stage.load(domain)` reloads it to front `backend`."""

    def load(domain, **parts):
        files = domain if isinstance(domain, dict) else shop(domain, **{"url": backend.url} | parts)
        for folder in FOLDERS:
            shutil.rmtree(_stage.config / folder, ignore_errors=True)
        status = _stage.catch_up(write(_stage.config, files))
        assert status["serving"]["revision"] == status["attempted"]["revision"], status
        return _stage.user("user")

    _stage.load = load
    _stage.database.query("TRUNCATE idempotency_key, rate_window, record_lock")
    return _stage


@pytest.fixture(scope="module")
def _example(tmp_path_factory, new_database):
    """Few modules use it, and starting again costs less than its polling would in between."""
    config = copy_example(tmp_path_factory.mktemp("example"))
    with Stub() as orders, Stub() as inventory, Stub() as customers:
        stubs = {"orders": orders, "inventory": inventory, "customers": customers}
        variables = {f"{name.upper()}_URL": stub.url for name, stub in stubs.items()}
        variables |= {"ORDERS_BREAKER_TIMEOUT": "1s", "GATEWAY_SEARCH_TIMEOUT": "1s"}
        with _long_lived(tmp_path_factory, new_database, config, **variables) as gateway:
            gateway.backends = SimpleNamespace(**stubs)
            yield gateway


@pytest.fixture
def example(_example):
    """The example with fresh backends. Every exchange with them is checked against their specs."""
    customers = Customers()
    services = {"orders": Orders(customers), "inventory": Inventory(), "customers": customers}
    stubs = vars(_example.backends)
    for name, stub in stubs.items():
        stub.answer, stub.requests, stub.exchanges = services[name], [], []
        stub.released.clear()
    _example.database.query("TRUNCATE idempotency_key, rate_window, record_lock, audit_entry")
    yield _example
    for name, stub in stubs.items():
        for request, reply in stub.exchanges if stub.answer is services[name] else ():
            check_against_spec(f"{name}-svc.yaml", request, reply)
        stub.released.set()
