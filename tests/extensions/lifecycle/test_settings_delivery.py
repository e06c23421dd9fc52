"""An external extension's service is told of each change to its settings."""

import pytest

from gateway.demo.server import Reply
from gateway.demo.shipping import Shipping
from tests.support.declarations import set_secret, stored_settings
from tests.support.extensions import Workspace, service
from tests.support.files import ROOT, shop, write
from tests.support.process import body

SETTINGS = [{"key": "key", "type": "secret"}]


@pytest.fixture
def install(serve, tmp_path):
    def start(key, files):
        config = write(tmp_path / "c", shop("", policy='roles: {admin: ["*"]}') | files)
        workspace = Workspace(serve("--config", config, GATEWAY_EXTENSION_HOSTS="127.0.0.1"), "a")
        workspace.add(key)
        return workspace

    return start


def test_examples_service_gets_its_key_and_works_only_with_it(install, backend):
    [path] = (ROOT / "manifests/shipping/1.0.0").iterdir()
    manifest = path.read_text().replace("http://127.0.0.1:9004", backend.url)
    backend.answer = shipping = Shipping()
    workspace = install("shipping", {str(path.relative_to(ROOT)): manifest})

    for value in ("first", "replaced"):
        setting = {"field": "api_key", "value": value}
        body(workspace.admin.put(f"{workspace.url}/extensions/shipping/config", setting))
        workspace.switch("shipping", "enable")
        assert [*shipping.api_keys.values()] == [value]

    body(workspace.call("shipping.labels"))
    shipping.api_keys.clear()
    assert workspace.call("shipping.labels").json()["error"]["code"] == "NO_API_KEY"


def test_service_without_that_hook_is_told_by_its_enable_hook(install, backend):
    files = service("ear", backend.url, settings=SETTINGS, lifecycle={"enable": "On"})
    workspace = install("ear", files)
    backend.answer = lambda request: Reply({}, 404 if "Configure" in request.path else 200)

    body(set_secret(workspace, "ear", "hunter2"))

    assert (backend.last.path, backend.last.json["settings"]) == ("/hooks/On", {"key": "hunter2"})


def test_secret_that_cannot_be_delivered_is_not_saved(install, backend):
    workspace = install("ear", service("ear", backend.url, settings=SETTINGS))
    body(set_secret(workspace, "ear", "old"))
    backend.answer = Reply({}, 503)

    assert body(set_secret(workspace, "ear", "new"), 422)["error"]["code"] == "HOOK_FAILED"
    assert stored_settings(workspace, "ear") == {"key": "old"}
