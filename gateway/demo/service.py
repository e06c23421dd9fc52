"""What the demo backends share: routing, and a set of records for each tenant."""

import re
import threading
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from gateway.demo.server import Reply, Request

Row = dict[str, Any]


class Refused(Exception):
    def __init__(self, status: int, code: str, message: str) -> None:
        self.reply = Reply({"error": {"code": code, "message": message}}, status)


class DemoService:
    #: Handlers by `METHOD /path`, where `{}` stands for a segment that the handler is given.
    routes: dict[str, Callable[..., Reply]]

    def __init__(self, seed: Callable[[], dict[str, Row]]) -> None:
        self._tenants: defaultdict[str, dict[str, Row]] = defaultdict(seed)
        self._lock = threading.Lock()

    def __call__(self, request: Request) -> Reply:
        for route, handler in self.routes.items():
            pattern = route.replace("{}", "([^/]+)")
            if match := re.fullmatch(pattern, f"{request.method} {request.path}"):
                try:
                    with self._lock:
                        return handler(request, *map(unquote, match.groups()))
                except Refused as refusal:
                    return refusal.reply
                except (ValueError, LookupError) as error:
                    return Refused(400, "BAD_REQUEST", repr(error)).reply
        return Refused(404, "NO_ROUTE", request.path).reply

    def records(self, request: Request) -> dict[str, Row]:
        return self._tenants[request.headers.get("x-tenant-id", "")]

    def record(self, request: Request, id: str) -> Row:
        if id not in self.records(request):
            raise Refused(404, "NOT_FOUND", f"no record {id}")
        return self.records(request)[id]


def mentioning(rows: dict[str, Row], text: str, *fields: str) -> list[Row]:
    return [row for row in rows.values() if any(text.lower() in row[f].lower() for f in fields)]


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
