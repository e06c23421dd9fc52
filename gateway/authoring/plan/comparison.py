"""Puts a plan together, and writes it for people."""

import re
from collections.abc import Callable, Iterator
from itertools import groupby

from msgspec import Struct

from gateway.authoring.plan.access import AccessChange, access_changes
from gateway.authoring.plan.breaking import Break, breaking_changes
from gateway.authoring.plan.calls import CallsChange, call_changes
from gateway.authoring.plan.combinations import CombinationChange, combination_changes
from gateway.authoring.plan.differences import differences
from gateway.authoring.plan.extensions import ExtensionChange, extension_changes
from gateway.authoring.plan.row_rules import rule_changes
from gateway.authoring.plan.safeguards import loosened
from gateway.authoring.plan.wiring import Change, backend_changes, binding_changes
from gateway.authoring.reports import printable
from gateway.config.access.reach import ANYONE
from gateway.config.access.things import Thing
from gateway.config.snapshot import Snapshot
from gateway.core.limits import Limits

# GitHub refuses a comment of more than 65,536 characters.
_LONGEST_COMMENT = 60_000
_WHOLES = ("page", "form", "block")
_NOTHING = "No change to access, backends or bindings."
# Any other path holds a name that an author chose, which must not become markup.
_PLAIN_KEY = re.compile(r"[a-z]+([._ ][a-z]+)*")

Quote = Callable[[str], str]


class Plan(Struct, frozen=True):
    breaking: list[Break]
    access: list[AccessChange]
    backends: list[Change]
    bindings: list[Change]
    extensions: list[ExtensionChange]
    calls: list[CallsChange]
    combinations: list[CombinationChange]
    row_rules: list[Change]
    #: Every key of a definition or a policy that has changed.
    keys: list[Change]
    #: Those changes that loosen a safeguard, or may.
    loosened: list[Change]


def compare(base: Snapshot, head: Snapshot, limits: Limits) -> Plan:
    extensions, refused = extension_changes(base, head)
    changed, backends = differences(base, head), backend_changes(base, head, limits)
    return Plan(
        keys=[each.as_change() for each in changed],
        loosened=loosened(changed, backends),
        extensions=extensions,
        breaking=breaking_changes(base, head) + refused,
        access=access_changes(base, head),
        backends=backends,
        bindings=binding_changes(base, head),
        calls=call_changes(base, head, limits),
        combinations=combination_changes(base, head),
        row_rules=rule_changes(base, head),
    )


def as_text(plan: Plan) -> str:
    blocks = ["\n  ".join([title, *lines]) for title, lines in _sections(plan, printable)]
    return "\n\n".join(blocks) or _NOTHING


def as_markdown(plan: Plan) -> str:
    blocks = ["\n- ".join([f"### {title}\n", *lines]) for title, lines in _sections(plan, _code)]
    text = "## Gateway plan\n\n" + ("\n\n".join(blocks) or _NOTHING)
    if len(text) > _LONGEST_COMMENT:
        text = text[:_LONGEST_COMMENT].rpartition("\n")[0] + "\n\nRun `gateway plan` for the rest."
    return text


def _code(text: str) -> str:
    """Return a code span that `text` cannot end, so that it is neither markup nor a mention."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    padding = " " if len(fence) > 1 or not text else ""
    return f"{fence}{padding}{printable(text)}{padding}{fence}"


def _sections(plan: Plan, quote: Quote) -> Iterator[tuple[str, list[str]]]:
    told = {*plan.loosened, *plan.row_rules, *map(_as_key, plan.bindings)}
    sections = {
        "Loosened safeguards": [_change(change, quote) for change in plan.loosened],
        "Breaks running frontends": [_break(found, quote) for found in plan.breaking],
        "Access": list(_access(plan.access, quote)),
        "Access by several roles together": list(_combinations(plan.combinations, quote)),
        "Row rules and assertions": [_change(change, quote) for change in plan.row_rules],
        "Backends": [_change(change, quote) for change in plan.backends],
        "Bindings": [_change(change, quote) for change in plan.bindings],
        "Other changed keys": [_change(c, quote) for c in plan.keys if c not in told],
        "Backend calls": [_calls(change, quote) for change in plan.calls],
        "Extensions": [_extension(change, quote) for change in plan.extensions],
    }
    return ((title, lines) for title, lines in sections.items() if lines)


def _as_key(change: Change) -> Change:
    """Name a step's change as the comparison of keys does, so that it is not told twice."""
    if change.kind != "step":
        return change
    step = Thing(change.kind, change.id)
    what = f"steps[{step.part}].{change.what}"
    return Change("workflow", step.owner, what, change.before, change.after)


def _break(found: Break, quote: Quote) -> str:
    values = re.fullmatch(r"(changes its \w+) from (.*) to (.*)", found.message, re.DOTALL)
    message = (
        f"{values[1]} from {quote(values[2])} to {quote(values[3])}" if values else found.message
    )
    return f"{found.kind} {quote(found.id)} {message}"


def _access(changes: list[AccessChange], quote: Quote) -> Iterator[str]:
    """Write one line for each thing and direction. Parts are not listed where their whole is."""

    def key(change: AccessChange) -> tuple[str, ...]:
        return change.id, change.kind, change.change, change.tenant or "", *change.except_tenants

    wholes = {(c.role, c.tenant, c.change, c.id) for c in changes if c.kind in _WHOLES}
    shown = [
        c
        for c in changes
        if not any(
            (c.role, c.tenant, c.change, c.id[:end]) in wholes
            for end, character in enumerate(c.id)
            if character == "/"
        )
    ]
    for (id, kind, verb, tenant, *exceptions), group in groupby(sorted(shown, key=key), key):
        roles = [change.role for change in group]
        who = ", ".join("any signed-in user" if role == ANYONE else quote(role) for role in roles)
        where = f" in {quote(tenant)}" if tenant else ""
        where += f" except in {', '.join(map(quote, exceptions))}" if exceptions else ""
        verb = verb if len(roles) == 1 else verb[:-1]
        yield f"{who} {verb} {kind.replace('_', ' ')} {quote(id)}{where}"


def _combinations(changes: list[CombinationChange], quote: Quote) -> Iterator[str]:
    wholes = {(c.roles, c.change, c.id) for c in changes if c.kind in _WHOLES}
    for c in changes:
        if "/" not in c.id or (c.roles, c.change, c.id.rpartition("/")[0]) not in wholes:
            who, where = (
                " + ".join(map(quote, c.roles)),
                f" in {quote(c.tenant)}" if c.tenant else "",
            )
            yield f"{who} {c.change} {c.kind.replace('_', ' ')} {quote(c.id)}{where}"


def _change(change: Change, quote: Quote) -> str:
    what = change.what if _PLAIN_KEY.fullmatch(change.what) else quote(change.what)
    subject = f"{change.kind} {quote(change.id)}: {what}"
    if change.before == change.after:
        return subject if what in ("added", "removed") else f"{subject} changes"
    before, after = ("none" if v is None else quote(v) for v in (change.before, change.after))
    return f"{subject} {before} → {after}"


def _calls(change: CallsChange, quote: Quote) -> str:
    after = f"as many as {change.after}" if change.varies else str(change.after)
    if change.before is None:
        return f"{quote(change.id)} makes {after} calls"
    before = f"{change.before} call{'' if change.before == 1 else 's'}"
    return f"{quote(change.id)} goes from {before} to {after}"


def _extension(change: ExtensionChange, quote: Quote) -> str:
    place = quote(change.workspace) if change.workspace else "the catalog"
    before, after = ("none" if v is None else quote(v) for v in (change.before, change.after))
    notes = {
        "new grants": change.grants,
        "new permissions": change.permissions,
        "changes": change.settings,
    }
    extra = [
        f"; {title}: {', '.join(map(quote, names))}" for title, names in notes.items() if names
    ]
    return f"{quote(change.key)} in {place}: {before} → {after}{''.join(extra)}"
