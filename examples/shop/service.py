"""The service that openapi.yaml describes, for the tutorial: `python service.py [PORT]`.

It keeps its records in memory. Like a real service, it does not do all that its spec says.
"""

import json
import sys
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

Row = dict[str, Any]

SPEC = Path(__file__).with_name("openapi.yaml")
#: The spec does not say that a page has no more rows than this.
LONGEST_PAGE = 20
NAMES = ["Ada", "Bo", "Chen", "Dara", "Emre", "Femi"]
GOODS = product(
    ["Oak", "Pine", "Steel", "Glass", "Cork"], ["desk", "lamp", "shelf", "stool", "bin"]
)
RECORDS: dict[str, list[Row]] = {
    "customers": [
        {"id": n, "name": name, "email": f"{name.lower()}@example.com"}
        for n, name in enumerate(NAMES, 1)
    ],
    "products": [
        {"id": n, "name": " ".join(words), "cents": n * 1700 % 9000 + 990, "stock": n * 7 % 40}
        for n, words in enumerate(GOODS, 1)
    ],
    "orders": [
        {
            "id": n,
            "number": f"A-{1000 + n}",
            "customerId": n % 6 + 1,
            "status": ["paid", "open", "paid", "cancelled"][n % 4],
            "country": ["NO", "SE", "US"][n % 3],
            "owner": NAMES[n % 2].lower(),
            "total": 2000 - n * 373 % 1900,
            "currency": "EUR",
            "refunded": 0,
            "cost": 40 + n,
            "created": f"2026-{n % 12 + 1:02}-{n % 28 + 1:02}",
            "tags": [],
            "labels": {},
            "lines": [{"productId": n % 25 + 1, "quantity": 1}],
        }
        for n in range(1, 61)
    ],
}
FILTERS: dict[str, Callable[[Row, list[str]], bool]] = {
    "q": lambda row, given: given[0].lower() in row.get("name", row.get("number")).lower(),
    "ids": lambda row, given: str(row["id"]) in ",".join(given).split(","),
    "status": lambda row, given: row["status"] in given,
    "customerId": lambda row, given: str(row["customerId"]) in given,
    "country": lambda row, given: row["country"] in given,
    "created_from": lambda row, given: row["created"] >= given[0],
    "created_to": lambda row, given: row["created"] <= given[0],
    # The spec also offers `owner`, which nobody has got round to.
}


def matching(kind: str, query: dict[str, list[str]]) -> list[Row]:
    asked = [(FILTERS[name], given) for name, given in query.items() if name in FILTERS]
    rows = [row for row in RECORDS[kind] if all(fits(row, given) for fits, given in asked)]
    [order] = query.get("sort", ["id"])
    return sorted(rows, key=lambda row: row[order.lstrip("-")], reverse=order.startswith("-"))


def answer(method: str, steps: list[str], query: dict[str, list[str]], body: Row) -> Any:
    match method, *steps:
        case "GET", "openapi.yaml":
            return SPEC.read_bytes().replace(b":9000", f":{PORT}".encode())
        case "GET", "sales":
            return [{"month": f"2026-{n:02}", "amount": 900 * n} for n in range(1, 13)]
        case "GET", "orders", "count":
            return len(matching("orders", query))
        case "GET", kind:
            rows, offset = matching(kind, query), int(query.get("offset", ["0"])[0])
            page = rows[offset:][: min(int(query.get("limit", ["20"])[0]), LONGEST_PAGE)]
            return {"items": page, "total": len(rows)} if kind == "orders" else page
        case "POST", kind:
            first, id = RECORDS[kind][0], RECORDS[kind][-1]["id"] + 1
            own = {"number": f"A-{1000 + id}", "refunded": 0} if kind == "orders" else {}
            RECORDS[kind].append(first | body | own | {"id": id})
            return RECORDS[kind][-1]
    record = {str(row["id"]): row for row in RECORDS[steps[0]]}[steps[1]]
    match method, *steps[2:]:
        case ["PATCH"]:
            record |= body
        case ["DELETE"]:
            RECORDS[steps[0]].remove(record)
        case "POST", "cancel":
            record["status"] = "cancelled"
        case "POST", "refund":
            record["refunded"] += body["amount"]
        case "GET", "invoice":
            return f"Invoice {record['number']}\n".encode()
    return record


class Handler(BaseHTTPRequestHandler):
    def serve(self) -> None:
        url, content = (
            urlsplit(self.path),
            self.rfile.read(int(self.headers["content-length"] or 0)),
        )
        try:
            body = json.loads(content) if content.startswith(b"{") else {}
            status = 200
            found = answer(self.command, url.path.split("/")[1:], parse_qs(url.query), body)
        except (LookupError, ValueError) as error:
            status, found = 404 if isinstance(error, LookupError) else 400, {"error": repr(error)}
        self.send_response(status)
        self.send_header(
            "Content-Type", "text/plain" if type(found) is bytes else "application/json"
        )
        self.end_headers()
        self.wfile.write(found if type(found) is bytes else json.dumps(found).encode())

    do_GET = do_POST = do_PATCH = do_DELETE = serve  # noqa: N815


if __name__ == "__main__":
    PORT = int(sys.argv[1]) if sys.argv[1:] else 9000
    HTTPServer(("127.0.0.1", PORT), Handler).serve_forever()
