"""What people do in the demo's shell."""

import re

from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.process import body


def test_orders_are_filtered_sorted_and_paged_in_the_url_and_one_is_cancelled(tab, demo):
    alice = tab(demo).as_persona("Alice")
    alice.follow("All Orders")
    alice.press("Next page")
    alice.shows("26–47 of 47")  # noqa: RUF001
    alice.field("Status").select_option(label="Pending")
    alice.press("Total")
    expect(alice.page).to_have_url(
        re.compile(r"/shell/orders\?status=pending&sort=total_amount&sort_dir=asc$")
    )
    alice.page.reload()
    expect(alice.main.get_by_role("row")).to_have_count(13)
    expect(alice.field("Status").locator(":checked")).to_have_text("Pending")

    alice.row_action("ORD-2024-001", "Cancel")
    alice.press("Confirm", alice.dialog)

    alice.shows("Order cancelled successfully")
    expect(alice.row("ORD-2024-001")).to_have_count(0)
    expect(alice.page.get_by_role("link", name="All Orders")).to_contain_text("11")
    alice.press("Clear filters")
    alice.field("Status").select_option(label="Cancelled")
    alice.press("Actions for", alice.row("ORD-2024-001"))
    expect(alice.row("ORD-2024-001").get_by_role("button")).to_have_text(["", "Edit"])


def test_servers_error_stands_beside_its_field(tab, demo):
    root = tab(demo).as_persona("Root", "/customers/new")
    root.expected = {422}
    root.field("Name").fill("Ada")
    root.field("Email").fill("ada@example.com")
    expect(root.field("Tax ID")).to_be_hidden()
    root.field("Kind").select_option(label="Company")
    root.field("Tax ID").fill("12")

    root.press("Submit")

    expect(root.field("Tax ID")).to_have_accessible_description("A tax ID looks like 12-3456789.")
    expect(root.field("Tax ID")).to_be_focused()
    expect(root.main.get_by_role("alert")).to_contain_text(re.compile("Trace [0-9a-f]{32}"))
    root.field("Tax ID").fill("12-3456789")
    root.page.keyboard.press("Enter")
    root.titled("Ada")


def test_approval_takes_two_users(tab, demo):
    bob = tab(demo).as_persona("Bob", "/orders/ord-789")
    bob.press("Request Approval")
    bob.shows("This step waits for somebody else.")

    carol = tab(demo).as_persona("Carol")
    carol.follow("Inbox 1")
    carol.main.get_by_role("link", name="Confirm ORD").click()
    carol.field("Notes").fill("Within budget")
    carol.press("Approve")

    for user in (carol, bob):
        expect(user.main.locator(".title")).to_contain_text("Approved")
        user.shows("Review Order: approved")
    carol.shows("Within budget")
    carol.follow("Inbox")
    carol.shows("Nothing waits for you")


def test_search_works_by_keyboard_alone(tab, demo):
    alice = tab(demo).as_persona("Alice")
    alice.page.keyboard.press("Control+k")
    alice.page.keyboard.type("ORD-2025-004")
    expect(alice.dialog.get_by_role("option")).to_have_count(1)
    alice.page.keyboard.press("Enter")

    alice.titled("Order ORD-2025-004")
    expect(alice.page.get_by_role("heading", level=1)).to_be_focused()
    for key in ("Tab", "Enter"):
        alice.page.keyboard.press(key)
    alice.titled("Edit Order")


def test_installed_crm_appears_for_a_user_who_then_closes_a_deal(tab, demo):
    alice = tab(demo).as_persona("Alice")
    root = tab(demo).as_persona("Root", "/-/admin/extensions")
    for name in ("Chat", "CRM"):
        root.follow("Extensions")
        root.press(f"Install {name}")
        expect(root.dialog).to_contain_text("create tables")
        assert name.lower() not in demo.admin.get("/api/admin/workspaces/acme-corp/extensions").text
        root.press("Install", root.dialog)
        root.titled(name)
    root.field("Currency").fill("EUR")
    root.press("Save settings")
    root.shows("Configure 1.1.0")

    alice.page.get_by_role("link", name="Deals", exact=True).first.click()
    alice.press("New deal")
    alice.field("Title").fill("Oak desks")
    alice.field("Company").press_sequentially("harb")
    alice.page.get_by_role("option", name="Harbor Lights Cafe").click()
    alice.field("Amount").fill("50,000")
    alice.press("Submit")
    alice.titled("Oak desks")
    alice.shows("Harbor Lights Cafe")
    alice.press("Close deal")
    alice.press("Confirm", alice.dialog)
    alice.shows("Close deal: done")
    alice.follow("Messages")
    alice.shows("Deal closed: Oak desks (50,000 EUR)")

    alice.follow("Pipeline")
    frame = alice.main.locator("iframe").element_handle().content_frame()
    expect(frame.get_by_role("row")).to_contain_text("€50,000.00")
    assert (
        frame.evaluate(
            "[() => localStorage, () => parent.sessionStorage].map(f => { try { f() } catch (e) { return e.name } })"
        )
        == ["SecurityError"] * 2
    )

    alice.open("/x/crm/deals").main.get_by_role("link", name="Oak desks").click()
    alice.expected = {404}
    alice.press("Delete")
    alice.press("Delete", alice.dialog)
    alice.titled("Deals")
    alice.shows("Nothing here yet")


def test_switch_moves_the_console_and_a_frame_reaches_only_its_own_extension(tab, demo):
    demo.admin.post(
        "/api/admin/workspaces/globex/extensions", {"extensionKey": "crm", "version": "1.1.0"}
    )
    root = tab(demo).as_persona("Root", "/-/admin/extensions")
    root.expected = {404}
    root.titled("Extensions")
    root.press("Workspace: Acme Corp")
    root.press("Globex")
    root.shows("Counters")
    frame = root.main.locator("iframe").element_handle().content_frame()
    ask = "m => new Promise(r => { addEventListener('message', e => e.data.id === m.id && r(e.data)); parent.postMessage(m, '*') })"

    assert (
        frame.evaluate(ask, {"id": 7, "table": "companies"})["result"]["pagination"]["total_items"]
        == 1
    )
    assert (
        frame.evaluate(ask, {"id": 8, "capability": "visits.count"})["error"]["code"] == "NOT_FOUND"
    )
    assert (
        frame.evaluate(ask, {"id": 9, "table": "../visits/counters"})["error"]["code"]
        == "NOT_FOUND"
    )
    root.follow("Extensions")
    expect(root.main.get_by_role("combobox")).to_have_value("globex")


def test_new_account_is_added_to_a_new_workspace(tab, demo):
    dan = tab(demo, viewport=PHONE).open()
    dan.press("Create an account")
    dan.field("Email").fill("dan@example.com")
    dan.field("Password").fill("correct horse battery")
    dan.press("Create account")
    dan.shows("You are not in a workspace yet")

    root = tab(demo).as_persona("Root", "/-/admin/workspaces")
    root.press("New workspace")
    root.field("Name").fill("Initech")
    root.field("Key").fill("initech")
    root.press("Create", root.dialog)
    root.press("Add member")
    root.field("Email").fill("dan@example.com")
    root.field("stock_viewer").check()
    root.press("Add", root.dialog)
    expect(root.row("dan@example.com")).to_contain_text("stock_viewer")
    root.follow("Audit log")
    root.field("Workspace").fill("initech")
    expect(root.main.get_by_role("row")).to_contain_text(
        ["What", "member.set", "workspace.created"]
    )

    dan.page.reload()
    dan.press("Menu")
    dan.press("Workspace")
    dan.press("Initech")
    dan.main.get_by_role("link", name="Stock Levels").click()
    dan.titled("Stock Levels")
    dan.press("Menu")
    dan.main.focus()
    expect(dan.page.get_by_role("navigation", name="Main")).to_be_hidden()
    dan.press("Account")
    dan.press("Sign out")
    dan.titled("Sign in")


def test_dead_letter_is_shown_and_replayed(tab, demo):
    url = "/api/admin/workspaces/globex"
    demo.admin.post(f"{url}/extensions", {"extensionKey": "chat", "version": "1.0.0"})
    demo.user("admin", tenant="globex").post(
        "/api/workspaces/globex/events/publish", {"eventKey": "platform.notification"}
    )
    root = tab(demo).as_persona("Root")
    root.open("/-/admin/dead-letters?workspace=globex")
    root.row_action("No message", "Replay")

    root.shows("1 replayed")
    assert body(demo.admin.get("/api/admin/audit", event="dead_letter.replayed"))["items"]


def test_matrix_shows_which_roles_reach_a_command(tab, demo):
    root = tab(demo).as_persona("Root", "/-/admin/access?q=orders.cancel")
    matrix = root.main.locator(".matrix")
    expect(matrix.get_by_role("row")).to_have_count(2)

    roles, cells = (matrix.get_by_role(role).all_inner_texts() for role in ("columnheader", "cell"))

    assert [role for role, cell in zip(roles, cells, strict=True) if cell.strip() == "Yes"] == [
        "admin",
        "order_manager",
    ]


def test_order_has_its_customers_tier_lines_to_edit_and_an_invoice(tab, demo):
    alice = tab(demo).as_persona("Alice")
    expect(alice.main.get_by_role("img", name="Orders by day")).to_be_visible()
    expect(alice.main.locator(".field-error")).to_have_count(0)
    expect(alice.row("ORD-2024-002")).to_contain_text("Standard")
    alice.main.get_by_role("link", name="ORD-2024-002").click()
    expect(alice.row("Oak Lamp")).to_contain_text("$4.00")

    alice.press("Change Lines")
    expect(alice.field("Product").first).to_have_value("Oak Lamp")
    alice.press("Remove Items 2")
    alice.field("Quantity").fill("5")
    alice.press("Save")

    alice.shows("$20.00")
    with alice.page.expect_download() as saved:
        alice.press("Invoice")
    assert saved.value.suggested_filename == "invoice-ORD-2024-002.txt"
    assert "5 x SKU-102 at 4.00\n\nTotal: 20.00 USD" in saved.value.path().read_text()
