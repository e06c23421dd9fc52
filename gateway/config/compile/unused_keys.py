"""Warns of a key that has no effect where it stands, which its author would never find out."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from msgspec import Struct, structs

from gateway.config.compile.bindings import names_operation
from gateway.config.compile.context import DomainContext
from gateway.config.diagnostics import Span
from gateway.config.format.actions import ActionDef, ConditionDef, ConfirmationDef
from gateway.config.format.approvals import ApprovalDef
from gateway.config.format.domain import LookupDef
from gateway.config.format.fields import DependencyDef, FieldDef, OptionsDef, ValidationDef
from gateway.config.format.operations import (
    DataSourceDef,
    JoinDef,
    MappingDef,
    OperationDef,
    OutputDef,
)
from gateway.config.format.tables import ColumnDef, FilterDef, TableDef
from gateway.config.format.views import BlockDef, BreadcrumbDef, ChartDef, FormDef, PageDef
from gateway.config.format.workflows import StepDef, TransitionDef, WorkflowDef
from gateway.field_types.table import TYPES

#: The mappings that hold an entry, from the domain inwards.
Above = tuple[Any, ...]

_PLACEHOLDER = re.compile(r"\{[A-Za-z_][\w.]*\}")
#: Texts that users read as they are written.
_LITERAL = ("name", "label", "title", "format", "confirm", "cancel", "success_message")
#: The exceptions, in which a frontend fills in placeholders.
_FILLED = {(BreadcrumbDef, "label")} | {
    (kind, "title")
    for kind in (PageDef, FormDef, BlockDef, ConfirmationDef, WorkflowDef, ApprovalDef)
}


class KeyScope(NamedTuple):
    kind: type
    keys: str
    has_effect: Callable[[Any, Above], object]
    #: Completes "it counts only".
    where: str


def runs_by_itself(step: StepDef) -> bool:
    is_call = step.type == "action" and bool(step.operation or step.command) and not step.form_id
    return is_call or step.type in ("system", "notification")


def _waits(step: StepDef, _: Above = ()) -> bool:
    return not runs_by_itself(step) and step.type != "terminal"


def _is_chosen(transition: TransitionDef, above: Above) -> bool:
    steps = [step for step in above[-1].steps if step.id == transition.from_]
    return all(map(_waits, steps)) and transition.event != "timeout"


def _is_list(_: object, above: Above) -> bool:
    return any(isinstance(each, TableDef | ChartDef) for each in above[-2:])


def _is_in_form(_: object, above: Above) -> bool:
    return any(isinstance(each, FormDef) for each in above)


def _has_magnitude(_: object, above: Above) -> bool:
    """Text may spell a number too."""
    type = TYPES[above[-1].type]
    return not (type.has_many or type.is_file or type.filter[0] in ("date_range", "boolean"))


def _of_type(*names: str) -> Callable[[Any, Above], bool]:
    return lambda entry, _: entry.type in names


_FETCHING = "items_path label_field value_field search_field ids_param by_id input pagination"
_CHOOSING = ("select", "multi_select", "reference")

# ruff: noqa: E501 (the table has one line for each rule)
SCOPES = [
    KeyScope(ActionDef, "command_id", _of_type("command", "confirm"), "with `type: command` or `confirm`"),
    KeyScope(ActionDef, "navigate_to", _of_type("navigate"), "with `type: navigate`"),
    KeyScope(ActionDef, "form_id", _of_type("form"), "with `type: form`"),
    KeyScope(ActionDef, "workflow_id", _of_type("workflow"), "with `type: workflow`"),
    KeyScope(ConditionDef, "value", lambda c, _: "empty" not in c.operator, "where it is compared"),
    KeyScope(DependencyDef, "value", lambda d, _: d.condition != "not_empty", "where it is compared"),
    KeyScope(FieldDef, "required default validation placeholder", _is_in_form, "in a form"),
    KeyScope(FieldDef, "lookup", lambda f, _: not TYPES[f.type].container, "on a list's `item`"),
    KeyScope(FieldDef, "decimals", lambda f, up: TYPES[f.type].is_number and _is_in_form(f, up), "for a number in a form"),
    *(KeyScope(kind, "time", lambda f, _: TYPES[f.type].is_dated, "with `type: date` or `datetime`") for kind in (FieldDef, ColumnDef)),
    *(KeyScope(kind, "currency_field", _of_type("currency"), "with `type: currency`") for kind in (FieldDef, ColumnDef)),
    KeyScope(ValidationDef, "min max", _has_magnitude, "for a number"),
    KeyScope(ValidationDef, "pattern", lambda _, up: not TYPES[up[-1].type].has_many, "for one value"),
    KeyScope(FilterDef, "lookup", lambda f, _: not f.options, "without `options`"),
    KeyScope(FilterDef, "options lookup", _of_type("text", *_CHOOSING), "on a filter with choices"),
    KeyScope(ColumnDef, "sort_as", lambda c, up: c.sortable or up[-1].default_sort == c.field, "on a `sortable` column"),
    KeyScope(TableDef, "sort_dir", lambda t, _: t.default_sort, "with `default_sort`"),
    KeyScope(DataSourceDef, "pagination", _is_list, "for a list"),
    KeyScope(MappingDef, "total_path", _is_list, "for a list"),
    KeyScope(JoinDef, "match pagination", lambda j, _: j.ids_param, "with `ids_param`"),
    KeyScope(OperationDef, "service_id", lambda o, _: o.operation_id, "with an `operation_id`"),
    KeyScope(OptionsDef, f"type {_FETCHING}", lambda o, _: names_operation(o), "with an operation"),
    KeyScope(LookupDef, f"{_FETCHING} cache", lambda o, _: o.operation, "with an operation"),
    KeyScope(OptionsDef, "by_id", lambda o, _: not o.ids_param, "without `ids_param`"),
    KeyScope(LookupDef, "by_id", lambda o, _: not o.ids_param, "without `ids_param`"),
    KeyScope(OutputDef, "success_message", lambda _, up: type(up[-1]) is not StepDef, "on a command"),
    KeyScope(StepDef, "form_id capabilities assignee exclude_starter", _waits, "where a person acts"),
    KeyScope(StepDef, "exclude_actors_of show remind_every", _waits, "where a person acts"),
    KeyScope(StepDef, "outcome", _of_type("terminal"), "on a terminal step"),
    KeyScope(StepDef, "input output", lambda s, _: s.operation or s.command, "with a call"),
    KeyScope(StepDef, "timeout", lambda s, _: s.type != "terminal", "on a step that is left again"),
    KeyScope(StepDef, "on_timeout", lambda s, up: s.timeout or up[-1].timeout, "with a `timeout`"),
    KeyScope(WorkflowDef, "on_timeout", lambda w, _: w.timeout, "with a `timeout`"),
    KeyScope(WorkflowDef, "unique", lambda w, _: w.subject, "with a `subject`"),
    KeyScope(TransitionDef, "guard label icon style requires message", _is_chosen, "where a person chooses it"),
    KeyScope(TransitionDef, "message", lambda t, _: t.condition or t.requires, "with `condition` or `requires`"),
]  # fmt: skip


def check_keys(context: DomainContext) -> None:
    if context.document.report.failed:  # what could not be read may be what a key is for
        return
    # An anchor may put one text in several places. It is enough that it counts in one of them.
    unused: dict[Span, tuple[str, str]] = {}
    used: list[tuple[object, str]] = []
    for entry, above in entries_of(context.domain):
        kind: type = type(entry)
        scopes, texts = _checks_for(kind)
        for name, default, own in scopes:
            if getattr(entry, name) not in (default, None):
                if lacking := next((s for s in own if not s.has_effect(entry, above)), None):
                    unused[context.at(entry, name, key=True)] = name, lacking.where
                else:
                    used.append((entry, name))
        for name in texts:
            if found := _PLACEHOLDER.search(getattr(entry, name) or ""):
                message = f"nothing fills in {found[0]} here, so users would read it as it is"
                hint = "placeholders work in titles, breadcrumbs, questions, routes and `params`"
                context.warning("unused-key", message, context.at(entry, name), hint)
    for entry, name in used if unused else ():
        unused.pop(context.at(entry, name, key=True), None)
    for at, (name, where) in unused.items():
        context.warning("unused-key", f"`{name}` has no effect here", at, f"it counts only {where}")


def entries_of(entry: Struct, above: Above = ()) -> Iterator[tuple[Any, Above]]:
    """Yield a mapping of a definition and each one inside it."""
    yield entry, above
    for value in structs.astuple(entry):
        parts = (
            value.values() if type(value) is dict else value if type(value) is tuple else [value]
        )
        for part in parts if value else ():
            if isinstance(part, Struct):
                yield from entries_of(part, (*above, entry))


@cache
def _checks_for(kind: type[Struct]) -> tuple[list[tuple[str, Any, list[KeyScope]]], list[str]]:
    """Return the keys that have scopes, each with its default, and those of literal texts."""
    keys = {key.name: key for key in structs.fields(kind)}
    fitting = [scope for scope in SCOPES if issubclass(kind, scope.kind)]
    own = {name: [scope for scope in fitting if name in scope.keys.split()] for name in keys}
    scopes = [(name, keys[name].default, found) for name, found in own.items() if found]
    return scopes, [name for name in _LITERAL if name in keys and (kind, name) not in _FILLED]
