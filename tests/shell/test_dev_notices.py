"""Under `gateway dev` a page says what is wrong with it. `serve` tells users none of that."""

from gateway.demo.server import Reply
from tests.support.dev import Dev
from tests.support.files import shop, write
from tests.support.process import body, error

DOMAIN = """
pages:
  - id: things
    title: Things
    route: /things
    layout: list
    capabilities: [shop:use]
    table: {data_source: {operation_id: allThings}, columns: [{field: nmae, label: Name}]}
"""
REFUSAL = Reply({"message": "The shelf parameter is missing"}, 400)


def test_dev_shows_the_warning_and_the_backends_reason(tmp_path, backend, tab):
    backend.answer = REFUSAL
    with Dev(write(tmp_path / "ui", shop(DOMAIN, url=backend.url))) as dev:
        opened = tab(dev)
        opened.expected = {400}

        opened.as_persona("User", "/things")

        opened.shows('the spec\'s answer has no "nmae"')
        opened.shows("allThings answered 400. The shelf parameter is missing")
        assert "The shelf parameter is missing" in dev.log_path.read_text()


def test_serve_shows_neither(stage, backend):
    backend.answer, user = REFUSAL, stage.load(DOMAIN)

    assert "shelf" not in str(error(user.get("/ui/pages/things/data"), 400))
    assert "nmae" not in str(body(user.get("/ui/extensions")))
