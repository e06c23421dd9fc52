"""One person asks and another decides, in Chromium, in front of Django REST."""

import re

from playwright.sync_api import expect

from tests.live.backends import Shop
from tests.support.browser import PHONE
from tests.support.files import shop, write
from tests.support.mail import Mailbox
from tests.support.process import token
from tests.support.proxy import Proxy
from tests.support.waiting import until

DOMAIN = """
x-product: &product {operation_id: products_retrieve}
pages:
  - id: product
    title: "{name}"
    route: /products/{id}
    layout: detail
    capabilities: [view]
    data_source: *product
    sections: [{id: s, title: Stock, fields: [{field: stock, label: In stock, type: number}]}]
    actions: [{id: restock, label: Restock, type: form, form_id: restocking}]
    history: {capabilities: [view]}
forms:
  - id: restocking
    title: Restock
    capabilities: [restock]
    submit_command: restock
    success_message: Restocked
    sections: [{id: s, title: S, fields: [{field: amount, label: Units, type: number, required: true}]}]
commands:
  - id: restock
    capabilities: [restock]
    operation: {operation_id: products_restock_create}
    input: {path_params: {id: route.id}}
    record: *product
    approval:
      when: input.amount > 100
      by: [approve]
      title: "Restock {input.amount} of {record.name}"
      show: [{field: price, label: Unit price, type: currency, format: USD}]
"""
POLICY = """
roles: {clerk: [view, restock], buyer: [view, approve]}
notifications: [{on: "workflow.*.waiting", to: "${MAIL}"}]
"""
AUTH = "auth: {type: header, name: Authorization, value: Token test-token}"


def test_rejected_for_a_changed_record_then_approved_and_read_back(serve, tmp_path, tab):
    with Shop(tmp_path) as django, Proxy(django.url) as proxy, Mailbox() as mailbox:
        spec, path = django.http.get(django.spec_path).text, "/api/products/1/"
        files = shop(DOMAIN, spec=spec, url=proxy.url, service=AUTH, policy=POLICY)
        variables = {"MAIL": mailbox.url, "GATEWAY_EXTENSION_HOSTS": "127.0.0.1"}
        gateway = serve("--config", write(tmp_path / "config", files), **variables)
        before = django.record(path)
        bob = tab(gateway).open("/products/1", token("clerk", subject="1", email="bob@example.com"))
        ann = tab(gateway, viewport=PHONE).open(
            "/-/inbox", token("buyer", subject="2", email="ann@example.com")
        )
        ann.expected = {409, 422}
        ann.shows("Nothing waits for you")

        def ask(units):
            """Return the link in the mail that this causes."""
            sent = len(mailbox.messages)
            bob.go("/products/1").press("Restock")
            bob.field("Units").fill(str(units))
            bob.press("Submit", bob.dialog)
            bob.shows("Nothing has been changed yet")
            expect(bob.main.locator(".notice")).to_contain_text(
                f"Restock {units} of {before['name']} waits"
            )
            [mail] = until(lambda: mailbox.messages[sent:])
            return re.search(r"/shell(/\S+)", mail.get_body(["plain"]).get_content())[1]

        link = ask(500)
        expect(ann.row("Restock 500")).to_contain_text("bob@example.com")
        ann.open(link).titled(f"Restock 500 of {before['name']}")
        django.call("PATCH", path, {"price": "825.00"})
        ann.press("Approve")
        ann.shows("The record has changed since this was asked for: Unit price.")
        ann.shows("$825.00")
        assert ann.violations() == []
        ann.press("Reject")
        ann.shows("Say why you reject it")
        ann.field("Comment").fill("<i>Too dear</i> now")
        ann.press("Reject")
        ann.shows("Rejected. Nothing was changed.")
        bob.go("/-/inbox")
        menu = bob.page.get_by_role("navigation", name="Main")
        expect(menu).to_contain_text("Decided")
        bob.main.locator(".notice", has_text="Rejected").get_by_role("link").click()
        expect(menu).not_to_contain_text("Decided")
        bob.go("/-/inbox/asked")
        bob.row("Rejected").get_by_role("link").click()
        expect(bob.main.locator(".notice")).to_contain_text(
            "Rejected by ann@example.com.<i>Too dear</i> now"
        )
        assert django.record(path)["stock"] == before["stock"]

        ann.open(ask(200)).field("Add to the thread").fill("Fewer is fine")
        ann.press("Post")
        expect(ann.field("Add to the thread")).to_have_value("")
        proxy.once("drop after")
        ann.press("Approve")
        ann.shows("may have gone through")
        ann.press("It went through", ann.main)
        ann.press("It went through", ann.dialog)
        ann.shows("and the change has been made")

        assert django.record(path)["stock"] == before["stock"] + 200
        bob.go("/products/1")
        expect(bob.row("Restock: approved")).to_contain_text("ann@example.com")
        expect(bob.main.locator(".notice")).to_have_count(0)
