"""An outage is told by the title of the service that is away."""

import pytest

from gateway.demo.server import Reply
from tests.support.files import shop
from tests.support.process import error

DOMAIN = """
default_service: shop
pages:
  - id: p
    title: P
    route: /p
    layout: list
    table:
      data_source:
        operation_id: allThings
        joins: {paid: {key: id, service_id: pay, operation_id: getThing, required: true}}
        mapping: {field_map: {amount: paid.cost}}
      columns: [{field: amount, label: Amount}]
"""


@pytest.mark.parametrize(
    ("failing", "title"), [("/all", "The Shop service"), ("/things/1", "The Payments service")]
)
def test_message_names_the_service_that_failed(stage, backend, failing, title):
    files = shop(DOMAIN, url=backend.url)
    files["openapi-specs/services.yaml"] += (
        f"  pay: {{spec: shop.yaml, base_url: '{backend.url}', title: Payments}}\n"
    )
    backend.answer = lambda request: Reply({}, 500) if request.path == failing else [{"id": "1"}]

    refusal = error(stage.load(files).get("/ui/pages/p/data"), 502)

    assert refusal["message"].startswith(f"{title} is temporarily unavailable")
