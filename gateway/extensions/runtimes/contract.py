"""What every runtime does."""

from typing import Any, Protocol

from gateway.config.extensions.provided import HandlerRef
from gateway.core import json
from gateway.core.paths import pick
from gateway.extensions.errors import HandlerRefusal
from gateway.extensions.runtimes.sessions import HookSession

#: A hook's `event`, and what goes with it. They are the fields of `HookContext` of those names.
Facts = dict[str, Any]


class Runtime(Protocol):
    """Any exception but `HandlerRefusal` and `InvalidFields` means that the extension is broken."""

    async def check_health(self, facts: Facts, session: HookSession) -> None: ...

    async def call(self, hook: str, facts: Facts, session: HookSession) -> None: ...

    async def function_of(self, target: HandlerRef) -> object:
        """Return a value that is equal for the targets that one piece of code handles."""

    async def handle(self, target: HandlerRef, request: bytes, session: HookSession) -> bytes:
        """Call a handler with JSON, and return its JSON. An empty answer is null."""


class RuntimeFault(Exception):
    """A runtime's own account of what went wrong. It quotes nothing, so any caller may read it."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


def hook_facts(facts: Facts, session: HookSession) -> Facts:
    deployment = session.deployment
    return facts | {
        "extension": deployment.key,
        "version": deployment.package.version,
        "workspace": deployment.workspace.key,
        "workspace_id": deployment.workspace_id,
    }


def declined(content: bytes) -> HandlerRefusal | None:
    """Return the failure in `{error: {code, message}}`, if that is what an answer is."""
    try:
        answer = json.decode(content)
    except ValueError:
        return None
    code, message = (
        json.as_text(pick(answer, ("error", key), None)) for key in ("code", "message")
    )
    return HandlerRefusal(message or code, code=code) if code or message else None
