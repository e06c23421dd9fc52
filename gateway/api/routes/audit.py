"""`/api/admin/audit`."""

from datetime import UTC, datetime, timedelta

from litestar import get
from msgspec import Struct

from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest
from gateway.core.errors import BadRequest
from gateway.core.paging import Pagination, Query, first, flag
from gateway.store import audit

_FILTERS = {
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


class AuditRows(Struct):
    items: list[audit.Recorded]
    pagination: Pagination


@get("/audit", operation_class=parameters(PAGING | _FILTERS))
async def list_audit_entries(request: ApiRequest) -> AuditRows:
    """Commands, workflows, reloads, accounts and administrators' actions, the newest first."""
    query, window = request.query, request.window
    criteria = audit.Criteria(
        equal={name: query[name][0] for name in audit.FILTERABLE if name in query},
        event=first(query, "event"),
        success=flag(query, "success") if "success" in query else None,
        is_unknown=flag(query, "unknown") if "unknown" in query else None,
        since=_moment(query, "at_from", timedelta()),
        until=_moment(query, "at_to", timedelta(days=1, microseconds=-1)),
    )
    entries, found = await audit.search(criteria, window.offset, window.size, window.reach)
    return AuditRows(entries, window.within(found))


def _moment(query: Query, name: str, within_day: timedelta) -> datetime | None:
    if (text := first(query, name)) is None:
        return None
    try:
        moment = datetime.fromisoformat(text) + (within_day if len(text) <= 10 else timedelta())
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise BadRequest(f"{name} must be a date or time, such as 2025-01-31T09:00:00Z") from None
