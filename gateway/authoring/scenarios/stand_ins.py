"""Canned backends, which note every way in which a call is not the expected one."""

from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import parse_qs

from gateway import wire
from gateway.authoring.scenarios.comparing import difference
from gateway.authoring.scenarios.format import BackendCallDef, ReceivesDef
from gateway.backends.answers import Answer, unavailable
from gateway.backends.transport import HttpRequest, TransportFailure
from gateway.call import Call
from gateway.config.calls import Binding, Outgoing
from gateway.config.compile import Compiler
from gateway.config.openapi.operation import FORM, JSON, Operation, is_json
from gateway.config.paths import ABSENT
from gateway.config.tree import Tree

#: Lists how a request (target, content type, content) and its answer break an operation's spec.
Judge = Callable[[Operation, str, str, bytes | None, Answer], list[str]]


class StandIns:
    def __init__(self, tree: Tree, compiler: Compiler, judge: Judge) -> None:
        self.tree = tree
        self.compiler = compiler
        self._judge = judge
        self.expect(())

    def expect(self, calls: Sequence[BackendCallDef]) -> None:
        self._waiting = list(calls)
        self._failing: list[BackendCallDef] = []
        self._problems: list[str] = []

    def problems(self) -> list[str]:
        missed = [f"{call.operation} was not called" for call in self._waiting]
        return list(dict.fromkeys(self._problems + missed))

    async def send(self, request: HttpRequest) -> Answer:
        binding = request.binding
        if binding is None or binding.service is None or binding.operation is None:
            return Answer(200, b'{"access_token": "canned"}')
        target = request.url.removeprefix(binding.service.settings.base_url.rstrip("/"))
        if (expected := self._take(binding, f"{request.method} {target}")) is None:
            raise TransportFailure("the scenario has no answer for this call")
        path, _, query = target.partition("?")
        content_type, body = request.headers.get("content-type", JSON), None
        if request.content and is_json(content_type):
            body = wire.decode(request.content)
        elif request.content and content_type == FORM:
            body = _unlisted(parse_qs(request.content.decode(), keep_blank_values=True))
        sent = _unlisted(parse_qs(query, keep_blank_values=True))
        self._compare(binding, expected.receives, path, sent, request.headers, body)
        answer = _answer(expected)
        self._problems += self._judge(
            binding.operation, target, content_type, request.content, answer
        )
        return answer

    async def run_handler(self, outgoing: Outgoing, call: Call) -> Answer:
        binding = outgoing.binding
        expected = self._take(binding, "a handler")
        if expected:
            body = None if outgoing.body is ABSENT else outgoing.body
            headers = {name.lower(): value for name, value in outgoing.headers.items()}
            self._compare(binding, expected.receives, "", _texts(outgoing.query), headers, body)
        if expected is None or expected.status >= 500:
            raise unavailable(binding, call, "handler failed")
        return _answer(expected)

    def _take(self, binding: Binding, described: str) -> BackendCallDef | None:
        """A canned failure also answers the retries that it causes."""
        names = {binding.name}
        if binding.operation:
            names |= {binding.operation.id, binding.operation.route}
        service = binding.service.id if binding.service else None
        for call in (*self._waiting, *self._failing):
            if call.operation in names and call.service in (None, service):
                if call in self._waiting:
                    self._waiting.remove(call)
                    self._failing += [call] if call.status >= 500 else []
                return call
        self._problems.append(f"{binding.name} was called unexpectedly ({described})")
        return None

    def _compare(
        self,
        binding: Binding,
        expected: ReceivesDef,
        path: str,
        query: dict[str, Any],
        headers: dict[str, Any],
        body: Any,
    ) -> None:
        wanted_headers = {name.lower(): value for name, value in expected.headers.items()}
        parts = {
            "path": (expected.path, path),
            "query": (None if expected.query is None else _texts(expected.query), query),
            "headers": (wanted_headers, {name: headers.get(name) for name in wanted_headers}),
            "body": (expected.body, body),
        }
        for part, (wanted, sent) in parts.items():
            what = f"the {part} sent to {binding.name}"
            if wanted is not None and (problem := difference(what, wanted, sent)):
                self._problems.append(problem)


def _answer(call: BackendCallDef) -> Answer:
    headers = {"content-type": JSON} | {name.lower(): value for name, value in call.headers.items()}
    return Answer(call.status, b"" if call.returns is None else wire.encode(call.returns), headers)


def _texts(query: dict[str, Any]) -> dict[str, Any]:
    lists = {name: value if isinstance(value, list) else [value] for name, value in query.items()}
    return _unlisted({name: [*map(wire.as_text, values)] for name, values in lists.items()})


def _unlisted(query: dict[str, list[str]]) -> dict[str, Any]:
    return {name: values[0] if len(values) == 1 else values for name, values in query.items()}
