"""Bounds the size of a request's head under uvicorn, and the time for which it may trickle in.

Its parser would otherwise hold whatever comes before the first empty line, for ever.
"""

import asyncio
from typing import Any, ClassVar

from gateway.api.asgi import headers_too_large
from gateway.api.responses import failure_of
from gateway.cli.batched_writes import BatchedHttp
from gateway.core import json
from gateway.core.errors import HeadersTooLarge, Refusal
from gateway.core.limits import Limits
from gateway.request.context import Trace

_MOST_HEADERS = 500
#: With more connections than this in the midst of a head, the one that began first is closed.
_MOST_UNFINISHED = 500


class BoundedHttp(BatchedHttp):
    _limits: ClassVar[Limits | None] = None
    _unfinished: ClassVar[dict["BoundedHttp", asyncio.TimerHandle]] = {}
    #: What has come since the last head or piece of a body. Trailers count as a head does.
    _held = 0

    def data_received(self, data: bytes) -> None:
        self._held += len(data)
        super().data_received(data)
        if not self._held:
            self._finish()
            return
        limits = BoundedHttp._limits = BoundedHttp._limits or Limits()
        if self._held > limits.header_size:
            self._refuse(headers_too_large(limits))
        elif len(self.headers or ()) > _MOST_HEADERS:
            self._refuse(HeadersTooLarge(f"The request has over {_MOST_HEADERS} headers"))
        elif self not in self._unfinished:
            self._unfinished[self] = self.loop.call_later(self.timeout_keep_alive, self._give_up)
            if len(self._unfinished) > _MOST_UNFINISHED:
                next(iter(self._unfinished))._give_up()

    def on_headers_complete(self) -> None:
        self._held = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._held = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._held = 0
        super().on_message_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._finish()
        super().connection_lost(exc)

    def _finish(self) -> None:
        if timer := self._unfinished.pop(self, None):
            timer.cancel()

    def _give_up(self) -> None:
        self._finish()
        self.transport.close()

    def _refuse(self, refusal: Refusal) -> None:
        cycle: Any = self.cycle
        if cycle is None or cycle.response_complete:  # or it would run into another answer
            body = json.encode(failure_of(refusal, Trace.resume())[2])
            head = "HTTP/1.1 431 Request Header Fields Too Large\r\nconnection: close\r\n"
            head += f"content-type: application/json\r\ncontent-length: {len(body)}\r\n\r\n"
            self.transport.write(head.encode() + body)
        self._give_up()
