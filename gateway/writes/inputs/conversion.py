"""Converts input once, so that forms, conditions and the backend all get the same value."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC
from functools import partial
from typing import Any

from gateway.config.compiled import Field
from gateway.config.format.fields import OptionDef
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import readings
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core import json
from gateway.core.errors import FieldError
from gateway.core.paths import Path, changed, dotted, is_within, places_in, unindexed
from gateway.field_types.table import TEXT
from gateway.writes.inputs.comparisons import Kind, kind_of, misfit, read_as
from gateway.writes.inputs.controls import Controls, Zones
from gateway.writes.inputs.spec_rules import Labels

#: The names under which a command's mapping and conditions read its input, and a workflow's.
INPUT, STATE = ("input",), ("workflow", "input")


class Conversion:
    """How one command's input, or one workflow's state, is read.

    A value is first `normalised`, which is how it is checked and stored. `sent` makes of that what
    the backend takes. `judged` starts from what is sent, so one request always gets one decision.
    """

    def __init__(
        self,
        calls: Sequence[CompiledCall],
        fields: Sequence[Field],
        conditions: Iterable[Any],
        roots: tuple[str, ...],
    ) -> None:
        self._calls, self._roots = calls, roots
        #: Where several calls send a field, the first one's type counts.
        self.controls: list[Controls] = []
        for call in calls:
            own = [f for f in fields if not any(f.path in each for each in self.controls)]
            self.controls.append(Controls(call, own, roots))
        self._fields = dict(reversed([part for field in fields for part in _parts(field)]))
        self._kinds: dict[Path, Kind] = {
            path: kind for path, field in self._fields.items() if (kind := field.type.read_as)
        }
        programs = list(conditions)
        self._compared = {program.text: self._kinds_for(program) for program in programs}
        #: What the conditions read of the input.
        self.judged_paths = [p[1:] for each in programs for p in each.reads if p[0] in roots]
        used = [r.path for c in calls for _, r in readings(c.template) if r.root in roots]
        used = [*map(unindexed, used + self.judged_paths)]
        self._expected = [
            (path, kind)
            for kinds in (self._kinds, *self._compared.values())
            for path, kind in kinds.items()
            if any(is_within(unindexed(path), each) for each in used)
        ]
        # What has a type in the spec keeps its spelling, for the spec to accept or refuse.
        self._flags = [
            path
            for path, kind in self._expected
            if kind == "flag" and (self._kinds.get(path) == kind or not self._shape(path).types)
        ]
        self._options = [
            (path, options)
            for path, field in self._fields.items()
            if field.choices and (options := field.choices.static)
        ]

    def normalised(self, input: dict[str, Any]) -> dict[str, Any]:
        """Spell each tick as true or false, and each fixed choice as its definition does."""
        for path in self._flags:
            input = changed(input, path, partial(read_as, "flag", UTC))
        for path, options in self._options:
            input = changed(input, path, partial(_as_option, options))
        return input

    def errors(
        self, input: dict[str, Any], labels: Labels, only: Sequence[Path] | None = None
    ) -> list[FieldError]:
        """Name the values that cannot be converted, among those at or below `only`."""
        found = (
            violation.of(dotted(place), labels(dotted(place)))
            for path, kind in self._expected
            for place, value in places_in(input, path)
            if only is None or any(is_within(place, each) for each in only)
            if (violation := misfit(kind, value))
        )
        return [*{error.field: error for error in found}.values()]

    def sent(self, input: dict[str, Any], zones: Zones, *, patches: bool = False) -> dict[str, Any]:
        for controls in self.controls:
            input = controls.convert(input, zones, patches=patches)
        return input

    def judged(self, program: Any, sent: dict[str, Any], zones: Zones) -> dict[str, Any]:
        """Return what is `sent` as one of the conditions is to read it."""
        for path, kind in (self._kinds | self._compared[program.text]).items():
            sent = changed(sent, path, partial(read_as, kind, zones(path)))
        return sent

    def _kinds_for(self, program: Any) -> dict[Path, Kind]:
        kinds: dict[Path, Kind] = {}
        for whole in (*program.reads, *program.compared):
            if whole[0] in self._roots and whole[1:]:
                path, literals = whole[1:], program.compared.get(whole, ())
                if kind := self._kind_at(path, kind_of(literals), whole in program.matched):
                    kinds[self._as_field_path(path)] = kind
        return kinds

    def _as_field_path(self, path: Path) -> Path:
        """A field of a list's items is known by its path less the indexes."""
        return (*unindexed(path[:-1]), path[-1])

    def _kind_at(self, path: Path, compared: Kind | None, may_be_text: bool) -> Kind | None:
        field = self._fields.get(self._as_field_path(path))
        type = field.type if field else TEXT
        if type.is_number:
            return "text" if compared == "text" or may_be_text else "number"
        if compared == "day" and not type.is_day:
            return "text"
        if compared or type.read_as == "flag":
            return compared or "flag"
        shape = self._shape(path)
        if shape.types == {"boolean"}:
            return "flag"
        is_numeral = shape.keyword("format") in ("decimal", "int64") and not may_be_text
        is_number = bool(shape.types) and shape.types <= {"integer", "number"}
        return "number" if is_number or is_numeral else None

    def _shape(self, path: Path) -> Shape:
        """Return what the spec takes where the value goes."""
        for call in self._calls:
            operation = call.binding.operation
            for place in call.places(path, (*self._roots, "route")) if operation else ():
                assert operation
                body = operation.body_shape
                return operation.shape_at(
                    ("body", *body.indexed(place[1:])) if place[0] == "body" else place
                )
        return ANY


def _parts(field: Field) -> Iterator[tuple[Path, Field]]:
    for path, part in field.with_children():
        yield path, part
        if part.item and part.type.container == "list":
            yield (*path, "0"), part.item


def _as_option(options: Sequence[OptionDef], value: Any) -> Any:
    if isinstance(value, list):
        return [_as_option(options, item) for item in value]
    if not isinstance(value, str | int):
        return value
    alike = [o.value for o in options if json.as_text(o.value) == json.as_text(value)]
    return alike[0] if len(alike) == 1 else value
