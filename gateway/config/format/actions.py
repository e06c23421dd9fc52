"""Buttons."""

from typing import Literal

from gateway.config.format.approvals import BatchApprovalDef
from gateway.config.format.base import Entry, Id, Permissions, Value
from gateway.core.texts import Text


class ConfirmationDef(Entry, frozen=True, kw_only=True, omit_defaults=True):
    """A question before an action runs. `{field}` stands for the row's value."""

    title: Text
    """The dialog's heading."""
    message: Text
    """Its text."""
    confirm: Text | None = None
    """The label of the button that goes on."""
    cancel: Text | None = None
    """The label of the button that stops."""
    style: str | None = None
    """Free text for the frontend, such as `danger`."""


class ConditionDef(Entry, frozen=True, kw_only=True):
    """Makes an action depend on the row. The frontend evaluates it."""

    field: str
    """The row's field."""
    operator: Literal["eq", "neq", "in", "not_in", "gte", "lte", "empty", "not_empty"]
    """How to compare."""
    value: Value = None
    """For `in` and `not_in`, a list or comma-separated text."""
    effect: Literal["show", "hide", "enable", "disable"] = "show"
    """What happens while it holds."""


class ActionDef(Entry, frozen=True, kw_only=True):
    """A button. It is shown only to users who may also use what it leads to."""

    id: Id
    """Unique within its list."""
    label: Text
    """The button's text."""
    type: Literal["command", "confirm", "navigate", "form", "workflow"]
    """What it does."""
    command_id: Id | None = None
    """For `command` and `confirm`."""
    navigate_to: str | None = None
    """For `navigate`: a path with placeholders."""
    form_id: Id | None = None
    """For `form`."""
    workflow_id: Id | None = None
    """For `workflow`."""
    icon: str | None = None
    """A Material icon's name."""
    style: str | None = None
    """Free text for the frontend, such as `danger`."""
    capabilities: Permissions = ()
    params: dict[str, Value] = {}
    """The input to send. `{field}` stands for the row's value."""
    confirmation: ConfirmationDef | None = None
    conditions: tuple[ConditionDef, ...] = ()
    """Conditions on the row."""
    each: bool = False
    """For a bulk action: runs its command once for every selected row, as a row's action would."""
    all_matching: bool = False
    """With `each`: whether it can also run for all rows that match the table's filters."""
    approval: BatchApprovalDef | None = None
