"""`/ui/workflows`, and what administrators can do for a failed instance."""

from typing import Any

from litestar import Router, get, post
from litestar.params import FromPath, JSONBody

from gateway.api.openapi import PAGING, VALUES, parameters
from gateway.api.requests import ApiRequest, before_reading, members
from gateway.core.downloads import Download
from gateway.ui.lookups import Options
from gateway.workflows.administration import (
    Administration,
    DefinitionDifference,
    Relocated,
    Relocation,
)
from gateway.workflows.payloads import Advance, Cancellation, NewComment, Retry
from gateway.workflows.views import InstanceRows, InstanceView
from gateway.writes.keys import key_in

_FILTERS = PAGING | {
    "status": "Only instances in this status.",
    "workflow_id": "Only this workflow.",
    "outcome": "`success`, `rejected` or `failed`.",
    "stuck": "`true` for those with a failed step that nobody has dealt with.",
    "q": "A part of the title, or of who started it.",
}
_OWN = {"assigned": "`me`, for the caller's inbox.", "started": "`me`, for what they asked for."}


@get("/", operation_class=parameters(_FILTERS | _OWN))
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


@post("/{id:str}/comments", status_code=200, guards=[_may_see])
async def comment_on_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[NewComment]
) -> InstanceView:
    """Add to the thread that all who see the instance read. It moves no timer."""
    return await request.services.workflows.comment(request.context, id, data)


@post("/{id:str}/retry", status_code=200, guards=[_may_see])
async def retry_own_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Retry | None] = None
) -> InstanceView:
    """Try a failed step again, or say whether it went through."""
    return await request.services.workflows.retry(request.context, id, data or Retry())


@post("/{id:str}/give-up", status_code=200, guards=[_may_see])
async def give_up_own_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Cancellation | None] = None
) -> InstanceView:
    """Leave a failed instance as it is, for good."""
    return await request.services.workflows.give_up(request.context, id, data or Cancellation())


@get("/{id:str}/files/{number:int}", media_type="application/octet-stream")
async def get_workflow_file(
    request: ApiRequest, id: FromPath[str], number: FromPath[int]
) -> Download:
    """Get one of the `files` of an open request, counting from 1."""
    return await request.services.workflows.file(request.context, id, number)


def _administration(request: ApiRequest) -> Administration:
    return Administration(request.services.workflow_engine)


@get("/", operation_class=parameters(_FILTERS | {"tenant_id": "Only this tenant."}))
async def list_all_workflows(request: ApiRequest) -> InstanceRows:
    """Get the instances of every tenant, the newest first."""
    return await _administration(request).list(request.query, request.window)


@get("/{id:str}")
async def inspect_workflow(request: ApiRequest, id: FromPath[str]) -> InstanceView:
    """Get an instance of any tenant."""
    return await _administration(request).inspect(request.context, id)


@post("/{id:str}/retry", status_code=200)
async def retry_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Retry | None] = None
) -> InstanceView:
    """Take a failed instance up again at the step where it failed."""
    return await _administration(request).retry(request.context, id, data or Retry())


@post("/{id:str}/give-up", status_code=200)
async def give_up_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Cancellation | None] = None
) -> InstanceView:
    """Leave a failed instance as it is, for good."""
    return await _administration(request).give_up(request.context, id, data or Cancellation())


@get("/{id:str}/difference")
async def get_workflow_difference(request: ApiRequest, id: FromPath[str]) -> DefinitionDifference:
    """Compare the definition that an instance follows with the current one."""
    return await _administration(request).difference(id)


@post("/{id:str}/move", status_code=200)
async def move_workflow(
    request: ApiRequest, id: FromPath[str], data: JSONBody[Relocation]
) -> Relocated:
    """Have an instance that waits or has failed follow the current definition."""
    return await _administration(request).move(request.context, id, data)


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
        comment_on_workflow,
        retry_own_workflow,
        give_up_own_workflow,
        get_workflow_file,
    ],
    guards=[members],
    tags=["Workflows"],
    security=[{"bearer": []}],
)
admin_router = Router(
    "/workflows",
    route_handlers=[
        list_all_workflows,
        inspect_workflow,
        retry_workflow,
        give_up_workflow,
        get_workflow_difference,
        move_workflow,
    ],
)
