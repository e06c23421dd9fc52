"""The types of the values that a mapping reads, taken from where it sends them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gateway.config.access.hidden_fields import Hidden
from gateway.config.guards import Guard
from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import readings, references
from gateway.config.openapi.shapes import ANY, Shape
from gateway.core.paths import Path, dotted, is_index
from gateway.typed.schemas import Schema, list_of, object_of, schema_of


class MappedInput(NamedTuple):
    root: str
    #: Empty where all of the root is passed through.
    path: Path
    shape: Shape = ANY
    #: Where in the body it goes.
    target: Path = ()


def shape_at(call: CompiledCall, place: Path) -> Shape:
    return call.binding.operation.shape_at(place) if call.binding.operation else ANY


def shape_of(call: CompiledCall, path: Path) -> Shape:
    """Return the shape of an input. With several places, the body's type decides."""
    places = sorted(call.places(path), key=lambda place: place[0] != "body")
    return shape_at(call, places[0]) if places else ANY


def read_by(call: CompiledCall) -> Iterator[MappedInput]:
    """What is computed with need not have the type of its result."""
    sent = {place for place, _ in references(call.template)}
    for place, reference in readings(call.template):
        if reference.root != "context":
            shape = shape_at(call, place) if place in sent else ANY
            yield MappedInput(reference.root, reference.path, shape, place[1:])


def read_by_guard(guard: Guard | None) -> Iterator[MappedInput]:
    paths = guard.condition.reads if guard and guard.condition else ()
    yield from (MappedInput("input", path[1:]) for path in paths if path[0] == "input" and path[1:])


def typed(reads: Iterable[MappedInput], hidden: Hidden | None) -> Iterator[tuple[Path, Schema]]:
    """Where all is passed through, the body's own members are the names."""
    for _, path, shape, target in reads:
        if path:
            yield path, schema_of(shape, hidden.cuts(target) if hidden else (), is_input=True)
            continue
        if shape.is_open:
            yield (), {}
        for name, member in shape.members.items():
            if not (member.keyword("readOnly") or (hidden and hidden.covers((*target, name)))):
                yield from typed([MappedInput("", (name,), member, (*target, name))], hidden)


def nested(values: Iterable[tuple[Path, Schema]], required: set[str], at: Path = ()) -> Schema:
    """Return an object with each value at its path. An empty path allows any other member."""
    below: dict[str, list[tuple[Path, Schema]]] = {}
    others: Schema = {}
    for path, schema in values:
        if path:
            below.setdefault(path[0], []).append((path[1:], schema))
        else:
            others = {"additionalProperties": True}
    members, needed = {}, [name for name in below if dotted((*at, name)) in required]
    for name, found in below.items():
        if whole := [schema for rest, schema in found if not rest]:
            members[name] = max(whole, key=bool)
        elif any(is_index(rest[0]) for rest, _ in found):
            members[name] = list_of({})
        else:
            members[name] = nested(found, required, (*at, name))
            needed += [name] * ("required" in members[name])
    return object_of(members, needed) | others
