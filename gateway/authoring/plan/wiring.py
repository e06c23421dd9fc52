"""Which backends change, and what is bound to them."""

import re
from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from gateway.authoring.checking import written_services
from gateway.config.compiled import Step
from gateway.config.format.workflows import StepDef, WorkflowDef
from gateway.config.snapshot import Snapshot
from gateway.config.uses import OperationUse
from gateway.core import durations, json
from gateway.core.limits import Limits

_SECRET_KEYS = (
    "auth.value", "auth.client_secret", "auth.username", "auth.password",
    "tls.ca", "tls.certificate", "tls.key",
)  # fmt: skip
_BARE_VARIABLE = re.compile(r"(Bearer |Basic )?\$\{\w+\}")


class Change(Struct, frozen=True):
    kind: str
    id: str
    #: A service's key; for a binding, `operation` or `mapping`; or a key of a workflow or step.
    what: str
    before: str | None = None
    after: str | None = None


def backend_changes(base: Snapshot, head: Snapshot, limits: Limits) -> list[Change]:
    before, after = _settings(base, limits), _settings(head, limits)
    return [
        Change(
            "service",
            id,
            key,
            _shown(key, before.get((id, key))),
            _shown(key, after.get((id, key))),
        )
        for id, key in sorted(before.keys() | after.keys())
        if before.get((id, key)) != after.get((id, key))
    ]


def _settings(snapshot: Snapshot, limits: Limits) -> dict[tuple[str, str], str]:
    """Return the settings as written, since a reviewer must see that another variable is read."""
    settings: dict[tuple[str, str], str] = {}
    written = written_services(snapshot.tree, limits)
    for id, service in snapshot.services.items():
        settings |= {(id, key): value for key, value in _flat(written[id])}
        contents = [snapshot.tree.files[file] for file in sorted(service.spec.files.files)]
        settings[id, "spec content"] = json.digest(contents)[:8]
    return settings


def _flat(value: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    if not isinstance(value, dict):
        yield prefix.rstrip("."), json.as_text(value)
        return
    for key, member in value.items():
        if not key.startswith("x-"):
            yield from _flat(member, f"{prefix}{key}.")


def _shown(key: str, value: str | None) -> str | None:
    is_secret = value is not None and key in _SECRET_KEYS and not _BARE_VARIABLE.fullmatch(value)
    return "(a secret)" if is_secret else value


def binding_changes(base: Snapshot, head: Snapshot) -> list[Change]:
    before, after = _bindings(base), _bindings(head)
    changes = []
    for thing in sorted(before.keys() | after.keys()):
        old, new = before.get(thing, (None, None)), after.get(thing, (None, None))
        if old[0] != new[0]:
            changes.append(Change(*thing, "operation", old[0], new[0]))
        elif old != new:
            changes.append(Change(*thing, "mapping"))
    old_rules, new_rules = _controls(base), _controls(head)
    return changes + [
        Change(*key, old_rules[key] or None, new_rules[key] or None)
        for key in sorted(old_rules.keys() & new_rules.keys())
        if old_rules[key] != new_rules[key]
    ]


def _controls(snapshot: Snapshot) -> dict[tuple[str, str, str], str]:
    """Return what decides, beyond roles, what a step writes, who acts and where it leads."""
    controls: dict[tuple[str, str, str], str] = {}
    for id, command in snapshot.commands.items():
        controls["command", id, "edit"] = command.edit or ""
        controls["command", id, "agents"] = json.as_text(command.source.agents)
    for page in snapshot.views:
        if table := page.table:
            controls["table", page.source.id, "search"] = ", ".join(table.to_search.permissions)
            for action in (action.source for action in table.bulk_actions):
                key = ("action", f"{page.source.id}/{action.id}", "each")
                controls[key] = json.as_text(action.each)
    for id, form in snapshot.forms.items():
        for field in (field.source for field in form.fields):
            controls["field", f"{id}/{field.field}", "default"] = json.as_text(field.default)
    for id, workflow in snapshot.workflows.items():
        own = {"initial_step": workflow.source.initial_step} | _deadline(workflow.source)
        own["agents"] = json.as_text(workflow.source.agents)
        controls |= {("workflow", id, what): value for what, value in own.items()}
        for name, step in workflow.steps.items():
            controls |= {("step", f"{id}/{name}", what): v for what, v in _rules(step).items()}
    return controls


def _rules(step: Step) -> dict[str, str]:
    source, assignee = step.source, step.source.assignee
    return _deadline(source) | {
        "type": source.type,
        "command": source.command or "",
        "assignee": f"{assignee.type} {assignee.value}" if assignee else "",
        "exclude_starter": json.as_text(source.exclude_starter),
        "transitions": "; ".join(
            f"{t.event} to {t.to}"
            + (f" if {t.condition}" if t.condition else "")
            + (f" with {t.guard}" if t.guard else "")
            for t in (transition.source for transition in step.transitions)
        ),
    }


def _deadline(source: StepDef | WorkflowDef) -> dict[str, str]:
    timeout = durations.written(source.timeout) if source.timeout else ""
    return {"timeout": timeout, "on_timeout": source.on_timeout or ""}


def _bindings(snapshot: Snapshot) -> dict[tuple[str, str], tuple[str | None, object]]:
    return {
        _named(use): (str(use.binding), (use.call.template, use.mapping)) for use in snapshot.uses
    }


def _named(use: OperationUse) -> tuple[str, str]:
    return (
        ("record", f"of {use.owner.kind} {use.id}") if use.role == "guard" else (use.role, use.id)
    )
