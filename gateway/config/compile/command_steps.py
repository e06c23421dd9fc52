"""Links the steps that name a command to that command, which any domain may define."""

from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from gateway.config.compiled import Command, Field, Form, Output, Step, Workflow
from gateway.config.diagnostics import Report
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import (
    Computed,
    ListTemplate,
    ObjectTemplate,
    Reference,
    Template,
    readings,
)
from gateway.config.permissions import OPEN
from gateway.core.paths import Path
from gateway.core.suggestions import suggest


def with_commands(
    workflow: Workflow,
    commands: Mapping[str, Command],
    command_forms: Mapping[str, list[Form]],
    report: Report,
) -> Workflow:
    linked, needs = {}, OPEN
    for id, step in workflow.steps.items():
        if step.arguments and (command := commands.get(step.source.command or "")):
            forms = command_forms.get(command.source.id, [])
            _check(step, step.arguments, command, forms, report)
            needs += command.call.binding.prerequisites
            linked[id] = replace(
                step,
                call=_call_on_state(command.call, step.arguments),
                output=_output(step, command),
                fields=tuple(_fields_on_state(forms, step.arguments)),
            )
    if not linked:
        return workflow
    return replace(workflow, steps={**workflow.steps, **linked}, needs=workflow.needs + needs)


def _check(
    step: Step, arguments: ObjectTemplate, command: Command, forms: Sequence[Form], report: Report
) -> None:
    id = command.source.id
    if command.output.is_file:
        message, hint = "a step has nobody to give a file to", f"run {id} from an action"
        report.error("invalid-value", message, step.at, hint)
    if command.source.approval:
        message = (
            f"a step cannot wait for the approval of {id}, so it is refused where that is needed"
        )
        report.warning("needs-approval", message, step.at, "run the command from an action")
    for _, needed in readings(command.call.path):
        if _argument(needed, arguments) is None:
            key = "route_params" if needed.root == "route" else "input"
            message = f'nothing gives "{needed.path[0]}" to {id}, which needs it for its path'
            report.error("unmapped-parameter", message, step.at, f"add it under `{key}`")
    read = [r.path for _, r in readings(command.call.template) if r.root == "input"]
    for condition in command.guard.conditions if command.guard else ():
        read += [path[1:] for path in condition.reads if path[0] == "input"]
    read += [field.path for form in forms for field in form.fields]
    known, given = {path[0] for path in read if path}, arguments.members["input"]
    assert isinstance(given, ObjectTemplate)
    for name in given.members if all(read) else ():  # an empty path passes all input through
        if name not in known:
            message = f'{id} has no input "{name}"'
            report.warning("unknown-field", message, step.at, suggest(name, known))


def _output(step: Step, command: Command) -> Output:
    """The step keeps its command's result, unless it says itself what to keep of the answer."""
    own = step.output if step.output.whole or step.output.fields else command.output
    errors = {**command.output.errors, **step.output.errors}
    error_format = step.output.error_format or command.output.error_format
    return replace(own, errors=errors, error_format=error_format)


def _fields_on_state(forms: Sequence[Form], arguments: ObjectTemplate) -> Iterator[Field]:
    for field in (field for form in forms for field in form.fields):
        if path := place_in_state(arguments, field.path):
            yield replace(field, path=path)


def place_in_state(arguments: ObjectTemplate, input: Path) -> Path | None:
    """Return where in the state a step takes one of its command's inputs from."""
    given = _argument(Reference("input", input), arguments)
    return given.path if isinstance(given, Reference) and given.root == "workflow" else None


def _call_on_state(call: CompiledCall, arguments: ObjectTemplate) -> CompiledCall:
    return replace(
        call,
        path=_on_state(call.path, arguments),
        query=_on_state(call.query, arguments),
        headers=_on_state(call.headers, arguments),
        body=call.body and _on_state(call.body, arguments),
    )


def _on_state(template: Template, arguments: ObjectTemplate) -> Template | None:
    """Put the step's expressions in place of the command's inputs. None if it gives none."""
    match template:
        case Reference():
            return _argument(template, arguments)
        case Computed():  # which is known here only by what it reads
            return _on_state(ListTemplate(tuple(template.reads)), arguments)
        case ListTemplate(items):
            return ListTemplate(tuple(filter(None, (_on_state(i, arguments) for i in items))))
        case ObjectTemplate(members):
            built = {name: _on_state(member, arguments) for name, member in members.items()}
            return ObjectTemplate({name: member for name, member in built.items() if member})
    return template


def _argument(wanted: Reference, arguments: ObjectTemplate) -> Template | None:
    """An input that is not given falls back on the route's value of its name."""
    if wanted.root == "context":
        return wanted
    for root in dict.fromkeys([wanted.root, "route"]):
        given: Template | None = arguments.members[root]
        rest = wanted.path
        while rest and isinstance(given, ObjectTemplate):
            given, rest = given.members.get(rest[0]), rest[1:]
        if isinstance(given, Reference) and given.root != "context":
            return replace(wanted, root="workflow", path=given.path + rest)
        if given:
            return given
    return None
