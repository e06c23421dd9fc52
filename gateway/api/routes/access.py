"""`/api/admin/access`: roles against what they can reach."""

import asyncio
from collections.abc import AsyncGenerator

from litestar import Router, get
from msgspec import Struct

from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest
from gateway.authoring.fields.field_uses import FieldUse
from gateway.authoring.fields.holders import FieldAccess, access_by, all_field_uses, uses_of_field
from gateway.config.compiled import Kind
from gateway.config.snapshot import Snapshot
from gateway.core.downloads import Download
from gateway.core.paging import Pagination, first
from gateway.core.turns import in_turns
from gateway.store import audit
from gateway.ui.tables import csv_text

_KINDS: tuple[Kind, ...] = ("page", "form", "command", "workflow")
_FILTERS = {
    "tenant_id": "With this tenant's roles and extensions.",
    "kind": "`page`, `form`, `command` or `workflow`.",
    "q": "Part of an id.",
}
_FIELD_FILTERS = {
    "tenant_id": _FILTERS["tenant_id"],
    "field": "`service:operation:path`, for every way to it through any operation.",
    "q": "Part of such a name.",
}


class Reached(Struct):
    kind: Kind
    id: str
    #: Those that suffice by themselves.
    roles: list[str]


class AccessMatrix(Struct):
    roles: list[str]
    items: list[Reached]
    pagination: Pagination


class FieldRows(Struct):
    items: list[FieldAccess]
    pagination: Pagination


@get("/", operation_class=parameters(PAGING | _FILTERS))
async def get_access(request: ApiRequest) -> AccessMatrix:
    """List the roles that can use each page, form, command and workflow."""
    query, window = request.query, request.window
    tenant, text = first(query, "tenant_id") or "", (first(query, "q") or "").casefold()
    snapshot = request.services.extensions.registry.view(request.request_state.snapshot, tenant)
    policy = snapshot.policy
    roles = sorted({*policy.roles, *policy.tenant(tenant).roles, *snapshot.additions.roles})
    things = sorted(
        (id, kind)
        for kind in _KINDS
        for id in snapshot.of_kind(kind)
        if first(query, "kind") in (None, kind) and text in id.casefold()
    )
    access = {role: snapshot.access((role,), tenant) for role in roles}
    items = [
        Reached(kind, id, [role for role in roles if snapshot.allows(access[role], kind, id)])
        for id, kind in things[window.slice]
    ]
    return AccessMatrix(roles, items, window.of(len(things)))


@get("/fields", operation_class=parameters(PAGING | _FIELD_FILTERS))
async def list_field_access(request: ApiRequest) -> FieldRows:
    """List each use that reads or writes a backend's field, and the roles that have it."""
    snapshot, tenant, found = await _field_uses(request)
    items = [access_by(use, snapshot, tenant) for use in found[request.window.slice]]
    return FieldRows(items, request.window.of(len(found)))


@get("/fields/export", media_type="text/csv", operation_class=parameters(_FIELD_FILTERS))
async def export_field_access(request: ApiRequest) -> Download:
    """Export the access to fields as CSV, with a line for each role."""
    snapshot, tenant, found = await _field_uses(request)

    async def lines() -> AsyncGenerator[bytes, None]:
        head = ["Field", "Access", "Role", "Way", "Id", "Workspace", "Revision"]
        yield csv_text.BOM + csv_text.lines([head])
        async for each in in_turns(access_by(use, snapshot, tenant) for use in found):
            who = [*each.roles, *[" + ".join(each.together)] * bool(each.together)]
            facts = (each.kind, each.id, tenant, snapshot.revision)
            yield csv_text.lines([each.field, each.access, role, *facts] for role in who)

    await audit.record_after(request.audit_entry("access.exported", snapshot.revision))
    download = Download(f"access-{snapshot.revision[:12]}.csv", "text/csv; charset=utf-8")
    return await download.begin(lines())


async def _field_uses(request: ApiRequest) -> tuple[Snapshot, str, list[FieldUse]]:
    query = request.query
    tenant, text = first(query, "tenant_id") or "", (first(query, "q") or "").casefold()
    snapshot = request.services.extensions.registry.view(request.request_state.snapshot, tenant)
    if address := first(query, "field"):
        found = await asyncio.to_thread(uses_of_field, snapshot, address)
    else:
        found = await asyncio.to_thread(all_field_uses, snapshot)
    return snapshot, tenant, [use for use in found if text in use.address.casefold()]


router = Router("/access", route_handlers=[get_access, list_field_access, export_field_access])
