"""What the benchmarks serve: the example's orders domain, many times over, in front of nginx."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import jwt
import rig
from cryptography.hazmat.primitives.asymmetric import rsa

LINES = 500
USERS = 500
AUDIENCE = "bench"

ROWS = [
    {
        "id": f"ord-{n:03}",
        "orderNumber": f"ORD-2026-{n:04}",
        "customerId": f"cust-{n % 7:03}",
        "customerName": f"Customer Number {n}",
        "status": ("pending", "confirmed", "shipped")[n % 3],
        "priority": "normal",
        "totalAmount": 100.25 + n * 17,
        "currency": "USD",
        "shippingAddress": f"{n} Market Street, Springfield",
        "createdAt": f"2026-01-{n:02}T10:30:00Z",
    }
    for n in range(1, 26)
]
CUSTOMERS = [
    {"id": f"cust-{n:03}", "name": f"Customer Number {n}", "kind": "person", "tier": "gold"}
    for n in range(7)
]
#: The orders' table again: with the customers' tiers, and under a row rule.
_VARIANTS = """
domain: variants
version: "1"
default_service: orders-svc
row_rules: [{id: own, field: priority, equals: context.claims.priorities}]
pages:
  - &page
    id: ruled
    title: Orders
    route: /ruled
    layout: table
    capabilities: [orders:list:view]
    table: &table
      data_source: &orders
        operation_id: listOrders
        rules: [own]
        mapping: &mapping
          items_path: data.orders
          total_path: meta.total
          field_map: &fields
            order_number: orderNumber
            customer_name: customerName
            total_amount: totalAmount
            created_at: createdAt
            currency: currency
      columns:
        - {field: order_number, label: Order, sortable: true}
        - {field: customer_name, label: Customer, sortable: true}
        - {field: status, label: Status, filterable: true}
        - {field: total_amount, label: Total, sortable: true}
        - {field: created_at, label: Date, sortable: true}
      default_sort: created_at
      sort_dir: desc
  - <<: *page
    id: joined
    route: /joined
    table:
      <<: *table
      data_source:
        <<: *orders
        rules: []
        joins:
          customer:
            key: customerId
            service_id: customers-svc
            operation_id: listCustomers
            ids_param: ids
        mapping: {<<: *mapping, field_map: {<<: *fields, tier: customer.tier}}
"""
_LOCATIONS = """
root {root}; open_file_cache max=10;
location = /api/v1/orders {{ try_files /orders.json =404; }}
location = /api/v1/customers {{ try_files /customers.json =404; }}
location = /jwks.json {{ }}
location / {{ return 200 '{{"refundAmount": 10.5, "refundStatus": "pending"}}'; }}
"""


class Backend(NamedTuple):
    url: str
    #: One for each user, in RS256 with a key that the backend publishes.
    tokens: list[str]

    @property
    def token(self) -> str:
        return self.tokens[0]

    @property
    def variables(self) -> dict[str, str]:
        return {
            "ORDERS_URL": self.url,
            "CUSTOMERS_URL": self.url,
            "GATEWAY_OIDC_ISSUER": self.url,
            "GATEWAY_JWKS_URL": f"{self.url}/jwks.json",
            "GATEWAY_OIDC_AUDIENCE": AUDIENCE,
        }


@contextmanager
def backend(directory: Path) -> Iterator[Backend]:
    key = rsa.generate_private_key(65537, 2048)
    public = jwt.algorithms.RSAAlgorithm.to_jwk(key.public_key(), as_dict=True)
    files = {
        "orders.json": json.dumps({"data": {"orders": ROWS}, "meta": {"total": 2000}}),
        "customers.json": json.dumps(CUSTOMERS),
        "jwks.json": json.dumps({"keys": [public | {"kid": "1", "alg": "RS256", "use": "sig"}]}),
    }
    with rig.nginx(_LOCATIONS.format(root=rig.write(directory / "backend", files))) as running:
        claims = {"iss": running.url, "aud": AUDIENCE, "exp": int(time.time()) + 86400}
        claims |= {"tenant_id": "acme-corp", "roles": ["order_manager"], "priorities": ["normal"]}
        users = (claims | {"sub": f"user-{n}"} for n in range(USERS))
        yield Backend(running.url, [jwt.encode(each, key, "RS256", {"kid": "1"}) for each in users])


def write_configuration(root: Path, count: int) -> list[Path]:
    """Domains d0, d1 and so on, without badges, each filled up to 500 lines with lookups."""
    for name in ("openapi-specs", "policies"):
        (root / name).mkdir(parents=True)
        for path in (rig.ROOT / name).iterdir():
            if path.name != "assertions.yaml":
                (root / name / path.name).write_bytes(path.read_bytes())
    (root / "definitions").mkdir()
    (root / "definitions/variants.yaml").write_text(_VARIANTS)
    orders = (rig.ROOT / "definitions/orders/definition.yaml").read_text()
    orders = orders.replace("customers.by_name", "orders.statuses").replace(" badge:", " x-badge:")
    orders = orders.replace("rules: [customers.own_countries]", "rules: []")
    while (lines := orders.count("\n")) < LINES:
        orders += f"  - {{id: orders.l{lines}, static: [{{label: One, value: 1}}]}}\n"
    paths = [root / f"definitions/d{index}.yaml" for index in range(count)]
    for path in paths:
        text = orders.replace("domain: orders", f"domain: {path.stem}")
        path.write_text(text.replace(" orders.", f" {path.stem}."))
    return paths
