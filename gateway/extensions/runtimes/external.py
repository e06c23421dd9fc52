"""Extensions that are HTTP services. Calls are signed as Standard Webhooks specifies."""

from uuid import uuid4

import msgspec

from gateway.backends.answers import Answer, retry_after
from gateway.backends.serialization import encode_headers
from gateway.backends.transport import HttpRequest
from gateway.config.extensions.provided import HandlerRef
from gateway.core import json
from gateway.core.webhooks import signed_headers
from gateway.extensions.errors import HandlerRefusal
from gateway.extensions.outbound import Outbound
from gateway.extensions.routing.callbacks import CallbackTokens
from gateway.extensions.runtimes.contract import Facts, RuntimeFault, declined, hook_facts
from gateway.extensions.runtimes.sessions import HookSession

#: The hook by which a service is told of each change to its settings.
CONFIGURE = "Configure"

_PATHS = {"capability": "/capabilities/{}", "event": "/events", "action": "/actions/{}"}
# Whatever else a subscriber answers, the event is tried again.
_FINAL_FOR_EVENTS = (410, 422)
_PASSING = (408, 429)


class _Identified(msgspec.Struct):
    id: str


class ExternalRuntime:
    def __init__(self, outbound: Outbound, tokens: CallbackTokens) -> None:
        self._outbound = outbound
        self._tokens = tokens

    async def check_health(self, facts: Facts, session: HookSession) -> None:
        await self._expect_success("GET", "/health", b"", session)

    async def call(self, hook: str, facts: Facts, session: HookSession) -> None:
        deployment = session.deployment
        payload = hook_facts(facts, session) | {"settings": dict(deployment.settings)}
        if facts["event"] == "install":
            payload["signing_secret"] = deployment.config.secret  # the one time that it is told
        if facts["event"] == "configure":
            await self._configure(payload, session)
        else:
            await self._expect_success("POST", f"/hooks/{hook}", json.encode(payload), session)

    async def _configure(self, payload: Facts, session: HookSession) -> None:
        """A service that lacks this hook may learn its settings by its enable hook, as ever."""
        path, deployment = f"/hooks/{CONFIGURE}", session.deployment
        answer = await self._send("POST", _base(session) + path, json.encode(payload), session)
        is_unknown = 400 <= answer.status < 500 and answer.status not in (422, *_PASSING)
        if not (answer.ok or is_unknown or answer.status == 501):
            raise RuntimeFault(f"POST {path} answered {answer.status}")
        hook = deployment.package.manifest.lifecycle.enable
        if hook and deployment.installation.enabled and not answer.ok:
            await self.call(hook, {"event": "enable"}, session)

    async def function_of(self, target: HandlerRef) -> object:
        return target.url or _PATHS[target.kind].format(target.name)

    async def handle(self, target: HandlerRef, request: bytes, session: HookSession) -> bytes:
        is_event = target.kind == "event"
        id = msgspec.json.decode(request, type=_Identified).id if is_event else None
        url = target.url or _base(session) + _PATHS[target.kind].format(target.name)
        answer = await self._send("POST", url, request, session, id)
        if answer.ok:
            return b"" if is_event else answer.content
        failure = declined(answer.content)
        if answer.status in _FINAL_FOR_EVENTS if is_event else _is_refusal(answer, failure):
            raise failure or HandlerRefusal(f"The extension's service answered {answer.status}")
        raise RuntimeFault(f"its service answered {answer.status}", retry_after(answer))

    async def _expect_success(
        self, method: str, path: str, body: bytes, session: HookSession
    ) -> None:
        if not (answer := await self._send(method, _base(session) + path, body, session)).ok:
            raise RuntimeFault(f"{method} {path} answered {answer.status}")

    async def _send(
        self, method: str, url: str, body: bytes, session: HookSession, id: str | None = None
    ) -> Answer:
        deployment, caller = session.deployment, session.caller
        headers = {
            "content-type": "application/json",
            "x-workspace-id": deployment.workspace_id,
            "x-actor-id": caller.actor,
            "x-correlation-id": caller.correlation_id,
            "x-callback-token": self._tokens.issue(deployment, caller.depth),
            **signed_headers(deployment.config.secret, id or f"msg_{uuid4().hex}", body),
        }
        return await self._outbound.fetch(
            HttpRequest(method, url, encode_headers(headers), body or None)
        )


def _base(session: HookSession) -> str:
    return (session.deployment.package.runtime.base_url or "").rstrip("/")


def _is_refusal(answer: Answer, failure: HandlerRefusal | None) -> bool:
    """A bare 401 or 404 is more likely a service that is set up wrongly."""
    if failure is None:
        return answer.status in (400, 409, 422)
    return 400 <= answer.status < 500 and answer.status not in (401, *_PASSING)
