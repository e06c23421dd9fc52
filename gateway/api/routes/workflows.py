"""`/ui/workflows`, and what administrators can do for a failed instance."""

from typing import Any

from litestar import Router, get, post
from litestar.params import FromPath, JSONBody

from gateway.api.openapi import PAGING, VALUES, parameters
from gateway.api.requests import ApiRequest, before_reading, members
from gateway.ui.lookups import Options
from gateway.workflows.service import Advance, Cancellation, Retry
from gateway.workflows.views import InstanceRows, InstanceView
from gateway.writes.keys import key_in

_FILTERS = PAGING | {
    "status": "Only instances in this status.",
    "workflow_id": "Only this workflow.",
}


@get("/", operation_class=parameters(_FILTERS | {"assigned": "`me`, for the caller's inbox."}))
async def list_workflows(request: ApiRequest) -> InstanceRows:
    """Get the instances that the caller may see, the newest first."""
    return await request.services.workflows.list(request.context, request.query, request.window)


@before_reading
async def _may_start(request: ApiRequest) -> None:
    request.context.find(request.context.snapshot.workflows, request.path_params["id"], "workflow")


@before_reading
async def _may_see(request: ApiRequest) -> None:
    await request.services.workflows.require_visible(request.context, request.path_params["id"])


@post("/{id:str}/start", guards=[_may_start])
async def start_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[dict[str, Any] | None] = None
) -> InstanceView:
    """Start an instance of the workflow `id`. The body becomes its state.

    A repeat with the same `Idempotency-Key` header gets the same instance.
    """
    key = key_in(request.request_state.headers)
    return await request.services.workflows.start(request.context, id, data or {}, key)


@get("/{id:str}")
async def get_workflow(request: ApiRequest, id: FromPath[str]) -> InstanceView:
    """Get an instance, with the actions that the caller may take."""
    return await request.services.workflows.read(request.context, id)


@get(
    "/{id:str}/lookups/{lookup_id:str}",
    operation_class=parameters({"q": "What the user has typed."}),
)
async def get_workflow_lookup(
    request: ApiRequest, id: FromPath[str], lookup_id: FromPath[str]
) -> Options:
    """Get the choices of a field in one of the instance's forms."""
    lookup = await request.services.workflows.lookup(request.context, id, lookup_id)
    return await request.services.ui.lookups.options(request.context, lookup, request.query)


@get("/{id:str}/lookups/{lookup_id:str}/labels", operation_class=parameters(VALUES))
async def get_workflow_labels(
    request: ApiRequest, id: FromPath[str], lookup_id: FromPath[str]
) -> Options:
    """Get the labels of the choices that have these values."""
    lookup = await request.services.workflows.lookup(request.context, id, lookup_id)
    return await request.services.ui.lookups.labelled(request.context, lookup, request.query)


@post("/{id:str}/advance", status_code=200, guards=[_may_see])
async def advance_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Advance]
) -> InstanceView:
    """Act on the current step. The answer comes after the automatic steps that follow."""
    return await request.services.workflows.advance(request.context, id, data)


@post("/{id:str}/cancel", status_code=200, guards=[_may_see])
async def cancel_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Cancellation | None] = None
) -> InstanceView:
    """Cancel an instance that is waiting."""
    return await request.services.workflows.cancel(request.context, id, data or Cancellation())


@get("/", operation_class=parameters(_FILTERS | {"tenant_id": "Only this tenant."}))
async def list_all_workflows(request: ApiRequest) -> InstanceRows:
    """Get the instances of every tenant, the newest first."""
    return await request.services.workflows.list_all(request.query, request.window)


@get("/{id:str}")
async def inspect_workflow(request: ApiRequest, id: FromPath[str]) -> InstanceView:
    """Get an instance of any tenant."""
    return await request.services.workflows.inspect(request.context, id)


@post("/{id:str}/retry", status_code=200)
async def retry_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Retry | None] = None
) -> InstanceView:
    """Take a failed instance up again at the step where it failed."""
    return await request.services.workflows.retry(request.context, id, data or Retry())


router = Router(
    "/ui/workflows",
    route_handlers=[
        list_workflows,
        start_workflow,
        get_workflow,
        get_workflow_labels,
        get_workflow_lookup,
        advance_workflow,
        cancel_workflow,
    ],
    guards=[members],
    tags=["Workflows"],
    security=[{"bearer": []}],
)
admin_router = Router(
    "/workflows", route_handlers=[list_all_workflows, inspect_workflow, retry_workflow]
)
