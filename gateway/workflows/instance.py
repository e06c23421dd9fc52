"""A running or finished workflow. These structs are stored, so they change only by addition."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import Any, Literal, Self
from uuid import UUID

from msgspec import Struct

from gateway.config.format.workflows import Ending
from gateway.config.guards import Guard
from gateway.core import json
from gateway.core.paths import Path, dotted
from gateway.core.texts import Text
from gateway.writes.caller import Caller, zone_named

Status = Literal["active", "completed", "failed", "cancelled"]

#: The event in the history that holds a comment.
COMMENTED = "commented"

_LARGEST_KEY = 16 * 1024


class Problem(Struct, frozen=True, omit_defaults=True):
    code: str
    message: Text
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


#: What is shown of each record, by the text of the values that find it and then by name.
Sight = dict[str, dict[str, Any]]


class Sighting(Struct, frozen=True):
    """The record as the person who last decided has seen it."""

    step_id: str
    sight: Sight
    #: Whether the write that the decision leads to is still to come.
    is_binding: bool = True
    #: That write's step, once it has been tried and has failed.
    tried_at: str | None = None


class Approval(Struct, frozen=True):
    caller: Caller
    #: Tells the state of the record that it was given for.
    seen: str | None
    #: A batch's request has a step for each approval.
    step_id: str | None = None


class Subject(Struct, frozen=True):
    """A record that an instance is about."""

    id: str
    #: Those that its address has before its own.
    parent_ids: tuple[str, ...] = ()
    name: str | None = None


class HeldCommand(Struct, frozen=True, kw_only=True):
    """A command that waits for approval. What it would send is sealed, and not in here."""

    requester: Caller
    #: Changes with anything in the definitions that would make another request of the same input.
    wiring: str
    form_id: str | None = None
    #: The values that find its record, by the name of each key.
    keys: dict[str, Any] = {}
    #: Of an edit, the former value at each place that it changes.
    former: list[tuple[Path, Any]] | None = None
    #: The names of its files.
    files: tuple[str, ...] = ()
    #: What the command has answered, which is for the requester alone.
    answer: dict[str, Any] | None = None


class HistoryEntry(Struct, omit_defaults=True):
    event: str
    actor: str
    timestamp: datetime
    step_id: str | None = None
    #: The event that ended the step.
    outcome: str | None = None
    data: dict[str, Any] | None = None
    #: The actor's address, where their id is something else.
    actor_name: str | None = None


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
    #: It holds no value that is hidden from anybody.
    title: str | None = None
    starter_name: str | None = None
    outcome: Ending | None = None
    subjects: tuple[Subject, ...] = ()
    held: HeldCommand | None = None
    #: Keeps `seen` from giving away a value that is hidden from its reader.
    salt: str = ""
    #: The record as it was at the start.
    first_sight: Sight | None = None
    sighting: Sighting | None = None
    approvals: tuple[Approval, ...] = ()
    #: Who has acted on each step.
    actors: dict[str, list[str]] = {}
    #: The last step on which a person has acted, or empty. Earlier releases did not note it.
    decided_at: str | None = None
    #: Whether an automatic step has failed, and somebody is yet to deal with that.
    is_stuck: bool = False
    is_given_up: bool = False
    #: Whether it follows another definition than the one that it started with.
    is_moved: bool = False
    remind_at: datetime | None = None
    #: The starter's, in which the record is read for all, since a backend may translate it.
    locale: str | None = None
    #: Whether the passwords in its state are stored apart from it.
    is_sealed: bool = False
    #: The batch that waits for it to end.
    batch_id: UUID | None = None

    @property
    def is_open(self) -> bool:
        return self.status == "active" or self.is_stuck

    @property
    def is_over(self) -> bool:
        """Tell whether nobody can take it up again."""
        return self.status in ("completed", "cancelled") or self.is_given_up

    @property
    def keyed_state(self) -> dict[str, Any]:
        """Return what its record is found by."""
        return self.held.keys if self.held else self.state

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
    title: str | None = None
    starter_name: str | None = None
    outcome: Ending | None = None
    is_stuck: bool = False
    batch_id: UUID | None = None

    @classmethod
    def of(cls, instance: Instance, key_names: Iterable[str]) -> Self:
        facts = {name: getattr(instance, name) for name in cls.__struct_fields__ if name != "keys"}
        keys = {name: instance.keyed_state.get(name) for name in key_names}
        fitting = {n: v if len(json.encode(v)) <= _LARGEST_KEY else None for n, v in keys.items()}
        return cls(**facts, keys=fitting)


def key_names(guard: Guard | None) -> set[str]:
    return {given.path[0] for key in (guard.keys if guard else ()) for given in key.given}
