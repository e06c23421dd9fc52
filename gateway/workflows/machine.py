"""How an instance moves. Nothing here does I/O: a `Move` changes a copy and lists its history."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from msgspec import to_builtins
from msgspec.structs import replace

from gateway.config.compiled import Field, Step, Transition
from gateway.config.conditions import holds
from gateway.config.permissions import Access
from gateway.config.subjects import APPROVE
from gateway.core.errors import Forbidden, Refusal
from gateway.core.limits import Limits
from gateway.core.paths import ABSENT, Path, dotted, pick
from gateway.request.context import User
from gateway.workflows.decisions import (
    Decision,
    InvalidTransition,
    holds_only_remarks,
    require_fields,
    unmet,
)
from gateway.workflows.definitions import Definition
from gateway.workflows.instance import (
    Approval,
    Doubt,
    HistoryEntry,
    Instance,
    Problem,
    Sight,
    Sighting,
    Status,
)
from gateway.workflows.sightings import RECORD_CHANGED, seen_in
from gateway.writes.attempts import unknown_outcome
from gateway.writes.caller import SYSTEM, Caller
from gateway.writes.path import is_out_of_time

#: Whoever runs an automatic step renews this. When it ends, another process takes over.
LEASE = timedelta(seconds=5)
#: The event in the history of an instance that has gone back to those who decided on it.
DECISION_LAPSED = "decision_lapsed"
#: An instance that an earlier release has failed with one of these may have made its write.
_UNCLEAR_CODES = frozenset(
    ["BACKEND_TIMEOUT", "BACKEND_UNAVAILABLE", "CONDITION_FAILED", "NO_TRANSITION", "TIMEOUT",
     "TOO_MANY_STEPS"]
)  # fmt: skip


class Undecidable(InvalidTransition):
    """A condition could not be evaluated. Taking that as false could skip an approval."""


class Move:
    def __init__(
        self, instance: Instance, definition: Definition, now: datetime, limits: Limits
    ) -> None:
        self.instance = replace(instance, updated_at=now, doubts=dict(instance.doubts))
        self.history: list[HistoryEntry] = []
        self._definition, self._workflow = definition, definition.workflow
        self._now = now
        self._names: dict[str, str | None] = {instance.starter: instance.starter_name}
        self._limits = limits

    @property
    def step(self) -> Step:
        return self._workflow.steps[self.instance.step_id]

    @property
    def _fields(self) -> list[Field]:
        return self._definition.fields_of(self.instance.step_id)

    def start(self) -> None:
        source = self._workflow.source
        self.instance.deadline, self.instance.decided_at = self._after(source.timeout), ""
        self._enter(source.initial_step, self.instance.starter)

    def act(self, decision: Decision, actor: Caller, access: Access) -> None:
        instance, (event, input, sight, sends_again) = self.instance, decision
        offered = [t for t in self.step.choices if t.event == event]
        if not offered:
            events = ", ".join(dict.fromkeys(t.event for t in self.step.choices)) or "none"
            raise InvalidTransition(f"This step does not take that event; it takes: {events}")
        before = instance.state
        instance.actor, instance.last_person = actor, None
        self._names[actor.subject] = actor.email
        is_remark = holds_only_remarks(self._fields, input, before)
        if not instance.held:  # whose input no approver can change
            self._note_zones(input, actor)
            instance.state = merged(before, input) | {f"{event}_by": actor.subject}
        transition = self._transition_for(offered, input, access)
        if is_remark and transition.source.to == instance.step_id:
            instance.state = before | {f"{event}_by": actor.subject}
            self._note("step_completed", actor.subject, outcome=event, data=input)
            return
        self._waive_doubts(every=sends_again)
        self._note_actor(instance.step_id, actor.subject)
        if sight is not None:
            instance.sighting = Sighting(instance.step_id, sight)
        if instance.batch_id and event == APPROVE:
            instance.approvals += (Approval(actor, None, instance.step_id),)
        if instance.held and event == APPROVE and not self._completes_quorum(actor, sight):
            self._note("approval_given", actor.subject, outcome=event, data=input or None)
            return
        self._leave(transition.source.to, event, actor.subject, input or None)

    def _note_actor(self, step_id: str, subject: str) -> None:
        actors = self.instance.actors
        own = [*dict.fromkeys([*actors.get(step_id, ()), subject])]
        self.instance.actors, self.instance.decided_at = actors | {step_id: own}, step_id

    def _transition_for(
        self, offered: list[Transition], input: dict[str, Any], access: Access
    ) -> Transition:
        # An unconditional transition that the user may not take leaves the next one its turn.
        open = [t for t in offered if t.condition is not None or access.meets(t.guard)]
        transition = self._choose(open, {"input": input})
        if not open or (transition and not access.meets(transition.guard)):
            raise Forbidden("You do not have permission to take this action")
        if transition is None:
            raise unmet(open, self._fields, input)
        require_fields(transition, self._fields, input)
        return transition

    def _completes_quorum(self, actor: Caller, sight: Sight | None) -> bool:
        """Approvals add up only if they were given for the same state of the record."""
        seen = seen_in(self.instance, sight)
        self.keep_approvals(lambda each: each.seen == seen, RECORD_CHANGED)
        self.instance.approvals += (Approval(actor, seen),)
        return len(self.instance.approvals) >= self._workflow.quorum

    def keep_approvals(self, holds: Callable[[Approval], bool], reason: str) -> None:
        kept = tuple(filter(holds, self.instance.approvals))
        if len(kept) < len(self.instance.approvals):
            self._note("approvals_lapsed", SYSTEM, data={"reason": reason})
        self.instance.approvals = kept

    def decide_again(self, step_id: str, reason: str) -> None:
        """Go back to those who have decided, since what they decided on no longer holds."""
        self._note(DECISION_LAPSED, SYSTEM, data={"reason": reason})
        self.instance.approvals, self.instance.sighting = (), None
        self.instance.status, self.instance.error = "active", None
        self.instance.outcome, self.instance.is_stuck = None, False
        self._enter(step_id, SYSTEM)

    def _note_zones(self, input: dict[str, Any], actor: Caller) -> None:
        entered = (f.path for f in self._fields if self._changes(input, f.path))
        self.instance.zones = self.instance.zones | dict.fromkeys(map(dotted, entered), actor.zone)

    def _changes(self, input: dict[str, Any], path: Path) -> bool:
        """A form sends back the day that it was filled with, which stays its author's."""
        return pick(input, path) not in (ABSENT, pick(self.instance.state, path))

    def _waive_doubts(self, *, every: bool) -> None:
        """Whoever is asked about a write, and chooses a way back to it, has it sent again."""
        is_question = self.step.source.type != "wait"
        for id, doubt in self.instance.doubts.items():
            is_waived = every or (doubt.is_asked and is_question)
            self.instance.doubts[id] = replace(doubt, is_waived=is_waived)

    def succeed(self, result: Any) -> None:
        instance = self.instance
        instance.done_visit = instance.visit
        instance.doubts.pop(instance.step_id, None)
        if instance.held:
            instance.held = replace(instance.held, answer=result)
        elif isinstance(result, dict):
            instance.state = instance.state | result
        if not self._follow("completed"):
            self._fail(Problem("NO_TRANSITION", "No transition's condition holds after this step"))

    def fail_step(self, refusal: Refusal, caller: Caller) -> None:
        """The step's call was refused, or its outcome is unknown."""
        instance, id, step = self.instance, self.instance.step_id, self.step
        reasons = "; ".join(detail.message for detail in refusal.details)
        problem = Problem(refusal.code, reasons or refusal.message, refusal.outcome)
        code = problem.code if problem.code in step.output.errors else refusal.backend_code
        error: dict[str, Any] = {"code": code or problem.code, "message": problem.message}
        error |= {"status": refusal.status, "outcome": refusal.outcome or "refused"}
        is_late = is_out_of_time(refusal)
        if refusal.outcome or not is_late:
            self._note("step_failed", SYSTEM, data=to_builtins(problem))
        if refusal.outcome:
            doubt = Doubt(
                key=instance.write_key, caller=caller, problem=problem, status=refusal.status
            )
            instance.doubts[id] = replace(doubt, is_asked=True)
            if self._follow("unknown", error):
                return
            instance.doubts[id] = doubt
        if is_late:
            self.time_out()
        elif not (self._follow("error", error) or self._carry_on()):
            self._fail(problem)

    def _carry_on(self) -> bool:
        """A notification is not worth failing the instance for, and its next one is a new one."""
        if self.step.source.type != "notification":
            return False
        doubts = self.instance.doubts
        self.instance.doubts = {id: d for id, d in doubts.items() if id != self.instance.step_id}
        if not (is_settled := self._follow("completed")):
            self.instance.doubts = doubts
        return is_settled

    def time_out(self) -> None:
        instance = self.instance
        if not self.step.automatic:  # otherwise a retry must still send the same request
            instance.actor, instance.last_person = Caller(), instance.last_person or instance.actor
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
        """Take over a step whose process has not been heard of."""
        self._doubt_if_unrecorded()
        self._lease()

    def _lease(self) -> None:
        self.instance.due_at, self.instance.recorded_visit = self._now + LEASE, self.instance.visit

    def _doubt_if_unrecorded(self) -> None:
        instance, call = self.instance, self.step.call
        if call and self.step.writes and instance.recorded_visit != instance.visit:
            unknown = unknown_outcome(call.binding)
            instance.doubts[instance.step_id] = Doubt(
                key=instance.write_key,
                caller=instance.actor,
                problem=Problem(unknown.code, unknown.message, unknown.outcome),
                status=unknown.status,
            )

    def cancel(self, user: User, reason: str | None) -> None:
        self._end("cancelled", self._named(user), {"reason": reason} if reason else None)

    def give_up(self, user: User, reason: str | None) -> None:
        self.instance.is_stuck, self.instance.is_given_up = False, True
        self._note(
            "workflow_given_up", self._named(user), data={"reason": reason} if reason else None
        )

    def follow(self, user: User, history: list[HistoryEntry]) -> None:
        """Note that the instance follows this move's definition from now on."""
        self.instance.tree_id, self.instance.is_moved = self._definition.tree_id, True
        self.instance.step_name = self.step.source.name
        self.instance.actors = {}
        for entry in history:  # since earlier releases have noted nowhere else who acted
            if entry.outcome and entry.step_id and entry.actor != SYSTEM:
                self._note_actor(entry.step_id, entry.actor)
        self._note("workflow_moved", self._named(user))

    def _named(self, user: User) -> str:
        self._names[user.subject] = user.email
        return user.subject

    def retry(self, user: User, went_through: bool | None) -> None:
        """Take the step up again. `went_through` is the person's word on its last write."""
        instance, subject = self.instance, self._named(user)
        instance.outcome, instance.is_stuck = None, False
        if instance.error and instance.error.code in _UNCLEAR_CODES:
            self._doubt_if_unrecorded()
        instance.status, instance.error, instance.streak = "active", None, 0
        is_answer = went_through is not None and instance.step_id in instance.doubts
        self._note(
            "workflow_retried", subject, data={"went_through": went_through} if is_answer else None
        )
        if is_answer:
            del instance.doubts[instance.step_id]
            instance.visit += 1  # and so a new key
            instance.done_visit = instance.visit if went_through else instance.done_visit
        self._begin_step()

    def _follow(self, event: str, error: dict[str, Any] | None = None) -> bool:
        return self._take([t for t in self.step.transitions if t.event == event], event, error)

    def _take(self, ways: list[Transition], event: str, error: Any = None) -> bool:
        """Return whether that settled where the instance goes."""
        try:
            transition = self._choose(ways, {"input": {}} | ({"error": error} if error else {}))
        except Undecidable as undecidable:
            self._fail(Problem("CONDITION_FAILED", undecidable.message))
            return True
        # A run of automatic steps that is going well may finish late. A retry or a loop may not.
        repeats = transition and (event == "error" or transition.source.to == self.instance.step_id)
        if repeats and self._is_overdue:
            self.time_out()
        elif transition:
            self._leave(transition.source.to, event)
        return transition is not None

    def _choose(self, transitions: list[Transition], given: dict[str, Any]) -> Transition | None:
        try:
            return next((t for t in transitions if self._holds(t.condition, given)), None)
        except ValueError as error:
            raise Undecidable(f"A condition cannot be decided: {error}") from None

    def _holds(self, condition: Any, given: dict[str, Any]) -> bool:
        if condition is None:
            return True
        instance, actor, conversion = (
            self.instance,
            self.instance.actor,
            self._definition.conversion,
        )

        def judged(values: dict[str, Any]) -> Any:
            """An empty value is there to be asked about, though no request has it."""
            sent = merged(values, conversion.sent(values, instance.zone_at))
            return conversion.judged(condition, sent, instance.zone_at)

        context = {"subject_id": actor.subject, "email": actor.email, "locale": actor.locale}
        context |= {"tenant_id": instance.tenant_id, "partition_id": instance.partition_id}
        values = {"workflow": judged(instance.state), "input": judged(given["input"])}
        return holds(condition, given | values | {"context": context | {"claims": actor.claims}})

    def _leave(
        self, target: str, outcome: str, actor: str = SYSTEM, data: dict[str, Any] | None = None
    ) -> None:
        self._note("step_completed", actor, outcome=outcome, data=data)
        self._spend_sighting(outcome, actor)
        self._enter(target, actor)

    def _spend_sighting(self, outcome: str, actor: str) -> None:
        """After its write or a planned wait, the record is expected to have changed.

        A write that has failed is held to it for as long as it is tried again.
        """
        step, sighting = self.step, self.instance.sighting
        if sighting is None or sighting.tried_at not in (None, step.source.id):
            return
        if step.changes_records and outcome != "completed":
            self.instance.sighting = replace(sighting, tried_at=step.source.id)
        elif step.changes_records or (step.waits and actor == SYSTEM):
            self.instance.sighting = replace(sighting, is_binding=False)

    def _enter(self, step_id: str, actor: str) -> None:
        instance, step = self.instance, self._workflow.steps[step_id]
        instance.step_id, instance.step_name = step_id, step.source.name
        instance.visit += 1
        instance.streak = instance.streak + 1 if step.automatic else 0
        if step.waits:
            self._note("step_entered", actor)
        if step.waits and step.source.type != "wait":  # the next word on a doubt is theirs
            instance.doubts = {id: replace(d, is_waived=False) for id, d in instance.doubts.items()}
        if (doubt := instance.doubts.get(step_id)) and doubt.is_waived:
            del instance.doubts[step_id]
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
            self.instance.outcome = self.step.source.outcome
            self._end("completed", SYSTEM)
        else:
            self._schedule()

    def _schedule(self) -> None:
        self.instance.remind_at = self._after(self.step.source.remind_every)
        if self.step.automatic:
            self._lease()
        else:
            timers = (self._after(self.step.source.timeout), self.instance.deadline)
            self.instance.due_at = min(filter(None, timers), default=None)

    def _fail(self, problem: Problem) -> None:
        if self.instance.step_id in self.instance.doubts:
            problem = replace(problem, outcome="unknown")
        self.instance.error, self.instance.outcome = problem, "failed"
        self.instance.is_stuck = self.step.automatic
        self._end("failed", SYSTEM, to_builtins(problem))

    def _end(self, status: Status, actor: str, data: dict[str, Any] | None = None) -> None:
        self.instance.status, self.instance.due_at, self.instance.remind_at = status, None, None
        self._note(f"workflow_{status}", actor, data=data).step_id = None

    def _note(self, event: str, actor: str, **facts: Any) -> HistoryEntry:
        name = self._names.get(actor)
        entry = HistoryEntry(event, actor, self._now, self.instance.step_id, **facts)
        entry.actor_name = None if name == actor else name
        self.history.append(entry)
        return entry

    def _after(self, seconds: float | None) -> datetime | None:
        return self._now + timedelta(seconds=seconds) if seconds else None


def merged(state: Any, input: Any) -> Any:
    """A form that sets `address.city` leaves the rest of `address` alone."""
    if not (isinstance(state, dict) and isinstance(input, dict)):
        return input
    return state | {key: merged(state.get(key), value) for key, value in input.items()}
