"""Who can reach what, read off the descriptors that the gateway would serve."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, get_args

from msgspec import Struct

from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Kind
from gateway.config.permissions import Access
from gateway.config.snapshot import Snapshot
from gateway.ui.descriptors.build import describe_form, describe_page
from gateway.ui.descriptors.schema import BlockDescriptor, FormDescriptor, PageDescriptor

#: Stands for a signed-in user with no role.
ANYONE = "*"

#: A kind and an id. A part of something is `owner/part`.
Thing = tuple[str, str]


class AccessChange(Struct, frozen=True, omit_defaults=True):
    #: A role, or a group that holds some.
    role: str
    #: Null for every tenant but `except_tenants`.
    tenant: str | None
    change: Literal["gains", "loses"]
    kind: str
    id: str
    except_tenants: tuple[str, ...] = ()


def with_every_capability(snapshot: Snapshot, access: Access) -> Access:
    """Offline it is unknown which extensions are installed, so all are taken to be."""

    def needed() -> frozenset[str]:
        compiled_by_id = (
            compiled for kind in get_args(Kind) for compiled in snapshot.of_kind(kind).values()
        )
        every = (*compiled_by_id, *snapshot.views)
        return frozenset(name for compiled in every for name in compiled.needs.capabilities)

    return replace(access, capabilities=snapshot.remember("capabilities", needed))


def reach(snapshot: Snapshot, roles: tuple[str, ...], tenant: str | None) -> frozenset[Thing]:
    viewer = Viewer(snapshot, with_every_capability(snapshot, snapshot.access(roles, tenant)))
    held = snapshot.policy.expand(roles, tenant)
    return snapshot.remember(("reach", viewer.access), lambda: frozenset(_things(viewer))) | {
        ("step", f"{id}/{step.source.id}")
        for id, workflow in snapshot.workflows.items()
        for step in workflow.steps.values()
        if workflow.admits(step, viewer.access, held)
    }


def _things(viewer: Viewer) -> Iterator[Thing]:
    snapshot = viewer.snapshot
    for kind in get_args(Kind):
        for id in snapshot.of_kind(kind):
            if "~" not in id and snapshot.allows(viewer.access, kind, id):
                yield kind, id
                if kind == "page":
                    yield from _parts(describe_page(viewer, snapshot.pages[id]))
                elif kind == "form":
                    yield from _parts(describe_form(viewer, snapshot.forms[id]))


def _parts(
    owner: PageDescriptor | BlockDescriptor | FormDescriptor, at: str = ""
) -> Iterator[Thing]:
    at, actions = at + owner.id, list(owner.actions or ())
    if not isinstance(owner, FormDescriptor) and (table := owner.table):
        actions += [*table.row_actions, *(table.bulk_actions or ())]
        yield from (("column", f"{at}/{column.id}") for column in table.columns)
        yield from [("export", f"{at}/export")] if table.export_endpoint else ()
    if isinstance(owner, BlockDescriptor) and (chart := owner.chart):
        yield from (("column", f"{at}/{name}") for name in (chart.x, *chart.y))
    for block in owner.blocks or () if isinstance(owner, PageDescriptor) else ():
        yield "block", f"{at}/{block.id}"
        yield from _parts(block, f"{at}/")
    yield from (("action", f"{at}/{action.id}") for action in actions)
    fields = [(f"{at}/{f.id}", f) for section in owner.sections or () for f in section.fields]
    for id, field in fields:
        fields += [(f"{id}.{child.id}", child) for child in field.fields or ()]
        yield "field", id
        if isinstance(owner, FormDescriptor) and not field.read_only:
            yield "writable_field", id


def access_changes(base: Snapshot, head: Snapshot) -> list[AccessChange]:
    policies = (base.policy, head.policy)
    tenants = sorted({tenant for policy in policies for tenant in policy.tenants})
    scopes = [p.roles for p in policies] + [t.roles for p in policies for t in p.tenants.values()]
    roles = {name for scope in scopes for id, role in scope.items() for name in (id, *role.groups)}
    changes = []
    for role in (ANYONE, *sorted(roles)):
        usual = _moves(base, head, role, None)
        special = {tenant: _moves(base, head, role, tenant) for tenant in tenants}
        for move in sorted(usual):
            exceptions = tuple(tenant for tenant in tenants if move not in special[tenant])
            changes.append(AccessChange(role, None, *move, exceptions))
        changes += [
            AccessChange(role, t, *move) for t in tenants for move in sorted(special[t] - usual)
        ]
    return changes


def _moves(
    base: Snapshot, head: Snapshot, role: str, tenant: str | None
) -> set[tuple[Literal["gains", "loses"], str, str]]:
    names = () if role == ANYONE else (role,)
    before, after = (reach(each, each.roles_of(names, tenant), tenant) for each in (base, head))
    return {("gains", *thing) for thing in after - before} | {("loses", *t) for t in before - after}
