"""Compiles workflows, and checks that each is a graph that an instance can get through."""

from collections.abc import Callable, Iterable, Mapping

from msgspec.structs import replace

from gateway.config.compile.bindings import bind
from gateway.config.compile.context import DomainContext
from gateway.config.compile.guards import compile_guard, with_steps
from gateway.config.compile.inputs import compile_arguments, compile_call, compile_output
from gateway.config.compile.shown_records import compile_shown, with_shown_record
from gateway.config.compile.unused_keys import runs_by_itself
from gateway.config.compiled import Step, Transition, Workflow
from gateway.config.conditions import check_condition
from gateway.config.diagnostics import Span
from gateway.config.format.workflows import StepDef, TransitionDef, WorkflowDef
from gateway.config.openapi.shapes import ANY
from gateway.config.row_rules import RowRule
from gateway.config.uses import OperationUse, OwnerId
from gateway.core.suggestions import suggest

_AUTOMATIC_EVENTS = ("completed", "error", "unknown", "timeout")
_CONDITION_VARIABLES = ("workflow", "input", "context")


def compile_workflow(context: DomainContext, source: WorkflowDef) -> Workflow:
    context.unique(source.steps, "id", "step")
    transitions = [compile_transition(context, transition) for transition in source.transitions]
    steps = {
        step.id: replace(
            _step(context, step, [t for t in transitions if t.source.from_ == step.id]),
            shown=compile_shown(context, step, source.id),
        )
        for step in source.steps
    }
    context.mention(source, "start_form", "form")
    if _check_references(context, source, steps) and not context.document.report.failed:
        _check_graph(context, source, steps)
    needs = context.guarded(source, "workflow")
    if guard := compile_guard(context, source, None):
        guard = with_steps(context, source, guard, [s.call for s in steps.values() if s.call])
    rules = None if source.rules is None else tuple(a.rule for a in (guard.rules if guard else ()))
    calling = [step for step in steps.values() if step.call]
    needs = sum((step.call.binding.prerequisites for step in calling if step.call), needs)
    workflow = Workflow(source=source, needs=needs, steps=steps, guard=guard)
    for step in calling:
        context.uses.append(
            use_of_step(workflow, step, rules, context.at(step.source, "operation"))
        )
    return with_shown_record(context, workflow, source)


def use_of_step(
    workflow: Workflow, step: Step, rules: tuple[RowRule, ...] | None, at: Span
) -> OperationUse:
    assert step.call
    return OperationUse(
        owner=OwnerId("workflow", workflow.source.id, step.source.id),
        role="step",
        call=step.call,
        at=at,
        needs=workflow.needs,
        rules=rules,
        output=step.output,
        mapping=(step.output.whole, step.output.fields),
    )


def compile_transition(context: DomainContext, source: TransitionDef) -> Transition:
    condition = None
    if source.condition is not None:
        # A faulty one is kept: running instances use the draft, where none would mean "always".
        at = context.at(source, "condition")
        known = (*_CONDITION_VARIABLES, *["error"] * (source.event in ("error", "unknown")))
        condition = check_condition(source.condition, known, context.report, at)
    guard = context.permission(source, "guard")
    required = (context.path(name, source, "requires", n) for n, name in enumerate(source.requires))
    return Transition(
        source=source, event=source.event, guard=guard, condition=condition, required=(*required,)
    )


def _step(context: DomainContext, source: StepDef, transitions: list[Transition]) -> Step:
    context.mention(source, "form_id", "form")
    automatic = runs_by_itself(source)
    _check_command(context, source, automatic)
    call, answer = None, ANY
    if source.output and source.output.type == "file":
        message, hint = "a step has nobody to give a file to", "download it with a command"
        context.error("invalid-value", message, context.at(source.output, "type"), hint)
    if source.operation:
        binding = bind(context, source.operation)
        answer = binding.answer
        call = compile_call(
            context,
            binding,
            source.operation,
            source.input,
            roots=("workflow", "input"),
            reads=False,
        )
        if not automatic:
            message = f'the operation of step "{source.id}" is never called'
            hint = "move it to a step of type system that follows this one"
            context.warning("unused-operation", message, context.at(source, "operation"), hint)
    if automatic:
        transitions = [_automatic(context, transition) for transition in transitions]
    elif source.type == "wait" and source.timeout and not source.on_timeout:
        transitions = _timed(transitions)
    assignee, assignee_path = source.assignee, None
    if assignee and assignee.value.startswith("workflow."):
        assignee_path = context.path(assignee.value, assignee, "value")[1:]
    return Step(
        assignee_path=assignee_path,
        at=context.at(source, "id"),
        arguments=compile_arguments(context, source) if source.command and automatic else None,
        source=source,
        needs=context.needs(source),
        automatic=automatic,
        call=call if automatic else None,
        output=compile_output(context, source.output, answer),
        transitions=tuple(transitions),
    )


def _check_command(context: DomainContext, source: StepDef, automatic: bool) -> None:
    context.mention(source, "command", "command")
    if source.command and source.operation:
        message = "a step has either `command` or `operation`"
        context.error("invalid-value", message, context.at(source, "command"), "remove one")
    elif source.command and not automatic:
        message = f'the command of step "{source.id}" is never run'
        hint = "move it to a step of type system that follows this one"
        context.warning("unused-operation", message, context.at(source, "command"), hint)
    elif source.route_params and not source.command:
        message, hint = "`route_params` go to a `command`", "for an operation, use `input`"
        context.error("invalid-value", message, context.at(source, "route_params"), hint)


def _timed(transitions: list[Transition]) -> list[Transition]:
    """A wait with no other way for its timeout completes by it, and nobody can cut it short."""
    if any(transition.event == "timeout" for transition in transitions):
        return transitions
    return [
        replace(t, event="timeout") if t.event in ("complete", "completed") else t
        for t in transitions
    ]


def _automatic(context: DomainContext, transition: Transition) -> Transition:
    source = transition.source
    event = "completed" if source.event == "complete" else source.event
    if event not in _AUTOMATIC_EVENTS:
        message = f'the automatic step "{source.from_}" never emits "{event}"'
        hint = "it emits completed, error or unknown"
        context.warning("unused-transition", message, context.at(source, "event"), hint)
    return replace(transition, event=event)


def _check_references(
    context: DomainContext, source: WorkflowDef, steps: Mapping[str, Step]
) -> bool:
    mentions: list[tuple[str | None, object, str]] = [
        (source.initial_step, source, "initial_step"),
        (source.on_timeout, source, "on_timeout"),
        *((step.on_timeout, step, "on_timeout") for step in source.steps),
        *(
            (id, step, "exclude_actors_of")
            for step in source.steps
            for id in step.exclude_actors_of
        ),
        *((transition.from_, transition, "from") for transition in source.transitions),
        *((transition.to, transition, "to") for transition in source.transitions),
    ]
    dangling = [(id, owner, key) for id, owner, key in mentions if id and id not in steps]
    for id, owner, key in dangling:
        if id not in context.document.lost_ids:
            message = f'{source.id} has no step "{id}"'
            context.error("unknown-reference", message, context.at(owner, key), suggest(id, steps))
    return not dangling


def _check_graph(context: DomainContext, source: WorkflowDef, steps: Mapping[str, Step]) -> None:
    def exits(id: str) -> list[str]:
        step = steps[id]
        if step.source.type == "terminal":
            return []
        targets = [transition.source.to for transition in step.transitions]
        return [*targets, step.source.on_timeout] if step.source.on_timeout else targets

    def forced_exits(id: str) -> list[str]:
        """Return where an automatic step goes when all is well, if no condition has a say."""
        taken = [t for t in steps[id].transitions if t.event == "completed" and steps[id].automatic]
        return [t.source.to for t in taken[:1] if t.condition is None]

    reachable = _reach(filter(None, [source.initial_step, source.on_timeout]), exits)
    for id, step in steps.items():
        at = context.at(step.source, "id")
        completes = any(transition.event == "completed" for transition in step.transitions)
        if id not in reachable:
            hint = "add a transition to it, or remove it"
            context.warning("unreachable-step", f'nothing leads to step "{id}"', at, hint)
        if step.source.type == "terminal":
            for transition in step.transitions:
                message = f'step "{id}" is terminal, so this transition is never taken'
                context.warning(
                    "unused-transition", message, context.at(transition.source), "remove it"
                )
        elif not exits(id) or (step.automatic and not completes):
            event = ' with the event "completed"' if step.automatic else ""
            hint = f"add a transition from it{event}, or make it terminal"
            context.error("dead-end", f'step "{id}" leads nowhere', at, hint)
        elif id in _reach(forced_exits(id), forced_exits):
            message = f'step "{id}" is in a loop of automatic steps that nothing can leave'
            context.error("automatic-loop", message, at, "give one of its transitions a condition")
        elif all(steps[other].source.type != "terminal" for other in _reach([id], exits)):
            hint = "add a way from it to a step of type terminal"
            context.warning("dead-end", f'no instance can finish from step "{id}"', at, hint)


def _reach(starts: Iterable[str], exits: Callable[[str], list[str]]) -> set[str]:
    reached: set[str] = set()
    waiting = list(starts)
    while waiting:
        if (id := waiting.pop()) not in reached:
            reached.add(id)
            waiting += exits(id)
    return reached
