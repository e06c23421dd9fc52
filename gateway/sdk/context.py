"""What a handler is given: where it runs, for whom, and the means to act there."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from msgspec import Struct

from gateway.core import json as exact_json
from gateway.sdk.hooks import Database


@dataclass(frozen=True)
class Fetched:
    """An HTTP answer. A redirect is one too, since none is followed."""

    status: int
    content: bytes

    def json(self) -> Any:
        return exact_json.decode(self.content)


class Host(Protocol):
    async def ask(self, method: str, *arguments: Any) -> Any: ...


class ExtensionContext(Struct, kw_only=True):
    """A method that the gateway refuses raises `Failure`, with the refusal's code."""

    #: The extension's own tables. Its writes and its events commit together, when it returns.
    db: Database
    extension: str
    version: str
    workspace: str
    #: What an `organization_id` column takes.
    workspace_id: str
    #: A user's subject, or `extension:<key>`.
    actor: str
    correlation_id: str
    settings: Mapping[str, Any]
    host: Host

    def __repr__(self) -> str:
        """Show the context without its settings, which may be secret."""
        return f"<ExtensionContext of {self.extension} {self.version} in {self.workspace}>"

    async def emit(self, event_key: str, payload: Any = None) -> str:
        """Publish an event if the handler succeeds, and return its id. Needs `event:emit`."""
        return str(await self.host.ask("emit", event_key, exact_json.encode(payload)))

    async def invoke(self, capability: str, input: Any = None) -> Any:
        """Call a capability, in a transaction of its own. Needs `capability:invoke`."""
        content = exact_json.encode({} if input is None else input)
        return exact_json.decode(await self.host.ask("invoke", capability, content))

    async def fetch(
        self,
        url: str,
        method: str = "GET",
        json: Any = None,
        headers: Mapping[str, str] | None = None,
    ) -> Fetched:
        """Make an HTTP request to a public address. Needs `http:fetch`."""
        content = b"" if json is None else exact_json.encode(json)
        return Fetched(*await self.host.ask("fetch", url, method, content, dict(headers or {})))
