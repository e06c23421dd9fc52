import sys

from gateway.demo.shipping import PORT
from tests.support.extensions import Workspace
from tests.support.files import copy_example, replace_in
from tests.support.process import Gateway, body
from tests.support.waiting import free_port

MOVED = """
from pathlib import Path
from gateway import cli, demo
demo.PORT = demo.shipping.PORT = {port}
demo.example_directory = lambda: Path({example!r})
cli.main()
"""


def with_own_shipping_port(directory):
    """The `gateway` program. Other tests' demos come and go on the usual port."""
    example, port = copy_example(directory), free_port()
    replace_in(example / "manifests/shipping/1.0.0/manifest.yaml", f":{PORT}", f":{port}")
    return [sys.executable, "-c", MOVED.format(port=port, example=str(example))]


def test_shipping_works_after_the_demo_restarts(tmp_path, database):
    program = with_own_shipping_port(tmp_path / "example")

    with Gateway(tmp_path, "demo", program=program, GATEWAY_DATABASE_URL=database.url) as demo:
        demo.database = database
        order = {"extensionKey": "shipping", "version": "1.0.0", "settings": {"api_key": "k"}}
        body(demo.admin.post(f"{Workspace(demo, 'acme-corp').url}/extensions", order), 201)

    with Gateway(tmp_path, "demo", program=program, GATEWAY_DATABASE_URL=database.url) as demo:
        demo.database = database
        assert body(Workspace(demo, "acme-corp").call("shipping.labels")) == {"orders": []}
    assert (tmp_path / ".gateway/demo-shipping.json").stat().st_mode & 0o077 == 0
