"""What a start and an advance may put into an instance's state."""

from collections.abc import Callable
from typing import Any

from gateway.config.compiled import Field, Workflow
from gateway.config.guards import RecordKey
from gateway.core.errors import FieldError, Forbidden, InvalidFields
from gateway.core.paths import ABSENT, dotted, pick
from gateway.core.violations import required
from gateway.request.context import RequestContext
from gateway.workflows.definitions import Definition
from gateway.workflows.run import Run
from gateway.writes.inputs.conversion import STATE, Conversion
from gateway.writes.inputs.form_rules import FormRules, outside
from gateway.writes.inputs.list_items import barred_in
from gateway.writes.inputs.spellings import Spellings, ruled_paths


def first_state(
    context: RequestContext, definition: Definition, state: dict[str, Any]
) -> dict[str, Any]:
    """Check and normalise what a start has sent.

    A field that is read-only for all is the starter's to fill. One that needs a right is not.
    """
    if forged := sorted(definition.workflow.recorded & state.keys()):
        raise InvalidFields(
            [FieldError(name, "NOT_WRITABLE", "The gateway records this") for name in forged]
        )

    def is_barred(field: Field) -> bool:
        return not all(map(context.access.holds, filter(None, field.to_edit.permissions)))

    denied: list[str] = []
    for field in definition.fields:
        if (value := pick(state, field.path)) is not ABSENT:
            name = field.source.field
            denied += [name] if is_barred(field) else barred_in(field, value, name, is_barred)
    if denied:
        names = [*dict.fromkeys(denied)][:100]
        details = [FieldError(name, "NOT_WRITABLE", "You cannot set this field") for name in names]
        raise Forbidden("You do not have permission to set these fields", details=details)
    own = FormRules(definition.start_forms, context.access, enforce_required=True)
    state = own.without_positions(own.nest(state))
    _spellings(definition, is_barred).refuse_others(state)
    state = definition.conversion.normalised(state)
    forms = [*definition.start_forms, *definition.forms.values()]
    rules = FormRules(forms, context.access, enforce_required=False)
    errors = own.errors(state) or definition.conversion.errors(state, rules.label)
    if (path := definition.workflow.subject_path) and not _is_an_id(pick(state, path)):
        errors.append(required().of(dotted(path), rules.label(dotted(path))))
    if errors:
        raise InvalidFields([*map(rules.with_indexes, errors[:100])])
    return state


def _is_an_id(value: Any) -> bool:
    return type(value) in (str, int) and 0 < len(text := str(value)) <= 512 and "\0" not in text


def _record_keys(workflow: Workflow) -> list[RecordKey]:
    return [key for guard in (workflow.guard, workflow.record) if guard for key in guard.keys]


def _spellings(definition: Definition, is_barred: Callable[[Field], bool]) -> Spellings:
    workflow, fields = definition.workflow, definition.fields
    parts = dict(each for field in fields for each in field.with_children())
    keys = (key.name.path for key in _record_keys(workflow))
    judged = [*definition.conversion.judged_paths, *((name,) for name in workflow.recorded)]
    return Spellings(
        definition.calls,
        STATE,
        known=parts,
        guarded=[*judged, *ruled_paths(fields, definition.lookups), *keys],
        barred={path: True for path, part in parts.items() if is_barred(part)},
    )


def checked_input(run: Run, context: RequestContext, input: dict[str, Any]) -> dict[str, Any]:
    form = run.definition.forms.get(run.instance.step_id)
    fields = run.definition.fields_of(run.instance.step_id)
    rules = FormRules([form] if form else [], context.access, enforce_required=True)
    conversion, workflow = run.definition.conversion, run.workflow
    if workflow.command:  # whose approvers write comments, which go into no request
        conversion = Conversion([], fields, [], STATE)
    input = conversion.normalised(rules.without_positions(rules.nest(input)))
    unknown = outside(input, {field.path for field in fields})
    errors = [
        FieldError(dotted(path), "UNKNOWN_FIELD", "This step has no such field") for path in unknown
    ]
    keys = [given.path for key in _record_keys(workflow) for given in key.given]
    errors += [
        FieldError(dotted(path), "NOT_WRITABLE", "The workflow cannot move to another record")
        for path in dict.fromkeys(filter(None, [*keys, workflow.subject_path]))
        if pick(input, path) not in (ABSENT, pick(run.instance.state, path))
    ]
    errors = errors or rules.check(input)
    if errors := errors or [*map(rules.with_indexes, conversion.errors(input, rules.label))]:
        raise InvalidFields(errors[:100])
    if not workflow.command:
        _spellings(run.definition, lambda _: False).refuse_others(input)
    return input
