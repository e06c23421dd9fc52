"""Warns where a form does not fit the body that its command sends."""

from gateway.config.compiled import Command, Form
from gateway.config.diagnostics import Locate, Report
from gateway.config.edits import align, reference_source
from gateway.config.mapping.expressions import ObjectTemplate, Reference, leaves, readings
from gateway.config.mapping.masks import is_secret
from gateway.config.openapi.shapes import Miss
from gateway.config.permissions import EVERY_PERMISSION
from gateway.core.paths import is_within
from gateway.core.suggestions import suggest


def check_form(form: Form, command: Command, at: Locate, report: Report) -> None:
    for check in (_check_fields, _check_record, _check_lists):
        check(form, command, at, report)


def _check_record(form: Form, command: Command, at: Locate, report: Report) -> None:
    """A PUT can keep only the members that its form's record holds."""
    operation = command.call.binding.operation
    if command.edit != "put" or not (form.record and operation and operation.body):
        return
    alignment = align(form, command.call)
    mapped = [
        *alignment.sources,
        *(p for p, _ in leaves(command.call.body or ObjectTemplate({})) if p),
    ]
    read = alignment.shape
    for name, shape in operation.body.shape.at(alignment.written).members.items():
        place = (*alignment.written, name)
        is_kept = name in read.members or reference_source(name) in read.members or read.is_open
        is_own = any(is_within(each, place) for each in mapped) or shape.keyword("readOnly")
        if not (is_kept or is_own or is_secret(name, shape)):
            message = (
                f'{operation.id} takes "{name}", which the record lacks, so saving may erase it'
            )
            hint = "add a field for it, or load the form from an operation that returns it"
            report.warning("unreadable-member", message, at(form.source, "load_source"), hint)


def _check_fields(form: Form, command: Command, at: Locate, report: Report) -> None:
    """Where the input passes through, the form's fields are the body's."""
    call, operation = command.call, command.call.binding.operation
    if call.body != Reference("input", ()) or operation is None or operation.body is None:
        return
    elsewhere = {
        r.path for part in (call.path, call.query, call.headers) for _, r in readings(part)
    }
    for path, field in (each for whole in form.fields for each in whole.with_children()):
        miss = operation.body.shape.find(operation.body.shape.indexed(path))
        if (
            isinstance(miss, Miss)
            and path not in elsewhere
            and not operation.takes_file(path)
            and EVERY_PERMISSION.meets(field.to_edit)
        ):
            message = f'the body of {call.binding.name} has no "{miss.step}"'
            hint = suggest(miss.step, miss.known)
            report.warning("unknown-field", message, at(field.source, "field"), hint)


def _check_lists(form: Form, command: Command, at: Locate, report: Report) -> None:
    """No user could send such a field, and the refusal would blame what they typed."""
    operation = command.call.binding.operation
    for field in (field for field in form.fields if operation and field.fields):
        assert operation
        for place in command.call.places(field.path):
            if (types := operation.shape_at(place).types) and "array" not in types:
                message = f"{operation.id} takes {' or '.join(sorted(types))} here, and no list"
                hint = "if the service does take a list, correct your copy of its spec"
                report.warning("not-a-list", message, at(field.source, "type"), hint)
