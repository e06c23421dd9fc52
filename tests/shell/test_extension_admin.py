"""What an administrator does about requirements and tombstones."""

import json

from playwright.sync_api import expect

from tests.support.declarations import declaring
from tests.support.extensions import Workspace, service
from tests.support.files import shop, write
from tests.support.process import body, token
from tests.support.waiting import until


def test_disable_offers_to_cascade_and_a_tombstone_is_exported_and_exchanged(tab, serve, tmp_path):
    gateway = serve("--config", write(tmp_path / "c", declaring("acme")))
    (workspace := Workspace(gateway, "acme")).add("app")
    workspace.query("INSERT INTO @app VALUES (7)")
    body(workspace.uninstall("app"))
    workspace.add("app", "top")
    root = tab(gateway).open("/-/admin/extensions/app", token(tenant="acme", admin=True))
    root.expected = {409}

    root.press("Disable")
    root.shows("app is needed by top")
    root.field("Also disable what requires it").check()
    root.press("Disable", root.dialog)
    root.shows("App disabled")
    assert workspace.get("extensions/top")["enabled"] is False

    root.open("/-/admin/extensions")
    with root.page.expect_download() as download:
        root.row_action("app", "Export")
    assert json.loads(download.value.path().read_text())["tables"] == {"app": [{"id": 7}]}
    root.row_action("app", "Restore")
    root.dialog.get_by_role("checkbox").check()
    root.press("Restore", root.dialog)
    root.dialog.wait_for(state="hidden")
    assert workspace.query("SELECT id FROM @app") == [{"id": 7}]


def test_console_says_what_an_extension_misses_while_it_is_off(tab, serve, tmp_path, backend):
    settings = [{"key": "key", "type": "secret", "required": True}]
    files = shop("") | service("ear", backend.url, "news", settings=settings)
    gateway = serve("--config", write(tmp_path / "c", files), GATEWAY_EXTENSION_HOSTS="127.0.0.1")
    workspace = Workspace(gateway, "acme")
    root = tab(gateway).open("/-/admin/extensions", token(tenant="acme", admin=True))

    root.press("Install Ear")
    expect(root.dialog).to_contain_text("misses these events, and does not get them later: news")
    root.press("Install", root.dialog)
    until(lambda: workspace.get("extensions")["items"])
    root.open("/-/admin/extensions/ear").shows("stays off until key is set")
    root.field("Key").fill("hunter2")
    root.press("Save settings")
    root.shows("Ear stays off until it is enabled")
    root.shows("Ready to enable")
    root.field("Key").fill("  ")
    root.press("Save settings")
    root.shows("This is only spaces")
    root.press("Enable")
    root.shows("Ear enabled")
    root.press("Disable")
    expect(root.dialog).to_contain_text("misses these events")
    root.press("Not now")

    assert workspace.get("extensions/ear")["enabled"] is True
