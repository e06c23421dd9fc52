"""What a workspace's extensions offer: capabilities, events, records and UI mounts."""

from typing import Any

from litestar import Response, Router, delete, get, post, put
from litestar.handlers import BaseRouteHandler
from litestar.params import FromPath, JSONBody
from msgspec import Raw, Struct

from gateway.api.callers import Principal, principal_of
from gateway.api.direct import DIRECT
from gateway.api.openapi import LIST_PARAMETERS, parameters
from gateway.api.requests import (
    PREVIEWABLE,
    ApiRequest,
    Connection,
    before_reading,
    signed_in,
    state_of,
)
from gateway.extensions.records.service import Record, RecordRows
from gateway.extensions.routing.mounts import FILES, Mounts, frontend_file, mounts_of

_TABLE = "/data/{extension:str}/{table:str}"
_RECORD = _TABLE + "/{id:str}"
_ONLY = {"extension": "Answer 404 unless this extension provides it."}
_LIST = {name: text for name, text in LIST_PARAMETERS.items() if name != "cursor"}
# `sandbox` gives the file an origin of its own even when it is opened directly, so that it cannot
# read what a frontend on this host has stored. From there its own modules are cross-origin.
_FILE_HEADERS = {
    "content-security-policy": (
        "sandbox allow-scripts allow-forms; default-src 'self' data: blob: 'unsafe-inline' "
        "'wasm-unsafe-eval'; form-action 'none'; base-uri 'none'"
    ),
    "access-control-allow-origin": "*",
    "referrer-policy": "no-referrer",
    "cache-control": "private, max-age=3600",
}


class NewEvent(Struct, rename="camel"):
    """Any other key is passed over, since the caller is the actor whatever the body says."""

    event_key: str
    payload: Any = {}


class Published(Struct):
    id: str


async def _parties(connection: Connection, _: BaseRouteHandler) -> None:
    workspace = connection.path_params["workspace"]
    connection.scope["state"]["party"] = await principal_of(state_of(connection), workspace)


def _party(request: ApiRequest) -> Principal:
    principal: Principal = request.scope["state"]["party"]
    return principal


@before_reading
async def _may_call(request: ApiRequest) -> None:
    _party(request).require_capability(request.path_params["key"])


@before_reading
async def _may_write(request: ApiRequest) -> None:
    names = request.path_params
    _party(request).table(names["extension"], names["table"], writes=True, action=names.get("key"))


@post(
    "/capabilities/{key:str}",
    status_code=200,
    guards=[_may_call],
    opt=DIRECT,
    operation_class=parameters(_ONLY),
)
async def call_capability(
    request: ApiRequest, workspace: FromPath[str], key: FromPath[str], data: JSONBody[Any] = None
) -> Any:
    """Call a capability with the body as its input, and answer with its result."""
    return Raw(await _party(request).invoke(key, {} if data is None else data))


@post("/events/publish", status_code=202)
async def publish_event(
    request: ApiRequest, workspace: FromPath[str], data: JSONBody[NewEvent]
) -> Published:
    """Publish an event. The answer comes once it is committed and inline handlers have run."""
    return Published(await _party(request).publish(data.event_key, data.payload))


@get(_TABLE, operation_class=parameters(_LIST))
async def list_records(
    request: ApiRequest, workspace: FromPath[str], extension: FromPath[str], table: FromPath[str]
) -> RecordRows:
    """Get a model's records.

    Filters are `column`, or with `_from`, `_to`, `_contains` or `_neq`.
    """
    return await _party(request).table(extension, table, writes=False).list(request.query)


@post(_TABLE, guards=[_may_write])
async def create_record(
    request: ApiRequest,
    workspace: FromPath[str],
    extension: FromPath[str],
    table: FromPath[str],
    data: JSONBody[Record],
) -> Record:
    """Create a record."""
    return await _party(request).table(extension, table, writes=True).create(data)


@get(_RECORD)
async def get_record(
    request: ApiRequest,
    workspace: FromPath[str],
    extension: FromPath[str],
    table: FromPath[str],
    id: FromPath[str],
) -> Record:
    """Get one record."""
    return await _party(request).table(extension, table, writes=False).get(id)


@put(_RECORD, guards=[_may_write])
async def update_record(
    request: ApiRequest,
    workspace: FromPath[str],
    extension: FromPath[str],
    table: FromPath[str],
    id: FromPath[str],
    data: JSONBody[Record],
) -> Record:
    """Change the columns that the body names. The answer shows all, so it takes reading too."""
    _party(request).table(extension, table, writes=False)
    return await _party(request).table(extension, table, writes=True).update(id, data)


@delete(_RECORD)
async def delete_record(
    request: ApiRequest,
    workspace: FromPath[str],
    extension: FromPath[str],
    table: FromPath[str],
    id: FromPath[str],
) -> None:
    """Delete a record."""
    await _party(request).table(extension, table, writes=True).delete(id)


@post(_RECORD + "/actions/{key:str}", status_code=200, guards=[_may_write])
async def run_row_action(
    request: ApiRequest,
    workspace: FromPath[str],
    extension: FromPath[str],
    table: FromPath[str],
    id: FromPath[str],
    key: FromPath[str],
    data: JSONBody[dict[str, Any] | None] = None,
) -> Any:
    """Run a row action with the body as its fields, and answer with its result."""
    opened = _party(request).table(extension, table, writes=True, action=key)
    return Raw(await opened.act(id, key, data or {}))


@get(
    "/api/catalog/workspaces/{workspace:str}/ui-mounts",
    guards=[signed_in],
    opt=PREVIEWABLE,
    security=[{"bearer": []}],
)
async def get_mounts(request: ApiRequest, workspace: FromPath[str]) -> Mounts:
    """Get the links, routes and widgets of the workspace's extensions that the caller may see."""
    principal = await principal_of(request.request_state, workspace)
    await principal.require_workspace()
    routing_table = request.services.extensions.registry.find(principal.tenant)
    return mounts_of(routing_table, request.context.access) if routing_table else Mounts()


@get(FILES + "/{installation:str}/{package:str}/{path:path}", include_in_schema=False)
async def get_frontend_file(
    request: ApiRequest, installation: FromPath[str], package: FromPath[str], path: FromPath[str]
) -> Response[bytes]:
    content, media_type = frontend_file(
        request.services.extensions.registry, installation, package, path
    )
    return Response(content, media_type=media_type, headers=_FILE_HEADERS)


_handlers = [
    call_capability, publish_event, list_records, create_record, get_record, update_record,
    delete_record, run_row_action,
]  # fmt: skip
_in_workspace = Router(
    "/api/workspaces/{workspace:str}",
    route_handlers=_handlers,
    guards=[_parties],
    security=[{"bearer": []}],
)
router = Router(
    "/", route_handlers=[_in_workspace, get_mounts, get_frontend_file], tags=["Extensions"]
)
