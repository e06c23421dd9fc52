"""Row rules as they stand for one user. Whatever is in doubt is outside."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any, NamedTuple, Self

from gateway.config.mapping.calls import Outgoing
from gateway.config.mapping.expressions import Constant
from gateway.config.row_rules import AppliedRule, RowRule
from gateway.core import json
from gateway.core.paths import ABSENT, pick
from gateway.request.context import RequestContext


class Bound(NamedTuple):
    """One rule, with the values that it allows."""

    applied: AppliedRule
    #: By `_key`.
    values: dict[str, Any]

    def allows(self, value: Any) -> bool:
        if self.applied.is_list and isinstance(value, list):
            return any(_key(item) in self.values for item in value)
        return _key(value) in self.values

    @property
    def spellings(self) -> set[bytes]:
        """Return the allowed values as JSON usually writes them.

        Another spelling may be one of them too.
        """
        found = {json.encode(value) for value in self.values.values()}
        texts = [key for key in self.values if key[0] != "\0"]
        return (
            found
            | {json.encode(key) for key in texts}
            | {k.encode() for k in texts if _is_whole(k)}
        )

    def send(self, outgoing: Outgoing) -> bool:
        one, several = self.applied.for_one, self.applied.for_several
        values = [*self.values.values()]
        for slot in (one, several):
            if slot and slot.is_set(outgoing):  # by the user's filter, or by the definition
                given = slot.value_in(outgoing)
                asked = given if isinstance(given, list) else [given]
                if inside := [value for value in asked if _key(value) in self.values]:
                    slot.fill(outgoing, inside if isinstance(given, list) else given)
                    return True
        slot = one if len(values) == 1 else several
        if slot is None or slot.is_set(outgoing):
            return False
        if "array" in slot.types or len(values) == 1:
            slot.fill(outgoing, values if "array" in slot.types else values[0])
        elif any("," in key for key in self.values):
            return False
        else:
            slot.fill(outgoing, ",".join(map(json.as_text, values)))
        return True


class RowFilter(NamedTuple):
    bounds: tuple[Bound, ...]

    @classmethod
    def of(cls, rules: Iterable[AppliedRule], context: RequestContext) -> Self | None:
        """Return the user's filter, or None if every rule is lifted."""
        bounds = tuple(
            Bound(applied, _allowed(applied.rule, context))
            for applied in rules
            if not context.access.holds(applied.rule.source.unless or "")
        )
        return cls(bounds) if bounds else None

    @classmethod
    def of_table(cls, table: str, context: RequestContext) -> Self | None:
        """Return the filter for an extension's table, named as `extension.table`."""
        return cls.of(map(AppliedRule, context.snapshot.table_rules.get(table, ())), context)

    @property
    def admits_nothing(self) -> bool:
        return not all(bound.values for bound in self.bounds)

    @property
    def key(self) -> list[Any]:
        """Return a value that is equal for users who get the same rows."""
        return [(bound.applied.rule.id, sorted(bound.values)) for bound in self.bounds]

    def admits(self, record: Any) -> bool:
        return all(b.allows(pick(record, b.applied.rule.path, None)) for b in self.bounds)

    def keep(self, records: Iterable[Any]) -> list[Any]:
        return [record for record in records if self.admits(record)]

    def send(self, outgoing: Outgoing) -> bool:
        """Ask the backend for these rows alone. Returns whether it can be asked for just them."""
        return all([bound.send(outgoing) for bound in self.bounds])  # noqa: C419 (each must be sent)

    def was_ignored(self, outgoing: Outgoing, answer: Any, context: RequestContext) -> bool:
        """Tell whether this answer or an earlier one shows that a figure counts other rows too."""
        is_known = str(outgoing.binding) in context.snapshot.ignoring_rules
        return is_known or self._is_contradicted_by(answer)

    def _is_contradicted_by(self, answer: Any) -> bool:
        if isinstance(answer, list):
            is_mixed = 0 < len(self.keep(answer)) < len(answer)
            return is_mixed or any(map(self._is_contradicted_by, answer))
        if not isinstance(answer, dict):
            return False
        values = ((bound, pick(answer, bound.applied.rule.path)) for bound in self.bounds)
        is_outside = any(value is not ABSENT and not bound.allows(value) for bound, value in values)
        return is_outside or (
            not self.admits(answer) and any(map(self._is_contradicted_by, answer.values()))
        )


def _allowed(rule: RowRule, context: RequestContext) -> dict[str, Any]:
    if isinstance(rule.equals, Constant):
        given = rule.equals.value
    else:
        given = pick(context.variables_with_claims, rule.equals.path, None)
    values = given if isinstance(given, list) else [given]
    is_odd = any(isinstance(v, bool) for v in values) and not isinstance(rule.equals, Constant)
    found = {_key(value): value for value in values}
    return {} if is_odd or "" in found else found


def _key(value: Any) -> str:
    """Return what `7` and `"7"` have in common. Empty for a value that no rule can allow."""
    if type(value) is str:
        return "" if value[:1] == "\0" else value
    if type(value) is bool:
        return f"\0{value}"
    is_whole = type(value) is int or (isinstance(value, Decimal) and value == value.to_integral())
    return str(int(value)) if is_whole and abs(value) < 10**100 else ""


def _is_whole(key: str) -> bool:
    return key.isascii() and key.isdecimal() and key[0] != "0"
