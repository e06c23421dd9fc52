"""A running gateway notices a shown and required field that has gone or changed its type."""

import pytest

from tests.shell.conftest import browser, tab
from tests.support.process import body, token

__all__ = ["browser", "tab"]

DOMAIN = """
pages:
  - id: things
    title: Things
    route: /things
    layout: list
    table:
      data_source: {operation_id: listThings, pagination: {style: offset}}
      columns: [{field: name, label: Name}, {field: cost, label: Cost}]
# %s
"""


@pytest.mark.parametrize(
    ("row", "found"),
    [
        ({"id": "1", "title": "Lamp"}, ["missing"]),
        ({"id": "1", "name": {"en": "Lamp"}}, ["object"]),
        ({"id": "1", "name": "Lamp"}, []),
        ({"id": "1", "name": None}, []),
    ],
)
def test_status_names_the_field_and_holds_no_value(stage, backend, row, found):
    backend.answer = {"items": [row], "total": 1}

    body(stage.load(DOMAIN % row).get("/ui/pages/things/data"))

    drift = stage.status()["drift"]
    assert [each["found"] for each in drift] == found
    assert {(d["field"], d["shown_by"], d["line"]) for d in drift} <= {("name", "things", 9)}
    assert ("Lamp" in str(drift), len(backend.requests)) == (False, 1)


def test_metric_counts_it_and_the_console_says_so(stage, backend, tab):
    backend.answer = {"items": [{"id": "1"}], "total": 1}
    sample = r'gateway_backend_drift_total{field="name",operation="listThings",service_id="shop"}'
    before = stage.metric(sample)

    body(stage.load(DOMAIN % "console").get("/ui/pages/things/data"))

    assert stage.metric(sample) == before + 1
    admin = tab(stage).open("/-/admin/configuration", token(subject="root", tenant="", admin=True))
    admin.shows('in the answers of listThings, "name" is missing')
