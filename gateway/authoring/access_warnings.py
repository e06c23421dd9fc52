"""What `validate` says, unasked, of access that is probably not meant."""

from collections.abc import Iterator
from functools import cache

from gateway.authoring.fields.field_uses import FieldUse, field_uses
from gateway.config.access.reach import viewer_of
from gateway.config.access.visibility import Viewer
from gateway.config.access.ways_round import can_do_as, is_approval, reachable, ways_round
from gateway.config.compiled import Step, View, Workflow
from gateway.config.diagnostics import Report
from gateway.config.lineage import DisplayedField, displayed_fields
from gateway.config.permissions import OPEN, Needs
from gateway.config.snapshot import Snapshot

#: A role, in a tenant that has roles of its own or else in any other.
_Holder = tuple[str, str | None]


def access_warnings(snapshot: Snapshot) -> Report:
    policy, report = snapshot.policy, Report()
    holders = [
        (role, tenant)
        for tenant in policy.distinct_tenants
        for role in policy.names_in(tenant)
        if policy.deciding([role], tenant) == tenant
    ]
    _warn_of_bypasses(snapshot, holders, report)
    _warn_of_ways_round(snapshot, report)
    _warn_of_exposure(snapshot, holders, report)
    return report


def _named(holders: list[_Holder]) -> str:
    usual = [role for role, tenant in holders if tenant is None]
    names = usual + [f"{role} in {tenant}" for role, tenant in holders if role not in usual]
    return ", ".join(names[:5]) + (", ..." if names[5:] else "")


def _viewer(snapshot: Snapshot, holder: _Holder) -> Viewer:
    return viewer_of(snapshot, holder[:1], holder[1])


def _warn_of_bypasses(snapshot: Snapshot, holders: list[_Holder], report: Report) -> None:
    """A command with an `allow_if` is taken to be the way for the small cases."""
    commands: dict[str, list[str]] = {}
    for id, command in snapshot.commands.items():
        if not (command.source.allow_if or command.source.approval):
            commands.setdefault(str(command.call.binding), []).append(id)
    for name, workflow in snapshot.workflows.items():
        for step, approvals in _behind_approvals(workflow):
            assert step.call

            def approves(
                holder: _Holder, w: Workflow = workflow, steps: list[Step] = approvals
            ) -> bool:
                held = snapshot.policy.expand(holder[:1], holder[1])
                return any(w.admits(each, _viewer(snapshot, holder).access, held) for each in steps)

            for id in commands.get(str(step.call.binding), ()):
                if not can_do_as(snapshot.commands[id].call, step.call):
                    continue
                needs = snapshot.commands[id].needs
                able = (h for h in holders if _viewer(snapshot, h).access.meets(needs))
                if found := [holder for holder in able if not approves(holder)]:
                    message = (
                        f"{_named(found)} can call {step.call.binding.name} by {id}, "
                        f"without the approval of {name}/{approvals[0].source.id}"
                    )
                    hint = "keep the command to those who may approve, or limit it with `allow_if`"
                    report.warning("approval-bypass", message, snapshot.places["command", id], hint)
                elif snapshot.commands[id].source.agents:
                    message = f"an approver's agent can call {id}, though no person approves {name}"
                    hint = "take `agents` off it, and let agents start the workflow"
                    report.warning("approval-bypass", message, snapshot.places["command", id], hint)


def _warn_of_ways_round(snapshot: Snapshot, report: Report) -> None:
    """Whoever may approve is no exception here, since alone they are no second person."""
    for id, command in snapshot.commands.items():
        for use in ways_round(snapshot, command) if command.source.approval else ():
            owners = snapshot.commands if use.role == "command" else snapshot.workflows
            who = "users and their agents" if owners[use.owner.id].source.agents else "users"
            message = (
                f"{who} can call {use.binding.name} by {use.owner}, without the approval of {id}"
            )
            hint = f"give it the same `approval`, or remove it and use {id}"
            report.warning("approval-bypass", message, use.at, hint)


def _behind_approvals(workflow: Workflow) -> Iterator[tuple[Step, list[Step]]]:
    """Find each call that cannot be reached without an approval, with the approvals before it."""
    approvals = [step for step in workflow.steps.values() if is_approval(step, workflow)]
    start, ids = workflow.source.initial_step, {step.source.id for step in approvals}
    open = reachable(workflow, start, ids)
    for id, step in workflow.steps.items():
        if step.call and id not in open:
            before = [a for a in approvals if id in reachable(workflow, a.source.id, set())]
            yield from [(step, before)] * bool(before)


def _warn_of_exposure(snapshot: Snapshot, holders: list[_Holder], report: Report) -> None:
    hiding: dict[str, dict[DisplayedField, View]] = {}
    for view in filter(_hides_any, snapshot.views):
        for each in displayed_fields(view):
            if (
                each.owner_needs is not None
                and _is_guarded(each)
                and each.field.path[-1:] != ("id",)
            ):
                hiding.setdefault("".join(each.field.path[-1:]), {}).setdefault(each, view)

    @cache
    def meeting(needs: Needs) -> frozenset[_Holder]:
        return frozenset(h for h in holders if _viewer(snapshot, h).access.meets(needs))

    @cache
    def denied(displayed: DisplayedField) -> frozenset[_Holder]:
        return meeting(displayed.owner_needs or Needs()) - meeting(displayed.needs)

    for use in (use for use in field_uses(snapshot, hiding.__contains__) if use.access == "read"):
        for displayed, view in hiding[use.field.path[-1]].items():
            suspects = denied(displayed) & meeting(
                OPEN if use.operation.role == "step" else use.operation.needs
            )
            if (
                suspects
                and displayed.field.source == use.field.source
                and displayed.field.is_same(use.field)
                and not use.field.is_namesake_of(displayed.field)
            ):
                found = [h for h in holders if h in suspects and _has(snapshot, h, use)]
                if found:
                    _report_exposure(use, view, found, snapshot, report)
                    break


def _has(snapshot: Snapshot, holder: _Holder, use: FieldUse) -> bool:
    return use.is_open_to(snapshot, holder[:1], holder[1])


def _hides_any(view: View) -> bool:
    of_fields = (part.to_see for field in view.fields for _, part in field.with_children())
    return any(needs.permissions for needs in (*(c.needs for c in view.columns), *of_fields))


def _is_guarded(displayed: DisplayedField) -> bool:
    """Tell whether it takes a permission. What is hidden from everybody is no secret of some."""
    return bool(displayed.needs.permissions) and all(displayed.needs.permissions)


def _report_exposure(
    use: FieldUse, view: View, holders: list[_Holder], snapshot: Snapshot, report: Report
) -> None:
    kind, id, _ = use.operation.owner
    place = snapshot.places.get(("page" if kind == "form" else kind, id), use.operation.at)
    message = (
        f'{view.source.id} hides "{".".join(use.path)}" from {_named(holders)}, '
        f"who can read it by {use.kind} {use.id}"
    )
    hint = "give both the same permission, or take the field out of one"
    report.warning("hidden-field-exposed", message, place, hint)
