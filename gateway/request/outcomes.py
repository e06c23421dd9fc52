"""How commands and workflows tell of what they did, without knowing who listens."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any, NamedTuple, Protocol

from gateway.request.context import RequestContext


class Outcome(NamedTuple):
    tenant: str
    #: Such as `command.orders.cancel.succeeded`.
    key: str
    facts: dict[str, Any]
    #: What may be left out if it is too large.
    details: dict[str, Any]
    context: RequestContext


Add = Callable[[Outcome], Awaitable[None]]


class Publisher(Protocol):
    async def publish_after(self, outcome: Outcome) -> None:
        """Publish what has happened elsewhere, and so must not be reported as failed now."""

    def publishing_outcomes(self) -> AbstractAsyncContextManager[Add]:
        """Wrap a transaction, and publish its outcomes with it.

        What is added inside is published if that commits.
        """
