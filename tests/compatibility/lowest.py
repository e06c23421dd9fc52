"""The product on the lowest versions that pyproject.toml allows. `make lowest` runs it."""

import json
import re
import subprocess
import tomllib
from importlib.metadata import distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.support.backends import Stub, at_once
from tests.support.dev import Dev
from tests.support.files import ROOT, copy_example
from tests.support.process import Gateway, body, environment, error, run_cli
from tests.support.specs import document, listed
from tests.support.waiting import free_port, until

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIREMENTS = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["fast"]]
ADMIN, API = "/api/admin/workspaces/acme-corp", "/api/workspaces/acme-corp"
IMPORT_ALL = """
import importlib, pkgutil, gateway
apart = ("gateway.__main__", "gateway.testing", "gateway.api.mcp.server")
for module in pkgutil.walk_packages(gateway.__path__, "gateway."):
    if not module.name.startswith(apart):
        importlib.import_module(module.name)
"""


@pytest.fixture(scope="module")
def programs(install):
    """What those need in turn is as new as it can be, as it would be for a user."""
    return install("--resolution", "lowest-direct", *REQUIREMENTS, ROOT)


@pytest.fixture
def run(programs, tmp_path):
    def output(*arguments, program="gateway"):
        command = [programs / program, *arguments]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment(), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return output


def test_each_lowest_version_can_be_installed_with_the_others(programs):
    [site] = programs.parent.glob("lib/*/site-packages")
    installed = {canonicalize_name(d.name): d.version for d in distributions(path=[str(site)])}
    lowest = {
        canonicalize_name(requirement.name): Version(specifier.version)
        for requirement in map(Requirement, REQUIREMENTS)
        for specifier in requirement.specifier
        if specifier.operator == ">="
    }

    assert len(lowest) == len(REQUIREMENTS)
    assert {name: Version(installed[name]) for name in lowest} == lowest


def test_commands_run(run, tmp_path):
    run("-c", IMPORT_ALL, program="python")
    assert "validate" in run("--help")
    assert "granian" in run("serve", "--help")
    assert "0 errors" in run("validate", copy_example(tmp_path))
    assert " 0 failed" in run("test")


def test_mcp_without_its_extra_is_refused_by_name(programs, tmp_path):
    """The extra raises several of the lowest versions, so it is not installed here."""
    arguments = ("demo", "--port", free_port())
    done = run_cli(*arguments, cwd=tmp_path, program=[programs / "gateway"], GATEWAY_MCP="true")

    assert done.returncode != 0
    assert "GATEWAY_MCP needs an extra" in done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr


def test_demo_uses_each_library(programs, tmp_path):
    with (
        Stub({}) as collector,
        Gateway(
            tmp_path, "demo", program=[programs / "gateway"], GATEWAY_OTLP_ENDPOINT=collector.url
        ) as demo,
    ):
        user, account = demo.user("admin"), {"email": "ada@example.com", "password": "long enough"}
        assert body(user.get("/ui/pages/orders.list/data"))["items"]
        assert error(user.command("orders.cancel", {"reason": 1}, id="ord-001"), 422)
        assert "<path" in demo.http.get("/shell/-/icons/shopping_cart.svg").text
        assert body(demo.anonymous.get("/openapi.json"))["paths"]
        body(demo.anonymous.post("/api/auth/signup", account), 201)
        assert body(demo.anonymous.post("/api/auth/login", account))["token"]
        for key, version in (("crm", "1.1.0"), ("chat", "1.0.0"), ("visits", "1.0.0")):
            body(
                demo.admin.post(f"{ADMIN}/extensions", {"extensionKey": key, "version": version}),
                201,
            )
        deal = body(user.post(f"{API}/data/crm/deals", {"title": "Lowest"}), 201)
        body(user.post(f"{API}/data/crm/deals/{deal['id']}/actions/close"))
        until(lambda: "Lowest" in user.get(f"{API}/data/chat/messages").text)
        at_once(8, lambda _: body(user.post(f"{API}/capabilities/visits.count")))
        parts = {"bundle": ("a.mcbundle", b"a"), "signature": ("a.sig", b"00" * 64)}
        upload = demo.admin.post(
            "/api/metacore/installations", files=parts | {"workspace": (None, "acme-corp")}
        )
        assert "sign" in error(upload, 422)["message"]
        assert "gateway_http_requests_total" in demo.http.get("/metrics").text

    assert collector.last.path == "/v1/traces"


def test_granian_serves_and_follows_a_directory(programs, tmp_path):
    config = copy_example(tmp_path / "c")
    (tmp_path / "poll").write_text("1h")  # so that a reload is the watcher's doing
    arguments = ("serve", "--config", config, "--server", "granian")
    with Gateway(
        tmp_path, *arguments, program=[programs / "gateway"], GATEWAY_CONFIG_POLL_FILE="poll"
    ) as gateway:
        (config / "policies/more.yaml").write_text("roles: {newcomer: ['inventory:*']}")
        gateway.catch_up(config)

        assert body(gateway.user("newcomer").get("/ui/navigation"))["items"]


def test_spec_is_scaffolded_and_mocked(programs, tmp_path):
    texts = {"title": {"type": "string"}, "shelf": {"type": "string", "pattern": "^[A-F]-[0-9]$"}}
    book = {"type": "object", "properties": {"id": {"type": "integer"}, **texts}}
    (spec := tmp_path / "spec.json").write_text(json.dumps(document({"/books": listed(book)})))

    with Dev(tmp_path / "c", "--spec", spec, "--mock", program=[programs / "gateway"]) as dev:
        first, *_ = body(dev.persona("viewer").get("/ui/pages/books.list/data"))["items"]

    assert first["title"]
    assert re.fullmatch("[A-F]-[0-9]", first["shelf"])
