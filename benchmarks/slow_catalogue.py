"""An ASGI service of products that takes 20 ms for every answer."""

import asyncio
import json
from typing import Any
from urllib.parse import parse_qs

DELAY = 0.02
prices: dict[int, str] = {}


def product(id: int) -> dict[str, Any]:
    about = {"name": f"Product number {id}", "note": "n" * 100, "stock": id % 50}
    return {"id": id, "sku": f"{id:07}", "price": prices.get(id, "1.00")} | about


async def app(scope: Any, receive: Any, send: Any) -> None:
    """Each tenant's name is the number of its products."""
    body, id = (await receive()).get("body"), scope["path"].removeprefix("/products").strip("/")
    await asyncio.sleep(DELAY)
    answer: Any = {}
    if id.isdigit():
        if scope["method"] == "PATCH":
            prices[int(id)] = json.loads(body)["price"]
        answer = product(int(id))
    elif not id:
        query = {k: int(v[0]) for k, v in parse_qs(scope["query_string"].decode()).items()}
        total, start = int(dict(scope["headers"])[b"x-tenant-id"]), query.get("offset", 0)
        ids = range(start, min(start + query.get("limit", 25), total))
        answer = {"total": total, "items": [*map(product, ids)]}
    headers = [(b"content-type", b"application/json")]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body", "body": json.dumps(answer).encode()})
