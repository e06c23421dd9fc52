"""An edit: a command that is given `original`, the values that its form loaded.

It writes what the user changed, on the record that they were looking at, and nothing else.
"""

from functools import cached_property, reduce
from typing import Any

from gateway.backends.answers import unusable
from gateway.config.compiled import Field, Form, RecordSource
from gateway.config.edits import align, is_same_resource
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import ListTemplate
from gateway.core import json
from gateway.core.errors import (
    BackendUnavailable,
    BadRequest,
    Conflict,
    FieldConflict,
    FieldError,
    InvalidFields,
)
from gateway.core.paths import ABSENT, Path, dotted, is_within, overlap, pick, put, up_to_list
from gateway.core.values import is_empty
from gateway.core.violations import Violation
from gateway.reads.reader import LoadedRecord, Reader
from gateway.writes.edits.body import EditBody
from gateway.writes.edits.secrets import keep_stored_secrets
from gateway.writes.inputs.form_rules import outside
from gateway.writes.inputs.list_items import Versions, merged, without_positions
from gateway.writes.inputs.submissions import Submission
from gateway.writes.tags import UNENCODED


class Edit:
    def __init__(self, submission: Submission) -> None:
        self.submission, self._command = submission, submission.command
        context = submission.context
        self._original, self.changed = submission.original, submission.changed or []
        self.form = _form_of(submission, submission.original)
        assert self.form.record
        #: How the form loads its record.
        self.source: RecordSource = self.form.record
        self.changed_fields = [field for field in self.form.fields if field.path in self.changed]
        self.alignment = context.snapshot.remember(
            ("alignment", self._command.source.id, self.form.source.id),
            lambda: align(self.form, self._command.call),
        )
        #: The places in the body that the user changed.
        self.places: list[Path] = []
        #: Those, and the places that the definition always sets.
        self.assigned: list[Path] = []
        #: The places of masked secrets that the spec requires and the update mask spares.
        self.left_out: list[Path] = []

    @cached_property
    def route(self) -> dict[str, str]:
        """Return what the form was loaded with."""
        given = {"id": self._original.get("id", self.submission.input.get("id"))}
        given |= self.submission.route
        route = {name: json.as_text(value) for name, value in given.items() if value is not None}
        if missing := [name for name in self.source.route_names if name not in route]:
            raise BadRequest(f'An edit needs "{missing[0]}" in route_params, to read its record')
        return route

    @property
    def changes(self) -> dict[str, Any]:
        """Return the input less what is as the form loaded it."""
        input = self.submission.input
        return reduce(lambda values, path: put(values, path, pick(input, path)), self.changed, {})

    def addresses(self) -> list[Outgoing]:
        """Return where the record is read and written. Two forms may share only one of these."""
        scope = {"route": self.route, "context": self.submission.context.variables}
        read = self.source.request(scope)
        path = self._command.call.path.evaluate(self.submission.scope_of(self._addressed()))
        is_addressed = self._command.call.binding.operation and isinstance(path, dict) and path
        return [
            read,
            *([Outgoing(self._command.call.binding, path, {}, {})] if is_addressed else []),
        ]

    async def read(self, reader: Reader) -> LoadedRecord:
        """A value that is only shown may be missing. One that may be written must be known."""
        read = reader.open_record(self.submission.context, self.form, self.route)
        read.outgoing.headers.update(UNENCODED if self.source.binding.operation else {})
        reading = await read.one()
        if any(map(self.submission.rules.may_write, reading.incomplete)):
            raise BackendUnavailable("The record cannot be read in full. Please try again later.")
        if self._command.edit == "put" and self._is_wrapped(reading):
            cause = "the record lies inside an envelope; set the form's `mapping.items_path`"
            message = "The form did not load this record, so saving could erase its values."
            raise unusable(self.source.binding, self.submission.context, cause, message)
        return reading

    def _is_wrapped(self, reading: LoadedRecord) -> bool:
        """Tell whether the form's fields lie one level further in than it looks for them."""
        paths = [self.source.paths[field.source.field] for field in self.form.fields]
        paths = [path for path in paths if path != ("id",)]

        def holds_any(record: Any) -> bool:
            return any(pick(record, path) is not ABSENT for path in paths)

        record = pick(reading.document, self.source.root)
        return (
            isinstance(record, dict)
            and not holds_any(record)
            and any(map(holds_any, record.values()))
        )

    def submitted_scope(self, reading: LoadedRecord) -> dict[str, Any]:
        """Return the scope of the submitted fields, each untouched one as the record has it now."""
        refreshed, input = self.refreshed(reading), self.submission.input
        return self.submission.scope_of({name: refreshed[name] for name in input})

    def conflicts(self, reading: LoadedRecord, *, even_if_agreed: bool = False) -> list[FieldError]:
        """Return the changed fields to which somebody else has given another value meanwhile."""
        found: list[FieldError] = []
        for field in self.changed_fields:
            name, type = field.source.field, field.type
            before, now = pick(self._original, field.path), reading.values.get(name, ABSENT)
            yours = pick(without_positions(field, self.submission.input), field.path)
            is_contested = before is not ABSENT and now is not ABSENT
            # Positions count in `original`, so they mean nothing in a list that has changed since.
            is_agreed = not (field.fields or even_if_agreed) and type.same(now, yours)
            if is_contested and not type.same(now, before) and not is_agreed:
                message = f"{field.source.label} has been changed by somebody else"
                found.append(
                    FieldConflict(name, "CONFLICT", message, now, json.without_files(yours))
                )
        return found

    def request(self, reading: LoadedRecord) -> Outgoing | None:
        """Build the write, given the record as it is now. None if there is nothing to write."""
        compiled, operation = self._command.call, self._command.call.binding.operation
        scope = self.submission.scope_of(self._with_whole_items(self.refreshed(reading), reading))
        outgoing = compiled.build(scope)
        outgoing.path = compiled.build(self.submission.scope_of(self._addressed())).path
        body = EditBody(self.submission, self.form, self.alignment, self.changed, scope)
        self.places, self.assigned = list(body.changes), [*body.changes, *body.fixed]
        is_own = is_same_resource(self.source.call, compiled)
        is_idle = not (self.changed or body.fixed) and (is_own or self._command.update_mask)
        if is_idle and self._command.edit == "patch":
            return None
        if compiled.body is not None:
            mask = self._command.update_mask
            is_masked = bool(mask and self._command.edit == "patch" and not mask.is_set(outgoing))
            outgoing.body = body.build(reading, has_update_mask=is_masked)
            self.left_out = body.left_out
        keep_stored_secrets(self.submission, outgoing, pick(reading.document, self.source.root))
        for path in self.changed:  # a query leaves null out, which would keep the old value
            for part, name, *inner in (place for place in compiled.places(path) if place[1:]):
                if part == "query" and not inner and outgoing.query.get(name, "") is None:
                    outgoing.query[name] = ""
        names = self._mask(self.assigned) if self._command.edit == "patch" else ["*"]
        if (mask := self._command.update_mask) and names and not mask.is_set(outgoing):
            mask.fill(outgoing, names if "array" in mask.types else ",".join(names))
        # An entity tag belongs to one resource, and would never match another's.
        takes_tag = is_own or (operation and operation.takes_header("If-Match"))
        if reading.etag and takes_tag and not outgoing.has_header("if-match"):
            outgoing.headers["If-Match"] = reading.etag
        return outgoing

    def former(self, reading: LoadedRecord) -> dict[Path, Any]:
        """Return what the record has at each place that the edit changes, whatever `original` says.

        A value that the record does not hold is sent as it was given, and so counts as changed.
        """
        held = {
            f.path: reading.values[f.source.field]
            for f in self.form.fields
            if self._is_held(f, reading)
        }
        given = outside(self.submission.input, {field.path for field in self.form.fields})
        given += [f.path for f in self.form.fields if f.path not in held]
        unheld = (path for path in given if not is_empty(pick(self.submission.input, path)))
        return {path: held.get(path) for path in (*self.changed, *unheld)}

    def _is_held(self, field: Field, reading: LoadedRecord) -> bool:
        name = field.source.field
        is_there = pick(reading.document, self.loaded_from(field)) is not ABSENT
        return (is_there or name in self.source.derivation.values) and name in reading.values

    def loaded_from(self, field: Field) -> Path:
        """Return where the backend's answer holds a field's value."""
        return self.source.root + self.source.paths[field.source.field]

    def refreshed(self, reading: LoadedRecord) -> dict[str, Any]:
        """Return the input, with each untouched field as the record has it now."""
        input = self.submission.input
        for field in self.form.fields:
            is_touched = any(overlap(field.path, p) for p in self.changed)
            if self._is_held(field, reading) and not is_touched:
                input = put(input, field.path, reading.values[field.source.field])
        return input

    def _with_whole_items(self, input: dict[str, Any], reading: LoadedRecord) -> dict[str, Any]:
        """Complete each list that goes elsewhere than to a member of the record's body.

        It may be the whole body, a JSON Patch's value, or what a computed value is made of.
        """
        call, access = self._command.call, self.submission.context.access
        for field in (field for field in self.form.fields if field.fields):
            name, sent = field.source.field, pick(input, field.path)
            is_member = any(at[0] == "body" and at[1:] for at in call.places(field.path))
            if not isinstance(sent, list) or (
                is_member and not isinstance(call.body, ListTemplate)
            ):
                continue
            seen = reading.values.get(name)
            stored = pick(reading.document, self.loaded_from(field), seen)
            items, _ = merged(field, Versions(sent, sent, seen, stored), name, access)
            input = put(input, field.path, items)
        return input

    def _addressed(self) -> dict[str, Any]:
        """A field that names the record in the path does so by its old value."""
        input = self.submission.input
        for path in self.changed:
            in_path = any(place[0] == "path" for place in self._command.call.places(path))
            if in_path and (before := pick(self._original, path, None)) is not None:
                if self._command.edit == "put":  # it may as well be meant to make a copy
                    name = dotted(path)
                    error = Violation(
                        path, complaint="names the record, and cannot be changed here"
                    )
                    raise InvalidFields([error.of(name, self.submission.rules.label(name))])
                input = put(input, path, before)
        return input

    def _mask(self, places: list[Path]) -> list[str]:
        """Paths within the record, up to any list, which a mask can only name whole."""
        record = self.alignment.record
        inner = (place[len(record) :] for place in places if is_within(place, record))
        return list(dict.fromkeys(dotted(up_to_list(path)) for path in inner))


def conflict(details: list[FieldError]) -> Conflict:
    if details:
        return Conflict("Somebody else has changed the same fields", details=details)
    return Conflict("Somebody else changed the record at the same moment. Please save again.")


def _form_of(submission: Submission, original: dict[str, Any]) -> Form:
    """Return the form that the request names, or else the only one that fits `original` best."""

    def distance(form: Form) -> tuple[int, int]:
        loaded = sum(pick(original, field.path) is not ABSENT for field in form.fields)
        return -loaded, len(form.fields)

    def reading(form: Form) -> object:
        assert form.record
        call = form.record.call
        return str(call.binding), call.template, form.record.root, form.record.paths

    forms = [submission.form] if submission.form else submission.rules.open_forms
    if not (forms := [form for form in forms if form.record]):
        raise BadRequest("`original` needs a form that loads a record and sends to this command")
    best = min(forms, key=distance)
    if any(distance(form) == distance(best) and reading(form) != reading(best) for form in forms):
        raise BadRequest("Several forms send to this command. Name the one you used in `form_id`.")
    return best
