"""Warns of a workflow that takes a write with an unknown outcome for one that has failed."""

from collections.abc import Iterable

from gateway.config.compiled import Step, Transition, Workflow
from gateway.config.conditions import holds
from gateway.config.diagnostics import Report

_HINT = "add a transition with `event: unknown` to a step at which a person checks"
#: What `error` usually holds after an unknown outcome.
_ERRORS = [
    {"code": code, "status": status, "outcome": "unknown"}
    for code, status in (("BACKEND_UNAVAILABLE", 502), ("BACKEND_TIMEOUT", 504))
]


def check_unknown_outcomes(workflow: Workflow, report: Report) -> None:
    for id, step in workflow.steps.items():
        if not step.changes_records:
            continue
        assert step.call
        handlers = [t for t in step.transitions if t.event == "unknown"]
        failures = [t.source.to for t in step.transitions if _may_follow_unknown(t, step)]
        failures += (
            [step.source.on_timeout] if step.source.timeout and step.source.on_timeout else []
        )
        if any(handler.condition is None for handler in handlers):
            # Only what follows without a person's word counts, and only on a failure's own way.
            handled = _following(workflow, (t.source.to for t in handlers), id, past_people=False)
            shared = (t.source.to for t in handlers if t.source.to in failures)
            after = [*_following(workflow, shared, id, past_people=False), *{id} & {*handled}]
        else:
            after = _following(workflow, failures, id, past_people=True)
        successes = (t.source.to for t in step.transitions if t.event == "completed")
        usual = _following(workflow, successes, id, past_people=True, by="completed")
        undoing = (
            other.source.id
            for other in map(workflow.steps.__getitem__, after)
            if other.changes_records and other is not step and other.source.id not in usual
        )
        if other := next(undoing, None):
            message = f'if the outcome of "{id}" is unknown, "{other}" runs as if it had failed'
            report.warning("unknown-outcome", message, step.at, _HINT)
        elif id in after and not step.call.binding.honours_keys:
            message = f'if the outcome of "{id}" is unknown, it is tried again but cannot be sent'
            hint = f"{_HINT}, or set `idempotency_keys: honoured` if that is true of the service"
            report.warning("unknown-outcome", message, step.at, hint)


def _may_follow_unknown(transition: Transition, step: Step) -> bool:
    if transition.event != "error":
        return transition.event == "timeout" and bool(step.source.timeout)
    try:
        condition = transition.condition
        return condition is None or any(holds(condition, {"error": error}) for error in _ERRORS)
    except ValueError:  # it depends on the state
        return True


def _following(
    workflow: Workflow, starts: Iterable[str], origin: str, *, past_people: bool, by: str = ""
) -> list[str]:
    """Return the steps that lie ahead, up to `origin`. Automatic ones are left `by` that event."""
    found = [id for id in dict.fromkeys(starts) if id in workflow.steps]
    for id in found:
        step = workflow.steps[id]
        is_timed = step.source.type == "wait" or step.automatic
        ways = (t for t in step.transitions if past_people or is_timed or t.event == "timeout")
        targets = [t.source.to for t in ways if not (by and step.automatic) or t.event == by]
        for target in [*targets, step.source.on_timeout] if id != origin else ():
            if target and target in workflow.steps and target not in found:
                found.append(target)
    return found
