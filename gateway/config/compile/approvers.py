"""Warns of an approval that nobody can give, and of one that its own author can."""

from collections.abc import Iterator

from gateway.config.access.reach import viewer_of
from gateway.config.access.ways_round import is_approval, reachable
from gateway.config.compiled import Step, Workflow
from gateway.config.diagnostics import Report
from gateway.config.snapshot import Snapshot


def check_approvers(snapshot: Snapshot, report: Report) -> None:
    for workflow in snapshot.workflows.values():
        for step in (step for step in workflow.steps.values() if is_approval(step, workflow)):
            if (workflow.command or step.source.type == "approval") and not _able(
                snapshot, workflow, step
            ):
                what = workflow.command.id if workflow.command else f'step "{step.source.id}"'
                hint = "give one role all the permissions that it takes"
                report.warning("no-approver", f"no role can approve {what}", step.at, hint)
            for earlier in _entering_values(snapshot, workflow, step):
                if role := _able(snapshot, workflow, step, earlier):
                    id = earlier.source.id
                    message = f'one {role} can enter values at "{id}" and then approve them here'
                    hint = f"add `exclude_actors_of: [{id}]`"
                    report.warning("self-approval", message, step.at, hint)


def _able(snapshot: Snapshot, workflow: Workflow, *steps: Step) -> str | None:
    """Return a role that can act on all of these steps."""
    policy = snapshot.policy
    for tenant in policy.distinct_tenants:
        for role in policy.names_in(tenant):
            access, held = (
                viewer_of(snapshot, (role,), tenant).access,
                policy.expand([role], tenant),
            )
            if all(workflow.admits(step, access, held) for step in steps):
                return role
    return None


def _entering_values(snapshot: Snapshot, workflow: Workflow, approval: Step) -> Iterator[Step]:
    """Yield the earlier steps at which somebody but the starter can enter more than remarks."""
    id, start = approval.source.id, workflow.source.initial_step
    for step in (
        workflow.steps[each] for each in reachable(workflow, start, {id}) if each in workflow.steps
    ):
        form, assignee = snapshot.forms.get(step.source.form_id or ""), step.source.assignee
        enters = form and any(f.source.read_only != "true" and not f.is_remark for f in form.fields)
        is_kept_out = step.source.id in approval.source.exclude_actors_of
        is_before = step is not approval and id in reachable(workflow, step.source.id, set())
        if enters and is_before and not is_kept_out and not (assignee and assignee.type == "user"):
            yield step
