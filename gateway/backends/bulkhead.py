"""Bounds the calls to one service. Unlike a semaphore, it awaits nothing while it has room."""

import asyncio
from collections import deque


class Bulkhead:
    def __init__(self, size: int) -> None:
        self._free = size
        self._waiting: deque[asyncio.Future[None]] = deque()

    def try_to_enter(self) -> bool:
        has_room = self._free > 0
        self._free -= has_room
        return has_room

    async def wait_to_enter(self) -> None:
        self._waiting.append(turn := asyncio.get_running_loop().create_future())
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # it was handed a place just before
                self.leave()
            raise

    def leave(self) -> None:
        """Hand the place to whoever has waited longest."""
        while self._waiting:
            if not (turn := self._waiting.popleft()).cancelled():
                return turn.set_result(None)
        self._free += 1
        return None
