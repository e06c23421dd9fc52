"""What Python code that plugs into the gateway may import."""

from gateway.sdk.handlers import Context, Failure, Handler, HandlerRequest
from gateway.wire import Upload

__all__ = ["Context", "Failure", "Handler", "HandlerRequest", "Upload"]
