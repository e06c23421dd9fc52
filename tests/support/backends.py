"""Backends that remember what they were sent."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from openapi_core import OpenAPI
from openapi_core.testing import MockRequest, MockResponse
from werkzeug.datastructures import ImmutableMultiDict

from gateway.core import json
from gateway.demo.server import Reply, Server
from tests.support.files import ROOT


class Stub(Server):
    """Answers with `self.answer`: a `Reply`, plain JSON, or a function that returns either."""

    def __init__(self, answer=None):
        super().__init__(self._respond)
        self.answer = answer
        self.requests = []
        self.exchanges = []
        self.released = threading.Event()

    def _respond(self, request):
        self.requests.append(request)
        exchanges = self.exchanges  # a held request must not end up in the next test
        reply = self.answer(request) if callable(self.answer) else self.answer
        reply = reply if isinstance(reply, Reply) else Reply(reply)
        if not isinstance(reply.body, bytes):
            reply = Reply(json.encode(reply.body), reply.status, reply.headers)
        exchanges.append((request, reply))
        return reply

    def hold(self, answer=None):
        """Keep callers waiting until `released` is set."""

        def held(request):
            self.released.wait(60)
            return answer(request) if callable(answer) else answer

        self.answer = held

    def __exit__(self, *exception):
        self.released.set()
        super().__exit__(*exception)

    @property
    def last(self):
        return self.requests[-1]

    @property
    def writes(self):
        return [request for request in self.requests if request.method != "GET"]

    @property
    def last_write(self):
        return self.writes[-1]


def at_once(count, action):
    """Call `action(index)` from `count` threads that start together."""
    barrier = threading.Barrier(count)

    def run(index):
        barrier.wait()
        return action(index)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(run, range(count)))


@cache
def _spec(name):
    return OpenAPI.from_file_path(str(ROOT / "openapi-specs" / name))


def check_against_spec(name, request, reply):
    """Let openapi-core judge both halves of an exchange with one of the example's backends."""
    mock = MockRequest(
        "http://localhost", request.method.lower(), request.path, data=request.content
    )
    mock.parameters.query = ImmutableMultiDict(request.query)
    _spec(name).validate_request(mock)
    _spec(name).validate_response(mock, MockResponse(reply.body, reply.status, reply.headers))
