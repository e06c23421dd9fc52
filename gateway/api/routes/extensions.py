"""Installing, upgrading, configuring and removing extensions."""

from datetime import datetime
from functools import partial
from typing import Annotated, Any
from uuid import UUID

from litestar import Router, delete, get, post, put
from litestar.params import FromPath, JSONBody
from litestar.response import Stream
from msgspec import Meta, Struct

from gateway.api.installations import (
    DRY_RUN,
    Change,
    InstallationView,
    answer,
    apply_change,
    installation_of,
    order_for,
    view_of,
)
from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest
from gateway.core.paging import Pagination, flag
from gateway.extensions import storage
from gateway.extensions.deployments import read_config
from gateway.extensions.lifecycle import export
from gateway.extensions.lifecycle import uninstall as removal
from gateway.extensions.lifecycle.enable import switch
from gateway.extensions.lifecycle.install import revoke_tokens
from gateway.extensions.lifecycle.preconditions import missing_settings
from gateway.extensions.lifecycle.transition import while_off
from gateway.extensions.storage import TimelineEntry
from gateway.identity import workspaces
from gateway.store import audit

_SECRET = r"^whsec_(?:[A-Za-z0-9+/]{4}){8,21}(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$(?!\n)"
_FORCE = {"force": "Skip its uninstall hook, as when its service is gone."}
_REMOVAL = {
    "cascade": "Also uninstall what depends on it.",
    "purge": "Drop its tables instead of keeping a tombstone.",
} | _FORCE
_ON = {"cascade": "Also enable what it requires."}
_OFF = {"cascade": "Also disable what requires it."}
_REPLACE = {"replace": "If the extension is installed, make a tombstone of that installation."}


class Upgrade(Struct, forbid_unknown_fields=True, rename="camel"):
    version: str
    settings: dict[str, Any] = {}


class Install(Upgrade, kw_only=True):
    extension_key: str


class Rotation(Struct, forbid_unknown_fields=True, rename="camel"):
    #: `whsec_` and 24 to 64 bytes in base64. Without it the signing secret stays.
    signing_secret: Annotated[str, Meta(pattern=_SECRET)] | None = None


class Installations(Struct):
    items: list[InstallationView]


class Timeline(Struct):
    items: list[TimelineEntry]
    pagination: Pagination


class TombstoneView(Struct, rename={"key": "extensionKey"}):
    id: UUID
    key: str
    version: str
    at: datetime


class Tombstones(Struct):
    items: list[TombstoneView]


@get("/extensions")
async def list_installations(workspace: FromPath[str]) -> Installations:
    """Get the workspace's installations, failed ones too."""
    found = await storage.installations((await workspaces.find(workspace)).id)
    return Installations([view_of(installation) for installation in found.values()])


@get("/extensions/{key:str}")
async def get_installation(
    request: ApiRequest, workspace: FromPath[str], key: FromPath[str]
) -> InstallationView:
    """Get one installation."""
    view = view_of(found := await installation_of(workspace, key))
    if found.tree_id and not found.enabled:
        lifecycle = request.services.extensions.lifecycle
        package = await lifecycle.catalog.copy_of(found)
        missing = missing_settings(await read_config(lifecycle.vault, found), package)
        view.notice = while_off(package, missing)
    return view


@post("/extensions", operation_class=parameters(DRY_RUN))
async def install(request: ApiRequest, workspace: FromPath[str], data: JSONBody[Install]) -> Change:
    """Install an extension or a preset from the catalog."""
    order, lifecycle = await order_for(request, workspace), request.services.extensions.lifecycle
    package = await lifecycle.catalog.find(data.extension_key, data.version)
    return answer(request, order, await lifecycle.install(order, package, data.settings), 201)


@put("/extensions/{key:str}", operation_class=parameters(DRY_RUN))
async def upgrade(
    request: ApiRequest, workspace: FromPath[str], key: FromPath[str], data: JSONBody[Upgrade]
) -> Change:
    """Upgrade to a later version. After a failure the old one goes on serving."""
    order, lifecycle = await order_for(request, workspace), request.services.extensions.lifecycle
    package = await lifecycle.catalog.find(key, data.version)
    return answer(request, order, await lifecycle.upgrade(order, package, data.settings))


@delete("/extensions/{key:str}", status_code=200, operation_class=parameters(DRY_RUN | _REMOVAL))
async def uninstall(request: ApiRequest, workspace: FromPath[str], key: FromPath[str]) -> Change:
    """Uninstall, keeping the data as a tombstone."""
    cascade, purge, force = (flag(request.query, name) for name in _REMOVAL)
    work = partial(removal.uninstall, key=key, cascade=cascade, purge=purge, hooks=not force)
    return await apply_change(request, workspace, "uninstall", key, work)


@post("/extensions/{key:str}/enable", status_code=200, operation_class=parameters(DRY_RUN | _ON))
async def enable(request: ApiRequest, workspace: FromPath[str], key: FromPath[str]) -> Change:
    """Switch an extension on."""
    work = partial(switch, key=key, enabled=True, cascade=flag(request.query, "cascade"))
    return await apply_change(request, workspace, "enable", key, work)


@post("/extensions/{key:str}/disable", status_code=200, operation_class=parameters(DRY_RUN | _OFF))
async def disable(request: ApiRequest, workspace: FromPath[str], key: FromPath[str]) -> Change:
    """Switch an extension off. Its data stays."""
    work = partial(switch, key=key, enabled=False, cascade=flag(request.query, "cascade"))
    return await apply_change(request, workspace, "disable", key, work)


@post("/extensions/{key:str}/rotate", status_code=200, operation_class=parameters(DRY_RUN))
async def rotate(
    request: ApiRequest,
    workspace: FromPath[str],
    key: FromPath[str],
    data: JSONBody[Rotation | None] = None,
) -> Change:
    """Revoke its callback tokens, and sign with another secret if one is given."""
    work = partial(revoke_tokens, key=key, secret=data.signing_secret if data else None)
    return await apply_change(request, workspace, "rotate", key, work)


@get("/extensions/{key:str}/timeline", operation_class=parameters(PAGING))
async def get_timeline(
    request: ApiRequest, workspace: FromPath[str], key: FromPath[str]
) -> Timeline:
    """List every change and failure of an extension in the workspace, the newest first."""
    window, id = request.window, (await workspaces.find(workspace)).id
    entries = await storage.timeline(id, key, window.reach) if key.isprintable() else []
    return Timeline(entries[window.slice], window.within(len(entries)))


@get("/tombstones")
async def list_tombstones(workspace: FromPath[str]) -> Tombstones:
    """Get the data that uninstalled extensions have left."""
    found = await storage.tombstones((await workspaces.find(workspace)).id)
    return Tombstones(
        [TombstoneView(t.id, t.installation.key, t.installation.version, t.at) for t in found]
    )


@get("/tombstones/{id:str}/export", media_type="application/json")
async def export_tombstone(
    request: ApiRequest, workspace: FromPath[str], id: FromPath[str]
) -> Stream:
    """Export a removed extension's rows by table, and its settings less the secrets."""
    place, lifecycle = await workspaces.find(workspace), request.services.extensions.lifecycle
    tombstone = await removal.tombstone_in(place, id)
    entry = request.audit_entry("extension.export", tombstone.installation.key, tenant=place.key)
    await audit.record(entry)
    return Stream(export.export(lifecycle, place, tombstone), media_type="application/json")


@post(
    "/tombstones/{id:str}/restore", status_code=200, operation_class=parameters(DRY_RUN | _REPLACE)
)
async def restore_tombstone(
    request: ApiRequest, workspace: FromPath[str], id: FromPath[str]
) -> Change:
    """Install the extension again with its data, switched off."""
    work = partial(removal.restore, id=id, replace=flag(request.query, "replace"))
    return await apply_change(request, workspace, "restore", await _buried(workspace, id), work)


@delete("/tombstones/{id:str}", status_code=200, operation_class=parameters(DRY_RUN | _FORCE))
async def purge_tombstone(
    request: ApiRequest, workspace: FromPath[str], id: FromPath[str]
) -> Change:
    """Drop the data for good."""
    work = partial(removal.purge_tombstone, id=id, hooks=not flag(request.query, "force"))
    return await apply_change(request, workspace, "purge", await _buried(workspace, id), work)


async def _buried(workspace: str, id: str) -> str:
    """Return the extension's key, under which a failure is recorded."""
    return (await removal.tombstone_in(await workspaces.find(workspace), id)).installation.key


_handlers = [
    list_installations, get_installation, install, upgrade, uninstall, enable, disable, rotate,
    get_timeline, list_tombstones, export_tombstone, restore_tombstone, purge_tombstone,
]  # fmt: skip
admin_router = Router("/workspaces/{workspace:str}", route_handlers=_handlers)
