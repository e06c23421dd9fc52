"""What a user sent to a command, and the checks that it must pass."""

from collections.abc import Sequence
from typing import Any

from msgspec import Struct

from gateway.config.compiled import Command, Field
from gateway.config.edits import align
from gateway.config.format.fields import NUMERIC_TYPES
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import FALLBACK
from gateway.core.errors import FieldError, InvalidFields
from gateway.core.paths import Path, changed, is_within
from gateway.core.violations import Violation
from gateway.reads.verdicts import as_number
from gateway.request.context import RequestContext
from gateway.writes.inputs.controls import Controls
from gateway.writes.inputs.form_rules import rules_of
from gateway.writes.inputs.spec_rules import input_errors, name_fields


class CommandRequest(Struct, forbid_unknown_fields=True):
    input: dict[str, Any] | None = None
    route_params: dict[str, Any] | None = None
    idempotency_key: str | None = None
    #: The values that the form loaded. With them, a PUT or PATCH writes only what was changed.
    original: dict[str, Any] | None = None


class Submission:
    def __init__(self, context: RequestContext, command: Command, request: CommandRequest) -> None:
        id, snapshot = command.source.id, context.snapshot
        forms = snapshot.command_forms.get(id, ())
        self.context, self.command, self.route = context, command, request.route_params or {}
        self._forms = forms
        self.rules = rules_of(snapshot, context.access, id)
        self._controls = snapshot.remember(
            ("controls", id),
            lambda: Controls(command.call, (f for form in forms for f in form.fields), ("input",)),
        )
        self.with_nulls = self._controls.with_nulls
        #: As the forms' controls hold them.
        self.input, self.original = (
            self.rules.nest(request.input or {}),
            self.rules.nest(request.original or {}),
        )
        self.is_edit = request.original is not None and command.edit is not None
        #: Of an edit, the paths at which the input differs from `original`.
        self.changed = self.rules.changes(self.input, self.original) if self.is_edit else None
        self._errors: list[FieldError] = []

    def refuse_unwritable(self) -> None:
        if self.original:
            self.rules.refuse_hidden(self.original)
        self.rules.refuse_unwritable(self.input, self.changed)

    def check_forms(self) -> None:
        """What is wrong is kept for `check_request`, so that one answer has all of it."""
        self._errors = self.rules.errors(self.input, self.changed)

    def check_request(
        self, outgoing: Outgoing | None, places: Sequence[Path] | None = None
    ) -> None:
        """Refuse with each field's first error, in the order in which the fields were sent."""
        errors = self._errors
        if outgoing:
            found = input_errors(self.command.call, outgoing, self.rules.label, places)
            errors = [*errors, *map(self.rules.with_indexes, found)]
        if errors:
            first = {error.field: error for error in reversed(errors)}
            order = {name: index for index, name in enumerate(self.input)}
            names = dict.fromkeys(error.field for error in errors)
            ordered = sorted(names, key=lambda n: order.get(n.partition("[")[0], len(order)))
            raise InvalidFields([first[name] for name in ordered])

    def scope(self, input: dict[str, Any]) -> dict[str, Any]:
        """What the mapping reads, given the user's input or what an edit has made of it.

        `input.x` falls back on the route's `x`, unless one of the forms has such a field.
        """
        patches = self.is_edit and self.command.edit == "patch"
        input = self.rules.without_positions(input)
        return {
            "input": self._controls.convert(input, self.context.zone, patches=patches),
            "route": self.route,
            FALLBACK: {k: v for k, v in self.route.items() if k not in self.rules.names},
            "context": self.context.variables,
        }

    def request(self) -> Outgoing:
        """With the whole input."""
        return self._controls.build(self.command.call, self.scope(self.input))

    @property
    def as_conditions_read_it(self) -> dict[str, Any]:
        """The input with what the route stands in for, and with numbers' fields as numbers."""
        scope = self.scope({})
        input: dict[str, Any] = scope[FALLBACK] | self.rules.without_positions(self.input)
        for path, part in (each for field in self._fields for each in field.with_children()):
            if part.source.type in NUMERIC_TYPES:
                input = changed(input, path, as_number)
        return input

    @property
    def changed_fields(self) -> list[str]:
        """By the names that the definitions give them. Any other name is the user's own text."""
        paths = {field.source.field: field.path for field in self._fields}
        paths |= {name: (name,) for name in self.command.inputs if (name,) in (self.changed or ())}
        return [
            n for n, path in paths.items() if any(is_within(p, path) for p in self.changed or ())
        ]

    def places_loaded_from(self, path: Path) -> list[Path]:
        """Where in the body the forms send what they have loaded from `path` in their record."""
        return [
            place
            for form in self._forms
            if form.record
            for place, source in align(form, self.command.call).sources.items()
            if source == form.record.root + path
        ]

    def fields_at(self, place: Path) -> list[FieldError]:
        violation = Violation(place, complaint="has a value that you may not choose")
        found = name_fields(self.command.call, [violation], self.rules.label)
        return [error for error in found if self.rules.may_see(error.field)]

    @property
    def _fields(self) -> list[Field]:
        return [field for form in self._forms for field in form.fields]
