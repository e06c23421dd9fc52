"""Workspaces and their members."""

from typing import Annotated

from litestar import Router, delete, get, post, put
from litestar.params import FromPath, JSONBody
from msgspec import Meta, Struct

from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest, signed_in
from gateway.core.paging import Pagination, flag
from gateway.identity import workspaces
from gateway.identity.workspaces import Member, RoleName, Workspace

_ONLY_NEW = {"only_new": "`true` answers 409 for a member, whose roles then stay."}


class NewWorkspace(Struct, forbid_unknown_fields=True):
    key: str
    name: str


class Roles(Struct, forbid_unknown_fields=True):
    roles: Annotated[list[RoleName], Meta(max_length=100)]


class WorkspaceRows(Struct):
    items: list[Workspace]
    pagination: Pagination


class MemberRows(Struct):
    items: list[Member]
    pagination: Pagination


@post("/")
async def create_workspace(request: ApiRequest, data: JSONBody[NewWorkspace]) -> Workspace:
    """Create a workspace and its database schema."""
    entry = request.audit_entry("workspace.created", data.key, tenant=data.key)
    return await workspaces.create(data.key, data.name, entry)


@get("/", operation_class=parameters(PAGING))
async def list_workspaces(request: ApiRequest) -> WorkspaceRows:
    """List every workspace, by key."""
    found = await workspaces.first((window := request.window).reach)
    return WorkspaceRows(found[window.slice], window.within(len(found)))


@get("/{workspace:str}")
async def get_workspace(workspace: FromPath[str]) -> Workspace:
    """Get a workspace, by its id or key."""
    return await workspaces.find(workspace)


@get("/{workspace:str}/members", operation_class=parameters(PAGING))
async def list_members(request: ApiRequest, workspace: FromPath[str]) -> MemberRows:
    """List a workspace's local accounts, with their roles."""
    found = await workspaces.members(
        await workspaces.find(workspace), (window := request.window).reach
    )
    return MemberRows(found[window.slice], window.within(len(found)))


@put("/{workspace:str}/members/{email:str}", operation_class=parameters(_ONLY_NEW))
async def set_member(
    request: ApiRequest, workspace: FromPath[str], email: FromPath[str], data: JSONBody[Roles]
) -> Member:
    """Add a local account, or replace its roles. Tokens that it holds follow within seconds."""
    return await _change_member(request, workspace, email, data.roles)


@delete("/{workspace:str}/members/{email:str}")
async def remove_member(
    request: ApiRequest, workspace: FromPath[str], email: FromPath[str]
) -> None:
    """Take an account out of the workspace."""
    await _change_member(request, workspace, email, None)


async def _change_member(
    request: ApiRequest, name: str, email: str, roles: list[str] | None
) -> Member:
    workspace = await workspaces.find(name)
    event = "member.removed" if roles is None else "member.set"
    entry = request.audit_entry(event, email, tenant=workspace.key, roles=roles)
    only_new = flag(request.query, "only_new")
    member = await workspaces.set_member(workspace, email, roles, entry, only_new=only_new)
    await request.services.identity.revocations.refresh()
    return member


@get(
    "/api/workspaces/{workspace:str}",
    guards=[signed_in],
    security=[{"bearer": []}],
    tags=["Accounts"],
)
async def get_own_workspace(request: ApiRequest, workspace: FromPath[str]) -> Workspace:
    """Get the workspace that the caller's token is for."""
    return await workspaces.find(workspace, request.context.user)


_handlers = [
    create_workspace,
    list_workspaces,
    get_workspace,
    list_members,
    set_member,
    remove_member,
]
admin_router = Router("/workspaces", route_handlers=_handlers)
