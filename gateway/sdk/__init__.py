"""What Python code that plugs into the gateway may import."""

from gateway.sdk.handlers import Context, Failure, Handler, HandlerRequest
from gateway.sdk.hooks import Database, Hook, HookContext, hook
from gateway.wire import Upload

__all__ = [
    "Context",
    "Database",
    "Failure",
    "Handler",
    "HandlerRequest",
    "Hook",
    "HookContext",
    "Upload",
    "hook",
]
