"""Which row rules, conditions and assertions change, and where they hold."""

from collections.abc import Iterator

from gateway.authoring.plan.wiring import Change
from gateway.config.compiled import Command, Workflow
from gateway.config.row_rules import Rules
from gateway.config.snapshot import Snapshot
from gateway.core import json

_Facts = dict[tuple[str, str, str], str]


def rule_changes(base: Snapshot, head: Snapshot) -> list[Change]:
    before, after = _facts(base), _facts(head)
    return [
        Change(*key, before.get(key) or None, after.get(key) or None)
        for key in sorted(before.keys() | after.keys())
        if before.get(key, "") != after.get(key, "") and (key in after or key[2] != "rules")
    ]


def _facts(snapshot: Snapshot) -> _Facts:
    facts: _Facts = {}
    for id, rule in snapshot.row_rules.items():
        for key in ("field", "equals", "unless", "param"):
            value = getattr(rule.source, key)
            facts["row rule", id, key] = json.as_text([*value] if type(value) is tuple else value)
    for kind, id, rules in _ruled(snapshot):
        facts[kind, id, "rules"] = ", ".join(applied.rule.id for applied in rules)
    for table, held in snapshot.table_rules.items():
        facts["records", table, "rule"] = ", ".join(rule.id for rule in held)
    for kind, id, each in _guarded(snapshot):
        facts[kind, id, "allow_if"] = each.source.allow_if or ""
    for assertion in snapshot.assertions:
        only = (
            f"only {', '.join(assertion.only or ['nobody'])}: "
            if assertion.reach
            else "never together: "
        )
        things = ", ".join(assertion.reach or assertion.never_together)
        facts["assertion", assertion.name, "says"] = only + things
    return facts


def _guarded(snapshot: Snapshot) -> Iterator[tuple[str, str, Command | Workflow]]:
    yield from (("command", id, each) for id, each in snapshot.commands.items())
    yield from (("workflow", id, each) for id, each in snapshot.workflows.items())


def _ruled(snapshot: Snapshot) -> Iterator[tuple[str, str, Rules]]:
    for use in snapshot.uses:
        if use.source and use.role not in ("labels", "guard"):  # which have their owners' rules
            yield use.role, use.id, use.source.row_rules
    for kind, id, each in _guarded(snapshot):
        yield kind, id, each.guard.rules if each.guard else ()
