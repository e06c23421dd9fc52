"""Selections, plans, cells that are edited in place, and the console's schedules."""

import io

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.catalogue import POLICY, SPEC, Catalogue, domain, product
from tests.support.process import token

SCHEDULE = "schedules: [{id: nightly, cron: '0 2 * * *', tenants: [acme-corp], role: clerk, command_id: restock, params: {amount: 1}, for_each: {page_id: products, max_rows: 99}}]"


@pytest.fixture
def catalogue(stage, backend):
    backend.answer = Catalogue(25)
    stage.load(domain(SCHEDULE), spec=SPEC, policy=POLICY)
    stage.database.query("DELETE FROM batch")
    return backend.answer


@pytest.fixture
def clerk(catalogue, stage, tab):
    return tab(stage).open("/products", token("clerk"))


def test_selection_lasts_across_pages_and_ends_with_another_filter(clerk, catalogue):
    clerk.field("Select Product 2").check()
    clerk.press("Next page")
    clerk.field("Select Product 12").check()
    clerk.shows("2 selected")

    with clerk.page.expect_download() as download:
        clerk.press("Export selected")
    sheet = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes())).active
    assert [cell.value for cell in sheet["A"]] == ["Name", "Product 2", "Product 12"]

    clerk.field("Status").select_option(label="Draft")
    expect(clerk.field("Select Product 2")).not_to_be_checked()
    expect(clerk.page.locator(".bulk")).to_be_hidden()


def test_all_matching_rows_are_planned_run_and_found_again(clerk, catalogue, backend, stage, tab):
    clerk.expected = {422}
    clerk.field("Status").select_option(label="Published")
    clerk.shows("of 13")
    clerk.field("Select all on this page").check()
    clerk.press("Select all 13 matching rows")
    clerk.press("Restock")
    clerk.field("Units").fill("0")
    clerk.press("Show the plan")
    clerk.shows("Units must be at least 1")
    clerk.field("Units").fill("3")
    clerk.press("Show the plan")
    clerk.shows("13 change")
    assert backend.writes == []

    backend.hold(catalogue)
    clerk.press("Run 13 rows")
    clerk.shows("You can close this tab")
    clerk.page.close()
    backend.released.set()

    later = tab(stage).open("/", token("clerk"))
    later.follow("Batches")
    expect(later.row("Products: Restock")).to_contain_text("13 done")
    assert catalogue.column("stock") == [3, 0] * 12 + [3]


def test_form_that_edits_changes_only_what_was_filled_in(clerk, catalogue):
    clerk.field("Select Product 1").check()
    clerk.press("Change")
    clerk.dialog.get_by_label("Price", exact=True).fill("7")
    clerk.press("Show the plan")
    clerk.press("Run 1 row")

    clerk.shows("1 done")
    assert catalogue.products[1] == product(1, price="7")


def test_file_without_ids_says_that_every_row_will_be_new(catalogue, stage, tab, tmp_path):
    stage.load(domain().replace("match: sku, ", ""), spec=SPEC, policy=POLICY)
    (file := tmp_path / "prices.csv").write_text("SKU,Price\n00001,5\n")
    clerk = tab(stage).open("/products", token("clerk"))
    clerk.press("Import")
    clerk.dialog.locator("input[type=file]").set_input_files(file)
    clerk.shows("No column is ID, so every row will be a new record.")


def test_columns_are_corrected_and_a_question_is_answered(clerk, catalogue, tmp_path):
    (file := tmp_path / "<b>new.csv").write_text("Artikel;Price\n00001;1,200\n00002;dear\n")
    clerk.look("dark", PHONE)
    clerk.press("Import")
    clerk.dialog.locator("input[type=file]").set_input_files(file)
    clerk.shows("No column is SKU")
    clerk.field("Field for Artikel").select_option(label="SKU")
    clerk.shows("Finds the record")
    expect(clerk.dialog.get_by_role("button", name="Show the plan")).to_be_disabled()
    assert clerk.violations() == []

    clerk.field("1200").check()
    clerk.press("Show the plan")

    clerk.titled("Products: Import <b>new.csv")
    clerk.shows("1 changes, 1 has errors")
    clerk.press("Run 1 row")
    clerk.shows("1 done, 1 has errors")
    assert (catalogue.products[1]["price"], clerk.violations()) == ("1200", [])
    with clerk.page.expect_download() as download:
        clerk.press("Download rows to correct")
    assert "00002,dear" in download.value.path().read_text()


def test_cell_is_edited_in_place_as_an_ordinary_edit(clerk, catalogue, backend):
    clerk.expected = {409}
    clerk.page.get_by_role("button", name="Edit Price of Product 3").click()
    expect(clerk.dialog.get_by_role("textbox")).to_have_count(1)
    assert clerk.violations() == []
    catalogue.products[3]["name"] = "Renamed"
    clerk.page.keyboard.type("8.25")
    clerk.page.keyboard.press("Enter")

    expect(clerk.row("Renamed")).to_contain_text("€8.25")
    assert [request.json for request in backend.writes] == [{"price": "8.25"}]
    expect(clerk.page.get_by_role("button", name="Edit Price of Renamed")).to_be_focused()


def test_console_shows_a_schedules_runs_and_runs_one_now(catalogue, stage, tab):
    root = tab(stage).open("/-/admin/schedules", token(subject="root", admin=True))
    expect(root.row("nightly")).to_contain_text("Never")

    root.row_action("nightly", "Run now")
    root.press("Run now", root.dialog)

    expect(root.row("nightly")).to_contain_text("25 done")
    assert (set(catalogue.column("stock")), root.violations()) == ({1}, [])
