"""Finds the ways to an operation that get round an approval."""

from collections.abc import Iterator

from gateway.config.compiled import Command, Step, Workflow
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import Constant, leaves
from gateway.config.snapshot import Snapshot
from gateway.config.uses import OperationUse
from gateway.core.paths import is_within, overlap


def ways_round(snapshot: Snapshot, command: Command) -> Iterator[OperationUse]:
    """Yield the commands and steps that can make a command's call with less of an approval."""
    writers = snapshot.remember("writers", lambda: _writers_by_binding(snapshot))
    for use, other in writers.get(str(command.call.binding), ()):
        if not (other and _asks_as_much(other, command)) and _may_clash(use.call, command.call):
            yield use


def _writers_by_binding(snapshot: Snapshot) -> dict[str, list[tuple[OperationUse, Command | None]]]:
    """Group the uses of commands and steps by binding, each with the command that it runs."""
    found: dict[str, list[tuple[OperationUse, Command | None]]] = {}
    for use in (use for use in snapshot.uses if use.role in ("command", "step")):
        id: str | None = use.owner.id
        if use.role == "step":
            id = snapshot.workflows[use.owner.id].steps[use.owner.part or ""].source.command
        found.setdefault(str(use.binding), []).append((use, snapshot.commands.get(id or "")))
    return found


def _asks_as_much(other: Command, command: Command) -> bool:
    own, theirs = command.source.approval, other.source.approval
    assert own
    if theirs is None or theirs.count < own.count or not set(theirs.by) >= set(own.by):
        return False
    # One condition means the same in two commands only if they send and read the same.
    meanings = [(c.source.input, c.source.record) for c in (other, command)]
    is_as_often = theirs.when is None or (theirs.when == own.when and meanings[0] == meanings[1])
    return is_as_often and {each.field for each in theirs.show} >= {each.field for each in own.show}


def _may_clash(other: CompiledCall, call: CompiledCall) -> bool:
    """Two edits that share a PATCH have to do with each other only if they share a member."""
    operation = call.binding.operation
    if not (operation and operation.method == "PATCH" and call.body and other.body):
        return True
    theirs = [*leaves(other.body)]
    return any(
        overlap(place, own)
        and not (isinstance(leaf, Constant) and isinstance(value, Constant) and leaf != value)
        for own, value in leaves(call.body)
        for place, leaf in theirs
    )


def can_do_as(command: CompiledCall, step: CompiledCall) -> bool:
    """Many changes share one PATCH. An edit that cannot set the status approves nothing."""
    operation = step.binding.operation
    if not (operation and operation.method == "PATCH" and step.body and command.body):
        return True
    written = [place for place, _ in leaves(command.body)]
    fixed = (place for place, leaf in leaves(step.body) if isinstance(leaf, Constant))
    return all(any(is_within(place, own) for own in written) for place in fixed)


def is_approval(step: Step, workflow: Workflow) -> bool:
    """Tell an approval from a page of a wizard, which is for whoever started it."""
    source = step.source
    is_for_others = set(step.needs.permissions) - set(workflow.needs.permissions) or source.assignee
    return bool(
        step.choices and (source.type == "approval" or source.exclude_starter or is_for_others)
    )


def reachable(workflow: Workflow, start: str, stops: set[str]) -> list[str]:
    found = [start]
    for id in found:
        if id not in stops and id in workflow.steps:
            step = workflow.steps[id]
            following = [*(t.source.to for t in step.transitions), step.source.on_timeout]
            found += [to for to in dict.fromkeys(following) if to and to not in found]
    return found
