"""What is asked of the write path, by a command's caller, a workflow's step or a batch's row."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import Any

from msgspec import Struct

from gateway.config.compiled import Command
from gateway.config.guards import Guard
from gateway.request.context import RequestContext
from gateway.writes.guards import Records
from gateway.writes.inputs.controls import Zones
from gateway.writes.inputs.conversion import Conversion


class CommandRequest(Struct, forbid_unknown_fields=True):
    input: dict[str, Any] | None = None
    route_params: dict[str, Any] | None = None
    idempotency_key: str | None = None
    #: The values that the form loaded. With them, a PUT or PATCH writes only what was changed.
    original: dict[str, Any] | None = None
    #: The form that was filled in, where several send to the command.
    form_id: str | None = None


class StartGuard(Struct, frozen=True):
    """A workflow's own guard, with the state as its reads and its condition take it."""

    guard: Guard
    #: The starter's.
    context: RequestContext
    state: dict[str, Any]
    judged: dict[str, Any]


class SeenRecord(Struct, frozen=True):
    """The record on which a person has decided, which must still be as they saw it."""

    guard: Guard
    #: Holds the guard's keys.
    state: dict[str, Any]
    #: The language in which they have read it.
    locale: str | None
    #: Raises if the records have changed.
    compare: Callable[[Records], None]


class StepOrigin(Struct, frozen=True, kw_only=True):
    """The step of a workflow's instance that orders a write."""

    instance_id: str
    workflow_id: str
    step_id: str
    #: Tells this version of the workflow from others.
    definition_id: str
    #: Equal for two visits of the step that send the same values.
    fingerprint: str
    zones: Zones
    #: Raises if the instance has moved on. It runs in the transaction that precedes the call.
    fence: Callable[[], Awaitable[None]]
    timeout: float | None = None
    #: Set for a step that has an operation of its own, and so no command's forms.
    conversion: Conversion | None = None
    #: Set if the guard of the workflow's start must still hold for this write.
    start: StartGuard | None = None
    seen: SeenRecord | None = None
    #: Whether enough people have approved this very request.
    is_approved: bool = False


class RowOrigin(Struct, frozen=True, kw_only=True):
    """The row of a batch that orders a write."""

    batch_id: str
    #: Lasts from before the fence until the answer, and bounds the batch's writes at once.
    turn: Callable[[], AbstractAsyncContextManager[None]]
    #: Marks the row as sent, or raises if it must not be. It runs as a step's `fence` does.
    fence: Callable[[], Awaitable[None]]
    seen: SeenRecord | None = None
    is_approved: bool = False


class Order(Struct, frozen=True):
    context: RequestContext
    command: Command
    request: CommandRequest
    key: str | None = None
    step: StepOrigin | None = None
    row: RowOrigin | None = None

    @property
    def origin(self) -> StepOrigin | RowOrigin | None:
        return self.step or self.row

    @property
    def is_approved(self) -> bool:
        return self.origin is not None and self.origin.is_approved

    @property
    def is_command(self) -> bool:
        """Tell whether a command of the definitions runs, be it for a step."""
        return self.step is None or self.step.conversion is None
