"""Blocks, list fields, exports and bulk actions in the browser."""

import re

import pytest
from playwright.sync_api import expect

from gateway.demo.server import Reply
from tests.shell.test_views import inspect
from tests.support.orders import BLOCKS, FORMS, SPEC, Orders
from tests.support.process import token
from tests.support.waiting import until


@pytest.fixture
def orders(backend):
    backend.answer = Orders(30)
    return backend.answer


@pytest.fixture
def visit(stage, orders, tab):
    def open_tab(domain, route):
        stage.load(domain, spec=SPEC, service="circuit_breaker: {failure_threshold: 100}")
        return tab(stage).open(route, token("user"))

    return open_tab


def block(user, title):
    return user.main.get_by_role("region", name=title, exact=True)


def notes(part):
    return part.get_by_role("cell", name=re.compile(r"^(Marked )?Order \d+$"))


def test_two_tables_keep_their_own_page_sort_selection_and_columns(visit):
    user = visit(BLOCKS, "/customers/2")
    own, every = block(user, "Own"), block(user, "All")

    user.press("Next page", own)
    user.press("Note", every)
    user.press("Note", every)
    user.press("Columns", own)
    own.get_by_role("checkbox", name="Units").uncheck()
    user.page.reload()

    expect(user.page).to_have_url(re.compile(r"\?own\.page=2&all\.sort=note&all\.sort_dir=desc$"))
    expect(notes(own)).to_have_text(["Order 16", "Order 21", "Order 26"])
    expect(notes(every)).to_have_text(["Order 29", "Order 28", "Order 27"])
    expect(own.get_by_role("columnheader")).to_have_text(["", "Note", "Actions"])
    with user.page.expect_download() as saved:
        user.press("Export CSV", own)
    assert saved.value.path().read_text("utf-8-sig").split("\n")[:3] == [
        "Note",
        "Order 1",
        "Order 6",
    ]


def test_block_fails_by_itself_and_a_failed_join_marks_its_cells(visit, orders, backend):
    orders.customers_fail = True
    backend.answer = lambda request: orders(request) if request.query else Reply({}, 500)
    user = visit(BLOCKS, "/customers/2")
    user.expected = {502}

    expect(block(user, "All").get_by_text("Not loaded")).to_have_count(3)
    expect(block(user, "Count").get_by_role("alert")).to_be_visible()
    expect(block(user, "Units").get_by_role("img")).to_have_accessible_name(
        "Units: a line chart of Quantity and Cents by Note"
    )
    assert inspect(user, "failed-blocks") == []
    backend.answer = orders
    user.press("Try again")
    expect(block(user, "Count")).to_contain_text("30")


def test_bulk_action_reports_each_row_and_can_be_cancelled(visit, orders, backend):
    user = visit(BLOCKS, "/customers/2")
    user.expected = {404}
    user.field("Select all on this page").check()
    del orders.orders[1]

    def answer(request):
        if request.path == "/orders/o6":
            backend.released.wait(30)
        return orders(request)

    backend.answer = answer
    user.press("Mark")
    expect(user.dialog.get_by_role("status")).to_have_text("1 of 3")
    user.press("Cancel", user.dialog)
    backend.released.set()

    expect(user.dialog.get_by_role("listitem")).to_have_text(
        ["Order 1: The record was not found", "Order 6: Done", "Order 11: Not run"]
    )
    assert orders.writes == [{"note": "Marked Order 1"}, {"note": "Marked Order 6"}]
    assert inspect(user, "bulk") == []


def test_export_shows_progress_and_a_cancelled_or_broken_one_saves_nothing(
    visit, orders, backend, stage
):
    user, saved = visit(BLOCKS, "/customers/2"), []
    user.page.on("download", lambda download: saved.append(download))
    expect(notes(block(user, "Own"))).to_have_count(3)
    expect(block(user, "Units").get_by_role("img")).to_be_visible()
    orders.orders = Orders(1500).orders

    def answer(request):
        is_held = request.param("offset") == "200" and backend.released.wait(30)
        return Reply({}, 500) if is_held else orders(request)

    backend.answer = answer
    user.press("Export CSV")
    expect(user.dialog.get_by_role("status")).to_have_text("200 of 300 rows")
    assert inspect(user, "export") == []
    user.press("Cancel", user.dialog)
    expect(user.dialog).to_have_count(0)
    user.press("Export CSV")
    expect(user.dialog.get_by_role("status")).to_have_text("200 of 300 rows")
    backend.released.set()

    user.shows("The download broke off, so nothing was saved.")
    assert saved == []
    user.errors[:] = [error for error in user.errors if "INCOMPLETE_CHUNKED" not in error]


def test_page_among_the_files_is_saved_and_not_shown(visit, orders, backend):
    user = visit(BLOCKS, "/customers/2")
    expect(notes(block(user, "Own"))).to_have_count(3)
    page = b"<svg xmlns='http://www.w3.org/2000/svg' onload='console.error(1)'/>"
    headers = {"Content-Type": "image/svg+xml", "Content-Disposition": 'inline; filename="a.svg"'}
    backend.answer = lambda r: Reply(page, 200, headers) if "invoice" in r.path else orders(r)

    with user.page.expect_download() as saved:
        user.press("Actions for Order 6")
        user.press("Invoice", user.row("Order 6"))

    assert (saved.value.suggested_filename, saved.value.path().read_bytes()) == ("a.svg", page)


def line(user, name):
    return user.main.get_by_role("group", name=name, exact=True)


def test_right_line_is_removed_and_its_error_goes_with_it(visit, orders):
    user, stored = visit(FORMS, "/orders/o0/edit"), orders.orders[0]["lines"]
    user.expected = {422}
    line(user, "Lines 2").get_by_label("Quantity").fill("0")
    line(user, "Lines 3").get_by_label("Quantity").fill("100")
    user.press("Save")
    expect(line(user, "Lines 2")).to_contain_text("Quantity must be at least 1")
    assert inspect(user, "lines") == []

    user.press("Remove Lines 2")

    expect(user.main.get_by_text("must be at least 1")).to_have_count(0)
    expect(line(user, "Lines 2").get_by_label("Product")).to_have_value("C")
    user.press("Save")
    expect(line(user, "Lines 2")).to_contain_text("Quantity must be at most 99")
    line(user, "Lines 2").get_by_label("Quantity").fill("9")
    line(user, "Lines 2").get_by_label("Product").fill("D")
    user.press("Save")
    user.shows("Saved")
    assert orders.writes == [{"lines": [stored[0], stored[2] | {"sku": "D", "quantity": 9}]}]


def test_new_record_with_lists_a_map_and_a_password_shows_its_result(visit, orders):
    user = visit(FORMS, "/orders/new")
    user.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    user.press("Add to Lines")
    user.press("Remove Lines 1")
    user.press("Submit")
    user.shows("Lines is required")
    for name, texts in (
        ("Lines", ["A"]),
        ("Tags", ["x"]),
        ("Labels", ["k", "1"]),
        ("Labels", ["k", "2"]),
    ):
        user.press(f"Add to {name}")
        for text in texts:
            user.page.keyboard.type(text)
            user.page.keyboard.press("Tab")
    user.field("Secret").fill("s3")
    user.press("Submit")
    user.shows('Labels has "k" twice')
    user.press("Remove Labels 1")

    user.press("Submit")
    user.press("Copy Id")

    until(lambda: user.page.evaluate("navigator.clipboard.readText()") == "new")
    assert orders.writes == [
        {
            "lines": [{"quantity": 1, "sku": "A"}],
            "tags": ["x"],
            "labels": {"k": "2"},
            "secret": "s3",
        }
    ]
    assert inspect(user, "result") == []


def test_lines_choices_follow_their_sibling_and_its_id_is_kept(visit, orders):
    children = """{field: id, label: Id, read_only: true}
              - field: bin
                label: Bin
                type: select
                depends_on: {field: sku, condition: not_empty}
                lookup: {operation_id: listCustomers, label_field: name, value_field: name, input: {query_params: {id__in: input.sku}}}
              - {field: sku,"""
    stored = {"id": 7, "sku": "1", "bin": "Customer 1", "quantity": 1, "cost": 5}
    orders.orders[0]["lines"] = [stored]
    user = visit(FORMS.replace("{field: sku,", children), "/orders/o0/edit")

    user.field("Product").fill("2")

    expect(user.field("Bin").get_by_role("option")).to_have_text(["Choose…", "Customer 2"])
    user.field("Bin").select_option(label="Customer 2")
    user.press("Save")
    user.shows("Saved")
    assert orders.writes == [{"lines": [stored | {"sku": "2", "bin": "Customer 2"}]}]


def test_line_follows_a_nested_sibling_and_refuses_a_number_that_is_oddly_grouped(visit, orders):
    children = """{field: to.country, label: Country}
              - {field: to.state, label: State, depends_on: {field: to.country, condition: equals, value: US}}
              - {field: weight, label: Weight, type: number}
              - {field: sku,"""
    user = visit(FORMS.replace("{field: sku,", children), "/orders/new")
    user.press("Add to Lines")
    for label, text in {"Country": "US", "State": "Ohio", "Product": "A"}.items():
        user.field(label).fill(text)

    user.field("Weight").fill("1234,567")
    user.press("Submit")
    expect(user.field("Weight")).to_have_attribute("aria-invalid", "true")
    user.field("Weight").fill("1,234,567")
    user.press("Submit")

    [write] = until(lambda: orders.writes)
    to = {"country": "US", "state": "Ohio"}
    assert write["lines"] == [{"to": to, "sku": "A", "quantity": 1, "weight": 1234567}]
