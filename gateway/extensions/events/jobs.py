"""An event on its way to one subscriber, as it is stored. The struct changes only by addition."""

import random
from typing import Self
from uuid import UUID

import msgspec
from msgspec import Raw, Struct

from gateway.config.extensions.provided import HandlerRef
from gateway.extensions.deployments import Deployment

#: A queue's name is this and an installation's id in hex.
QUEUE = "event:"
#: The queue of mail and chat messages, and what stands for their extension. No key can spell it.
NOTIFICATION_QUEUE, NOTIFICATIONS = "notification", "(notifications)"

_LONGEST_BACKOFF = 3600


class Delivery(Struct, frozen=True, kw_only=True):
    #: A notification has a `tenant` instead, which need not be a workspace.
    workspace_id: UUID | None
    tenant: str | None = None
    extension: str
    target: HandlerRef
    event_id: str
    event_key: str
    actor: str
    correlation_id: str
    #: How many calls and events led to it.
    depth: int
    #: In seconds since the epoch.
    published_at: float
    #: What the subscriber receives.
    event: Raw
    #: The extension's other subscriptions that got this event first. A function gets it once.
    after: tuple[HandlerRef, ...] = ()

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        return msgspec.json.decode(payload, type=cls)

    def encode(self) -> bytes:
        return msgspec.json.encode(self)


def queue_of(deployment: Deployment) -> str:
    return QUEUE + deployment.installation.id.hex


def backoff(first: float, attempt: int) -> float:
    """Return how long to wait after this attempt has failed."""
    return min(first * 2.0 ** min(attempt - 1, 40) * random.uniform(1, 1.25), _LONGEST_BACKOFF)
