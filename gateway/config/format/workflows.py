"""Processes of several steps."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field

from gateway.config.format.base import Duration, Entry, Id, Permission, Permissions, RuleIds
from gateway.config.format.operations import InputDef, OperationDef, OutputDef
from gateway.config.format.row_rules import RecordDef

StepType = Literal["human", "action", "approval", "wait", "system", "notification", "terminal"]


class AssigneeDef(Entry, frozen=True, kw_only=True):
    """Who may act on a step, among those who hold its permissions."""

    type: Literal["role", "user"]
    """Whether `value` names a role or a user."""
    value: str
    """A role, a subject id or an address; or `workflow.x` to read it from the instance."""


class StepDef(Entry, frozen=True, kw_only=True):
    """One state of a workflow."""

    id: Id
    """Unique within its workflow."""
    name: str
    """What users read."""
    type: StepType
    """`system` and `notification` run by themselves; `terminal` ends the instance."""
    capabilities: Permissions = ()
    form_id: Id | None = None
    """The fields that whoever acts may send."""
    operation: OperationDef | None = None
    command: Id | None = None
    """A command to run instead, with all its checks, as the person who last acted."""
    route_params: dict[str, Any] = {}
    """With `command`: an expression for each of its route's values."""
    input: InputDef | None = None
    """Builds the operation's request. With `command`, it has an expression for each input."""
    command_input: Annotated[
        dict[str, Any], Meta(extra={"written_as": "input", "beside": "command"})
    ] = {}
    output: OutputDef | None = None
    timeout: Duration | None = None
    """How long an instance may stay here."""
    on_timeout: Id | None = None
    """The step to go to then. A transition with the event `timeout` does the same."""
    assignee: AssigneeDef | None = None
    exclude_starter: bool = False
    """Keeps whoever started the instance from acting on this step."""


class TransitionDef(Entry, frozen=True, kw_only=True):
    """A way from one step to another. The first one that matches is taken."""

    from_: Id = field(name="from")
    """The step that it leaves."""
    to: Id
    """The step that it enters."""
    event: Id
    """What a user sends; or `completed`, `error`, `unknown` or `timeout`."""
    condition: str | None = None
    """A CEL expression over `workflow`, `input` and `context`, and after a failure `error`."""
    guard: Permission | None = None
    """A permission that it needs beyond the step's."""
    label: str | None = None
    """The button's text."""
    icon: str | None = None
    """A Material icon's name."""
    style: str | None = None
    """Free text for the frontend, such as `danger`."""


class WorkflowDef(Entry, frozen=True, kw_only=True):
    """A process that people and backends carry out in turn."""

    id: Id
    """Unique among all workflows."""
    name: str
    """What users read."""
    initial_step: Id
    """Where an instance starts."""
    steps: tuple[StepDef, ...]
    """Its steps."""
    transitions: tuple[TransitionDef, ...] = ()
    """The ways between them."""
    capabilities: Permissions = ()
    timeout: Duration | None = None
    """How long an instance may run."""
    on_timeout: Id | None = None
    """The step to go to then. Without it the instance fails."""
    record: RecordDef | None = None
    rules: RuleIds = None
    allow_if: str | None = None
    """As a command's, for starting it. `input` is the state that it starts with."""
    agents: bool = False
    """Whether starting it is offered as a tool under `GATEWAY_MCP`."""
