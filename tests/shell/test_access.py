"""Row rules, a record's history and the view as a role, in the browser."""

from playwright.sync_api import expect

from tests.support.bikes import DOMAIN, POLICY, SPEC, Bikes, bike
from tests.support.process import token


def test_agent_is_offered_what_a_row_allows_and_sees_its_history(stage, backend, tab):
    stage.load(DOMAIN, spec=SPEC, policy=POLICY)
    stage.database.query("TRUNCATE audit_entry")
    backend.answer = Bikes(
        [bike(n, country=c) for n, c in enumerate(["NO", "US", "NO", "NO"])], filters=True
    )
    user = tab(stage).open("/sale", token("user", claims={"countries": "NO"}))

    expect(user.row("Bike")).to_have_count(3)
    for name, is_allowed in (("Bike 0", True), ("Bike 3", False)):
        delete = user.row(name).get_by_role("button", name="Delete", include_hidden=True)
        expect(delete).to_be_enabled(enabled=is_allowed)

    user.go("/bikes/b2").press("Edit")
    user.field("Name").fill("Tandem")
    user.field("Name").press("Enter")
    expect(user.row("user-alice")).to_contain_text("EditName")


def test_administrator_views_the_shell_as_a_role_without_its_data(example, tab):
    admin = tab(example).open("/-/admin/access", token(subject="root", tenant="", admin=True))
    admin.shows("Backend fields")

    admin.field("View the shell as").select_option("order_manager")
    admin.shows("Viewing as order_manager")
    admin.follow("All Orders")
    admin.titled("Orders")
    admin.field("Open a page").select_option("/orders/{id}/edit")

    expect(admin.field("Notes")).to_be_visible()
    expect(admin.field("Internal Code")).to_have_count(0)
    assert (admin.violations(), example.backends.orders.requests) == ([], [])
    admin.press("Stop viewing")
    admin.titled("Access")
