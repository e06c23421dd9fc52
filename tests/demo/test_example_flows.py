"""The example's main journeys, with whole bodies compared."""

import re
from decimal import Decimal

import pytest

from gateway.demo.server import Reply
from tests.support.files import copy_example, replace_in
from tests.support.process import body, error
from tests.support.waiting import until

PRIORITIES = [
    {"value": "normal", "label": "Normal"},
    {"value": "high", "label": "High"},
    {"value": "urgent", "label": "Urgent"},
]
CANCELLATION = {"reason": "Customer requested cancellation", "refund_type": "full"}


@pytest.fixture
def alice(example):
    return example.user("order_manager")


def test_navigation_holds_what_the_role_allows_with_its_badge(example, alice):
    response = alice.get("/ui/navigation", {"X-Partition-Id": "us-west"})

    orders = {"id": "orders.list", "label": "All Orders", "icon": "list", "route": "/orders"}
    stock = {"id": "inventory.list", "label": "Stock Levels", "icon": "list", "route": "/inventory"}
    assert body(response) == {
        "items": [
            {
                "id": "orders",
                "label": "Orders",
                "icon": "shopping_cart",
                "children": [orders | {"badge": {"count": 12, "style": "warning"}}],
            },
            {"id": "inventory", "label": "Inventory", "icon": "inventory", "children": [stock]},
        ]
    }
    assert response.headers["cache-control"] == "no-store"
    assert example.backends.orders.last.target == "/api/v1/orders/count?status=pending"


@pytest.mark.parametrize("trouble", ["fails", "hangs"])
def test_navigation_does_without_a_badge_whose_backend(example, alice, trouble):
    example.backends.orders.answer = Reply({}, 404)
    if trouble == "hangs":
        example.backends.orders.hold()

    [link] = body(alice.get("/ui/navigation"))["items"][0]["children"]

    assert link == {"id": "orders.list", "label": "All Orders", "icon": "list", "route": "/orders"}


def test_page_descriptor_leaves_out_what_the_role_cannot_do(alice):
    def column(id, label, type, **rest):
        return {"id": id, "label": label, "type": type, "sortable": True, **rest}

    styles = {"draft": "default", "pending": "warning", "confirmed": "success"}
    styles |= {"shipped": "info", "delivered": "success", "cancelled": "danger"}
    cancellable = ["draft", "pending", "confirmed"]
    assert body(alice.get("/ui/pages/orders.list")) == {
        "id": "orders.list",
        "title": "Orders",
        "route": "/orders",
        "layout": "table",
        "table": {
            "columns": [
                column("order_number", "Order #", "text", link={"route": "/orders/{id}"}),
                column("customer_name", "Customer", "text"),
                column("status", "Status", "badge", status_map=styles),
                column("total_amount", "Total", "currency", format="USD"),
                column("created_at", "Date", "datetime"),
            ],
            "filters": [
                {
                    "id": "status",
                    "label": "Status",
                    "type": "select",
                    "options_endpoint": "/ui/lookups/orders.statuses",
                },
                {"id": "date_range", "label": "Date Range", "type": "date_range"},
                {"id": "priority", "label": "Priority", "type": "select", "options": PRIORITIES},
            ],
            "row_actions": [
                {
                    "id": "edit",
                    "label": "Edit",
                    "icon": "edit",
                    "type": "navigate",
                    "navigate_to": "/orders/{id}/edit",
                },
                {
                    "id": "cancel",
                    "label": "Cancel",
                    "icon": "cancel",
                    "type": "command",
                    "command_id": "orders.cancel",
                    "style": "danger",
                    "params": {"reason": "Cancelled from the order list", "refund_type": "full"},
                    "confirmation": {
                        "title": "Cancel Order?",
                        "message": "This action cannot be undone.",
                    },
                    "conditions": [
                        {
                            "field": "status",
                            "operator": "in",
                            "value": cancellable,
                            "effect": "show",
                        }
                    ],
                },
            ],
            "data_endpoint": "/ui/pages/orders.list/data",
            "page_size": 25,
            "default_sort": "created_at",
            "default_sort_dir": "desc",
            "searchable": True,
        },
        "actions": [],
    }


def test_page_data_maps_the_request_and_the_rows(example, alice):
    trace = "4bf92f3577b34da6a3ce929d0e0e4736"
    headers = {"X-Partition-Id": "us-west", "X-Correlation-Id": "corr-003", "X-Tenant-Id": "evil"}
    headers["traceparent"] = f"00-{trace}-00f067aa0ba902b7-01"
    query = {
        "page": 1,
        "page_size": 1,
        "sort": "created_at",
        "sort_dir": "desc",
        "status": "pending",
    }

    response = alice.get("/ui/pages/orders.list/data", headers, **query, undeclared="x")

    assert body(response) == {
        "items": [
            {
                "id": "ord-123",
                "order_number": "ORD-2024-001",
                "customer_name": "Bob Smith",
                "status": "pending",
                "total_amount": Decimal("299.99"),
                "currency": "USD",
                "created_at": "2025-01-14T08:30:00Z",
            }
        ],
        "pagination": {"page": 1, "page_size": 1, "total_items": 12, "total_pages": 12},
    }
    sent = example.backends.orders.last
    assert sent.query == {
        "offset": ["0"],
        "limit": ["1"],
        "sort_by": ["createdAt"],
        "order": ["desc"],
        "status": ["pending"],
    }
    assert sent.headers["authorization"] == alice.headers["Authorization"]
    assert (sent.headers["x-tenant-id"], sent.headers["x-partition-id"]) == ("acme-corp", "us-west")
    assert sent.headers["x-correlation-id"] == response.headers["x-correlation-id"] == "corr-003"
    assert re.fullmatch(f"00-{trace}-[0-9a-f]{{16}}-01", sent.headers["traceparent"])


def test_command_is_mapped_run_counted_and_audited(example, alice):
    sample = 'gateway_command_executions_total{command_id="orders.cancel",status="success"}'
    before = example.metric(sample)
    headers = {"X-Idempotency-Key": "idem-abc-123", "X-Correlation-Id": "corr-010"}

    response = alice.command("orders.cancel", CANCELLATION, headers, id="ord-123")

    assert body(response) == {
        "success": True,
        "message": "Order cancelled successfully",
        "result": {"refund_amount": Decimal("299.99"), "refund_status": "pending"},
    }
    [sent] = example.backends.orders.requests
    assert (sent.method, sent.target) == ("POST", "/api/v1/orders/ord-123/cancel")
    assert sent.json == {"cancellationReason": CANCELLATION["reason"], "refundType": "full"}
    assert sent.headers["idempotency-key"] == "idem-abc-123"
    assert example.metric(sample) == before + 1
    entry = {"event": "command.executed", "subject_id": "user-alice", "tenant_id": "acme-corp"}
    entry |= {"resource_id": "ord-123", "success": True, "correlation_id": "corr-010"}
    assert example.logged("audit", type="audit", command_id="orders.cancel", **entry)
    stored = f"SELECT {', '.join(entry)} FROM audit_entry WHERE event LIKE 'command.%'"
    assert example.database.query(stored) == [entry]


def test_repeated_key_replays_and_other_input_conflicts(example, alice):
    key = {"X-Idempotency-Key": "idem-abc-123"}
    first = alice.command("orders.cancel", CANCELLATION, key, id="ord-123")

    again = alice.command("orders.cancel", CANCELLATION, key, id="ord-123")
    other = alice.command("orders.cancel", {"reason": "Another"}, key, id="ord-123")

    assert body(again) == body(first)
    assert error(other, 409) == {
        "code": "CONFLICT",
        "message": "Idempotency key already used with different input",
    }
    assert len(example.backends.orders.requests) == 1


def test_invalid_input_is_reported_under_ui_names_without_a_call(example, alice):
    input = {"priority": "super-urgent", "shipping_address": ""}

    assert error(alice.command("orders.update", input, id="ord-123"), 422) == {
        "code": "VALIDATION_ERROR",
        "message": "One or more fields are invalid",
        "details": [
            {
                "field": "priority",
                "code": "INVALID_VALUE",
                "message": "Priority must be one of: normal, high, urgent",
            },
            {
                "field": "shipping_address",
                "code": "REQUIRED",
                "message": "Shipping address is required",
            },
        ],
    }
    assert example.backends.orders.requests == []


def test_backend_errors_are_translated_and_not_stored(example, alice):
    key = {"Idempotency-Key": "k"}
    for _ in range(2):
        assert error(alice.command("orders.cancel", CANCELLATION, key, id="ord-456"), 422) == {
            "code": "ORDER_SHIPPED",
            "message": "Cannot cancel an order that has already shipped.",
        }
    assert len(example.backends.orders.requests) == 2
    assert error(alice.command("orders.cancel", CANCELLATION, id="ord-1004"), 422) == {
        "code": "COMMAND_FAILED",
        "message": "The operation could not be completed. Please try again or contact support.",
    }


def test_search_merges_the_providers_that_the_role_may_use(example, alice):
    answer = body(alice.get("/ui/search", q="ORD-2024", page=1, page_size=20))

    orders = {"domain": "orders", "domain_label": "Orders", "icon": "shopping_cart"}
    assert answer["metadata"].pop("query_time_ms") >= 0
    assert answer == {
        "results": [
            orders
            | {
                "title": "ORD-2024-001",
                "subtitle": "Bob Smith",
                "route": "/orders/ord-123",
                "badge": {"text": "pending", "style": "warning"},
            },
            orders
            | {
                "title": "ORD-2024-002",
                "subtitle": "Jane Doe",
                "route": "/orders/ord-790",
                "badge": {"text": "confirmed", "style": "success"},
            },
        ],
        "pagination": {"page": 1, "page_size": 20, "total_items": 2, "total_pages": 1},
        "metadata": {"providers_queried": 2, "providers_responded": 2, "providers_failed": 0},
    }
    assert example.backends.orders.last.query == {"searchQuery": ["ORD-2024"], "limit": ["10"]}
    assert example.backends.inventory.last.query == {"query": ["ORD-2024"], "limit": ["10"]}
    assert example.backends.customers.requests == []


def test_search_survives_a_provider_that_hangs(example, alice):
    example.backends.inventory.hold()

    answer = body(alice.get("/ui/search", q="ORD-2024"))

    assert [result["title"] for result in answer["results"]] == ["ORD-2024-001", "ORD-2024-002"]
    assert (answer["metadata"]["providers_responded"], answer["metadata"]["providers_failed"]) == (
        1,
        1,
    )


def test_form_and_its_data_leave_out_a_hidden_field(alice):
    assert body(alice.get("/ui/forms/orders.edit_form")) == {
        "id": "orders.edit_form",
        "title": "Edit Order",
        "route": "/orders/{id}/edit",
        "sections": [
            {
                "id": "details",
                "title": "Order Details",
                "fields": [
                    {
                        "id": "shipping_address",
                        "label": "Shipping Address",
                        "type": "text",
                        "required": True,
                    },
                    {
                        "id": "priority",
                        "label": "Priority",
                        "type": "select",
                        "required": False,
                        "options": PRIORITIES,
                    },
                    {"id": "notes", "label": "Notes", "type": "textarea", "required": False},
                ],
            }
        ],
        "actions": [
            {
                "id": "submit",
                "label": "Save Changes",
                "type": "command",
                "command_id": "orders.update",
                "style": "primary",
            },
            {"id": "cancel", "label": "Cancel", "type": "navigate", "navigate_to": "/orders/{id}"},
        ],
        "submit_command": "orders.update",
        "data_endpoint": "/ui/forms/orders.edit_form/data",
        "success_route": "/orders/{id}",
    }
    assert body(alice.get("/ui/forms/orders.edit_form/data", id="ord-123")) == {
        "id": "ord-123",
        "shipping_address": "123 Main St, Anytown, USA",
        "priority": "normal",
        "notes": "Customer prefers morning delivery",
    }


def test_lookup_is_cached_for_its_tenant_alone(example):
    first, second = (example.user("order_viewer", tenant=name) for name in ("initech", "hooli"))
    names = ["draft", "pending", "confirmed", "shipped", "delivered", "cancelled"]

    everything = body(first.get("/ui/lookups/orders.statuses", q=""))
    narrowed = body(first.get("/ui/lookups/orders.statuses", q="SHIP"))
    body(second.get("/ui/lookups/orders.statuses"))

    assert everything == {"options": [{"value": name, "label": name.title()} for name in names]}
    assert narrowed == {"options": [{"value": "shipped", "label": "Shipped"}]}
    assert [r.headers["x-tenant-id"] for r in example.backends.orders.requests] == [
        "initech",
        "hooli",
    ]


def test_lookup_forwards_its_term_to_a_backend_that_searches(example):
    answer = body(example.user("order_clerk").get("/ui/lookups/customers.by_name", q="bob"))

    assert answer == {"options": [{"value": "cus-001", "label": "Bob Smith"}]}
    assert example.backends.customers.last.query == {"q": ["bob"]}


def test_breaker_opens_refuses_without_a_call_and_recovers(example, alice):
    orders = example.backends.orders
    body(alice.get("/ui/pages/orders.list/data"))
    healthy, orders.answer = orders.answer, Reply({}, 503)
    for _ in range(5):
        alice.get("/ui/pages/orders.list/data")
    calls = len(orders.requests)

    refused = alice.get("/ui/pages/orders.list/data", {"X-Correlation-Id": "corr-025"})

    assert len(orders.requests) == calls
    assert error(refused, 502) == {
        "code": "BACKEND_UNAVAILABLE",
        "message": "The Orders service is temporarily unavailable. Please try again later.",
    }
    assert example.logged(
        "circuit breaker open for backend service",
        level="warn",
        service_id="orders-svc",
        circuit_state="open",
        tenant_id="acme-corp",
        subject_id="user-alice",
        correlation_id="corr-025",
    )
    orders.answer, orders.exchanges = healthy, []
    until(lambda: alice.get("/ui/pages/orders.list/data").status_code == 200)
    assert example.status()["breakers"]["orders-svc"] == "closed"


def test_reload_adds_a_column_and_an_invalid_one_changes_nothing(example, alice):
    file = example.config / "definitions/orders/definition.yaml"
    samples = [f'gateway_definition_reload_total{{status="{s}"}}' for s in ("success", "failure")]
    samples.append("gateway_definition_files_parsed_total")
    counts = [example.metric(sample) for sample in samples]
    expected, old = body(alice.get("/ui/pages/orders.list")), example.revision
    expected["table"]["columns"].insert(
        0, {"id": "priority", "label": "Priority", "type": "text", "sortable": False}
    )
    try:
        replace_in(
            file,
            "      columns:\n",
            "      columns:\n        - {field: priority, label: Priority}\n",
        )
        new = example.catch_up(example.config)["serving"]["revision"]
        assert body(alice.get("/ui/pages/orders.list")) == expected
        assert example.logged(
            "definitions reloaded",
            old_checksum=old,
            new_checksum=new,
            domains_affected=["orders"],
            definitions_count=4,
        )

        replace_in(file, "version: 1.0.0", "version: 1.0.0: oops")
        status = example.catch_up(example.config)

        assert status["serving"]["revision"] == example.revision == new
        [diagnostic] = status["attempted"]["diagnostics"]
        assert (diagnostic["code"], diagnostic["line"]) == ("syntax", 2)
        assert example.logged(
            "definition reload failed", level="error", file="definitions/orders/definition.yaml"
        )
        assert body(alice.get("/ui/pages/orders.list")) == expected
        assert body(example.anonymous.get("/readyz")) == {"status": "ready", "revision": new}
        assert [example.metric(s) - n for s, n in zip(samples, counts, strict=True)] == [1, 1, 2]
    finally:
        example.catch_up(copy_example(example.config))
