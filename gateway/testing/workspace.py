"""What a test does with an extension. Each method is a request to the gateway's own API."""

import copy
import time
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote
from uuid import uuid4

import msgspec

from gateway.config.extensions.reading import checked_package
from gateway.config.reading.directory import read_folder
from gateway.core.json import as_text, decode, encode
from gateway.extensions.events.jobs import queue_of
from gateway.extensions.lifecycle.service import ChangeRequest
from gateway.extensions.lifecycle.transition import Actor
from gateway.identity import workspaces
from gateway.request.context import User
from gateway.sdk import Event, Failure
from gateway.store import jobs
from gateway.testing.host import EVERYTHING, RunningGateway

_PATIENCE_SECONDS = 30
# It hears events as any other extension would.
_WITNESS = {
    "manifest.yaml": b"""
apiVersion: gateway/v1
metadata: {key: pytest-witness, name: Witness, version: 1.0.0}
runtime: {type: python, module: witness}
models:
  - key: Heard
    table: pytest_witness
    columns: [{name: id, type: text, primary_key: true}, {name: event, type: json}]
contributions: {subscriptions: [{event: "*"}]}
""",
    "backend/witness.py": b"""
from gateway.sdk import on_event

@on_event("*")
async def note(event, context):
    sql = "INSERT INTO pytest_witness VALUES ($1, $2) ON CONFLICT DO NOTHING"
    await context.db.execute(sql, event.id, event)
""",
}


class TrialWorkspace:
    """A refused request raises `Failure`, with the error's code, message and status."""

    def __init__(self, host: RunningGateway) -> None:
        self.key = f"test-{uuid4().hex[:12]}"
        self._host = host
        self._roles: tuple[str, ...] = (EVERYTHING,)
        self._url = f"/api/workspaces/{self.key}"
        self.request("POST", "/api/admin/workspaces", {"key": self.key, "name": self.key})
        self._install(_WITNESS, {})

    def install(self, directory: str | PathLike[str], **settings: Any) -> None:
        """Install the extension whose manifest is in `directory`, or upgrade to it."""
        self._install(read_folder(Path(directory)), settings)

    def as_role(self, *roles: str) -> Self:
        """Return this workspace for a member who has only these of the extensions' roles."""
        member = copy.copy(self)
        member._roles = roles
        return member

    def call(self, capability: str, input: Any = None) -> Any:
        return self.request("POST", f"{self._url}/capabilities/{capability}", input)

    def publish(self, event_key: str, payload: Any = None) -> None:
        """Publish an event, and wait until it and those that it causes have been handled."""
        event = {"eventKey": event_key, "payload": {} if payload is None else payload}
        self.request("POST", f"{self._url}/events/publish", event)
        self.settle()

    def create(self, table: str, /, **columns: Any) -> Any:
        return self.request("POST", self._table(table), columns)

    def update(self, table: str, id: Any, /, **columns: Any) -> Any:
        return self.request("PUT", f"{self._table(table)}/{quote(str(id))}", columns)

    def act(self, table: str, id: Any, action: str, /, **fields: Any) -> Any:
        url = f"{self._table(table)}/{quote(str(id))}/actions/{action}"
        return self.request("POST", url, fields)

    def records(self, table: str, /, **filters: Any) -> list[dict[str, Any]]:
        """Return all records of a table, once every event has been handled."""
        self.settle()
        query = "".join(f"&{name}={quote(as_text(v))}" for name, v in filters.items())
        return self._every(f"{self._table(table)}?page_size=200{query}")

    def events(self, event_key: str | None = None) -> list[Event]:
        """Return what has been published, the oldest first."""
        rows = self.as_role(EVERYTHING).records("pytest_witness")
        heard = [msgspec.convert(row["event"], Event) for row in rows]
        wanted = (event for event in heard if event_key in (None, event.event_key))
        return sorted(wanted, key=lambda event: event.occurred_at)

    def dead_letters(self) -> list[dict[str, Any]]:
        """Return the events that a handler did not take. In tests there is no second attempt."""
        self.settle()
        return self._every(f"/api/admin/workspaces/{self.key}/dead-letters?page_size=200")

    def settle(self) -> None:
        routing_table = self._host.services.extensions.registry.find(self.key)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        queues = (
            [queue_of(each) for each in routing_table.enabled.values()] if routing_table else []
        )
        while self._host.portal.call(jobs.count, queues, 1):
            if time.monotonic() > deadline:
                raise TimeoutError(f"events are still undelivered after {_PATIENCE_SECONDS} s")
            time.sleep(0.01)

    def request(self, method: str, path: str, json: Any = None) -> Any:
        """Call any other route, such as `/ui/navigation`.

        Whatever the roles, `/api/admin` is open.
        """
        user = User(subject="tester", tenant=self.key, roles=self._roles, admin=True)
        headers = {
            "authorization": f"Bearer {self._host.services.identity.signer.user_token(user, 60)}"
        }
        content = None if json is None else encode(json)
        send = partial(self._host.client.request, method, path, headers=headers, content=content)
        response = self._host.portal.call(send)
        answer = decode(response.content or b"null")
        if response.is_error:
            error = answer["error"]
            message = "; ".join(
                [error["message"], *(d["message"] for d in error.get("details", ()))]
            )
            raise Failure(error["code"], message, status=response.status_code)
        return answer

    def _install(self, files: dict[str, bytes], settings: dict[str, Any]) -> None:
        services, call = self._host.services, self._host.portal.call
        package = checked_package(files, "package", services.settings.limits)
        routing_table, lifecycle = (
            services.extensions.registry.find(self.key),
            services.extensions.lifecycle,
        )
        change = (
            lifecycle.upgrade
            if routing_table and package.key in routing_table.enabled
            else lifecycle.install
        )
        outcome = call(
            change,
            ChangeRequest(call(workspaces.find, self.key), Actor("tester")),
            package,
            settings,
        )
        if outcome.failure:
            raise Failure(outcome.failure.code, outcome.failure.message)
        if outcome.installation and not outcome.installation.enabled:
            raise Failure("MISSING_CONFIG", "Give its required settings as keyword arguments")

    def _table(self, table: str) -> str:
        routing_table = self._host.services.extensions.registry.find(self.key)
        for key, deployment in routing_table.enabled.items() if routing_table else ():
            if table in deployment.package.models:
                return f"{self._url}/data/{key}/{table}"
        raise LookupError(f"no installed extension has the table {table}")

    def _every(self, url: str) -> list[Any]:
        items: list[Any] = []
        while more := self.request("GET", f"{url}&page={len(items) // 200 + 1}")["items"]:
            items += more
            if len(more) < 200:
                break
        return items
