"""Checks the policies' assertions, in every tenant, against what roles would be served."""

from collections.abc import Iterator, Sequence
from functools import partial

from gateway.config.access.reach import Roles, fewest, reaches, reaches_past_its_form
from gateway.config.access.things import KINDS, Thing, every_thing, requirements
from gateway.config.access.ways_round import ways_round
from gateway.config.diagnostics import Report
from gateway.config.format.policies import AssertionDef, PolicyFile
from gateway.config.permissions import matches
from gateway.config.reading.document import Document
from gateway.config.snapshot import Snapshot
from gateway.core.suggestions import suggest

#: Roles that break an assertion, and what they reach.
_Breach = tuple[Roles, Sequence[Thing]]


def check_assertions(
    documents: Sequence[Document[PolicyFile]], snapshot: Snapshot, report: Report
) -> None:
    tenants = snapshot.policy.distinct_tenants
    for document in documents:
        for source in document.value.assertions if document.value else ():
            own = Report()
            things = _read(source, document, snapshot, own)
            report += own
            if source.require_approval:
                for why in (
                    why for thing in things for why in _unapproved(source, thing, snapshot)
                ):
                    message, hint = (
                        f'"{source.name}" does not hold: {why}',
                        "see the command's `approval`",
                    )
                    report.error("assertion-failed", message, document.at(source, "name"), hint)
                continue
            seen: set[object] = set()
            for tenant in () if own.failed else tenants:
                find = _together if source.only is None else _outsiders
                for roles, reached in find(source, things, snapshot, tenant):
                    if (key := (roles, *reached)) not in seen:
                        seen.add(key)
                        message, hint = _explain(source, (roles, reached), snapshot, tenant)
                        report.error("assertion-failed", message, document.at(source, "name"), hint)


def _read(
    source: AssertionDef, document: Document[PolicyFile], snapshot: Snapshot, report: Report
) -> list[Thing]:
    """An assertion about something that is not there would hold for ever."""
    given = {key for key in AssertionDef.__struct_fields__[1:] if getattr(source, key)}
    given |= {"only"} if source.only is not None else set()
    is_together = given == {"never_together"} and source.never_together[1:]
    if not (
        is_together
        or given == {"only", "reach"}
        or given - {"count", "when"} == {"require_approval"}
    ):
        hint = "write `only` with `reach`, several `never_together`, or `require_approval`"
        report.error("invalid-value", "it is unclear what is asserted", document.at(source), hint)
    policy = snapshot.policy
    for index, role in enumerate(source.only or ()):
        if not any(policy.definitions(role, tenant) for tenant in (None, *policy.tenants)):
            at, hint = document.at(source, "only", index), suggest(role, policy.roles)
            report.error("unknown-role", f'there is no role "{role}"', at, hint)
    key, things = (
        next((k for k in ("require_approval", "reach") if k in given), "never_together"),
        [],
    )
    for index, text in enumerate(getattr(source, key)):
        kind, _, id = (
            text.replace("writable field", "writable_field")
            .replace("all rows", "all_rows")
            .partition(" ")
        )
        found = _named(snapshot, kind, id.strip(), may_be_many=key != "never_together")
        if not found:
            ids = {thing.id for thing, _ in every_thing(snapshot) if thing.kind == kind}
            hint = suggest(id, ids) if kind in KINDS else suggest(kind, KINDS)
            at = document.at(source, key, index)
            report.error("unknown-reference", f'there is no {kind} "{id}"', at, hint)
        things += found
    return things


def _named(snapshot: Snapshot, kind: str, id: str, *, may_be_many: bool) -> list[Thing]:
    if not (id.endswith("*") and may_be_many):
        return [Thing(kind, id)] if requirements(snapshot, Thing(kind, id)) else []
    every = snapshot.remember("things", lambda: dict.fromkeys(t for t, _ in every_thing(snapshot)))
    return [thing for thing in every if thing.kind == kind and matches(id, thing.id)]


def _unapproved(source: AssertionDef, thing: Thing, snapshot: Snapshot) -> Iterator[str]:
    command = snapshot.commands.get(thing.id) if thing.kind == "command" else None
    if not (command and (approval := command.source.approval)):
        yield f"{thing.kind} {thing.id} has no `approval`"
        return
    if approval.count < (source.count or 1):
        yield f"{thing.id} asks for only {approval.count} of {source.count} approvers"
    if source.when and (approval.when or source.when).split() != source.when.split():
        yield f"{thing.id} asks for approval under another `when`"
    for use in ways_round(snapshot, command):
        yield f"{use.owner} can call {use.binding.name} without the approval of {thing.id}"


def _outsiders(
    source: AssertionDef, things: list[Thing], snapshot: Snapshot, tenant: str | None
) -> Iterator[_Breach]:
    """A role that inherits an allowed one is an outsider too, or one line could undo the rule."""
    others = [role for role in snapshot.policy.names_in(tenant) if role not in (source.only or ())]
    changed = {role for role in others if snapshot.policy.deciding((role,), tenant)}
    for thing in things:
        suffice = partial(_reach_all, snapshot, tenant, [thing])
        everywhere = snapshot.remember(("holders", thing), partial(_holders, snapshot, thing))
        holders = [r for r in others if (suffice((r,)) if r in changed else r in everywhere)]
        alone: list[Roles] = [()] if suffice(()) else [(role,) for role in holders]
        together = None if alone else fewest(others, suffice)
        yield from ((roles, [thing]) for roles in ([together] if together else alone))


def _holders(snapshot: Snapshot, thing: Thing) -> set[str]:
    """Return the roles that reach a thing in a tenant that adds nothing to them."""
    return {role for role in snapshot.policy.roles if _reach_all(snapshot, None, [thing], (role,))}


def _together(
    _: AssertionDef, things: list[Thing], snapshot: Snapshot, tenant: str | None
) -> Iterator[_Breach]:
    """Find one role, one group, or roles that add up to a thing which none of them has."""
    policy, suffice = snapshot.policy, partial(_reach_all, snapshot, tenant, things)
    roles = policy.names_in(tenant)
    groups = [g for role in roles for each in policy.definitions(role, tenant) for g in each.groups]
    units = [(role,) for role in roles] + [
        policy.roles_of([g], tenant) for g in dict.fromkeys(groups)
    ]
    found = [unit for unit in [(), *units] if suffice(unit)]
    for thing in () if found else things:
        lacking = [role for role in roles if not reaches(snapshot, (role,), tenant, thing)]
        found += filter(None, [fewest(lacking, suffice)])
    yield from ((unit, things) for unit in (found[:1] if () in found else found))


def _reach_all(snapshot: Snapshot, tenant: str | None, things: list[Thing], roles: Roles) -> bool:
    ways, tenant = (reaches, reaches_past_its_form), snapshot.policy.deciding(roles, tenant)
    return all(any(way(snapshot, roles, tenant, thing) for way in ways) for thing in things)


def _explain(
    source: AssertionDef, breach: _Breach, snapshot: Snapshot, tenant: str | None
) -> tuple[str, str]:
    """Return the message and the hint for a breach."""
    (names, things), policy = breach, snapshot.policy
    roles = [name for name in names if policy.definitions(name, tenant)]
    who = (
        f"{' and '.join(roles)} together reach"
        if roles[1:]
        else f"{''.join(roles) or 'any signed-in user'} reaches"
    )
    who = "".join(f"through the group {name}, " for name in names if name not in roles) + who
    what = " and ".join(f"{kind} {id}" for kind, id in things)
    message = f'"{source.name}" does not hold{f" in {tenant}" if tenant else ""}: {who} {what}'
    needed = (p for t in things for needs in requirements(snapshot, t) for p in needs.permissions)
    chains = ((p, policy.chain(p, roles, tenant)) for p in dict.fromkeys(needed))
    hint = "; ".join(f"for {permission}, {chain}" for permission, chain in chains if chain)
    if not all(reaches(snapshot, names, tenant, thing) for thing in things):
        hint = "a workflow's step or a command leads there, past the form's own `capabilities`"
    return message, hint or "it needs no permission"
