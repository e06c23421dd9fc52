"""Which backend field lies behind each column, field, result and search line."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

from msgspec import Struct

from gateway.config.compiled import View
from gateway.config.conventions import fold
from gateway.config.mapping.calls import Binding, CompiledCall
from gateway.config.masking import Mask
from gateway.config.openapi.shapes import Shape
from gateway.config.permissions import Needs
from gateway.config.sources import Source
from gateway.core.paths import Path, unindexed


class BackendField(Struct, frozen=True):
    """A member of a backend's record. Names are folded, so `unit_cost` is `unitCost`."""

    #: The service, the extension's table, or the handler or capability.
    source: str
    #: Within the record, without lists' indexes.
    path: Path
    #: The other members of the object that holds it. None if the spec does not describe that.
    siblings: frozenset[str] | None
    #: As `Shape.nesting`.
    nesting: int | None = None

    @classmethod
    def at(cls, binding: Binding, record: Shape, path: Path) -> Self:
        steps = unindexed(path)
        owner = innermost(record)
        for step in steps[:-1]:
            owner = innermost(owner.at((step,)))
        names = tuple(map(fold, steps))
        siblings = siblings_in(owner, names[-1] if names else "")
        return cls(source_of(binding), names, siblings, owner.at(steps[-1:]).nesting)

    def is_same(self, other: "BackendField") -> bool:
        """Tell whether the two are one field, as two operations give it.

        A list, a detail and a patch often each have a schema of their own, so objects count as one
        kind of thing if they share half of their other members.
        """
        if not self.path or self.path[-1:] != other.path[-1:]:
            return False
        if self.siblings and other.siblings:
            shared = len(self.siblings & other.siblings)
            return 2 * shared >= min(len(self.siblings), len(other.siblings))
        if self.siblings is None or other.siblings is None:
            return self.source == other.source and other.path[-len(self.path) :] == self.path
        return self.source == other.source and len(self.path) == len(other.path)

    def is_namesake_of(self, other: "BackendField") -> bool:
        """Tell whether it is too plain to hold the other's value, and in another kind of object
        too.

        So a token's `user`, which is an id, does not give away a consent's, which is an object.
        """
        if self.nesting is None or other.nesting is None or not (self.siblings and other.siblings):
            return False
        are_apart = bool(self.siblings - other.siblings and other.siblings - self.siblings)
        return are_apart and self.nesting < other.nesting


def source_of(binding: Binding) -> str:
    if binding.service:
        return binding.service.id
    return binding.name.partition(".")[0] if binding.kind == "records" else "code"


def innermost(shape: Shape) -> Shape:
    """Return the shape of a list's items, or else the shape itself."""
    return shape.item if "array" in shape.types and not shape.members else shape


def siblings_in(owner: Shape, name: str) -> frozenset[str] | None:
    return frozenset(map(fold, owner.members)) - {name, "id"} if owner.members else None


class DisplayedField(NamedTuple):
    """A column or field that stands for a backend field."""

    field: BackendField
    #: What it takes to see it, apart from what its page or form needs.
    needs: Needs
    #: What its page or form needs. None if that only takes the value, and never shows it.
    owner_needs: Needs | None
    mask: Mask | None = None


def displayed_fields(owner: View, calls: Iterable[CompiledCall] = ()) -> Iterator[DisplayedField]:
    """`calls` are those to which a form sends its fields."""
    fields = owner.fields
    if table := owner.table:
        for column in table.columns:
            if found := _origin(table, column.source.field):
                yield DisplayedField(found, column.needs, owner.needs, column.mask)
    if record := owner.record:
        for field in fields:
            for path, part in field.with_children():
                inner = path[len(field.path) :]
                if found := _origin(record, field.source.field, inner):
                    needs = None if part.type.is_secret else owner.needs
                    yield DisplayedField(found, part.to_see, needs, part.mask)
    for call in calls:
        for path, field in (each for whole in fields for each in whole.with_children()):
            for place in call.places(path, ("input", "workflow")):
                if place[0] == "body" and place[1:]:
                    written = written_field(call.binding, place[1:])
                    yield DisplayedField(written, field.to_see, None, field.mask)


def _origin(source: Source, name: str, inner: Path = ()) -> BackendField | None:
    """Return None for a computed value, which is no backend's field."""
    if (derived := source.derivation.values.get(name)) is None:
        return BackendField.at(source.binding, source.item, source.paths[name] + inner)
    if derived.program:
        return None
    join, *path = derived.reads[0]
    target = source.derivation.joins[join].target
    return BackendField.at(target.binding, target.item, (*path, *inner))


def written_field(binding: Binding, path: Path) -> BackendField:
    body = binding.operation.shape_at(("body",)) if binding.operation else Shape()
    if len(body.members) == 1 and path[1:]:  # an envelope
        body, path = body.at(path[:1]), path[1:]
    return BackendField.at(binding, body, path)
