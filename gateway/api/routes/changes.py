"""What a frontend needs in order to stay current."""

import time
from collections.abc import AsyncIterator, Sequence
from typing import Any, cast

from litestar import Router, get
from litestar.params import FromPath
from litestar.response import ServerSentEvent, ServerSentEventMessage
from msgspec import Struct

from gateway.api.direct import DIRECT
from gateway.api.requests import PREVIEWABLE, ApiRequest, members, signed_in
from gateway.config.compiled import Kind
from gateway.config.diagnostics import Diagnostic
from gateway.config.snapshot import Snapshot
from gateway.core import json
from gateway.core.errors import NotFound, Refusal
from gateway.extensions.routing.mounts import Mounts, mounts_of
from gateway.ui.outline import Descriptors, descriptors_of
from gateway.ui.routes import Routes, routes_of

# A comment this often keeps proxies from closing the stream.
_QUIET_SECONDS = 15
_MOST_DIAGNOSTICS = 20
#: These explain nothing that a page shows.
_ABOUT_ACCESS = ("open-access", "unheld-permission")


class ActiveExtension(Struct, rename={"key": "extensionKey"}):
    key: str
    name: str
    version: str


class Current(Struct, omit_defaults=True):
    revision: str
    extensions: list[ActiveExtension]
    #: Under `--dev`, why the last change did not load.
    diagnostics: list[Diagnostic] = []
    #: Under `--dev`, the warnings about each page and form.
    warnings: dict[str, list[Diagnostic]] = {}
    #: Under `gateway dev`, whether `/ui/inspect` answers.
    inspector: bool = False


class UiOutline(Struct):
    """All that a frontend needs before it asks for data. It is empty outside a workspace."""

    routes: Routes
    descriptors: Descriptors
    mounts: Mounts
    current: Current | None


def _current(request: ApiRequest) -> Current:
    services = request.services
    routing_table = services.extensions.registry.find(request.context.user.tenant)
    packages = (
        [deployment.package for deployment in routing_table.enabled.values()]
        if routing_table
        else []
    )
    active = [ActiveExtension(p.key, p.manifest.metadata.name, p.version) for p in packages]
    problems = services.live.attempted.diagnostics if services.settings.dev else ()
    errors = [problem for problem in problems if problem.severity == "error"]
    snapshot = services.live.snapshot
    warnings = {} if errors else snapshot.remember("warnings", lambda: _by_view(snapshot, problems))
    shown = errors[:_MOST_DIAGNOSTICS]
    return Current(snapshot.revision, active, shown, warnings, services.inspector is not None)


def _by_view(snapshot: Snapshot, warnings: Sequence[Diagnostic]) -> dict[str, list[Diagnostic]]:
    """A warning belongs to the last id that is defined before it in its file."""
    found: dict[str, list[Diagnostic]] = {}
    for warning in (each for each in warnings if each.code not in _ABOUT_ACCESS):
        places = snapshot.places.items()
        above = [(at.line, key) for key, at in places if at.file == warning.file]
        _, (kind, id) = max((p for p in above if p[0] <= warning.line), default=(0, ("", "")))
        if kind == "page":
            found.setdefault(id, []).append(warning)
    return found


@get("/outline", guards=[signed_in], opt=DIRECT)
async def get_outline(request: ApiRequest) -> json.Encoded[UiOutline]:
    """Get the caller's routes with their descriptors, and the workspace's extensions."""
    context = request.context
    if not context.user.tenant:
        return json.tagged(UiOutline(Routes([]), Descriptors(), Mounts(), None))
    routing_table = request.services.extensions.registry.find(context.user.tenant)
    mounts = mounts_of(routing_table, context.access) if routing_table else Mounts()
    outline = UiOutline(routes_of(context), descriptors_of(context), mounts, _current(request))
    return json.tagged(outline)


@get("/extensions")
async def list_active_extensions(request: ApiRequest) -> Current:
    """Get the extensions that are switched on in the caller's workspace."""
    return _current(request)


@get("/changes", media_type="text/event-stream")
async def stream_changes(request: ApiRequest) -> ServerSentEvent:
    """Stream the revision and extensions as events: `ready` at first, then `change`."""

    async def events() -> AsyncIterator[ServerSentEventMessage]:
        changed, last, sent_at = request.services.live.changed, None, 0.0
        while not changed.closed:
            try:
                await request.request_state.sign_in_member()  # the stream ends with the token
            except Refusal:
                return
            if (current := _current(request)) != last:
                yield ServerSentEventMessage(
                    json.encode(current), event="change" if last else "ready"
                )
                last, sent_at = current, time.monotonic()
            elif time.monotonic() - sent_at >= _QUIET_SECONDS:
                yield ServerSentEventMessage(data=None, comment="alive")
                sent_at = time.monotonic()
            else:
                await changed.wait(_QUIET_SECONDS)

    return ServerSentEvent(events())


@get("/inspect/{kind:str}/{name:str}", include_in_schema=False)
async def inspect_calls(request: ApiRequest, kind: FromPath[str], name: FromPath[str]) -> Any:
    """Under `gateway dev`, get the backend calls of a page, a form or a command."""
    inspector, context = request.services.inspector, request.context
    if inspector is None or kind not in ("page", "form", "command"):
        raise NotFound("Not found")
    context.find(context.snapshot.of_kind(cast(Kind, kind)), name, kind)
    return {"uses": inspector.inspect(context, kind, name)}


_for_members = Router(
    "/", route_handlers=[list_active_extensions, stream_changes, inspect_calls], guards=[members]
)
router = Router(
    "/ui",
    route_handlers=[get_outline, _for_members],
    opt=PREVIEWABLE,
    tags=["UI"],
    security=[{"bearer": []}],
)
