"""Every use of a backend's operation, as the compiler lists them in `Snapshot.uses`.

Whatever asks "where is this operation or field used?" goes through that list, and walks nothing.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from msgspec import Struct

from gateway.config.compiled import Kind, Output
from gateway.config.diagnostics import Span
from gateway.config.mapping.calls import Binding, CompiledCall
from gateway.config.mapping.expressions import readings
from gateway.config.openapi.shapes import ANY, Shape
from gateway.config.permissions import OPEN, Needs
from gateway.config.row_rules import RowRule
from gateway.config.sources import Source
from gateway.core.paths import Path


class OwnerId(NamedTuple):
    kind: Kind | Literal["menu"]
    #: For a menu, its domain.
    id: str
    #: A page's block, a workflow's step, or the page of a menu's link.
    part: str | None = None

    def __str__(self) -> str:
        if self.kind == "menu":
            return self.part or self.id
        return f"{self.id}/{self.part}" if self.part else self.id


class UsedField(NamedTuple):
    """A place in a backend's record or body that a use reads or writes."""

    access: Literal["read", "write"]
    #: For a joined value, this is the join's.
    binding: Binding
    record: Shape
    path: Path
    #: The name under which a source gives it.
    name: str = ""
    #: The join in whose record it lies, if any.
    join: str = ""
    #: Where in the input a write takes it from.
    input: Path = ()


class OperationUse(Struct, frozen=True, kw_only=True):
    owner: OwnerId
    #: What the call is to its owner, such as `table`, `join`, `badge`, `command` or `guard`.
    role: str
    #: Tells an owner's uses of one role apart, as a join's name does.
    name: str = ""
    call: CompiledCall
    at: Span
    #: The least that a user needs to cause the call.
    needs: Needs = OPEN
    #: None if the definition says nothing of rules.
    rules: tuple[RowRule, ...] | None
    #: A read has a source, and a command or a step an output.
    source: Source | None = None
    output: Output | None = None
    #: Whatever else decides how values go into the call or come out, for `plan` to compare.
    mapping: object = None

    @property
    def id(self) -> str:
        return f"{self.owner}/{self.name}" if self.name else str(self.owner)

    @property
    def binding(self) -> Binding:
        return self.call.binding

    @property
    def fields(self) -> Iterator[UsedField]:
        if self.source:
            yield from _shown_by(self.source)
        if output := self.output:
            binding = self.binding
            body = binding.operation.body_shape if binding.operation else ANY
            for path in [()] if output.whole else (output.fields or {}).values():
                yield UsedField("read", binding, binding.answer, path)
            for (part, *place), value in readings(self.call.template):
                if part == "body" and value.root != "context":
                    yield UsedField("write", binding, body, tuple(place), input=value.path)


def _shown_by(source: Source) -> Iterator[UsedField]:
    joins, values = source.derivation.joins, source.derivation.values
    for name, own in source.paths.items():
        for path in (
            () if name in source.unshown else values[name].reads if name in values else [own]
        ):
            if name in values and path and (join := joins.get(path[0])):
                yield UsedField(
                    "read", join.target.binding, join.target.item, path[1:], name, join.name
                )
            else:
                yield UsedField("read", source.binding, source.item, path, name)
