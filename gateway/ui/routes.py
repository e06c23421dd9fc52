"""The paths that a frontend can show a user, with what lies at each."""

from typing import Literal

from msgspec import Struct

from gateway.config.access.visibility import Viewer
from gateway.request.context import RequestContext


class Route(Struct, frozen=True):
    route: str
    kind: Literal["page", "form"]
    id: str


class Routes(Struct):
    #: Where two have one route, the first is git's.
    items: list[Route]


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
    for link in (item.source for menu in Viewer(snapshot, access).menus() for item in menu.items):
        found.append(
            Route(link.route, "page" if link.page_id in snapshot.pages else "form", link.page_id)
        )
    return Routes(sorted(dict.fromkeys(found), key=lambda r: ("page", r.id) not in snapshot.places))
