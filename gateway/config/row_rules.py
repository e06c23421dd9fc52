"""What the compiler makes of row rules, and of what guards a command."""

from typing import Any

from msgspec import Struct

from gateway.config.format.row_rules import RowRuleDef
from gateway.config.mapping.calls import CompiledCall, Slot
from gateway.config.mapping.expressions import Constant, Reference
from gateway.core.paths import Path


class RowRule(Struct, frozen=True):
    #: With its domain's name before it.
    id: str
    source: RowRuleDef
    path: Path
    equals: Constant | Reference


class AppliedRule(Struct, frozen=True):
    """A rule as it holds for one operation's records."""

    rule: RowRule
    #: Whether the spec makes the field a list, of which any item may then match.
    is_list: bool = False
    #: The parameters that filter by one value, and by several.
    for_one: Slot | None = None
    for_several: Slot | None = None


Rules = tuple[AppliedRule, ...]


class RecordKey(Struct, frozen=True):
    """A value by which a guard's record is found, and everything that could name another."""

    #: As the read's mapping names it.
    name: Reference
    given: tuple[Reference, ...]
    #: Where the write sends those.
    places: tuple[Path, ...]


class Guard(Struct, frozen=True, kw_only=True):
    """What a command, or a workflow's start, must pass besides its permissions."""

    rules: Rules
    #: None for a command that makes its record.
    read: CompiledCall | None = None
    id_slot: Slot | None = None
    root: Path = ()
    keys: tuple[RecordKey, ...] = ()
    #: `allow_if`, as a CEL program, and the permissions that it asks about.
    condition: Any = None
    permissions: tuple[str, ...] = ()
    #: The parts of `record` that it reads which are decimal numbers that travel as text.
    decimals: tuple[Path, ...] = ()
    #: Where in the write's body a record's members may lie.
    envelopes: tuple[Path, ...] = ((),)
    #: For a workflow: the calls of its steps that go to the record, each with its envelopes.
    steps: tuple[tuple[CompiledCall, tuple[Path, ...]], ...] = ()
    #: The rules whose field would be empty after a write that leaves it out.
    must_send: frozenset[str] = frozenset()

    @property
    def is_by_id(self) -> bool:
        return [key.name.path for key in self.keys] == [("id",)]
