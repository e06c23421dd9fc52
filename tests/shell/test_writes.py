"""The shell says when a change may have gone through, and what else an edit has done."""

import re

import httpx
import pytest
from playwright.sync_api import expect

from gateway.demo.customers import Customers
from gateway.demo.inventory import Inventory
from gateway.demo.orders import Orders
from tests.support.backends import Stub
from tests.support.editing import SPEC as THINGS
from tests.support.editing import Things, editor
from tests.support.files import copy_example
from tests.support.payments import SPEC, Payments, refund_command, refund_workflow
from tests.support.process import token
from tests.support.proxy import Proxy

UNKNOWN = "may have gone through"
PAGES = """
pages:
  - id: orders
    title: Orders
    route: /orders
    layout: table
    table:
      data_source: {operation_id: listOrders}
      columns: [{field: id, label: Order, link: {route: "/orders/{id}"}}]
      row_actions:
        - &refund {id: refund, label: Refund, type: command, command_id: refund, params: {amount: 5}}
        - {id: ask, label: Ask, type: workflow, workflow_id: w, params: {id: "{id}", amount: 5}}
      bulk_actions: [{<<: *refund, label: Pay back, each: true}]
  - id: order
    title: Order {id}
    route: /orders/{id}
    layout: detail
    data_source: {operation_id: getOrder}
    sections: [{id: s, title: S, fields: [{field: refunded, label: Refunded}]}]
    history: {capabilities: []}
    actions: [*refund]
"""


def test_refund_whose_answer_is_lost_is_paid_once_in_the_example(serve, tmp_path, tab):
    customers = Customers()
    with (
        Stub(Orders(customers)) as orders,
        Stub(Inventory()) as inventory,
        Stub(customers) as people,
        Proxy(orders.url) as proxy,
    ):
        urls = {
            "ORDERS_URL": proxy.url,
            "INVENTORY_URL": inventory.url,
            "CUSTOMERS_URL": people.url,
        }
        gateway = serve("--config", copy_example(tmp_path / "example"), **urls)
        bob = tab(gateway).open("/orders/ord-123", token("admin"))
        bob.expected = {502}
        proxy.once("drop after")
        bob.press("Refund")
        bob.field("Amount").fill("12")
        bob.page.keyboard.press("Enter")

        told = bob.page.get_by_role("dialog", name=UNKNOWN)
        expect(told).to_contain_text(re.compile(r"Refund on Order ORD-2024-001.*Amount: \$12.00"))
        assert bob.violations() == []
        bob.press("Close", told.locator(".buttons"))
        expect(bob.page.locator("form[aria-busy]")).to_have_count(0)
        bob.field("Amount").press("Enter")
        expect(told).to_contain_text("Your earlier change")
        bob.press("Open the record")

        expect(bob.main.get_by_role("definition").filter(has_text="$12.00")).to_have_count(1)
        expect(bob.row("Refund").filter(has_text="May have gone through")).to_have_count(1)
        headers = {"X-Tenant-Id": "acme-corp"}
        order = httpx.get(f"{orders.url}/api/v1/orders/ord-123", headers=headers, trust_env=False)
        assert (order.json()["refundedAmount"], len(orders.writes)) == (12, 1)


@pytest.fixture
def proxy(backend):
    backend.answer = Payments()
    with Proxy(backend.url) as proxy:
        yield proxy


@pytest.fixture
def ada(stage, proxy, tab):
    steps = "{id: check, name: Check, type: human}"
    ways = "{from: pay, event: error, to: check}, {from: check, event: again, to: pay}"
    domain = PAGES + refund_command() + refund_workflow(steps=steps, transitions=ways)
    stage.load(domain, spec=SPEC, url=proxy.url)
    ada = tab(stage).open("/orders", token("user"))
    ada.expected = {502, 504}
    return ada


def test_unknown_write_is_sent_again_only_by_choice_from_wherever(ada, proxy):
    proxy.once("drop after")
    ada.row_action("1", "Refund")
    ada.press("Open the record")
    ada.titled("Order 1")
    ada.page.reload()
    ada.press("Refund")
    expect(ada.dialog.get_by_role("button", name="Send again")).to_be_disabled()
    ada.page.keyboard.press("Enter")
    expect(ada.dialog).to_contain_text("Your earlier change")
    assert len(proxy.passed) == 1

    ada.press("Send again")

    ada.shows("Refund: done")
    assert len({request.headers["idempotency-key"] for request in proxy.passed}) == 2


@pytest.mark.parametrize(("action", "done"), [("Refund", "Refund: done"), ("Ask", "Completed")])
def test_gateways_own_lost_answer_is_asked_for_again_under_its_key(ada, proxy, action, done):
    def lose(route):
        route.fetch()
        route.fulfill(status=504, body="Gateway Time-out")

    ada.page.route(lambda url: url.endswith(("/commands/refund", "/start")), lose, times=1)
    ada.row_action("1", action)
    expect(ada.dialog).to_contain_text(UNKNOWN)

    ada.press("Send again")

    ada.shows(done)
    assert len(proxy.passed) == 1


def test_bulk_action_tells_an_unknown_row_from_a_failed_one(ada, proxy):
    proxy.once("drop after")
    ada.field("Select 1").check()
    ada.press("Pay back")

    expect(ada.dialog).to_contain_text(f"1 {UNKNOWN}")
    expect(ada.dialog.get_by_role("link", name="Open the record")).to_be_visible()


def test_step_that_may_have_gone_through_is_sent_again_on_the_users_word(ada, proxy):
    proxy.once("drop before")
    ada.row_action("1", "Ask")
    ada.shows(f"The step “Pay” {UNKNOWN}")

    ada.page.get_by_label("I have checked").check()
    ada.press("Again")

    ada.shows("Completed")
    assert len(proxy.passed) == 1


def test_administrator_counts_an_unknown_step_as_done(stage, proxy, tab):
    user = stage.load(refund_workflow(), spec=SPEC, url=proxy.url)
    proxy.once("drop after")
    id = user.post("/ui/workflows/w/start", {"id": "1", "amount": 5}).json()["id"]
    root = tab(stage).open(f"/-/workflows/{id}", token("user", admin=True))

    root.press("It went through")
    root.press("It went through", root.dialog)

    root.shows("Completed")
    assert len(proxy.passed) == 1


def test_values_that_an_edit_has_erased_are_put_back(stage, backend, tab):
    things = Things()

    def replacing(request):
        things.record |= {"note": "", "stock": 0} if request.method == "PATCH" else {}
        return things(request)

    backend.answer = replacing
    stage.load(editor("patch"), spec=THINGS)
    ada = tab(stage).open("/things/1/edit", token("user"))
    ada.field("Stock").fill("6")
    ada.press("Save")
    expect(ada.dialog).to_contain_text("Note was Fragile, and is now empty")
    assert ada.violations() == []

    ada.press("Put back")

    ada.shows("Saved")
    expect(ada.dialog).to_have_count(0)
    assert (things.record["note"], things.record["stock"]) == ("Fragile", 6)

    ada.field("Stock").fill("7")
    ada.press("Save")
    expect(ada.dialog).to_contain_text("is now empty")
    ada.page.keyboard.press("Escape")
    expect(ada.page.locator(".toast.result")).to_contain_text("Fragile")


@pytest.mark.parametrize("operation", ["put", "post"])
def test_form_that_has_not_loaded_its_record_sends_no_untouched_check_box(
    stage, backend, tab, operation
):
    backend.answer = things = Things()
    domain = editor(operation).replace("load_source: {operation_id: get}", "")
    stage.load(domain, spec=THINGS.replace(", default: true}", "}"))
    ada = tab(stage).open("/things/1/edit", token("user"))
    ada.field("Name").fill("Bo")

    with ada.page.expect_response("**/ui/commands/save"):
        ada.press("Submit")

    assert ["active" in request.json for request in things.writes] == [False]
