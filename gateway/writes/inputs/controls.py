"""Converts the values of a form's fields to what the spec takes where each one goes."""

from collections.abc import Callable, Iterable
from datetime import tzinfo
from typing import Any, NamedTuple

from gateway.config.compiled import Field
from gateway.config.mapping.calls import CompiledCall, Outgoing
from gateway.config.mapping.expressions import readings
from gateway.config.mapping.wire_types import wire_type
from gateway.config.openapi.operation import Operation
from gateway.core.paths import ABSENT, Path, pick, put, without
from gateway.core.values import is_empty
from gateway.field_types.wire import WireType

#: Gives the time zone of whoever entered the value at a path.
Zones = Callable[[Path], tzinfo]

_NUMBER = WireType(types=frozenset({"number"}))


class _Control(NamedTuple):
    field: Field
    #: Where in the request its value goes.
    place: Path
    wanted: WireType
    #: Whether the spec insists on a member there, and takes null for an empty one.
    needs_null: bool = False
    #: For a list of objects, those of an item's fields.
    children: "tuple[_Control, ...]" = ()

    @classmethod
    def at(cls, field: Field, operation: Operation, place: Path) -> "_Control":
        is_member = place[0] == "body" and len(place) > 1
        is_required = is_member and place[-1] in operation.shape_at(place[:-1]).required
        children = tuple(cls.at(c, operation, (*place, "0", *c.path)) for c in field.fields)
        # All of a map's values have one shape.
        shape = operation.shape_at((*place, "") if field.type.container == "map" else place)
        wanted = wire_type(shape).in_shape(field.source.time)
        needs_null = is_required and bool(wanted.types) and wanted.empty is None
        return cls(field, place, wanted, needs_null, children)

    def convert(self, value: Any, zone: tzinfo) -> Any:
        type = (self.field.item or self.field).type
        if self.children and value and isinstance(value, list):
            return [self._item(item, zone) for item in value]
        if self.field.type.container != "map":
            return type.to_wire(value, self.wanted, zone)
        if not isinstance(value, dict):
            return {} if is_empty(value) else value
        return {
            k: v if is_empty(v) else type.to_wire(v, self.wanted, zone) for k, v in value.items()
        }

    def _item(self, item: Any, zone: tzinfo) -> Any:
        for child in self.children if isinstance(item, dict) else ():
            path = child.field.path
            if (value := pick(item, path)) is not ABSENT:
                value = child.convert(value, zone)
                item = without(item, path) if value is ABSENT else put(item, path, value)
            elif child.needs_null:
                item = put(item, path, None)
        return item


class Controls:
    """The fields whose values a call sends, each with what the spec takes in its place."""

    def __init__(
        self, compiled: CompiledCall, fields: Iterable[Field], roots: tuple[str, ...]
    ) -> None:
        operation = compiled.binding.operation
        self._patches = bool(operation and operation.method == "PATCH")
        self._controls: dict[Path, _Control] = {}
        read = {r.path for _, r in readings(compiled.template) if r.root in roots}
        for field in fields:
            # With several places, the body's type decides. A URL's values are converted anyway.
            places = sorted(
                compiled.places(field.path, roots), key=lambda place: place[0] != "body"
            )
            if operation and places:
                self._controls.setdefault(field.path, _Control.at(field, operation, places[0]))
            elif not places and field.path in read and field.type.is_number:
                # A computed value gets a number, even if the form loaded the amount as text.
                self._controls.setdefault(field.path, _Control(field, ("body",), _NUMBER))

    def __contains__(self, path: Path) -> bool:
        return path in self._controls

    def convert(self, input: dict[str, Any], zones: Zones, *, patches: bool = False) -> Any:
        for path, control in self._controls.items():
            value = pick(input, path)
            if value is ABSENT or (is_empty(value) and control.place[0] != "body"):
                continue
            converted = control.convert(value, zones(path))
            if converted is ABSENT and (patches or self._patches):
                converted = None  # left out of a patch, it would keep its value in silence
            input = without(input, path) if converted is ABSENT else put(input, path, converted)
        return input

    def with_nulls(self, body: Any) -> Any:
        """A member that must be there and may be null is null when its field is left empty."""
        for place in (each.place[1:] for each in self._controls.values() if each.needs_null):
            if isinstance(pick(body, place[:-1]), dict) and pick(body, place) is ABSENT:
                body = put(body, place, None)
        return body

    def build(self, compiled: CompiledCall, scope: dict[str, Any]) -> Outgoing:
        outgoing = compiled.build(scope)
        if not self._patches:  # where a null would erase what the user did not mention
            outgoing.body = self.with_nulls(outgoing.body)
        return outgoing
