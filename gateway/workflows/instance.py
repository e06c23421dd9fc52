"""A running or finished workflow. These structs are stored, so they change only by addition."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import Any, Literal, Self
from uuid import UUID

from msgspec import Struct

from gateway.config.guards import Guard
from gateway.core import json
from gateway.core.paths import Path, dotted
from gateway.writes.caller import Caller, zone_named

Status = Literal["active", "completed", "failed", "cancelled"]

_LARGEST_KEY = 16 * 1024


class Problem(Struct, frozen=True, omit_defaults=True):
    code: str
    message: str
    #: Present if the step's write may have gone through.
    outcome: Literal["unknown"] | None = None


class Doubt(Struct, frozen=True, kw_only=True):
    """A step's write whose outcome is unknown. While it stands, the step makes no new one."""

    #: A repeat, where that is safe, has the same key and the same caller.
    key: str
    caller: Caller
    problem: Problem
    status: int
    #: Whether the step has left by its `unknown` transition, so that a person is asked.
    is_asked: bool = False
    #: Whether the person who last acted has chosen to have it sent again.
    is_waived: bool = False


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
    #: On whose behalf automatic steps run. After a timer, that is nobody.
    actor: Caller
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
    #: Who acted last, while `actor` is nobody.
    last_person: Caller | None = None
    #: The time zone of whoever entered each value, by its path. The starter's is at "".
    zones: dict[str, str | None] = {}
    #: By step.
    doubts: dict[str, Doubt] = {}
    #: The last visit whose call is put on record before it is sent. Earlier releases did not.
    recorded_visit: int = 0
    #: The last visit whose call has succeeded.
    done_visit: int = 0
    #: Tells a repeat of its start from another request with the same idempotency key.
    start_digest: str | None = None

    @property
    def write_key(self) -> str:
        doubt = self.doubts.get(self.step_id)
        return doubt.key if doubt else f"{self.id}:{self.visit}"

    def zone_at(self, path: Path) -> tzinfo:
        places = (dotted(path[:end]) for end in range(len(path), -1, -1))
        return zone_named(next((self.zones[at] for at in places if at in self.zones), None))


class Summary(Struct, frozen=True, kw_only=True):
    """What a list needs of an instance. Its size does not depend on the state."""

    id: UUID
    version: int
    tenant_id: str
    workflow_id: str
    tree_id: str
    name: str
    status: Status
    step_id: str
    step_name: str
    starter: str
    created_at: datetime
    updated_at: datetime
    #: The members of the state that find its record. One that is too large for that is null.
    keys: dict[str, Any]

    @classmethod
    def of(cls, instance: Instance, key_names: Iterable[str]) -> Self:
        facts = {name: getattr(instance, name) for name in cls.__struct_fields__ if name != "keys"}
        keys = {name: instance.state.get(name) for name in key_names}
        fitting = {n: v if len(json.encode(v)) <= _LARGEST_KEY else None for n, v in keys.items()}
        return cls(**facts, keys=fitting)


def key_names(guard: Guard | None) -> set[str]:
    return {given.path[0] for key in (guard.keys if guard else ()) for given in key.given}
