"""What the gateway does for an extension's code during one call, and the grants that it takes."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from gateway.backends.transport import HttpRequest
from gateway.core.errors import BadRequest
from gateway.extensions.database.sandbox import Sandbox
from gateway.extensions.deployments import CallChain, Deployment
from gateway.extensions.errors import HookFailure, NotGranted
from gateway.extensions.outbound import Outbound, is_covered

_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE")
_OWN_HEADERS = {"host", "content-length", "transfer-encoding", "connection"}


class HookSession:
    """A lifecycle hook's. It lives on the gateway's loop, and `ask` reaches it from another."""

    def __init__(
        self,
        deployment: Deployment,
        caller: CallChain,
        outbound: Outbound,
        sandbox: Sandbox | None = None,
    ) -> None:
        self.deployment = deployment
        self.caller = caller
        self._outbound = outbound
        self._sandbox = sandbox
        self._loop = asyncio.get_running_loop()
        self._turn = asyncio.Lock()
        self._errands: set[asyncio.Task[Any]] = set()
        self._is_open = True

    def ask(self, method: str, *arguments: Any) -> Any:
        """Call one of the methods below from any thread. Returns a `concurrent` future."""
        return asyncio.run_coroutine_threadsafe(self._errand(method, arguments), self._loop)

    async def _errand(self, method: str, arguments: tuple[Any, ...]) -> Any:
        if not self._is_open:
            raise HookFailure("the call has ended")
        task = asyncio.current_task()
        assert task
        self._errands.add(task)
        try:
            run: Callable[..., Coroutine[Any, Any, Any]] = getattr(self, method)
            return await run(*arguments)
        finally:
            self._errands.discard(task)

    def close(self) -> bool:
        """Take no more errands. Returns whether its SQL was cut off, so that nothing may commit."""
        self._is_open = False
        for task in self._errands:
            task.cancel()
        return self._turn.locked()

    async def sql(self, method: str, sql: str, arguments: tuple[Any, ...]) -> Any:
        """`method` is one of `Sandbox`'s."""
        await self._turn.acquire()
        try:
            result = await getattr(await self._open_sandbox(), method)(sql, *arguments)
        except Exception:
            self._turn.release()
            raise
        # Not in a `finally`: a statement that is cancelled halfway has not been checked.
        self._turn.release()
        return result

    async def _open_sandbox(self) -> Sandbox:
        assert self._sandbox
        return self._sandbox

    async def fetch(
        self, url: str, method: str, content: bytes, headers: dict[str, str]
    ) -> tuple[int, bytes]:
        if not any(
            is_covered(url, grant) for grant in self.deployment.package.granted("http:fetch")
        ):
            raise NotGranted(self.deployment.key, "http:fetch", "for this address")
        if (method := method.upper() or "GET") not in _METHODS:
            raise BadRequest(f"The method must be one of: {', '.join(_METHODS)}")
        sent = {"content-type": "application/json"} if content else {}
        sent |= {k.lower(): v for k, v in headers.items() if k.lower() not in _OWN_HEADERS}
        answer = await self._outbound.fetch(HttpRequest(method, url, sent, content or None))
        return answer.status, answer.content

    async def emit(self, event_key: str, payload: bytes) -> str:
        raise HookFailure("a lifecycle hook cannot publish an event")

    async def invoke(self, capability: str, input: bytes) -> bytes:
        raise HookFailure("a lifecycle hook cannot call a capability")
