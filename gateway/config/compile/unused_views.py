"""Warns of a page that its route never leads to, and of what a step's form cannot do."""

from gateway.config.compiled import Form, Page, Step
from gateway.config.diagnostics import Report
from gateway.config.openapi.operation import path_pattern
from gateway.config.snapshot import Snapshot
from gateway.core.suggestions import suggest


def check_views(snapshot: Snapshot, report: Report) -> None:
    on_route: dict[str, list[Page | Form]] = {}
    views: list[Page | Form] = [*snapshot.pages.values(), *snapshot.forms.values()]
    for view in (view for view in views if view.source.route):
        route = path_pattern(view.source.route or "")
        earlier = on_route.setdefault(route, [])
        if first := next((each for each in earlier if _share_users(snapshot, each, view)), None):
            message = (
                f'"{view.source.route}" leads to {first.source.id} for those who may open both'
            )
            at, hint = snapshot.places["page", view.source.id], "give each a route of its own"
            report.warning("shared-route", message, at, hint)
        earlier.append(view)
    for workflow in snapshot.workflows.values():
        for step in workflow.steps.values():
            if (form := snapshot.forms.get(step.source.form_id or "")) and form.record:
                message = f"the `load_source` of {form.source.id} has no effect in a step"
                hint = "let an earlier step read the record, with `output.fields`"
                report.warning("unused-key", message, step.at, hint)
            _check_required(step, step.form or form, report)
        if (form := snapshot.forms.get(workflow.source.start_form or "")) and form.record:
            message = f"the `load_source` of {form.source.id} has no effect in a `start_form`"
            at, hint = snapshot.places["workflow", workflow.source.id], "fill it with `params`"
            report.warning("unused-key", message, at, hint)


def _check_required(step: Step, form: Form | None, report: Report) -> None:
    if step.source.form_id and form is None:  # which is reported as a reference
        return
    known = [field.source.field for field in form.fields] if form else []
    for name in (n for t in step.choices for n in t.source.requires if n not in known):
        message = f'a transition requires "{name}", which the form of "{step.source.id}" lacks'
        report.error("unknown-reference", message, step.at, suggest(name, known, "add the field"))


def _share_users(snapshot: Snapshot, one: Page | Form, other: Page | Form) -> bool:
    """Two pages may share a route if each role gets only one of them."""
    a, b = set(one.needs.permissions), set(other.needs.permissions)
    accesses = (snapshot.access((role,), None) for role in snapshot.policy.roles)
    return a <= b or b <= a or any(all(map(access.holds, a | b)) for access in accesses)
