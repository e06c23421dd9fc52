"""The rest of the example. The `example` fixture holds each exchange to the backend's spec."""

from decimal import Decimal

import pytest

from tests.support.process import body, error


@pytest.fixture
def root(example):
    return example.user("admin")


@pytest.mark.parametrize(
    ("page", "rows"),
    [
        ("orders.list", 47),
        ("inventory.list", 24),
        ("inventory.movements", 24),
        ("inventory.warehouses", 3),
        ("customers.list", 12),
    ],
)
def test_paging_through_a_table_meets_every_row_once(root, page, rows):
    ids = []
    for number in range(1, rows // 5 + 3):
        ids += [
            row["id"]
            for row in body(root.get(f"/ui/pages/{page}/data", page=number, page_size=5))["items"]
        ]

    assert len(ids) == len(set(ids)) == rows


def test_new_customer_can_place_an_order_that_is_then_edited(root):
    customer = body(root.command("customers.create", {"name": "Zoë", "email": "zoe@example.com"}))
    order = {"customer_id": customer["result"]["id"], "total_amount": Decimal("19.90")}
    id = body(root.command("orders.create", order | {"shipping_address": "1 Elm"}))["result"]["id"]
    body(root.command("orders.update", {"shipping_address": "2 Elm", "notes": None}, id=id))

    assert body(root.get("/ui/pages/orders.detail/data", id=id)) == {
        "id": id,
        "order_number": "ORD-2025-048",
        "customer_name": "Zoë",
        "status": "pending",
        "total_amount": Decimal("19.90"),
        "refunded_amount": None,
        "refundable": Decimal("19.90"),
        "shipping_address": "2 Elm",
        "notes": None,
    }
    assert (
        body(root.get("/ui/pages/customers.detail/data", id=order["customer_id"]))["email"]
        == "zoe@example.com"
    )


def test_adjusting_stock_shows_in_the_item_and_its_movements(root):
    too_much = root.command("inventory.adjust", {"delta": -4, "reason": "Broken"}, id="SKU-101")
    body(root.command("inventory.adjust", {"delta": -2, "reason": "Broken"}, id="SKU-101"))

    assert error(too_much, 409)["code"] == "INSUFFICIENT_STOCK"
    assert body(root.get("/ui/pages/inventory.item/data", id="SKU-101"))["on_hand"] == 1
    movements = body(root.get("/ui/pages/inventory.movements/data", sku="SKU-101"))["items"]
    assert [(row["id"], row["delta"]) for row in movements] == [(2**53 + 101, -2), (2**53 + 1, 3)]


def test_filters_reach_their_backends(root):
    day = {"date_range_from": "2025-01-13", "date_range_to": "2025-01-13"}
    orders = body(root.get("/ui/pages/orders.list/data", **day, priority="high"))["items"]
    stock = body(root.get("/ui/pages/inventory.list/data", warehouse="PDX,ATX"))

    assert [order["id"] for order in orders] == ["ord-456"]
    assert stock["pagination"]["total_items"] == 16


def test_tenant_grants_an_extra_permission(example):
    selection = {"selected_ids": ["ord-123"]}

    assert error(example.user("order_manager").command("orders.export", selection), 403)
    answer = body(
        example.user("order_manager", tenant="globex").command("orders.export", selection)
    )
    assert answer["result"] == {"queued": 1}


def test_sdk_handler_answers_and_refuses(root):
    quote = body(root.command("orders.quote_shipping", {"weight_kg": Decimal("2.5")}))

    assert quote == {"success": True, "result": {"price": Decimal("7.90"), "currency": "USD"}}
    assert error(root.command("orders.quote_shipping", {"weight_kg": 31}), 422) == {
        "code": "TOO_HEAVY",
        "message": "Parcels over 30 kg go by freight.",
    }


def test_inline_lookup_needs_its_pages_permission(example, root):
    [filter] = body(root.get("/ui/pages/inventory.list"))["table"]["filters"]

    assert body(root.get(filter["options_endpoint"]))["options"][0] == {
        "value": "PDX",
        "label": "Portland",
    }
    assert error(example.user("order_viewer").get(filter["options_endpoint"]), 403)
