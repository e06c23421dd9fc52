"""Imports, actions on many rows, the batches that they make, and schedules."""

from typing import Any

import msgspec
from litestar import Router, get, post
from litestar.params import FromPath, JSONBody

from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest, before_reading, members
from gateway.batches.importing import ImportPreview, ImportRequest
from gateway.batches.model import BatchOrigin
from gateway.batches.schedules import ScheduleViews
from gateway.batches.service import BatchRequest
from gateway.batches.storage import SELECTIONS
from gateway.batches.views import BatchView, BatchViews, RowViews
from gateway.core import json
from gateway.core.downloads import Download
from gateway.core.errors import BadRequest
from gateway.core.paging import first

_UPLOADS = {"uploads": "batch_file_size"}
_BLOCK = {"block": "The id of the page's block that has the table, if a block does."}
_ROWS = PAGING | {
    "only": f"One of: {', '.join(SELECTIONS)}.",
    "format": "`csv` for all of them, as a file to correct and import again.",
}


def _origin(request: ApiRequest, action: str | None = None) -> BatchOrigin:
    page_id, block_id = request.path_params["page_id"], first(request.query, "block")
    kind: Any = "action" if action is not None else "import"
    return BatchOrigin(kind=kind, page_id=page_id, block_id=block_id, id=action)


@before_reading
async def _may_import(request: ApiRequest) -> None:
    request.services.batches.recipe(request.context, _origin(request))


@before_reading
async def _may_open(request: ApiRequest) -> None:
    request.context.find(request.context.snapshot.pages, request.path_params["page_id"], "page")


async def _upload(request: ApiRequest) -> ImportRequest:
    request.services.batches.recipe(request.context, _origin(request))
    parts = (await request.json())["input"] if request.has_files else {}
    if not isinstance(parts.get("file"), json.Upload):
        raise BadRequest("Send one spreadsheet as the multipart part `file`")
    try:
        return msgspec.convert(parts, ImportRequest)
    except msgspec.ValidationError as error:
        raise BadRequest(f"The parts are not those of an import: {error}") from None


@post(
    "/pages/{page_id:str}/import",
    guards=[_may_import],
    opt=_UPLOADS,
    operation_class=parameters(_BLOCK),
)
async def plan_import(request: ApiRequest, page_id: FromPath[str]) -> BatchView:
    """Plan a batch from the multipart part `file`, which is CSV or XLSX.

    The parts `columns`, `empty`, `sheet` and `encoding` may say how to read it.
    """
    context, upload = request.context, await _upload(request)
    return await request.services.batches.plan_import(
        context, _origin(request), request.query, upload
    )


@post(
    "/pages/{page_id:str}/import/preview",
    status_code=200,
    guards=[_may_import],
    opt=_UPLOADS,
    operation_class=parameters(_BLOCK),
)
async def preview_import(request: ApiRequest, page_id: FromPath[str]) -> ImportPreview:
    """Tell how a file's columns would be matched, and what is unclear. It stores nothing."""
    upload = await _upload(request)
    return await request.services.batches.preview(request.context, _origin(request), upload)


@get(
    "/pages/{page_id:str}/import/template",
    media_type="text/csv",
    operation_class=parameters(_BLOCK | {"format": "`xlsx`, which is the default, or `csv`."}),
)
async def get_import_template(request: ApiRequest, page_id: FromPath[str]) -> Download:
    """Get a file with the headers of all that the caller may import."""
    return await request.services.batches.template(request.context, _origin(request), request.query)


@post("/pages/{page_id:str}/batches", guards=[_may_open], operation_class=parameters(_BLOCK))
async def plan_batch(
    request: ApiRequest, page_id: FromPath[str], data: JSONBody[BatchRequest]
) -> BatchView:
    """Plan a bulk action for all matching rows, or for those with these ids."""
    return await request.services.batches.plan_action(
        request.context, _origin(request, data.action), data
    )


@get("/batches", operation_class=parameters(PAGING))
async def list_batches(request: ApiRequest) -> BatchViews:
    """Get the caller's batches and those of their roles' schedules, the newest first."""
    return await request.services.batches.list(request.context, request.window)


@get("/batches/{id:str}")
async def get_batch(request: ApiRequest, id: FromPath[str]) -> BatchView:
    """Get a batch's status and counts."""
    return await request.services.batches.read(request.context, id)


@get("/batches/{id:str}/rows", operation_class=parameters(_ROWS))
async def get_batch_rows(request: ApiRequest, id: FromPath[str]) -> RowViews | Download:
    """Get each row's record, its changes, and its outcome with the reason."""
    return await request.services.batches.rows(request.context, id, request.query, request.window)


@post("/batches/{id:str}/run", status_code=200)
async def run_batch(request: ApiRequest, id: FromPath[str]) -> BatchView:
    """Run a plan's valid rows, or ask for their approval, after which they run."""
    return await request.services.batches.run(request.context, id)


@post("/batches/{id:str}/cancel", status_code=200)
async def cancel_batch(request: ApiRequest, id: FromPath[str]) -> BatchView:
    """Stop a batch after the rows that are in flight."""
    return await request.services.batches.cancel(request.context, id)


@post("/batches/{id:str}/undo")
async def undo_batch(request: ApiRequest, id: FromPath[str]) -> BatchView:
    """Plan a new batch that puts the earlier values back."""
    return await request.services.batches.undo(request.context, id)


@get("/")
async def list_schedules(request: ApiRequest) -> ScheduleViews:
    """Get each schedule's last and next run, for each of its tenants."""
    return await request.services.scheduler.list()


@post("/{schedule_id:str}/{tenant:str}/run")
async def run_schedule(
    request: ApiRequest, schedule_id: FromPath[str], tenant: FromPath[str]
) -> BatchView:
    """Run a schedule now, unless it is still running."""
    return await request.services.scheduler.run_now(request.context, schedule_id, tenant)


router = Router(
    "/ui",
    route_handlers=[
        plan_import, preview_import, get_import_template, plan_batch, list_batches, get_batch,
        get_batch_rows, run_batch, cancel_batch, undo_batch,
    ],
    guards=[members],
    tags=["Batches"],
    security=[{"bearer": []}],
)  # fmt: skip
admin_router = Router("/schedules", route_handlers=[list_schedules, run_schedule])
