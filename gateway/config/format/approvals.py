"""A second person's word before a command is sent."""

from typing import Annotated

from msgspec import Meta

from gateway.config.format.base import Duration, Entry, Permission
from gateway.config.format.fields import FieldDef
from gateway.core.texts import Text


class ApprovalDef(Entry, frozen=True, kw_only=True):
    """Holds a command back until other people have approved it."""

    by: Annotated[tuple[Permission, ...], Meta(min_length=1)]
    """The permissions that an approver needs, all of them."""
    when: str | None = None
    """CEL as in `allow_if`. Approval is needed unless it is false, and always without it."""
    count: Annotated[int, Meta(ge=1, le=20)] = 1
    """How many different people must approve."""
    title: Text | None = None
    """What the request is called. It may name `{input.x}` and `{record.y}`."""
    show: tuple[FieldDef, ...] = ()
    """What approvers see of the record. Their approval holds only while these stay the same."""
    timeout: Duration | None = None
    """How long a request waits before it expires."""
    remind_every: Duration | None = None
    """How often its `waiting` event is published again."""


class BatchApprovalDef(Entry, frozen=True, kw_only=True):
    """Holds a whole batch back until other people have approved its plan."""

    by: Annotated[tuple[Permission, ...], Meta(min_length=1)]
    """The permissions that an approver needs, all of them."""
    when: str | None = None
    """CEL over `batch`, `input`, `record` and `context`. One row for which it holds is enough."""
    count: Annotated[int, Meta(ge=1, le=20)] = 1
    """How many different people must approve."""
    title: Text | None = None
    """What the request is called, before its numbers of rows."""
    timeout: Duration | None = None
    """How long a request waits before it expires."""
    remind_every: Duration | None = None
    """How often its `waiting` event is published again."""
