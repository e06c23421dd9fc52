"""The events that a workspace's extensions did not take, and its unsent notifications."""

from uuid import UUID

from litestar import Router, delete, get, post
from litestar.params import FromPath
from msgspec import Struct

from gateway.api.openapi import PAGING, parameters
from gateway.api.requests import ApiRequest
from gateway.core.errors import NotFound
from gateway.core.paging import Pagination, first
from gateway.extensions.events import dead_letters
from gateway.extensions.events.dead_letters import Choice, DeadLetter
from gateway.identity import workspaces
from gateway.store import audit
from gateway.store.engine import DB

_FILTERS = {"extension": "Only this extension's.", "reason": "Only those with this reason."}


class DeadLetters(Struct):
    items: list[DeadLetter]
    pagination: Pagination


class Handled(Struct):
    count: int


@get("/", operation_class=parameters(PAGING | _FILTERS))
async def list_dead_letters(request: ApiRequest, workspace: FromPath[str]) -> DeadLetters:
    """List the dead letters, the newest first."""
    choice, window = await _choice(request, workspace), request.window
    letters, total = await dead_letters.page(choice, window.offset, window.size)
    return DeadLetters(letters, window.of(total))


@post("/replay", status_code=202, operation_class=parameters(_FILTERS))
async def replay_dead_letters(request: ApiRequest, workspace: FromPath[str]) -> Handled:
    """Deliver again all those whose extension is enabled."""
    return await _handle(request, workspace, "replayed")


@post("/{id:str}/replay", status_code=202)
async def replay_dead_letter(
    request: ApiRequest, workspace: FromPath[str], id: FromPath[str]
) -> Handled:
    """Deliver one again, with the event's own id."""
    return await _handle(request, workspace, "replayed", id)


@delete("/", status_code=200, operation_class=parameters(_FILTERS))
async def discard_dead_letters(request: ApiRequest, workspace: FromPath[str]) -> Handled:
    """Drop them all for good."""
    return await _handle(request, workspace, "discarded")


@delete("/{id:str}", status_code=200)
async def discard_dead_letter(
    request: ApiRequest, workspace: FromPath[str], id: FromPath[str]
) -> Handled:
    """Drop one for good."""
    return await _handle(request, workspace, "discarded", id)


async def _choice(request: ApiRequest, name: str, id: str | None = None) -> Choice:
    if id is not None and not (id.isascii() and id.isdigit() and len(id) < 19):
        raise NotFound("Dead letter not found")
    filters = (first(request.query, name) for name in _FILTERS)
    try:
        workspace = await workspaces.find(name)
        owner: tuple[UUID | None, str] = (workspace.id, workspace.key)
    except NotFound:  # an issuer's tenant has notifications without being a workspace
        if not await dead_letters.are_kept_for(name):
            raise
        owner = (None, name)
    return Choice(*owner, None if id is None else int(id), *filters)


async def _handle(request: ApiRequest, name: str, verb: str, id: str | None = None) -> Handled:
    choice, registry = await _choice(request, name, id), request.services.extensions.registry
    await registry.refresh()  # the extension may just have been enabled through another replica
    async with DB.atomically():
        if verb == "replayed":
            count = await dead_letters.replay(choice, registry.find(choice.tenant))
        else:
            count = await dead_letters.discard(choice)
        entry = request.audit_entry(f"dead_letter.{verb}", id, tenant=choice.tenant, count=count)
        await audit.record(entry)
    return Handled(count)


_handlers = [
    list_dead_letters, replay_dead_letters, replay_dead_letter, discard_dead_letters,
    discard_dead_letter,
]  # fmt: skip
admin_router = Router("/workspaces/{workspace:str}/dead-letters", route_handlers=_handlers)
