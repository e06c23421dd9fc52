"""The menu, with its badges."""

import asyncio
from decimal import Decimal

from msgspec import Struct

from gateway.backends.answers import Invoke, decode
from gateway.config.access.hidden_fields import hidden_in_answer
from gateway.config.access.visibility import Viewer
from gateway.config.compiled import Badge, Menu, MenuItem
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.core.paths import pick
from gateway.request.context import RequestContext
from gateway.request.row_filters import RowFilter


class BadgeValue(Struct, omit_defaults=True):
    count: int
    style: str | None = None


class NavigationLink(Struct, omit_defaults=True):
    id: str
    label: str
    route: str
    icon: str | None = None
    badge: BadgeValue | None = None


class NavigationEntry(Struct, omit_defaults=True):
    id: str
    label: str
    children: list[NavigationLink]
    icon: str | None = None
    group: str | None = None


class NavigationTree(Struct):
    items: list[NavigationEntry]


class Navigation:
    def __init__(self, invoke: Invoke, badge_timeout: float) -> None:
        self._invoke = invoke
        self._badge_timeout = badge_timeout

    async def tree(self, context: RequestContext) -> json.Encoded[NavigationTree]:
        menus, badges, plain = context.snapshot.remember(
            ("menus", context.access), lambda: _seen(context)
        )
        if not badges or context.is_preview:
            return plain
        values = await asyncio.gather(*(self._count(badge, context) for badge in badges))
        counts = {id(badge): value for badge, value in zip(badges, values, strict=True)}
        return json.Encoded(json.encode(NavigationTree([_entry(menu, counts) for menu in menus])))

    async def _count(self, badge: Badge, context: RequestContext) -> BadgeValue | None:
        """A badge is an ornament, so a slow or failing backend only leaves it out."""
        binding = badge.call.binding
        hidden = hidden_in_answer(context.snapshot, context.access, badge.call)
        if not context.access.meets(binding.needs) or hidden.covers(badge.count):
            return None
        outgoing = badge.call.build({"context": context.variables})
        rows = RowFilter.of(badge.row_rules, context)
        if rows and rows.admits_nothing:
            return None
        is_narrowed = rows is None or rows.send(outgoing)
        try:
            async with asyncio.timeout(self._badge_timeout):
                answer = decode(await self._invoke(outgoing, context), binding, context)
        except (Refusal, TimeoutError):
            return None
        value = pick(answer, badge.count, None)
        if rows and isinstance(value, list):
            value = rows.keep(value)
        elif rows and (not is_narrowed or rows.was_ignored(outgoing, answer, context)):
            return None
        count = len(value) if isinstance(value, list) else json.number(json.as_text(value))
        return BadgeValue(int(count), badge.style) if isinstance(count, int | Decimal) else None


def _seen(context: RequestContext) -> tuple[list[Menu], list[Badge], json.Tagged[NavigationTree]]:
    """The caller's menus, their badges, and the answer for when there are none."""
    menus = Viewer(context.snapshot, context.access).menus()
    badges = [item.badge for menu in menus for item in menu.items if item.badge]
    return menus, badges, json.tagged(NavigationTree([_entry(menu, {}) for menu in menus]))


def _entry(menu: Menu, counts: dict[int, BadgeValue | None]) -> NavigationEntry:
    def link(item: MenuItem) -> NavigationLink:
        source = item.source
        badge = counts.get(id(item.badge))
        return NavigationLink(source.page_id, source.label, source.route, source.icon, badge)

    source = menu.source
    links = [link(item) for item in menu.items]
    return NavigationEntry(menu.domain, source.label, links, source.icon, source.group)
