"""What a user sent to a command, and the checks that it must pass."""

from collections.abc import Sequence
from typing import Any

from gateway.config.compiled import Command, Field, Form
from gateway.config.edits import align
from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import FALLBACK, readings
from gateway.core import json
from gateway.core.errors import BadRequest, FieldError, InvalidFields
from gateway.core.paths import Path, is_within, parse_path, pick, unindexed
from gateway.core.violations import Violation
from gateway.field_types.times import is_zoneless
from gateway.writes.inputs.controls import Zones
from gateway.writes.inputs.conversion import INPUT, Conversion
from gateway.writes.inputs.form_rules import rules_of
from gateway.writes.inputs.spec_rules import input_errors, name_fields
from gateway.writes.inputs.spellings import Spellings, ruled_paths
from gateway.writes.orders import Order


class Submission:
    def __init__(self, order: Order) -> None:
        context, command, request, step = order.context, order.command, order.request, order.step
        id, snapshot = command.source.id, context.snapshot
        self.context, self.command, self.route = context, command, request.route_params or {}
        self._forms: Sequence[Form] = snapshot.command_forms.get(id, ())
        #: The form that the request names.
        self.form = self._form_named(request.form_id) if request.form_id else None
        self.rules = rules_of(snapshot, context.access, id, self.form)
        self._conversion = (step and step.conversion) or snapshot.remember(
            ("conversion", id, request.form_id), lambda: _conversion_of(command, self._fields)
        )
        self._zones: Zones = step.zones if step else lambda _: context.zone
        [self._controls] = self._conversion.controls
        self.with_nulls = self._controls.with_nulls
        #: As the forms' controls hold them.
        self.input = self._conversion.normalised(self.rules.nest(request.input or {}))
        self.original = self.rules.nest(request.original) if request.original else {}
        self.is_edit = request.original is not None and command.edit is not None
        #: Of an edit, the paths at which the input differs from `original`.
        self.changed = self.rules.changes(self.input, self.original) if self.is_edit else None
        self._errors: list[FieldError] = []
        self._scope: dict[str, Any] | None = None

    def _form_named(self, id: str) -> Form:
        for form in self._forms:
            if form.source.id == id and self.context.access.meets(form.needs):
                return form
        raise BadRequest("`form_id` must name a form of yours that sends to this command")

    def refuse_unwritable(self) -> None:
        if self.original:
            self.rules.refuse_hidden(self.original)
        self.rules.refuse_unwritable(self.input, self.changed)
        if self._forms or self.command.guard:
            key = ("spellings", self.command.source.id, self.context.access)
            self.context.snapshot.remember(key, self._spellings).refuse_others(self.input)

    def _spellings(self) -> Spellings:
        ruled = ruled_paths(self._fields, self.context.snapshot.lookups)
        keys = self.command.guard.keys if self.command.guard else ()
        return Spellings(
            [self.command.call],
            INPUT,
            known=(path for field in self._fields for path, _ in field.with_children()),
            guarded=[*self._conversion.judged_paths, *ruled, *(key.name.path for key in keys)],
            barred=self.rules.barred,
        )

    def check_forms(self) -> None:
        """What is wrong is kept for `check_request`, so that one answer has all of it."""
        misfits = self._conversion.errors(self.input, self.rules.label, self.changed)
        self._errors = self.rules.errors(self.input, self.changed)
        self._errors += map(self.rules.with_indexes, misfits)

    def check_request(
        self,
        outgoing: Outgoing | None,
        places: Sequence[Path] | None = None,
        left_out: Sequence[Path] = (),
    ) -> None:
        """Refuse with each field's first error, in the order in which the fields were sent."""
        errors = self._errors
        if outgoing:
            found = input_errors(self.command.call, outgoing, self.rules.label, places, left_out)
            found = [error for error in found if not self._is_zoneless_by_right(error)]
            errors = [*errors, *map(self.rules.with_indexes, found)]
        if errors:
            first = {error.field: error for error in reversed(errors)}
            order = {name: index for index, name in enumerate(self.input)}
            names = dict.fromkeys(error.field for error in errors)
            ordered = sorted(names, key=lambda n: order.get(n.partition("[")[0], len(order)))
            raise InvalidFields([first[name] for name in ordered])

    def _is_zoneless_by_right(self, error: FieldError) -> bool:
        """Many backends keep times without a zone, and their specs say `date-time` all the same."""
        if error.code != "INVALID_FORMAT":
            return False
        path = parse_path(error.field)
        parts = (part for field in self._fields for part in field.with_children())
        shapes = [
            f.source.time for p, f in parts if f.type.is_dated and unindexed(p) == unindexed(path)
        ]
        is_usual = "local" in shapes or (bool(shapes) and is_zoneless(pick(self.original, path)))
        return is_usual and is_zoneless(pick(self.scope["input"], path))

    @property
    def scope(self) -> dict[str, Any]:
        """Return what the mapping reads, with the input converted."""
        if self._scope is None:
            self._scope = self.scope_of(self.input)
        return self._scope

    def scope_of(self, input: dict[str, Any]) -> dict[str, Any]:
        """Return the scope for what an edit has made of the input.

        `input.x` falls back on the route's `x`, unless one of the forms has such a field.
        """
        patches = self.is_edit and self.command.edit == "patch"
        sent = self._conversion.sent(
            self.rules.without_positions(input), self._zones, patches=patches
        )
        return {
            "input": sent,
            "workflow": sent,
            "route": self.route,
            FALLBACK: {k: v for k, v in self.route.items() if k not in self.rules.names},
            "context": self.context.variables,
        }

    def request(self) -> Outgoing:
        """Build the backend's request from all submitted fields."""
        return self._controls.build(self.command.call, self.scope)

    def as_judged(self, scope: dict[str, Any], condition: Any) -> list[dict[str, Any]]:
        """Return the inputs by which a condition is decided.

        Where the mapping sends `route.x`, an `input.x` cannot stand in for it.
        """
        input, routed = scope[FALLBACK] | scope["input"], self._routed()
        inputs = [input] if input | routed == input else [input, input | routed]
        return [self._conversion.judged(condition, each, self._zones) for each in inputs]

    def as_read(self, input: dict[str, Any]) -> dict[str, Any]:
        """Return what a mapping can read of this input and the route, for a person to judge."""
        own = self.rules.without_positions(input)
        values: dict[str, Any] = self.scope[FALLBACK] | own | self._routed()
        for name, value in self.route.items():
            if json.as_text(values.get(name)) != json.as_text(value):
                values[f"route.{name}"] = value
        return values

    def _names_read(self, root: str) -> set[str]:
        read = (r for _, r in readings(self.command.call.template) if r.root == root)
        return {name for reference in read for name in reference.path[:1]}

    def _routed(self) -> dict[str, Any]:
        names = self._names_read("route") - self._names_read("input")
        return {name: value for name, value in self.route.items() if name in names}

    @property
    def changed_fields(self) -> list[str]:
        """Return the changed fields by the names that the definitions give them.

        Any other name is the user's own text.
        """
        paths = {field.source.field: field.path for field in self._fields}
        paths |= {name: (name,) for name in self.command.inputs if (name,) in (self.changed or ())}
        return [
            n for n, path in paths.items() if any(is_within(p, path) for p in self.changed or ())
        ]

    def places_loaded_from(self, path: Path) -> list[Path]:
        """Return where in the body the forms send what they have loaded from `path`."""
        return [
            place
            for form in self._forms
            if form.record
            for place, source in align(form, self.command.call).sources.items()
            if source == form.record.root + path
        ]

    def visible_errors(self, violation: Violation) -> list[FieldError]:
        """Name the fields behind a place in the request, as far as the user may see them."""
        found = name_fields(self.command.call, [violation], self.rules.label)
        return [error for error in found if self.rules.may_see(error.field)]

    @property
    def _fields(self) -> list[Field]:
        forms = [self.form, *self._forms] if self.form else self._forms
        return [field for form in forms for field in form.fields]


def _conversion_of(command: Command, fields: list[Field]) -> Conversion:
    conditions = command.guard.conditions if command.guard else []
    return Conversion([command.call], fields, conditions, INPUT)
