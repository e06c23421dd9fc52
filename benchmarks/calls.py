"""Counts the Python calls of one request for page data. Unlike a rate, that has no noise.

With `--list` it prints them. A coroutine counts once, however often it is resumed.
"""

import asyncio
import os
import sys
from collections import Counter
from pathlib import Path
from types import FrameType
from typing import Any

import orders
import rig
import uvloop

from gateway.api.asgi import AsgiApp
from gateway.app import create_app
from gateway.settings import Settings, load

QUERY = b"page=2&page_size=25&sort=total_amount&sort_dir=desc&status=pending"
REQUESTS = {
    "A plain page": ("/ui/pages/d0.list/data", b"page=1&page_size=25"),
    "A page that is sorted and filtered": ("/ui/pages/d0.list/data", QUERY),
    "A page with one batch join": ("/ui/pages/joined/data", b"page=1&page_size=25"),
}


async def ask(app: AsgiApp, token: str, path: str, query: bytes) -> None:
    headers = [(b"host", b"gateway"), (b"authorization", f"Bearer {token}".encode())]
    scope = {"type": "http", "method": "GET", "path": path, "query_string": query}

    async def send(message: dict[str, Any]) -> None:
        if message.get("status", 200) != 200:
            sys.exit(f"{path} answered {message['status']}")

    await app(scope | {"headers": headers}, asyncio.Future, send)


async def calls_of(app: AsgiApp, token: str, path: str, query: bytes) -> Counter[str]:
    calls: Counter[str] = Counter()
    frames: set[FrameType] = set()

    def count(frame: FrameType, event: str, _: Any) -> None:
        if event == "call" and frame.f_code.co_filename != __file__ and frame not in frames:
            frames.add(frame)
            calls[f"{Path(frame.f_code.co_filename).name} {frame.f_code.co_qualname}"] += 1

    sys.setprofile(count)
    await ask(app, token, path, query)
    sys.setprofile(None)
    return calls


async def measure(settings: Settings, token: str) -> None:
    async with (app := create_app(settings)).running():
        for name, request in REQUESTS.items():
            # The first requests fill caches, and a timer may fire during any.
            calls = min(
                [await calls_of(app, token, *request) for _ in range(20)], key=Counter.total
            )
            print(f"{name}: {calls.total()} calls")
            for function, times in calls.items() if "--list" in sys.argv else ():
                print(f"{times:5} {function}")


def main() -> None:
    with rig.scratch() as (directory, database), orders.backend(directory) as backend:
        orders.write_configuration(config := directory / "config", 1)
        os.environ.update(backend.variables, GATEWAY_SECRET_KEY=rig.SECRET)
        settings = load(Settings, config=config, data_dir=directory, database_url=database)
        with Path(os.devnull).open("w") as sys.stderr:
            uvloop.run(measure(settings, backend.token))


if __name__ == "__main__":
    main()
