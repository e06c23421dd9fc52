"""Processes of several steps."""

from typing import Annotated, Any, Literal

from msgspec import Meta, field

from gateway.config.format.base import Duration, Entry, Id, Permission, Permissions, RuleIds
from gateway.config.format.fields import FieldDef
from gateway.config.format.operations import InputDef, OperationDef, OutputDef
from gateway.config.format.row_rules import RecordDef
from gateway.core.texts import Text

StepType = Literal["human", "action", "approval", "wait", "system", "notification", "terminal"]
Ending = Literal["success", "rejected", "failed"]


class AssigneeDef(Entry, frozen=True, kw_only=True):
    """Who may act on a step, among those who hold its permissions."""

    type: Literal["role", "user"]
    """Whether `value` names a role or a user."""
    value: str
    """A role, a subject id or an address; or `workflow.x` to read it from the instance."""


class SubjectDef(Entry, frozen=True, kw_only=True):
    """The record that an instance is about."""

    page_id: Id
    """The page that shows it, and lists its open instances."""
    id: Annotated[
        str, Meta(pattern=r"^(workflow|input)\.\S+$", extra={"hint": "write workflow.order_id"})
    ]
    """Where the state holds its id, such as `workflow.order_id`."""


class StepDef(Entry, frozen=True, kw_only=True):
    """One state of a workflow."""

    id: Id
    """Unique within its workflow."""
    name: Text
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
    exclude_actors_of: tuple[Id, ...] = ()
    """Keeps whoever has acted on these steps from acting on this one."""
    show: tuple[FieldDef, ...] = ()
    """What is shown of the record. A decision holds only while these stay the same."""
    remind_every: Duration | None = None
    """How often its `waiting` event is published again."""
    outcome: Ending | None = None
    """For a terminal step, how the instance has ended."""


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
    requires: tuple[str, ...] = ()
    """Fields of the step's form that must be filled in for it."""
    message: Text | None = None
    """What the user is told if its `condition` or `requires` is not met."""
    guard: Permission | None = None
    """A permission that it needs beyond the step's."""
    label: Text | None = None
    """The button's text."""
    icon: str | None = None
    """A Material icon's name."""
    style: str | None = None
    """Free text for the frontend, such as `danger`."""


class WorkflowDef(Entry, frozen=True, kw_only=True):
    """A process that people and backends carry out in turn."""

    id: Id
    """Unique among all workflows."""
    name: Text
    """What users read."""
    initial_step: Id
    """Where an instance starts."""
    steps: tuple[StepDef, ...]
    """Its steps."""
    transitions: tuple[TransitionDef, ...] = ()
    """The ways between them."""
    capabilities: Permissions = ()
    title: Text | None = None
    """What an instance is called. It may name `{workflow.x}` and `{record.y}`."""
    start_form: Id | None = None
    """The form that whoever starts it fills in."""
    subject: SubjectDef | None = None
    unique: bool = False
    """Whether a `subject` can have only one open instance."""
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
