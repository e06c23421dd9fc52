"""Gets one page of items from a backend, in whichever style it pages."""

import re
from typing import Any
from urllib.parse import parse_qs

from gateway import wire
from gateway.backends.answers import Answer, Invoke, decode, items_of
from gateway.call import Call
from gateway.config.calls import Outgoing
from gateway.config.paths import dotted, pick
from gateway.config.plans import Table
from gateway.errors import BadRequest
from gateway.keyring import Keyring
from gateway.limits import Limits
from gateway.listing import Pagination, Window
from gateway.ui.queries import ListRequest
from gateway.ui.sifting import sift
from gateway.ui.visibility import TableView

_LINK = re.compile(r"<([^<>]*)>([^<]*)")
_REL_NEXT = re.compile(r"""rel\s*=\s*(?:"(?:[^"]*\s)?next(?:\s[^"]*)?"|next\b)""", re.IGNORECASE)


class Pager:
    def __init__(self, invoke: Invoke, keyring: Keyring, limits: Limits) -> None:
        self._invoke = invoke
        self._keyring = keyring
        self._limits = limits

    async def page(
        self, call: Call, table: Table, view: TableView, request: ListRequest, outgoing: Outgoing
    ) -> tuple[list[Any], Pagination]:
        _narrow(outgoing, table, request)
        paging, window = table.paging, request.window
        if paging.size:
            paging.size.fill(outgoing, window.size)
        if paging.style in ("cursor", "link"):
            return await self._follow(call, table, request, outgoing)
        if paging.position:
            number = window.page - 1 + paging.first_page
            paging.position.fill(outgoing, window.offset if paging.style == "offset" else number)
        answer, data, items = await self._fetch(call, table, outgoing)
        if paging.style == "none":
            items = sift(items, table, view, request)
            return items[window.slice], window.of(len(items))
        if (total := _total(table, answer, data)) is not None:
            return items, window.of(total)
        return items, Pagination(window.page, window.size, None, None, len(items) >= window.size)

    async def _fetch(
        self, call: Call, table: Table, outgoing: Outgoing
    ) -> tuple[Answer, Any, list[Any]]:
        answer = await self._invoke(outgoing, call)
        data = decode(answer, outgoing.binding, call)
        return answer, data, items_of(data, table.items, outgoing.binding, call)

    async def _follow(
        self, call: Call, table: Table, request: ListRequest, outgoing: Outgoing
    ) -> tuple[list[Any], Pagination]:
        """Start at the client's cursor, or else walk from the first page to the one asked for.

        Cursors are sealed, since they hold backend names and become backend parameters.
        """
        user = call.user
        asked = (outgoing.path, outgoing.query, outgoing.body if table.call.body else None)
        seal = wire.digest([str(outgoing.binding), user.tenant, user.subject, asked]).encode()
        page, last, position = 1, request.window.page, None
        if request.cursor:
            if (opened := self._keyring.open(request.cursor, seal)) is None:
                raise BadRequest("The cursor does not belong to this page, filter and sort order")
            page, position = wire.decode(opened)
            last = page
        elif last > self._limits.cursor_walk:
            raise BadRequest(
                f"Without a cursor, page passes {self._limits.describe('cursor_walk')}"
            )
        while True:
            if position is not None and table.paging.position:
                table.paging.position.fill(outgoing, position)
            elif position is not None:
                outgoing.query.update(position)
            answer, data, items = await self._fetch(call, table, outgoing)
            position = _next_position(table, answer, data)
            if page == last or position is None:
                break
            page += 1
        window, total = Window(last, request.window.size), _total(table, answer, data)
        pagination = (
            Pagination(last, window.size, None, None) if total is None else window.of(total)
        )
        pagination.has_more = position is not None
        if position is not None:
            pagination.next_cursor = self._keyring.seal(wire.encode([last + 1, position]), seal)
        return items if page == last else [], pagination


def _narrow(outgoing: Outgoing, table: Table, request: ListRequest) -> None:
    paging = table.paging
    if request.sort and paging.sort:
        name = dotted(table.paths[request.sort])
        if paging.direction:
            paging.sort.fill(outgoing, name)
            paging.direction.fill(outgoing, paging.directions[request.descending])
        else:
            paging.sort.fill(outgoing, f"-{name}" if request.descending else name)
    if request.text and paging.search:
        paging.search.narrow(outgoing, request.text)
    for criterion, values in request.criteria:
        if criterion.slot:
            criterion.slot.narrow(outgoing, values if criterion.operator == "in" else values[0])


def _total(table: Table, answer: Answer, data: Any) -> int | None:
    value = pick(data, table.total, None) if table.total else answer.headers.get("x-total-count")
    total = wire.number(wire.as_text(value))
    return int(total) if total is not None and total >= 0 else None


def _next_position(table: Table, answer: Answer, data: Any) -> Any:
    if table.paging.style == "cursor":
        cursor = pick(data, table.paging.next_cursor, None)
        return None if cursor == "" else cursor
    for url, attributes in _LINK.findall(answer.headers.get("link", "")):
        if _REL_NEXT.search(attributes):
            # Only its query is used, so a backend cannot send the gateway to another address.
            return parse_qs(url.partition("#")[0].partition("?")[2]) or None
    return None
