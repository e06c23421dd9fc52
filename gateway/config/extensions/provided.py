"""What of an extension can be called: its capabilities, subscriptions and row actions."""

from collections.abc import Iterator
from typing import Any, Literal

from msgspec import Struct

from gateway.config.format.contributions import RowActionDef, SubscriptionDef
from gateway.config.format.manifests import Manifest, ProvidesDef


class HandlerRef(Struct, frozen=True):
    """One handler, in terms that every runtime can look up."""

    kind: Literal["capability", "event", "action"]
    #: The capability's key, the subscription's pattern or the action's key.
    name: str
    function: str | None = None
    url: str | None = None

    def __str__(self) -> str:
        return f"the {'handler of' if self.kind == 'event' else self.kind} {self.name}"


def target(provided: ProvidesDef | SubscriptionDef | RowActionDef) -> HandlerRef:
    function, url = provided.handler.function, provided.handler.url
    if isinstance(provided, SubscriptionDef):
        return HandlerRef("event", provided.event, function, url)
    return HandlerRef(
        "capability" if isinstance(provided, ProvidesDef) else "action", provided.key, function, url
    )


def provided_by(manifest: Manifest) -> Iterator[tuple[Any, HandlerRef]]:
    contributions = manifest.contributions
    found: list[Any] = [*manifest.provides, *contributions.subscriptions, *contributions.actions]
    for provided in found:
        yield provided, target(provided)
