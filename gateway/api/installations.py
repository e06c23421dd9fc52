"""What the routes that change an installation have in common."""

from litestar import Response
from msgspec import Struct

from gateway.api.requests import ApiRequest
from gateway.api.responses import ErrorBody, ExactResponse
from gateway.core.paging import flag
from gateway.extensions import storage
from gateway.extensions.errors import NotInstalled
from gateway.extensions.lifecycle.service import ChangeRequest, LifecycleResult, Work
from gateway.extensions.lifecycle.transition import Actor, Outline
from gateway.extensions.storage import Installation
from gateway.identity import workspaces

DRY_RUN = {
    "dry_run": "`true` answers with the steps, SQL, permissions and grants, and changes nothing."
}


class InstallationView(Struct, omit_defaults=True, rename={"key": "extensionKey"}):
    key: str
    version: str
    status: str
    enabled: bool
    managed: bool = False
    #: Why the last change failed.
    error: str | None = None
    #: Of a single one that is off: what it misses, and what it takes to switch it on.
    notice: str | None = None


#: The installation; or for a dry run and a removal, what was done.
Change = Response[InstallationView | Outline]


def view_of(found: Installation) -> InstallationView:
    return InstallationView(
        found.key, found.version, found.status, found.enabled, found.managed, found.error
    )


async def installation_of(workspace: str, key: str) -> Installation:
    found = await storage.installations((await workspaces.find(workspace)).id)
    if key not in found:
        raise NotInstalled
    return found[key]


async def order_for(request: ApiRequest, workspace: str) -> ChangeRequest:
    actor = Actor(request.context.user.subject, request.context.trace.correlation_id)
    return ChangeRequest(await workspaces.find(workspace), actor, flag(request.query, "dry_run"))


def answer(
    request: ApiRequest, order: ChangeRequest, outcome: LifecycleResult, status: int = 200
) -> Change:
    view = view_of(outcome.installation) if outcome.installation else None
    if failure := outcome.failure:
        error = ErrorBody(failure.code, failure.message, request.context.trace.id)
        return ExactResponse({"error": error, "installation": view}, status_code=failure.status)
    if order.dry or view is None:
        return ExactResponse(outcome.outline, status_code=200)
    return ExactResponse(view, status_code=status)


async def apply_change(
    request: ApiRequest, workspace: str, action: str, key: str, work: Work
) -> Change:
    order, lifecycle = await order_for(request, workspace), request.services.extensions.lifecycle
    return answer(request, order, await lifecycle.change(order, action, key, work))
