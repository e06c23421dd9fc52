"""How an instance moves. Nothing here does I/O: a `Move` changes a copy and lists its history."""

from datetime import datetime, timedelta
from typing import Any

from msgspec.structs import replace

from gateway.config.compiled import Step, Transition, Workflow
from gateway.config.conditions import holds
from gateway.config.permissions import Access
from gateway.core.errors import Forbidden, Refusal
from gateway.core.limits import Limits
from gateway.core.paths import pick
from gateway.workflows.instance import SYSTEM, Actor, HistoryEntry, Instance, Problem, Status

#: Whoever runs an automatic step renews this. When it ends, another process takes over.
LEASE = timedelta(seconds=5)


class InvalidTransition(Refusal):
    status, code = 422, "INVALID_TRANSITION"


class Undecidable(InvalidTransition):
    """A condition could not be evaluated. Taking that as false could skip an approval."""


class Move:
    def __init__(
        self, instance: Instance, workflow: Workflow, now: datetime, limits: Limits
    ) -> None:
        self.instance = replace(instance, updated_at=now)
        self.history: list[HistoryEntry] = []
        self._workflow = workflow
        self._now = now
        self._limits = limits

    @property
    def step(self) -> Step:
        return self._workflow.steps[self.instance.step_id]

    def start(self) -> None:
        source = self._workflow.source
        self.instance.deadline = self._after(source.timeout)
        self._enter(source.initial_step, self.instance.starter)

    def act(self, event: str, input: dict[str, Any], actor: Actor, access: Access) -> None:
        offered = [t for t in self.step.choices if t.event == event]
        if not offered:
            events = ", ".join(dict.fromkeys(t.event for t in self.step.choices)) or "none"
            raise InvalidTransition(f"This step does not take that event; it takes: {events}")
        self.instance.actor = actor
        self.instance.state = merged(self.instance.state, input) | {f"{event}_by": actor.subject}
        # An unconditional transition that the user may not take leaves the next one its turn.
        open = [t for t in offered if t.condition is not None or access.meets(t.guard)]
        transition = self._choose(open, input)
        if not open or (transition and not access.meets(transition.guard)):
            raise Forbidden("You do not have permission to take this action")
        if transition is None:
            raise InvalidTransition("The conditions for that event are not met")
        self._leave(transition.source.to, event, actor.subject, input or None)

    def succeed(self, result: Any) -> None:
        if isinstance(result, dict):
            self.instance.state = self.instance.state | result
        if not self._follow("completed"):
            self._fail(Problem("NO_TRANSITION", "No transition's condition holds after this step"))

    def fail_step(self, problem: Problem) -> None:
        """The step's call has failed. A notification is not worth failing the instance for."""
        self._note("step_failed", SYSTEM, data={"code": problem.code, "message": problem.message})
        carries_on = self.step.source.type == "notification"
        if not (self._follow("error") or (carries_on and self._follow("completed"))):
            self._fail(problem)

    def time_out(self) -> None:
        if not self.step.automatic:  # otherwise a retry must still send the same request
            self.instance.actor = Actor()
        entry, target = self._note("timeout", SYSTEM), None
        ways = [t for t in self.step.transitions if t.event == "timeout"]
        if self._is_overdue:
            self.instance.deadline, target = None, self._workflow.source.on_timeout
            # The end of the workflow's time does not complete a wait, and let through what follows.
            ways = [t for t in ways if t.source.event == "timeout"]
        if target or not self._take(ways, "timeout"):
            if target := target or self.step.source.on_timeout:
                self._leave(target, "timeout")
            else:
                entry.data = {"reason": "No timeout handler defined"}
                self._fail(Problem("TIMEOUT", "The time for this step ran out"))

    @property
    def _is_overdue(self) -> bool:
        return self.instance.deadline is not None and self.instance.deadline <= self._now

    def take_over(self) -> None:
        self.instance.due_at = self._now + LEASE

    def cancel(self, subject: str, reason: str | None) -> None:
        self._end("cancelled", subject, {"reason": reason} if reason else None)

    def retry(self, subject: str) -> None:
        """The visit stays the same, since a call that timed out may have taken effect."""
        self.instance.status, self.instance.error, self.instance.streak = "active", None, 0
        self._note("workflow_retried", subject)
        self._begin_step()

    def _follow(self, event: str) -> bool:
        return self._take([t for t in self.step.transitions if t.event == event], event)

    def _take(self, ways: list[Transition], event: str) -> bool:
        """Returns whether that settled where the instance goes."""
        try:
            transition = self._choose(ways, {})
        except Undecidable as error:
            self._fail(Problem("CONDITION_FAILED", error.message))
            return True
        # A run of automatic steps that is going well may finish late. A retry or a loop may not.
        repeats = transition and (event == "error" or transition.source.to == self.instance.step_id)
        if repeats and self._is_overdue:
            self.time_out()
        elif transition:
            self._leave(transition.source.to, event)
        return transition is not None

    def _choose(self, transitions: list[Transition], input: dict[str, Any]) -> Transition | None:
        instance, actor = self.instance, self.instance.actor
        context = {"subject_id": actor.subject, "email": actor.email, "locale": actor.locale}
        context |= {"tenant_id": instance.tenant_id, "partition_id": instance.partition_id}
        values = {"workflow": instance.state, "input": input, "context": context}
        try:
            return next(
                (t for t in transitions if not t.condition or holds(t.condition, values)), None
            )
        except ValueError as error:
            raise Undecidable(f"A condition cannot be decided: {error}") from None

    def _leave(
        self, target: str, outcome: str, actor: str = SYSTEM, data: dict[str, Any] | None = None
    ) -> None:
        self._note("step_completed", actor, outcome=outcome, data=data)
        self._enter(target, actor)

    def _enter(self, step_id: str, actor: str) -> None:
        instance, step = self.instance, self._workflow.steps[step_id]
        instance.step_id, instance.step_name = step_id, step.source.name
        instance.visit += 1
        instance.streak = instance.streak + 1 if step.automatic else 0
        if step.waits:
            self._note("step_entered", actor)
        if instance.streak > self._limits.automatic_steps:
            limit = self._limits.describe("automatic_steps")
            self._fail(Problem("TOO_MANY_STEPS", f"The automatic steps in a row passed {limit}"))
        else:
            self._begin_step()

    def _begin_step(self) -> None:
        path = self.step.assignee_path
        if path is not None and not pick(self.instance.state, path, None):
            self._fail(Problem("NO_ASSIGNEE", f"Nothing is at {'.'.join(path)} to assign it to"))
        elif self.step.source.type == "terminal":
            self._end("completed", SYSTEM)
        else:
            self._schedule()

    def _schedule(self) -> None:
        if self.step.automatic:
            self.take_over()
        else:
            timers = (self._after(self.step.source.timeout), self.instance.deadline)
            self.instance.due_at = min(filter(None, timers), default=None)

    def _fail(self, problem: Problem) -> None:
        self.instance.error = problem
        self._end("failed", SYSTEM, {"code": problem.code, "message": problem.message})

    def _end(self, status: Status, actor: str, data: dict[str, Any] | None = None) -> None:
        self.instance.status, self.instance.due_at = status, None
        self.history.append(HistoryEntry(f"workflow_{status}", actor, self._now, data=data))

    def _note(self, event: str, actor: str, **facts: Any) -> HistoryEntry:
        self.history.append(HistoryEntry(event, actor, self._now, self.instance.step_id, **facts))
        return self.history[-1]

    def _after(self, seconds: float | None) -> datetime | None:
        return self._now + timedelta(seconds=seconds) if seconds else None


def merged(state: Any, input: Any) -> Any:
    """A form that sets `address.city` leaves the rest of `address` alone."""
    if not (isinstance(state, dict) and isinstance(input, dict)):
        return input
    return state | {key: merged(state.get(key), value) for key, value in input.items()}
