"""The paths that a frontend can show a user, with what lies at each."""

from typing import Literal

from msgspec import Struct

from gateway.config.access.visibility import Viewer
from gateway.request.context import RequestContext


class Route(Struct, frozen=True):
    route: str
    kind: Literal["page", "form"]
    id: str


class Routes(Struct, omit_defaults=True):
    #: Where two have one route, the first is git's.
    items: list[Route]
    #: Whether the user can plan a batch somewhere, or may hold the role of a schedule.
    has_batches: bool = False


def routes_of(context: RequestContext) -> Routes:
    return context.snapshot.remember(("routes", context.access), lambda: _routes(context))


def _routes(context: RequestContext) -> Routes:
    """A menu's link counts too, since it can give a form its only route."""
    snapshot, access = context.snapshot, context.access
    found = [
        Route(p.source.route, "page", id)
        for id, p in snapshot.pages.items()
        if access.meets(p.needs)
    ]
    found += [
        Route(form.source.route, "form", id)
        for id, form in snapshot.forms.items()
        if form.source.route and access.meets(form.needs)
    ]
    for link in (item.source for menu in context.viewer.menus() for item in menu.items):
        found.append(
            Route(link.route, "page" if link.page_id in snapshot.pages else "form", link.page_id)
        )
    items = sorted(dict.fromkeys(found), key=lambda r: ("page", r.id) not in snapshot.places)
    return Routes(items, _has_batches(context.viewer))


def _has_batches(viewer: Viewer) -> bool:
    snapshot, access = viewer.snapshot, viewer.access
    tables = (view.table for view in snapshot.views if view.table and access.meets(view.needs))
    return any(
        any(action.is_batch for action in viewer.actions(table.bulk_actions))
        or (table.to_import is not None and viewer.table(table).import_key)
        for table in tables
    ) or any(
        snapshot.allows(access, "command", each.command_id or "")
        or snapshot.allows(access, "workflow", each.workflow_id or "")
        for each in snapshot.schedules.values()
    )
