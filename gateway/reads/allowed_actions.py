"""Tells a frontend which of a record's actions are allowed, where the record alone decides."""

from collections.abc import Iterable
from typing import Any

from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Action
from gateway.config.guards import Guard
from gateway.config.row_rules import Rules
from gateway.config.snapshot import Snapshot
from gateway.core.paths import ABSENT, pick, up_to_list
from gateway.reads.verdicts import verdict
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter

#: The member of a row or record that holds the verdicts, by the action's id.
ALLOWED = "_actions"

Guards = dict[str, Guard]


def guarded_actions(viewer: Viewer, actions: Iterable[Action], passed: Rules) -> Guards:
    """Return the user's actions a record may be refused, though it `passed` these rules."""
    found: Guards = {}
    known = {applied.rule.id for applied in passed}
    for action in viewer.actions(actions):
        guard = _guard_behind(viewer.snapshot, action)
        is_on_row = action.source.params.get("id", "{id}") == "{id}"
        if guard and ((guard.is_by_id and is_on_row) or not guard.read):
            rules = (each.rule for each in guard.rules if guard.read and each.rule.id not in known)
            if guard.condition or not all(
                viewer.access.holds(r.source.unless or "") for r in rules
            ):
                found.setdefault(action.source.id, guard)
    return found


def _guard_behind(snapshot: Snapshot, action: Action) -> Guard | None:
    form = snapshot.forms.get(action.target_of("form"))
    id = form.source.submit_command if form else action.target_of("command")
    command = snapshot.commands.get(id or "")
    return command.guard if command else None


def with_allowed_actions(
    values: dict[str, Any], record: Any, guards: Guards, context: RequestContext
) -> dict[str, Any]:
    verdicts = {id: _is_allowed(guard, record, context) for id, guard in guards.items()}
    decided = {id: each for id, each in verdicts.items() if each is not None}
    return values | {ALLOWED: decided} if decided else values


def _is_allowed(guard: Guard, record: Any, context: RequestContext) -> bool | None:
    """Decide an action, or return None if that takes the input or a member that the rows lack."""
    rows = RowFilter.of(guard.rules, context) if guard.read else None
    paths = [bound.applied.rule.path for bound in rows.bounds] if rows else []
    reads = guard.condition.reads if guard.condition else ()
    paths += [up_to_list(path[1:]) for path in reads if path[0] == "record"]
    if any(pick(record, path) is ABSENT for path in paths):
        return None
    if rows and not rows.admits(record):
        return False
    return verdict(guard, record, None, context) if guard.condition else True
