"""Tells the database what this replica's source holds, without keeping a reload waiting."""

import socket
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager

from gateway.core import json
from gateway.core.background import Wakeup, repeating
from gateway.store.config import revision_order
from gateway.store.config.revision_order import HOLD_SECONDS, Reading


class Reporter:
    def __init__(
        self, address: object, served: Callable[[], str | None], read_again: Callable[[], object]
    ) -> None:
        """`served` gives None while a pin decides what is served."""
        # One address may lead to another volume or mirror on another machine.
        self._source = json.digest([socket.gethostname(), address])
        self._served = served
        self._read_again = read_again
        self._reported: str | None = None
        self._latest: Reading | None = None
        self._waiting: Reading | None = None
        self._due = Wakeup()

    def saw(self, reading: Reading) -> None:
        """Call it with each reading that has loaded."""
        if reading is not self._latest and (self._waiting or reading.revision != self._reported):
            self._latest = self._waiting = reading
            self._due.set()

    def reporting(self, poll: float) -> AbstractAsyncContextManager[None]:
        return repeating(self._report, min(poll, HOLD_SECONDS), self._due)

    async def _report(self) -> None:
        if reading := self._waiting:
            is_fresh = await revision_order.report(self._source, reading)
            self._reported = reading.revision if is_fresh else None
            if self._waiting is reading:
                self._waiting = None
            if not is_fresh:
                self._read_again()
        elif revision := self._served():
            await revision_order.hold(self._source, revision)
