"""What the compiler makes of row rules."""

from msgspec import Struct

from gateway.config.format.row_rules import RowRuleDef
from gateway.config.mapping.calls import Slot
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
