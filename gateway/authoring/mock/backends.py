"""Answers every call of the gateway, and makes none."""

import asyncio
from weakref import WeakKeyDictionary

from gateway.authoring.mock.records import SEEDED
from gateway.authoring.mock.service import MockReply, MockService, with_shown
from gateway.authoring.mock.texts import Texts
from gateway.authoring.mock.uses import Uses, uses_of
from gateway.authoring.resources.samples import Samples
from gateway.backends.answers import Answer, HeldFile
from gateway.backends.transport import HttpRequest, NotSent
from gateway.config.mapping.calls import Outgoing
from gateway.config.openapi.media import JSON, is_json
from gateway.config.openapi.shapes import ANY
from gateway.config.openapi.spec import Spec
from gateway.core import json
from gateway.core.paths import ABSENT, put
from gateway.request.context import RequestContext

_FILE = b"This file stands in for the one that the service would send.\n"


class MockBackends:
    """A service keeps its records until its spec changes."""

    def __init__(self) -> None:
        self._samples = Samples(Texts().text)
        self._services: WeakKeyDictionary[Spec, MockService] = WeakKeyDictionary()
        self._building = asyncio.Lock()

    async def __call__(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        binding, uses = outgoing.binding, uses_of(context.snapshot, outgoing.binding)
        if binding.service is None or binding.operation is None:
            return _answer(self._for_a_handler(uses), uses)
        if outgoing.streams:
            types = (t for t in binding.operation.answer_types if not is_json(t) and "*" not in t)
            return Answer(200, b"", {"content-type": next(types, "text/plain")}, HeldFile(_FILE))
        async with self._building:
            if (spec := binding.service.spec) not in self._services:
                self._services[spec] = await asyncio.to_thread(MockService, spec, self._samples)
        return _answer(self._services[spec].reply(binding.operation, outgoing, uses), uses)

    async def send(self, request: HttpRequest) -> Answer:
        raise NotSent("nothing is called under --mock")

    def _for_a_handler(self, uses: Uses) -> MockReply:
        """Its code is not run, and it has no spec, so it answers with what is shown of it."""
        rows = [with_shown({"id": n}, ANY, uses, n, self._samples) for n in range(1, SEEDED // 3)]
        if not uses.tables:
            return MockReply(200, rows[0])
        return MockReply(200, put({}, uses.tables[0].items or (), rows), len(rows))


def _answer(reply: MockReply, uses: Uses) -> Answer:
    headers = {"content-type": JSON}
    if reply.total is not None:
        names = (name for paging in uses.pagings for name in paging.total.headers[:1])
        headers |= dict.fromkeys(names, str(reply.total))
    return Answer(reply.status, b"" if reply.body is ABSENT else json.encode(reply.body), headers)
