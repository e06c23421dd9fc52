"""`/api/admin/audit`."""

from litestar import get

from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest
from gateway.core.downloads import Download
from gateway.ui.audit_search import AuditRows

_FILTERS = {
    "record": "A record's id, or a part of its name. Its requests and decisions count too.",
    "person": "A person's id, or a part of their address.",
    "command": "A command's or a workflow's id, or a part of its label.",
    "event": "A name, or a prefix such as `workflow.*`.",
    "tenant_id": "The tenant.",
    "subject_id": "Who acted.",
    "resource_id": "What was acted on.",
    "correlation_id": "The request.",
    "success": "`true` or `false`.",
    "unknown": "`true` for the writes that may have gone through.",
    "at_from": "A date or time. Without a zone it is UTC.",
    "at_to": "A time, or a date with all of that day.",
}


@get("/audit", operation_class=parameters(PAGING | _FILTERS))
async def list_audit_entries(request: ApiRequest) -> AuditRows:
    """Commands, workflows, reloads, accounts and administrators' actions, the newest first."""
    return await request.services.ui.audit.page(request.context, request.query, request.window)


@get("/audit/export", media_type="text/csv", operation_class=parameters(_FILTERS))
async def export_audit_entries(request: ApiRequest) -> Download:
    """Export all matching entries as CSV."""
    return await request.services.ui.audit.export(request.context, request.query)
