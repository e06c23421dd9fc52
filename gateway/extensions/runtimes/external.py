"""Extensions that are HTTP services. Calls are signed as Standard Webhooks specifies."""

from datetime import UTC, datetime
from uuid import uuid4

from standardwebhooks import Webhook

from gateway import wire
from gateway.extensions.errors import HookFailure
from gateway.extensions.outbound import Outbound
from gateway.extensions.runtimes.payloads import payload_of
from gateway.sdk import HookContext

_LARGEST_ANSWER = 1024 * 1024


class ExternalRuntime:
    def __init__(self, base_url: str, outbound: Outbound) -> None:
        self._base_url = base_url.rstrip("/")
        self._outbound = outbound

    async def check_health(self, context: HookContext, secret: str) -> None:
        await self._send("GET", "/health", b"", context, secret)

    async def call(self, name: str, context: HookContext, secret: str) -> None:
        payload = payload_of(context) | {"settings": context.settings}
        if context.event == "install":
            payload["signing_secret"] = secret  # the one time that the service is told it
        await self._send("POST", f"/hooks/{name}", wire.encode(payload), context, secret)

    async def _send(
        self, method: str, path: str, body: bytes, context: HookContext, secret: str
    ) -> None:
        id, now = f"msg_{uuid4().hex}", datetime.now(UTC)
        headers = {
            "content-type": "application/json",
            "x-workspace-id": context.workspace_id,
            "webhook-id": id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(secret).sign(id, now, body.decode()),
        }
        status, _ = await self._outbound.send(
            method, self._base_url + path, _LARGEST_ANSWER, headers, body
        )
        if not 200 <= status < 300:
            raise HookFailure(f"{method} {path} answered {status}")
