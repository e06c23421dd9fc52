"""`/ui`: what a frontend calls."""

import asyncio
from contextlib import suppress
from typing import Any, TypeVar

from litestar import Router, get, post
from litestar.openapi import ResponseSpec
from litestar.params import FromPath, JSONBody
from msgspec import UNSET, Struct, UnsetType

from gateway.api.direct import DIRECT
from gateway.api.openapi import LIST_PARAMETERS, PAGING, VALUES, parameters
from gateway.api.requests import PREVIEWABLE, ApiRequest, before_reading, members, signed_in
from gateway.api.typed_openapi import OpenApiWriter
from gateway.config.access.visibility import Viewer
from gateway.core.downloads import Download
from gateway.core.json import Encoded
from gateway.identity import workspaces
from gateway.identity.workspaces import Membership
from gateway.reads.selections import Values
from gateway.store.engine import DatabaseAway
from gateway.ui.descriptors.schema import FormDescriptor, PageDescriptor
from gateway.ui.history import History
from gateway.ui.lookups import Options
from gateway.ui.navigation import NavigationTree
from gateway.ui.pages import Data, Rows, find_block, form_descriptor, page_descriptor
from gateway.ui.revealing import Revealed, RevealRequest
from gateway.ui.routes import Routes, routes_of
from gateway.ui.search import SearchResults
from gateway.workflows.payloads import OpenRequests
from gateway.writes.orders import CommandRequest
from gateway.writes.results import CommandResult, HeldBack

T = TypeVar("T")

_PATIENCE_SECONDS = 1
_ID = {"id": "The record's id."}
_SEARCH = {
    "q": "The term.",
    "domain": "Only this one.",
    "max_results": "How many to ask each service for, in place of what its definition says.",
}
_BLOCK = {"block": "The id of the block that shows it."}
_EXPORT = {name: LIST_PARAMETERS[name] for name in ("sort", "sort_dir", "q")} | {
    "column[]": "Repeated: the columns to write. Without it, all that the caller may see.",
    "id[]": "Repeated: only those of the matching rows that have these ids.",
    "format": "`csv`, which is the default, or `xlsx`.",
    "separator": "Of CSV: a comma, which is the default, or a semicolon.",
    "decimal": "Of CSV's numbers: a point, which is the default, or a comma.",
}


class Me(Struct):
    subject_id: str
    email: str | None
    tenant_id: str | None
    roles: tuple[str, ...]
    partitions: list[str]
    admin: bool
    #: Whether it is a local account, which can change its password and its workspace.
    local: bool
    #: Null while the database is away.
    workspaces: list[Membership] | None
    #: Which setting would give the caller the workspace or the roles that their token lacks.
    advice: str | UnsetType = UNSET


def _answer(request: ApiRequest, data: Data[T]) -> T:
    request.request_state.incomplete = data.incomplete
    return data.answer


@get("/me", guards=[signed_in], opt=PREVIEWABLE)
async def get_me(request: ApiRequest) -> Me:
    """Tell who the token says that the caller is."""
    user = request.context.user
    partitions = user.partitions | request.context.snapshot.policy.tenant(user.tenant).partitions
    memberships = None
    with suppress(DatabaseAway, TimeoutError):
        memberships = await asyncio.wait_for(workspaces.of_user(user), _PATIENCE_SECONDS)
    return Me(
        user.subject,
        user.email,
        user.tenant or None,
        user.roles,
        sorted(partitions),
        user.admin,
        user.account is not None,
        memberships,
        user.advice or UNSET,
    )


@get("/navigation", opt=DIRECT | PREVIEWABLE)
async def get_navigation(request: ApiRequest) -> Encoded[NavigationTree]:
    """Get the caller's menu."""
    return await request.services.ui.navigation.tree(request.context)


@get("/routes", opt=PREVIEWABLE)
async def list_routes(request: ApiRequest) -> Routes:
    """Get the route of each page and form that the caller may open."""
    return routes_of(request.context)


@get("/openapi.json", opt=DIRECT | PREVIEWABLE)
async def get_own_openapi(request: ApiRequest) -> Encoded[dict[str, Any]]:
    """OpenAPI with a typed operation for each thing that the caller may use."""
    viewer, services = Viewer(request.context.snapshot, request.context.access), request.services
    writer = OpenApiWriter(request.app, services.settings.base_path)
    return await (await services.descriptions.of(viewer, writer)).unpacked()


@get("/pages/{page_id:str}", opt=DIRECT | PREVIEWABLE)
async def get_page(request: ApiRequest, page_id: FromPath[str]) -> Encoded[PageDescriptor]:
    """Get a page's columns, filters, sections and actions."""
    return page_descriptor(request.context, page_id)


@get("/pages/{page_id:str}/data", opt=DIRECT, operation_class=parameters(LIST_PARAMETERS | _ID))
async def get_page_data(request: ApiRequest, page_id: FromPath[str]) -> Rows | Values:
    """Get a table's rows, or a detail page's record.

    Filters are `field`, `field_from`, `field_to`.
    """
    return _answer(
        request, await request.services.ui.data.of_page(request.context, page_id, request.query)
    )


@get(
    "/pages/{page_id:str}/data/rows", opt=DIRECT, operation_class=parameters(LIST_PARAMETERS | _ID)
)
async def get_page_rows(request: ApiRequest, page_id: FromPath[str]) -> Rows:
    """Get the rows of a page that has both a table and a record."""
    page = request.context.find(request.context.snapshot.pages, page_id, "page")
    return _answer(
        request, await request.services.ui.data.rows(request.context, page, request.query)
    )


@get("/pages/{page_id:str}/data/record", opt=DIRECT, operation_class=parameters(_ID))
async def get_page_record(request: ApiRequest, page_id: FromPath[str]) -> Values:
    """Get the record of a page that has both a table and a record."""
    page = request.context.find(request.context.snapshot.pages, page_id, "page")
    return _answer(
        request, await request.services.ui.data.record(request.context, page, request.query)
    )


@get("/pages/{page_id:str}/history", operation_class=parameters(PAGING | _ID))
async def get_page_history(request: ApiRequest, page_id: FromPath[str]) -> History:
    """Get the commands that have changed a page's record, the newest first."""
    page = request.context.find(request.context.snapshot.pages, page_id, "page")
    data = request.services.ui.data
    return await data.history(request.context, page, request.query, request.window)


@get("/pages/{page_id:str}/requests", operation_class=parameters(_ID))
async def get_page_requests(request: ApiRequest, page_id: FromPath[str]) -> OpenRequests:
    """Get the open requests and workflows that are about a page's record."""
    page = request.context.find(request.context.snapshot.pages, page_id, "page")
    return await request.services.workflows.open_on(request.context, page, request.query)


@get("/pages/{page_id:str}/export", media_type="text/csv", operation_class=parameters(_EXPORT))
async def export_page(request: ApiRequest, page_id: FromPath[str]) -> Download:
    """Export all of a table's matching rows. It takes the table's filters."""
    page = request.context.find(request.context.snapshot.pages, page_id, "page")
    return await request.services.ui.data.export(request.context, page, request.query)


@get(
    "/pages/{page_id:str}/blocks/{block_id:str}/data",
    opt=DIRECT,
    operation_class=parameters(LIST_PARAMETERS | _ID),
)
async def get_block_data(
    request: ApiRequest, page_id: FromPath[str], block_id: FromPath[str]
) -> Rows | Values:
    """Get a table's or a chart's rows, or a record. It takes the page's route parameters."""
    block = find_block(request.context, page_id, block_id)
    data = await request.services.ui.data.of_block(request.context, block, request.query)
    return _answer(request, data)


@get(
    "/pages/{page_id:str}/blocks/{block_id:str}/export",
    media_type="text/csv",
    operation_class=parameters(_EXPORT | _ID),
)
async def export_block(
    request: ApiRequest, page_id: FromPath[str], block_id: FromPath[str]
) -> Download:
    """Export all of a block's matching rows."""
    block = find_block(request.context, page_id, block_id)
    return await request.services.ui.data.export_block(request.context, block, request.query)


@post("/pages/{page_id:str}/reveal", status_code=200, operation_class=parameters(_BLOCK))
async def reveal(
    request: ApiRequest, page_id: FromPath[str], data: JSONBody[RevealRequest]
) -> Revealed:
    """Get a masked value whole. It takes the page's route parameters, and is audited."""
    return await request.services.ui.revealer.reveal(request.context, page_id, data, request.query)


@get("/forms/{form_id:str}", opt=DIRECT | PREVIEWABLE)
async def get_form(request: ApiRequest, form_id: FromPath[str]) -> Encoded[FormDescriptor]:
    """Get a form's fields and actions."""
    return form_descriptor(request.context, form_id)


@get("/forms/{form_id:str}/data", opt=DIRECT, operation_class=parameters(_ID))
async def get_form_data(request: ApiRequest, form_id: FromPath[str]) -> Values:
    """Get the values that a form starts with."""
    form = request.context.find(request.context.snapshot.forms, form_id, "form")
    return _answer(
        request, await request.services.ui.data.record(request.context, form, request.query)
    )


@get(
    "/lookups/{lookup_id:str}",
    operation_class=parameters(
        {"q": "What the user has typed.", "cursor": "The last `next_cursor`."}
    ),
)
async def get_lookup(request: ApiRequest, lookup_id: FromPath[str]) -> Options:
    """Get the choices of a select or a reference."""
    lookup = request.context.find(request.context.snapshot.lookups, lookup_id, "lookup")
    return await request.services.ui.lookups.options(request.context, lookup, request.query)


@get("/lookups/{lookup_id:str}/labels", operation_class=parameters(VALUES))
async def get_labels(request: ApiRequest, lookup_id: FromPath[str]) -> Options:
    """Get the choices that have these values."""
    lookup = request.context.find(request.context.snapshot.lookups, lookup_id, "lookup")
    return await request.services.ui.lookups.labelled(request.context, lookup, request.query)


@get("/search", operation_class=parameters(_SEARCH | PAGING))
async def search(request: ApiRequest) -> SearchResults:
    """Search every domain that the caller may search."""
    return await request.services.ui.search.search(request.context, request.query)


@before_reading
async def _may_run(request: ApiRequest) -> None:
    await request.services.ui.commands.admit(request.context, request.path_params["command_id"])


@post(
    "/commands/{command_id:str}",
    status_code=200,
    guards=[_may_run],
    responses={
        202: ResponseSpec(HeldBack, description="It waits for approval.", generate_examples=False)
    },
    opt=DIRECT | {"uploads": "upload_size"},
)
async def run_command(
    request: ApiRequest, command_id: FromPath[str], data: JSONBody[CommandRequest | None] = None
) -> Encoded[CommandResult] | Download:
    """Run a command. To send files, use multipart with its members as JSON parts."""
    commands, headers = request.services.ui.commands, request.request_state.headers
    return await commands.execute(request.context, command_id, data or CommandRequest(), headers)


_for_members = [
    get_navigation, list_routes, get_page, get_page_data, get_page_rows, get_page_record,
    export_page, get_block_data, export_block, get_form, get_form_data, get_lookup, get_labels,
    get_page_history, get_page_requests, get_own_openapi, search, run_command, reveal,
]  # fmt: skip

router = Router(
    "/ui",
    route_handlers=[get_me, Router("/", route_handlers=_for_members, guards=[members])],
    tags=["UI"],
    security=[{"bearer": []}],
)
