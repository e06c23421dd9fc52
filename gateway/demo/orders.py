"""The orders service. It pages by offset."""

from collections import defaultdict
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from gateway.demo.customers import NAMES, Customers
from gateway.demo.server import Reply, Request
from gateway.demo.service import DemoService, Refused, Row, mentioning, now

_STATUSES = ("draft", "pending", "confirmed", "shipped", "delivered", "cancelled")
_NEWEST = datetime(2025, 1, 14, 8, 30, tzinfo=UTC)


def _lines(age: int, total: Decimal) -> list[Row]:
    """Return two lines that add up to the total."""
    price = Decimal(int(total) // 4).quantize(total)
    return [
        {"sku": f"SKU-{101 + age % 24}", "quantity": 2, "unitPrice": price},
        {"sku": f"SKU-{101 + (age + 7) % 24}", "quantity": 1, "unitPrice": total - 2 * price},
    ]


def _priced(lines: list[Row]) -> list[Row]:
    """A line without a price gets its product's list price."""
    return [{"unitPrice": int(n["sku"][-2:]) * 5 + Decimal("9.90")} | n for n in lines]


def _total(lines: list[Row]) -> Decimal:
    return sum((line["quantity"] * line["unitPrice"] for line in lines), Decimal())


def _left_to_refund(order: Row) -> Decimal:
    return Decimal(order["totalAmount"] - order.get("refundedAmount", 0))


def _order(age: int, id: str, number: str, status: str, total: str) -> Row:
    return {
        "id": id,
        "orderNumber": number,
        "customerId": f"cus-{age % len(NAMES) + 1:03}",
        "customerName": NAMES[age % len(NAMES)],
        "status": status,
        "priority": ("normal", "normal", "high", "normal", "urgent")[age % 5],
        "totalAmount": Decimal(total),
        "lines": _lines(age, Decimal(total)),
        "currency": "USD",
        "shippingAddress": f"{123 + age} Main St, Anytown, USA",
        "internalNotes": None if age else "Customer prefers morning delivery",
        "internalCode": f"IC-SECRET-{age + 1:03}",
        "createdAt": (_NEWEST - timedelta(hours=7 * age)).strftime("%Y-%m-%dT%H:%M:%SZ"),
    }


def _seed() -> dict[str, Row]:
    orders = [
        _order(0, "ord-123", "ORD-2024-001", "pending", "299.99"),
        _order(1, "ord-790", "ORD-2024-002", "confirmed", "19.90"),
        _order(2, "ord-456", "ORD-2025-003", "shipped", "84.50"),
        _order(3, "ord-789", "ORD-2025-004", "pending", "15000.00"),
    ]
    for age in range(4, 47):
        status = ("delivered", "shipped", "confirmed", "pending")[age % 4]
        total = f"{age * 137 % 900 + 12}.{age * 35 % 100:02}"
        orders.append(_order(age, f"ord-{1000 + age}", f"ORD-2025-{age + 1:03}", status, total))
    return {order["id"]: order for order in orders}


class Orders(DemoService):
    def __init__(self, customers: Customers) -> None:
        super().__init__(_seed)
        self._customers = customers
        #: Answers by tenant, path and idempotency key, so that a repeated write is harmless.
        self._confirmations: dict[tuple[str, ...], Reply] = {}
        self._refunds: defaultdict[str, list[Row]] = defaultdict(list)
        self.routes = {
            "GET /api/v1/orders": self._list,
            "POST /api/v1/orders": self._create,
            "GET /api/v1/orders/count": lambda request: Reply({"count": len(self._match(request))}),
            "GET /api/v1/orders/statuses": self._statuses,
            "GET /api/v1/orders/search": self._search,
            "GET /api/v1/orders/sales": self._sales,
            "GET /api/v1/orders/{}/invoice": self._invoice,
            "POST /api/v1/orders/export": self._export,
            "GET /api/v1/orders/{}": lambda request, id: Reply(self.record(request, id)),
            "PATCH /api/v1/orders/{}": self._update,
            "POST /api/v1/orders/{}/cancel": self._cancel,
            "POST /api/v1/orders/{}/refund": self._refund,
            "POST /api/v1/orders/{}/confirm": self._confirm,
            "GET /api/v1/refunds": self._list_refunds,
        }

    def _match(self, request: Request) -> list[Row]:
        rows = mentioning(self.records(request), request.param("q"), "orderNumber", "customerName")
        return [
            row
            for row in rows
            if request.param("status") in ("", row["status"])
            and request.param("customerId") in ("", row["customerId"])
            and request.param("priority") in ("", row["priority"])
            and request.param("createdFrom")
            <= row["createdAt"][:10]
            <= request.param("createdTo", "9")
        ]

    def _list(self, request: Request) -> Reply:
        field, rows = request.param("sort_by", "createdAt"), self._match(request)
        rows.sort(key=lambda row: row[field], reverse=request.param("order") == "desc")
        offset, limit = int(request.param("offset", "0")), int(request.param("limit", "25"))
        meta = {"total": len(rows), "offset": offset, "limit": limit}
        return Reply({"data": {"orders": rows[offset : offset + limit]}, "meta": meta})

    def _statuses(self, _: Request) -> Reply:
        return Reply({"statuses": [{"code": s, "displayName": s.title()} for s in _STATUSES]})

    def _search(self, request: Request) -> Reply:
        text, limit = request.param("searchQuery"), int(request.param("limit", "10"))
        rows = mentioning(self.records(request), text, "orderNumber", "customerName")[:limit]
        return Reply(
            {"results": [row | {"score": 0.95 / (1 + i / 20)} for i, row in enumerate(rows)]}
        )

    def _create(self, request: Request) -> Reply:
        orders, fields = self.records(request), request.json
        if (customer := self._customers.records(request).get(fields["customerId"])) is None:
            raise Refused(422, "UNKNOWN_CUSTOMER", "foreign key orders_customer_fk fails")
        if not ((lines := _priced(fields.get("lines", []))) or "totalAmount" in fields):
            raise Refused(422, "EMPTY_ORDER", "orders_total_check fails")
        id = f"ord-{1000 + len(orders)}"
        orders[id] = {"priority": "normal", "totalAmount": _total(lines), **fields} | {
            "id": id,
            "lines": lines,
            "orderNumber": f"ORD-2025-{len(orders) + 1:03}",
            "customerName": customer["name"],
            "status": "pending",
            "currency": "USD",
            "createdAt": now(),
        }
        return Reply(orders[id], 201)

    def _update(self, request: Request, id: str) -> Reply:
        order = self.record(request, id)
        order.update(request.json)
        if lines := _priced(request.json.get("lines", [])):
            order |= {"lines": lines, "totalAmount": _total(lines)}
        return Reply(order)

    def _sales(self, request: Request) -> Reply:
        orders = [o for o in self.records(request).values() if o["status"] != "cancelled"]
        days: defaultdict[str, list[Decimal]] = defaultdict(list)
        for order in orders:
            days[order["createdAt"][:10]].append(order["totalAmount"])
        rows: list[Row] = [
            {"day": day, "orders": len(days[day]), "amount": sum(days[day])} for day in sorted(days)
        ]
        return Reply(
            {"orders": len(orders), "amount": sum(r["amount"] for r in rows), "days": rows}
        )

    def _invoice(self, request: Request, id: str) -> Reply:
        order = self.record(request, id)
        lines = [
            f"{n['quantity']} x {n['sku']} at {n['unitPrice']}" for n in order.get("lines", ())
        ]
        head = [f"Invoice {order['orderNumber']}", order["customerName"], order["shippingAddress"]]
        text = "\n".join([*head, "", *lines, "", f"Total: {order['totalAmount']} USD", ""])
        headers = {
            "Content-Type": "text/plain; charset=utf-8",
            "Content-Disposition": f'attachment; filename="invoice-{order["orderNumber"]}.txt"',
        }
        return Reply(text.encode(), headers=headers)

    def _export(self, request: Request) -> Reply:
        orders = [self.record(request, id) for id in request.json["orderIds"]]
        for order in orders:
            order["exported"] = True
        return Reply({"queued": len(orders)})

    def _cancel(self, request: Request, id: str) -> Reply:
        order = self.record(request, id)
        refusals = {"cancelled": "ORDER_ALREADY_CANCELLED", "shipped": "ORDER_SHIPPED"}
        if order["status"] not in ("draft", "pending", "confirmed"):
            code = refusals.get(order["status"], "INTERNAL_ORDER_STATE_MACHINE_ERROR")
            raise Refused(422, code, f"no transition from {order['status']} to cancelled")
        order["status"] = "cancelled"
        share = Decimal("0.5") if request.json.get("refundType") == "partial" else 1
        if amount := round(_left_to_refund(order) * share, 2):
            self._pay_back(request, order, amount, request.json["cancellationReason"])
        return Reply(
            {
                "id": id,
                "status": "cancelled",
                "cancelledAt": now(),
                "cancelledBy": request.headers.get("x-subject-id", ""),
                "refundAmount": amount,
                "refundStatus": "pending",
            }
        )

    def _refund(self, request: Request, id: str) -> Reply:
        order = self.record(request, id)
        if (amount := request.json["amount"]) > _left_to_refund(order):
            raise Refused(422, "REFUND_TOO_LARGE", "refunds_total_check fails")
        self._pay_back(request, order, amount, request.json.get("reason"))
        return Reply(order)

    def _pay_back(self, request: Request, order: Row, amount: Decimal, reason: str | None) -> None:
        order["refundedAmount"] = order.get("refundedAmount", 0) + amount
        refunds = self._refunds[request.headers.get("x-tenant-id", "")]
        own = {"id": f"ref-{len(refunds) + 1}", "amount": amount, "reason": reason}
        of_order = {name: order[name] for name in ("orderNumber", "currency")}
        refunds.insert(0, own | of_order | {"orderId": order["id"], "createdAt": now()})

    def _list_refunds(self, request: Request) -> Reply:
        refunds = self._refunds[request.headers.get("x-tenant-id", "")]
        rows = [row for row in refunds if request.param("orderId") in ("", row["orderId"])]
        offset, limit = int(request.param("offset", "0")), int(request.param("limit", "25"))
        return Reply({"refunds": rows[offset : offset + limit], "total": len(rows)})

    def _confirm(self, request: Request, id: str) -> Reply:
        order, key = self.record(request, id), request.headers.get("idempotency-key")
        attempt = (request.headers.get("x-tenant-id", ""), id, key or "")
        if not key or attempt not in self._confirmations:
            if order["status"] != "pending":
                raise Refused(422, "ORDER_NOT_PENDING", f"the order is {order['status']}")
            order["status"] = "confirmed"
            self._confirmations[attempt] = Reply({"status": "confirmed", "confirmedAt": now()})
        return self._confirmations[attempt]
