"""Compiles row rules, and applies them to the operations that name them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from gateway.config.compile.bindings import slot_for
from gateway.config.compile.context import DomainContext
from gateway.config.format.row_rules import RowRuleDef
from gateway.config.mapping.calls import Binding, Slot
from gateway.config.mapping.expressions import Constant, Reference, parse_expression
from gateway.config.openapi.shapes import Miss, Shape
from gateway.config.row_rules import AppliedRule, RowRule, Rules
from gateway.core.paths import dotted, parse_path
from gateway.core.suggestions import suggest

_FOR_SEVERAL = ("_in", "__in")
_CONTEXT = ("subject_id", "tenant_id", "partition_id", "email")


def compile_row_rules(context: DomainContext) -> dict[str, RowRule]:
    """Compile the domain's own row rules."""
    context.unique(context.domain.row_rules, "id", "row rule")
    rules = {}
    for source in context.domain.row_rules:
        context.permission(source, "unless")
        if not context.path(source.field, source, "field"):
            at = context.at(source, "field")
            context.error("invalid-path", "a rule needs a field", at, "name a member of the record")
        try:
            rule = _rule(context.domain.domain, source)
        except ValueError as error:
            at = context.at(source, "equals")
            context.error("invalid-expression", "a rule cannot compare with this", at, str(error))
        else:
            rules[rule.id] = rule
    return rules


def _rule(domain: str, source: RowRuleDef) -> RowRule:
    path: tuple[str, ...] = (source.field,)
    with suppress(ValueError):
        path = parse_path(source.field)
    return RowRule(f"{domain}.{source.id}", source, path, _comparand(source.equals))


def _comparand(written: str | tuple[str, ...]) -> Constant | Reference:
    if isinstance(written, tuple):
        if any(value.startswith("context.") for value in written):
            raise ValueError("a list holds plain values; write one expression without the list")
        return Constant([*written])
    if written.startswith(("context.claims.", "context.claims[")):
        return Reference("context", parse_path(written)[1:])
    advice = f"write context.claims.<name>, or context. with one of: {', '.join(_CONTEXT)}"
    if written.startswith("context.") and written.removeprefix("context.") not in _CONTEXT:
        raise ValueError(advice)
    # Anything else comes with the request, so that a user could choose it.
    if isinstance(found := parse_expression(written), Reference) and found.root != "context":
        raise ValueError(advice)
    return found


def apply_rules(
    context: DomainContext, owner: Any, binding: Binding, record: Shape | None
) -> Rules:
    """Apply the rules under `owner.rules`. `record` is None for a figure, which is no record."""
    named = list(named_rules(context, owner))
    for rule, index in named if record else ():
        assert record
        if isinstance(miss := record.find(rule.path), Miss):
            message = f'the records of {binding.name} have no "{miss.step}", so none would pass'
            hint = suggest(miss.step, miss.known, "check the rule's `field`, and `items_path`")
            context.warning("unknown-field", message, context.at(owner, "rules", index), hint)
    if binding.kind == "records":
        return ()  # the table itself holds them, in its SQL
    return tuple(
        AppliedRule(
            rule,
            bool(record and "array" in record.at(rule.path).types),
            *_slots(binding, rule, is_checked=record is not None),
        )
        for rule, _ in named
    )


def named_rules(context: DomainContext, owner: Any) -> Iterator[tuple[RowRule, int]]:
    for index, name in enumerate(owner.rules or ()):
        declared, own = context.declared_rules, context.domain.domain
        found = [(d, s) for d, s in declared if (d, s.id) == (own, name) or f"{d}.{s.id}" == name]
        found = found or [(domain, source) for domain, source in declared if source.id == name]
        if found and len({domain for domain, _ in found}) == 1:
            with suppress(ValueError):  # which its own domain reports
                yield _rule(*found[0]), index
        elif name not in context.document.lost_ids:
            known = [s.id if d == own else f"{d}.{s.id}" for d, s in found or declared]
            what = "several domains have a" if found else "there is no"
            at = context.at(owner, "rules", index)
            context.error(
                "unknown-reference", f'{what} row rule "{name}"', at, suggest(name, known)
            )


def _slots(binding: Binding, rule: RowRule, *, is_checked: bool) -> tuple[Slot | None, Slot | None]:
    """Find the rule's parameters by the names that a filter on the field would try.

    One that the spec lacks may be ignored, so it is used only where rows come back to be checked.
    """
    stem = rule.source.param or dotted(rule.path)
    slots = [slot_for(binding, stem + suffix) for suffix in ("", *_FOR_SEVERAL)]
    may_guess = is_checked and bool(rule.source.param or binding.operation is None)
    known = [slot for slot in slots if slot.declared] or slots[:may_guess]
    several = (s for s in known if "array" in s.types or s.path[-1].endswith(_FOR_SEVERAL))
    return next(iter(known), None), next(several, None)


def rules_on_tables(context: DomainContext, rules: dict[str, RowRule]) -> list[tuple[str, RowRule]]:
    """A rule that one way to an extension's table names holds on every other too."""
    extension, found = context.environment.extension, []
    for rule in rules.values():
        if table := rule.source.records:
            table = f"{extension.key}.{table}" if extension and "." not in table else table
            if "." not in table or (extension and not table.startswith(f"{extension.key}.")):
                hint = "name one of its own tables" if extension else "write extension.table"
                at = context.at(rule.source, "records")
                context.error("invalid-value", "a rule cannot hold on this table", at, hint)
            else:
                found.append((table, rule))
    for use in context.uses:
        if table := use.binding.table:
            found += [(table, rule) for rule in use.rules or ()]
    return found
