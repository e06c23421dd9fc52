"""Canned backends, which note every way in which a call is not the expected one."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from urllib.parse import parse_qs

from msgspec.structs import replace

from gateway.authoring.scenarios.comparing import difference
from gateway.authoring.scenarios.format import BackendCallDef, ReceivesDef
from gateway.backends.answers import Answer, HeldFile, Unanswered, Unchecked, unavailable
from gateway.backends.serialization import with_parameter
from gateway.backends.transport import HttpRequest, TransportFailure
from gateway.config.mapping.calls import Binding, Outgoing
from gateway.config.openapi.media import FORM, JSON, charset, essence, is_json
from gateway.config.openapi.operation import Operation
from gateway.core import json
from gateway.core.paths import ABSENT
from gateway.request.context import RequestContext

#: Lists how a request (target, content type, content) and its answer break an operation's spec.
Judge = Callable[[Operation, str, str, bytes | None, Answer], list[str]]


class _Sent(NamedTuple):
    path: str
    query: dict[str, Any]
    headers: dict[str, Any]
    body: Any


class Stubs:
    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self.expect(())

    def expect(self, calls: Sequence[BackendCallDef]) -> None:
        self._waiting = list(calls)
        self._repeating: list[BackendCallDef] = []
        self._problems: list[str] = []

    def problems(self) -> list[str]:
        missed = [f"{call.operation} was not called" for call in self._waiting]
        return list(dict.fromkeys(self._problems + missed))

    async def send(self, request: HttpRequest) -> Answer:
        if (outgoing := request.outgoing) is None:
            return Answer(200, b'{"access_token": "canned"}')
        binding = outgoing.binding
        assert binding.service
        assert binding.operation
        target = request.url.removeprefix(binding.service.settings.base_url.rstrip("/"))
        key = binding.service.settings.auth.query_parameter
        shown = with_parameter(target, key, None) if key else target
        path, _, query = shown.partition("?")
        content_type, body = request.headers.get("content-type", JSON), None
        if request.content and is_json(content_type):
            body = json.decode(request.content.decode(charset(content_type)))
        elif request.content and essence(content_type) == FORM:
            body = _fields(request.content.decode(), charset(content_type))
        sent = _Sent(path, _fields(query), request.headers, body)
        if (expected := self._take(outgoing, sent, f"{request.method} {shown}")) is None:
            raise TransportFailure("the scenario has no answer for this call")
        answer = _answer(expected)
        self._problems += self._judge(
            binding.operation, target, content_type, request.content, answer
        )
        if outgoing.streams and answer.ok:
            is_text = isinstance(expected.returns, str)
            file = HeldFile(expected.returns.encode() if is_text else answer.content)
            return replace(answer, content=b"", stream=file)
        return answer

    async def run_handler(self, outgoing: Outgoing, context: RequestContext) -> Answer:
        body = None if outgoing.body is ABSENT else outgoing.body
        headers = {name.lower(): value for name, value in outgoing.headers.items()}
        sent = _Sent("", _texts(outgoing.query), headers, body)
        expected = self._take(outgoing, sent, "a handler")
        outgoing.may_have_acted = outgoing.writes
        if expected is None or expected.status >= 500:
            raise unavailable(outgoing.binding, context, "handler failed")
        return _answer(expected)

    def _take(self, outgoing: Outgoing, sent: _Sent, described: str) -> BackendCallDef | None:
        """A canned failure also answers the retries that it causes, and what has answered a
        check answers the same read again.

        A scenario need not foresee a list's extra calls or the reads that check a write, and a
        probe takes only an answer that was written for it.
        """
        binding = outgoing.binding
        names = {binding.name}
        if binding.operation:
            names |= {binding.operation.id, binding.operation.route}
        service = binding.service.id if binding.service else None
        # A join reads its records in no particular order.
        calls = sorted(self._waiting, key=lambda call: call.receives.path not in (None, sent.path))
        for call in (*(calls if outgoing.reads else self._waiting), *self._repeating):
            if call.operation in names and call.service in (None, service):
                problems = _differences(binding, call.receives, sent)
                is_exact = not problems and (call.receives.query or call.receives.body)
                if outgoing.extra == "probe" and not is_exact:
                    continue
                if call in self._waiting:
                    self._waiting.remove(call)
                    self._repeating += [call] if call.status >= 500 or outgoing.is_check else []
                self._problems += problems
                return call
        if outgoing.is_check:
            raise Unchecked
        if outgoing.extra:
            raise Unanswered
        self._problems.append(f"{binding.name} was called unexpectedly ({described})")
        return None


def _differences(binding: Binding, expected: ReceivesDef, sent: _Sent) -> list[str]:
    headers = {name.lower(): value for name, value in expected.headers.items()}
    parts = {
        "path": (expected.path, sent.path),
        "query": (None if expected.query is None else _texts(expected.query), sent.query),
        "headers": (headers, {name: sent.headers.get(name) for name in headers}),
        "body": (expected.body, sent.body),
    }
    found = (
        difference(f"the {part} sent to {binding.name}", wanted, given)
        for part, (wanted, given) in parts.items()
        if wanted is not None
    )
    return [problem for problem in found if problem]


def _fields(text: str, encoding: str = "utf-8") -> dict[str, Any]:
    return _unlisted(parse_qs(text, keep_blank_values=True, encoding=encoding))


def _answer(call: BackendCallDef) -> Answer:
    headers = {"content-type": JSON} | {name.lower(): value for name, value in call.headers.items()}
    return Answer(call.status, b"" if call.returns is None else json.encode(call.returns), headers)


def _texts(query: dict[str, Any]) -> dict[str, Any]:
    lists = {name: value if isinstance(value, list) else [value] for name, value in query.items()}
    return _unlisted({name: [*map(json.as_text, values)] for name, values in lists.items()})


def _unlisted(query: dict[str, list[str]]) -> dict[str, Any]:
    return {name: values[0] if len(values) == 1 else values for name, values in query.items()}
