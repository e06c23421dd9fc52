"""The customers service. It pages with a Link header."""

from urllib.parse import urlencode

from gateway.demo.server import Reply, Request
from gateway.demo.service import DemoService, Refused, Row, mentioning

NAMES = (
    "Bob Smith", "Jane Doe", "Harbor Lights Cafe", "Ana Okafor", "Northwind Bakery", "Mei Tanaka",
    "Luis Ortega", "Birch & Pine Studio", "Priya Raman", "Tomás Varga", "Copper Kettle Co",
    "Ingrid Solheim",
)  # fmt: skip


def _seed() -> dict[str, Row]:
    return {
        f"cus-{number:03}": {
            "id": f"cus-{number:03}",
            "name": name,
            "kind": "person" if number not in (3, 5, 8, 11) else "company",
            "tier": ("gold", "standard", "silver")[(number - 1) % 3],
            "country": ("US", "US", "NO", "SE")[number % 4],
            "contact": {"email": f"customer{number}@example.com"},
            "card": f"400000000000{number * 731 + 1000}",
        }
        for number, name in enumerate(NAMES, 1)
    }


class Customers(DemoService):
    def __init__(self) -> None:
        super().__init__(_seed)
        self.routes = {
            "GET /api/v1/customers": self._list,
            "POST /api/v1/customers": self._create,
            "GET /api/v1/customers/{}": lambda request, id: Reply(self.record(request, id)),
        }

    def _list(self, request: Request) -> Reply:
        text, limit = request.param("q"), int(request.param("limit", "20"))
        rows = mentioning(self.records(request), text, "name")
        rows = [row for row in rows if row["id"] > request.param("since")]
        ids, countries = request.query.get("ids", []), request.query.get("country", [])
        rows = [row for row in rows if row.get("country") in countries or not countries]
        rows = [row for row in rows if row["id"] in ids or not ids]
        if len(rows) <= limit:
            return Reply(rows)
        since = rows[limit - 1]["id"]
        query = urlencode(
            {"q": text, "limit": limit, "since": since, "ids": ids, "country": countries},
            doseq=True,
        )
        return Reply(rows[:limit], headers={"Link": f'<{request.path}?{query}>; rel="next"'})

    def _create(self, request: Request) -> Reply:
        customers, customer = self.records(request), request.json
        if any(other["contact"] == customer["contact"] for other in customers.values()):
            raise Refused(409, "EMAIL_TAKEN", "contact.email violates customers_email_key")
        customer["id"] = f"cus-{len(customers) + 1:03}"
        customers[customer["id"]] = customer
        return Reply(customer, 201)
