"""The menu, with its badges."""

import asyncio

from msgspec import Struct

from gateway.config.compiled import Badge, Menu, MenuItem
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.texts import Text
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext


class BadgeValue(Struct, omit_defaults=True):
    count: int
    style: str | None = None


class NavigationLink(Struct, omit_defaults=True):
    id: str
    label: Text
    route: str
    icon: str | None = None
    badge: BadgeValue | None = None


class NavigationEntry(Struct, omit_defaults=True):
    id: str
    label: Text
    children: list[NavigationLink]
    icon: str | None = None
    group: Text | None = None


class NavigationTree(Struct):
    items: list[NavigationEntry]


class Navigation:
    def __init__(self, reader: Reader, badge_timeout: float) -> None:
        self._reader = reader
        self._badge_timeout = badge_timeout

    async def tree(self, context: RequestContext) -> json.Encoded[NavigationTree]:
        menus, badges, plain = context.snapshot.remember(
            ("menus", context.access, context.translator), lambda: _seen(context)
        )
        if not badges or context.is_preview:
            return plain
        values = await asyncio.gather(*(self._count(badge, context) for badge in badges))
        counts = {id(badge): value for badge, value in zip(badges, values, strict=True)}
        tree = NavigationTree([_entry(menu, counts) for menu in menus])
        return json.Encoded(json.encode(context.translated(tree)))

    async def _count(self, badge: Badge, context: RequestContext) -> BadgeValue | None:
        """A badge is an ornament, so a slow or failing backend only leaves it out."""
        if not context.access.meets(badge.binding.needs):
            return None
        try:
            async with asyncio.timeout(self._badge_timeout):
                count = await self._reader.open(context, badge).count()
        except (Refusal, TimeoutError):
            return None
        return None if count is None else BadgeValue(count, badge.style)


def _seen(context: RequestContext) -> tuple[list[Menu], list[Badge], json.Tagged[NavigationTree]]:
    """Return the caller's menus, their badges, and the answer for when there are none."""
    menus = context.viewer.menus()
    badges = [item.badge for menu in menus for item in menu.items if item.badge]
    plain = NavigationTree([_entry(menu, {}) for menu in menus])
    return menus, badges, json.tagged(context.translated(plain))


def _entry(menu: Menu, counts: dict[int, BadgeValue | None]) -> NavigationEntry:
    def link(item: MenuItem) -> NavigationLink:
        source = item.source
        badge = counts.get(id(item.badge))
        return NavigationLink(source.page_id, source.label, source.route, source.icon, badge)

    source = menu.source
    links = [link(item) for item in menu.items]
    return NavigationEntry(menu.domain, source.label, links, source.icon, source.group)
