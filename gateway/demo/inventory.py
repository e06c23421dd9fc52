"""The inventory service. Items page by number, movements by cursor, warehouses not at all."""

from decimal import Decimal
from itertools import count, product

from gateway.demo.server import Reply, Request
from gateway.demo.service import DemoService, Refused, Row, mentioning, now

_WAREHOUSES = [
    {"code": "PDX", "name": "Portland", "fillPercent": 72, "refrigerated": False},
    {"code": "ATX", "name": "Austin", "fillPercent": 9, "refrigerated": True},
    {"code": "BOS", "name": "Boston", "fillPercent": 100, "refrigerated": False},
]
# Above 2^53, where JavaScript's numbers start to skip.
_FIRST_MOVEMENT = 9_007_199_254_740_993


def _seed() -> dict[str, Row]:
    names = product(
        ("Oak", "Steel", "Canvas", "Walnut"), ("Desk", "Lamp", "Shelf", "Stool", "Tray", "Bin")
    )
    items = {}
    for index, (material, thing) in enumerate(names):
        sku, on_hand = f"SKU-{101 + index}", index * 37 % 120 + 3
        delivery = {
            "id": _FIRST_MOVEMENT + index,
            "sku": sku,
            "delta": on_hand,
            "reason": "Delivery",
        }
        items[sku] = {
            "sku": sku,
            "name": f"{material} {thing}",
            "warehouse": _WAREHOUSES[index % 3]["code"],
            "onHand": on_hand,
            "unitCost": Decimal(f"{index * 13 % 80 + 4}.50"),
            "movements": [delivery | {"at": f"2025-01-{index + 1:02}T07:00:00Z"}],
        }
    return items


def _public(item: Row) -> Row:
    return {name: value for name, value in item.items() if name != "movements"}


class Inventory(DemoService):
    def __init__(self) -> None:
        super().__init__(_seed)
        self._movement_ids = count(_FIRST_MOVEMENT + 100)
        self.routes = {
            "GET /api/v1/items": self._list,
            "GET /api/v1/items/search": self._search,
            "GET /api/v1/items/{}": lambda request, sku: Reply(_public(self.record(request, sku))),
            "PATCH /api/v1/items/{}": self._update,
            "POST /api/v1/items/{}/adjustments": self._adjust,
            "GET /api/v1/movements": self._movements,
            "GET /api/v1/warehouses": lambda _: Reply(_WAREHOUSES),
        }

    def _list(self, request: Request) -> Reply:
        places, ordering = request.query.get("warehouse"), request.param("ordering", "sku")
        rows = [r for r in self.records(request).values() if not places or r["warehouse"] in places]
        rows.sort(key=lambda row: row[ordering.lstrip("-")], reverse=ordering.startswith("-"))
        size = int(request.param("per_page", "20"))
        start = (int(request.param("page", "1")) - 1) * size
        return Reply({"count": len(rows), "results": [*map(_public, rows[start : start + size])]})

    def _search(self, request: Request) -> Reply:
        rows = mentioning(self.records(request), request.param("query"), "sku", "name")
        return Reply({"results": [*map(_public, rows[: int(request.param("limit", "10"))])]})

    def _update(self, request: Request, sku: str) -> Reply:
        item = self.record(request, sku)
        item |= {k: v for k, v in request.json.items() if k in ("name", "warehouse", "unitCost")}
        return Reply(_public(item))

    def _adjust(self, request: Request, sku: str) -> Reply:
        item, change = self.record(request, sku), request.json
        if item["onHand"] + change["delta"] < 0:
            raise Refused(409, "INSUFFICIENT_STOCK", f"onHand is {item['onHand']}")
        item["onHand"] += change["delta"]
        item["movements"].append(change | {"id": next(self._movement_ids), "sku": sku, "at": now()})
        return Reply(_public(item))

    def _movements(self, request: Request) -> Reply:
        items = mentioning(self.records(request), request.param("sku"), "sku")
        after, size = int(request.param("after", str(2**63))), int(request.param("per_page", "20"))
        rows = [
            movement for item in items for movement in item["movements"] if movement["id"] < after
        ]
        rows.sort(key=lambda row: -row["id"])
        cursor = str(rows[size - 1]["id"]) if len(rows) > size else None
        return Reply({"movements": rows[:size], "next": cursor})
