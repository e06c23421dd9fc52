"""What the compiler makes of a command's `record`, `rules` and `allow_if`."""

from typing import Any

from msgspec import Struct

from gateway.config.mapping.calls import CompiledCall
from gateway.config.mapping.expressions import Reference
from gateway.config.row_rules import Rules
from gateway.config.sources import Source
from gateway.core.paths import Path, dotted


class RecordKey(Struct, frozen=True):
    """A value by which a guard's record is found, and everything that could name another."""

    #: As the read's mapping names it.
    name: Reference
    given: tuple[Reference, ...]
    #: Where the write sends those.
    places: tuple[Path, ...]

    @property
    def text(self) -> str:
        return dotted((self.name.root, *self.name.path))


class Guard(Struct, frozen=True, kw_only=True):
    """What a command, or a workflow's start, must pass besides its permissions."""

    rules: Rules
    #: None for a command that makes its record.
    read: Source | None = None
    keys: tuple[RecordKey, ...] = ()
    #: `allow_if`, as a CEL program, and the permissions that it asks about.
    condition: Any = None
    permissions: tuple[str, ...] = ()
    #: The `when` of a command's approval, as a CEL program.
    when: Any = None
    #: The parts of `record` that these read which are decimal numbers that travel as text.
    decimals: tuple[Path, ...] = ()
    #: Where in the write's body a record's members may lie.
    envelopes: tuple[Path, ...] = ((),)
    #: For a workflow: the calls of its steps that go to the record, each with its envelopes.
    steps: tuple[tuple[CompiledCall, tuple[Path, ...]], ...] = ()
    #: The rules whose field would be empty after a write that leaves it out.
    must_send: frozenset[str] = frozenset()

    @property
    def conditions(self) -> list[Any]:
        return [program for program in (self.condition, self.when) if program]

    @property
    def is_by_id(self) -> bool:
        return [key.name.path for key in self.keys] == [("id",)]
