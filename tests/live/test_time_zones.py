"""People in two time zones work on the same times, in front of Django REST."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.live.backends import Shop
from tests.live.test_importing import AUTH
from tests.support.files import shop, write
from tests.support.process import token

pytestmark = pytest.mark.slow

DOMAIN = """
pages:
  - id: customers
    title: Customers
    route: /customers
    layout: table
    table:
      data_source: {operation_id: customers_list}
      export: {capabilities: []}
      columns: [{field: name, label: Name}, &seen {field: last_seen, label: Seen, type: datetime}]
      filters: [{field: last_seen, label: Seen, type: date_range, param: {from: last_seen__gte, to: last_seen__lte}}]
      row_actions: [{id: edit, label: Edit, type: form, form_id: edit}]
  - id: by_day
    title: By day
    route: /by-day
    layout: table
    table:
      data_source: {operation_id: customers_list}
      columns: [*seen]
      filters: [{field: last_seen, label: Seen, type: date_range, param: {from: last_seen__date__gte, to: last_seen__date__lte}}]
forms:
  - {id: edit, title: Edit, submit_command: edit, load_source: {operation_id: customers_retrieve}, sections: [{id: s, title: S, fields: [*seen]}]}
commands:
  - {id: edit, operation: {operation_id: customers_partial_update}, input: {path_params: {id: route.id}}, output: {success_message: Saved}}
"""
#: The clocks in Los Angeles go forward on 8 March, so that day has 23 hours there.
SEEN = {
    1: "2026-03-07T15:00:00Z",
    2: "2026-03-08T07:59:59Z",
    3: "2026-03-08T08:00:00Z",
    4: "2026-03-08T15:00:00Z",
    5: "2026-03-09T06:59:59.500000Z",
    6: "2026-03-09T07:00:00Z",
}


def exported(tab):
    with tab.page.expect_download() as download:
        tab.press("Export CSV")
    return [*csv.reader(io.StringIO(download.value.path().read_text("utf-8-sig")))][1:]


def test_los_angeles_and_tokyo_filter_edit_and_export_what_they_mean(serve, tmp_path, tab):
    with Shop(tmp_path) as django:
        for id, time in SEEN.items():
            django.call("PATCH", f"/api/customers/{id}/", {"last_seen": time})
        files = shop(
            DOMAIN, spec=django.http.get(django.spec_path).text, url=django.url, service=AUTH
        )
        gateway = serve("--config", write(tmp_path / "config", files))
        day = "/customers?last_seen_from=2026-03-08&last_seen_to=2026-03-08"
        lee, ken = (
            tab(gateway, timezone_id=zone).open(day, token("user", subject=zone))
            for zone in ("America/Los_Angeles", "Asia/Tokyo")
        )

        expect(lee.main.get_by_role("row")).to_contain_text(["Name", *["Mar 8, 2026"] * 3])
        assert exported(lee) == [
            ["Customer 03", "2026-03-08 00:00:00"],
            ["Customer 04", "2026-03-08 08:00:00"],
            ["Customer 05", "2026-03-08 23:59:59"],
        ]
        assert exported(ken) == [
            ["Customer 01", "2026-03-08 00:00:00"],
            ["Customer 02", "2026-03-08 16:59:59"],
            ["Customer 03", "2026-03-08 17:00:00"],
        ]

        for user, name in ((lee, "Customer 04"), (ken, "Customer 02")):
            user.row_action(name, "Edit")
            user.dialog.get_by_label("Seen").fill("2026-03-08T09:30")
            user.press("Save Changes")
            user.shows("Saved")
            expect(user.row(name)).to_contain_text("9:30")
        stored = {id: django.call("GET", f"/api/customers/{id}/")["last_seen"] for id in SEEN}
        assert stored == SEEN | {4: "2026-03-08T16:30:00Z", 2: "2026-03-08T00:30:00Z"}

        lee.go("/by-day").shows("as the service counts them")
