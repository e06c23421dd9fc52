"""Three hundred prices go out, come back, are approved and undone, in front of Django REST."""

import io
from decimal import Decimal

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.live.backends import Shop
from tests.support.files import shop, write
from tests.support.process import token
from tests.support.proxy import Proxy

pytestmark = pytest.mark.slow

DOMAIN = """
pages:
  - id: products
    title: Products
    route: /products
    layout: table
    capabilities: [view]
    table:
      data_source: {operation_id: products_list}
      export: {capabilities: []}
      import: {capabilities: [edit], form_id: editing, match: sku, approval: {by: [approve]}}
      columns:
        - {field: sku, label: SKU}
        - {field: name, label: Name}
        - &price {field: price, label: Price, type: currency, format: USD}
        - &category {field: category, label: Category, type: reference, lookup: {lookup_id: categories}}
        - &released {field: released, label: Released, type: date}
        - {field: stock, label: Stock, type: number}
forms:
  - id: editing
    title: Edit product
    capabilities: [edit]
    submit_command: edit
    load_source: {operation_id: products_retrieve}
    sections: [{id: s, title: S, fields: [{field: name, label: Name}, *price, *category, *released]}]
commands:
  - {id: edit, capabilities: [edit], operation: {operation_id: products_partial_update}, input: {path_params: {id: route.id}}}
lookups:
  - {id: categories, capabilities: [view], operation: {operation_id: categories_list}, label_field: name, value_field: id}
"""
POLICY = "roles: {clerk: [view, edit], buyer: [approve]}"
AUTH = "auth: {type: header, name: Authorization, value: Token test-token}"


def test_export_import_approval_run_and_undo_are_each_read_back(serve, tmp_path, tab):
    with Shop(tmp_path) as django, Proxy(django.url) as proxy:
        for number in range(63, 321):
            new = {"name": f"Nail {number}", "sku": f"{number:06}", "price": "1.10", "category": 31}
            django.call("POST", "/api/products/", new)
        spec = django.http.get(django.spec_path).text
        files = shop(DOMAIN, spec=spec, url=proxy.url, service=AUTH, policy=POLICY)
        gateway = serve("--config", write(tmp_path / "config", files))
        bob = tab(gateway).open("/products", token("clerk", subject="1", email="bob@example.com"))
        ann = tab(gateway).open("/-/inbox", token("buyer", subject="2", email="ann@example.com"))

        def products():
            return {each["id"]: each for each in django.rows("/api/products/")}

        def approved(summary):
            bob.press("Ask for approval")
            bob.shows("It waits for approval")
            ann.go("/-/inbox").row("bob@example.com").get_by_role("link").click()
            ann.shows(summary)
            ann.press("Approve")
            expect(bob.main.locator(".title .badge")).to_have_text("Done in part", timeout=90_000)

        before = products()
        with bob.page.expect_download() as download:
            bob.press("Export XLSX")
        book = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes()))
        for (cell,) in book.active["C2:C301"]:
            cell.value *= 1.1
        book.save(tmp_path / "prices.xlsx")
        bob.press("Import")
        bob.field("Drop a CSV or XLSX file here, or choose one").set_input_files(
            tmp_path / "prices.xlsx"
        )
        bob.shows("has 320 rows")
        assert bob.violations() == []
        bob.press("Show the plan")
        bob.shows("300 change, 20 are the same")
        expect(bob.row("SKU001")).to_contain_text("$7.50 becomes $8.25")
        bob.shows("Read-only, so it is not written: Stock")
        assert bob.violations() == []
        assert products() == before

        django.call("PATCH", "/api/products/2/", {"price": "2.22"})
        proxy.fault = lambda request: "drop after" if request.path.endswith("/40/") else None
        approved("300 change")
        bob.shows("298 done, 1 may have gone through, 1 was changed by somebody else")
        raised = {
            id: each | {"price": f"{Decimal(each['price']) * Decimal('1.1'):.2f}"}
            if id <= 300
            else each
            for id, each in before.items()
        }
        assert products() == raised | {2: before[2] | {"price": "2.22"}}

        proxy.fault = None
        django.call("PATCH", "/api/products/3/", {"price": "3.33"})
        bob.press("Undo")
        bob.shows("Nothing has been changed yet")
        approved("298 change, 1 was changed by somebody else")
        assert products() == before | {
            id: before[id] | {"price": f"{id}.{id}{id}"} for id in (2, 3)
        }
