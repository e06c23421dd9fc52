"""Paging through any backend shows every row once, under its true number."""

import asyncio
from dataclasses import dataclass, field
from functools import cache
from urllib.parse import parse_qsl, urlsplit

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.backends.answers import Answer
from gateway.backends.auth import Credentials
from gateway.backends.http import HttpBackends
from gateway.core import json
from gateway.core.limits import Limits
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext, Trace, User
from gateway.store.keyring import Keyring
from gateway.ui.lookups import Lookups
from gateway.ui.pages import PageData
from gateway.ui.tables.paging import Pager
from tests.support.files import compile_files, shop

LIMITS, KEYRING = Limits(), Keyring(["a secret"])
DOMAIN = """
pages:
  - id: things
    title: Things
    route: /things
    layout: table
    table:
      data_source: {operation_id: listThings}
      columns: [{field: name, label: Name}]
lookups:
  - {id: things, operation: {operation_id: listThings}, label_field: name, value_field: id}
"""


@dataclass
class Backend:
    """It is its own transport."""

    style: str
    count: int
    #: What it does with the size that it is asked for, and its own size.
    sizing: str
    own_size: int
    total_in: str | None
    first_page: int
    past_the_end: int
    #: Whether a backend that pages by number also links to its next page.
    links: bool
    next_in: str
    calls: list = field(default_factory=list)

    async def send(self, request):
        self.calls.append(request.url)
        query = dict(parse_qsl(urlsplit(request.url).query))
        asked = int(query.get("limit", self.own_size))
        size = {"fixed": self.own_size, "capped": min(asked, self.own_size)}.get(self.sizing, asked)
        start = int(query.get("offset", query.get("cursor", 0)))
        if self.style == "page":
            start = (int(query.get("page", self.first_page)) - self.first_page) * size
        if start and start >= self.count:
            return Answer(self.past_the_end, b'{"items": []}')
        stop = min(start + size, self.count)
        body, headers = {"items": [{"id": n, "name": f"n{n}"} for n in range(start, stop)]}, {}
        url = (
            f"http://127.0.0.1:9/things?cursor={stop}&limit={asked}" if stop < self.count else None
        )
        if self.style == "cursor":
            body["next_cursor"] = url and str(stop)
        elif self.next_in == "body" and (self.links or self.style == "link"):
            body["next"] = url
        elif url and (self.links or self.style == "link"):
            headers[self.next_in] = f'<{url}>; rel="next"' if self.next_in == "link" else url
        if self.total_in == "header":
            headers["x-total-count"] = str(self.count)
        elif self.total_in:
            body[self.total_in] = self.count
        return Answer(200, json.encode(body), headers)


BACKENDS = st.builds(
    Backend,
    style=st.sampled_from(["offset", "page", "cursor", "link"]),
    count=st.integers(0, 45),
    sizing=st.sampled_from(["fixed", "capped", "honoured"]),
    own_size=st.integers(1, 15),
    total_in=st.sampled_from(["count", "total", "header", None]),
    first_page=st.sampled_from([0, 1]),
    past_the_end=st.sampled_from([200, 404]),
    links=st.booleans(),
    next_in=st.sampled_from(["body", "link", "next-page"]),
    calls=st.builds(list),
)


@cache
def snapshot(style, first_page):
    paging = f"pagination: {{style: {style}, size_param: limit, first_page: {first_page}}}"
    return compile_files(shop(DOMAIN, service=f"auth: {{type: none}}\n{paging}")).snapshot


class Frontend:
    def __init__(self, backend):
        invoke = HttpBackends(backend, Credentials(backend, None))
        served = snapshot(backend.style, backend.first_page)
        self.call = RequestContext.open(served, User(subject="ada", tenant="acme"), Trace.resume())
        reader = Reader(invoke, None, LIMITS)
        self.lookups = Lookups(reader, KEYRING)
        self._data = PageData(reader, Pager(KEYRING, LIMITS), self.lookups)

    def page(self, **query):
        query = {name: [str(value)] for name, value in query.items() if value is not None}
        answer = json.decode(json.encode(asyncio.run(self._page(query))))
        return [row["id"] for row in answer["items"]], answer["pagination"]

    async def _page(self, query):
        return (await self._data.of_page(self.call, "things", query)).answer


@settings(max_examples=600)
@given(BACKENDS, st.integers(1, 15))
def test_paging_through_shows_every_row_once_under_its_number(backend, size):
    frontend, seen, page, cursor, goes_on = Frontend(backend), [], 1, None, True
    while goes_on:
        rows, paging = frontend.page(page=page, page_size=size, cursor=cursor)

        first = (paging["page"] - 1) * paging["page_size"]
        assert rows == list(range(first, min(first + size, backend.count)))
        assert paging["total_items"] == (backend.count if backend.total_in else None)
        assert page <= backend.count // size + 1
        goes_on = paging["has_more"] if "has_more" in paging else page < paging["total_pages"]
        seen, page, cursor = seen + rows, page + 1, paging.get("next_cursor")

    assert seen == list(range(backend.count))


@settings(max_examples=400)
@given(BACKENDS, st.integers(1, 15), st.integers(1, 12), st.sampled_from([1, 1000]))
def test_any_page_can_be_asked_for_and_by_number_costs_few_calls(backend, size, page, scale):
    by_number = backend.style in ("offset", "page")
    backend.count, page = backend.count * scale, page * (scale if by_number else 1)

    rows, _ = Frontend(backend).page(page=page, page_size=size)

    assert rows == list(range(backend.count))[(page - 1) * size : page * size]
    if by_number:
        served = size if backend.sizing == "honoured" else min(size, backend.own_size)
        assert len(backend.calls) <= -(-size // served) + 2


@settings(max_examples=200)
@given(BACKENDS)
def test_lookup_offers_every_choice_once(backend):
    frontend = Frontend(backend)
    lookup = frontend.call.snapshot.lookups["things"]

    found = asyncio.run(frontend.lookups.options(frontend.call, lookup, {}))

    assert [option.value for option in found.options] == list(range(backend.count))
