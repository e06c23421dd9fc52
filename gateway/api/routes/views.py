"""`/ui/views`: the caller's saved views."""

from litestar import Router, delete, get, post, put
from litestar.params import FromPath, JSONBody

from gateway.api.openapi import parameters
from gateway.api.requests import ApiRequest, members
from gateway.ui.saved_views import NewView, SavedView, SavedViewList


@get("/", operation_class=parameters({"page_id": "Only those of this page and its blocks."}))
async def list_views(request: ApiRequest) -> SavedViewList:
    """List the caller's views, by name."""
    return await request.services.ui.views.list(request.context, request.query)


@post("/")
async def save_view(request: ApiRequest, data: JSONBody[NewView]) -> SavedView:
    """Save a table's filters, sort and columns under a name."""
    return await request.services.ui.views.save(request.context, data)


@put("/{view_id:str}")
async def replace_view(
    request: ApiRequest, view_id: FromPath[str], data: JSONBody[NewView]
) -> SavedView:
    """Replace or rename a view."""
    return await request.services.ui.views.save(request.context, data, view_id)


@delete("/{view_id:str}")
async def delete_view(request: ApiRequest, view_id: FromPath[str]) -> None:
    """Delete a view."""
    await request.services.ui.views.delete(request.context, view_id)


router = Router(
    "/ui/views",
    route_handlers=[list_views, save_view, replace_view, delete_view],
    guards=[members],
    tags=["UI"],
    security=[{"bearer": []}],
)
