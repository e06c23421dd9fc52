"""What the engine needs of batches, which are built on it."""

from typing import Protocol

from gateway.request.context import RequestContext
from gateway.workflows.instance import Instance


class HeldBatches(Protocol):
    async def follow(self, instance: Instance) -> None:
        """Move a batch along with its request, in the transaction that stores that."""

    async def require_approvable(self, context: RequestContext, instance: Instance) -> None:
        """Refuse a user who cannot see all that the batch would do."""
