"""A running or finished workflow. These structs are stored, so they change only by addition."""

from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from msgspec import Struct

Status = Literal["active", "completed", "failed", "cancelled"]

SYSTEM = "system"


class Actor(Struct, frozen=True):
    """On whose behalf automatic steps run. It is kept so that a repeat sends the same request."""

    subject: str = SYSTEM
    email: str | None = None
    roles: tuple[str, ...] = ()
    locale: str | None = None
    correlation_id: str = ""


class Problem(Struct, frozen=True):
    code: str
    message: str


class HistoryEntry(Struct, omit_defaults=True):
    event: str
    actor: str
    timestamp: datetime
    step_id: str | None = None
    #: The event that ended the step.
    outcome: str | None = None
    data: dict[str, Any] | None = None


class Instance(Struct, kw_only=True):
    id: UUID
    tenant_id: str
    partition_id: str | None
    workflow_id: str
    name: str
    #: The stored files that hold its definition.
    tree_id: str
    starter: str
    actor: Actor
    state: dict[str, Any]
    created_at: datetime
    updated_at: datetime
    status: Status = "active"
    step_id: str = ""
    step_name: str = ""
    #: Counts entries into steps. With the id, it is the idempotency key of the step's call.
    visit: int = 0
    #: Automatic steps since it last waited.
    streak: int = 0
    version: int = 0
    deadline: datetime | None = None
    #: When the gateway must look at it again: a timer, or the end of the running step's lease.
    due_at: datetime | None = None
    error: Problem | None = None
