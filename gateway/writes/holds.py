"""What a write holds against all other replicas: its idempotency key, and its records' turns."""

import asyncio
import time
from collections.abc import Iterable
from contextlib import AbstractAsyncContextManager, suppress
from typing import Any, Protocol
from uuid import UUID, uuid4
from weakref import WeakValueDictionary

from gateway.config.mapping.calls import Outgoing
from gateway.config.openapi.operation import path_pattern
from gateway.core import json
from gateway.core.background import repeating
from gateway.core.errors import Conflict
from gateway.core.paths import ABSENT
from gateway.store.engine import DatabaseAway
from gateway.store.writes import idempotency, record_locks
from gateway.store.writes.idempotency import Claim, Standing

#: The seconds after which a holder that has stopped renewing is taken to have crashed.
LEASE = 5
_FIRST_PAUSE, _LONGEST_PAUSE = 0.005, 0.1


class RecordBusy(Conflict):
    code = "RECORD_BUSY"

    def __init__(self) -> None:
        message = "Another change to this record is still under way, so nothing has changed."
        super().__init__(f"{message} Please try again.", retry_after=1)


class Turns(Protocol):
    async def take_turns(self, names: Iterable[str]) -> None:
        """Wait until no other write is at these records."""


class Holds:
    """All that this process holds, and its queue for each record."""

    def __init__(self, settle: float) -> None:
        #: The seconds for which a write with an unknown outcome may still land.
        self.settle = settle
        self.active: set[Hold] = set()
        self.queues: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()

    def renewing(self) -> AbstractAsyncContextManager[None]:
        return repeating(self._renew, LEASE / 4)

    async def _renew(self) -> None:
        owners = [hold.owner for hold in self.active]
        keys = [hold.claim.id for hold in self.active if hold.claim]
        locks = [name for hold in self.active for name in hold.locks]
        if keys:
            await idempotency.renew(keys, owners, LEASE)
        if locks:
            await record_locks.renew(locks, owners, LEASE)


class Hold:
    """One write's key and locks. They are leases, so `confirm` must precede the call."""

    def __init__(self, holds: Holds, timeout: float) -> None:
        """`timeout` is that of the write's backend."""
        self._holds, self._timeout = holds, timeout
        self._owner: UUID | None = None
        self._queued: list[asyncio.Lock] = []
        self.claim: Claim | None = None
        self.locks: list[str] = []

    @property
    def owner(self) -> UUID:
        if self._owner is None:
            self._owner = uuid4()
            self._holds.active.add(self)
        return self._owner

    @property
    def is_empty(self) -> bool:
        return self._owner is None

    async def take_key(self, claim: Claim) -> Standing:
        """Wait until the key is ours, or its write has an outcome."""
        pause = _FIRST_PAUSE
        while True:
            if any(standing := await idempotency.try_to_claim(claim, self.owner, LEASE)):
                self.claim = claim if standing.is_ours else None
                return standing
            await asyncio.sleep(pause := min(pause * 2, _LONGEST_PAUSE))

    async def take_turns(self, names: Iterable[str]) -> None:
        """Wait for these records, for as long as one write that is lost can hold them."""
        ends_at = time.monotonic() + self._timeout + self._holds.settle + LEASE
        for name in sorted(set(names).difference(self.locks)):  # in one order, against deadlock
            owner, pause = self.owner, _FIRST_PAUSE
            queue = self._holds.queues.setdefault(name, asyncio.Lock())
            try:
                async with asyncio.timeout(ends_at - time.monotonic()):
                    await queue.acquire()
            except TimeoutError:
                raise RecordBusy from None
            self._queued.append(queue)
            while not await record_locks.try_to_take(name, owner, LEASE):
                if time.monotonic() > ends_at:
                    raise RecordBusy
                await asyncio.sleep(pause := min(pause * 2, _LONGEST_PAUSE))
            self.locks.append(name)

    async def confirm(self, unknown: bytes) -> None:
        """Refuse if a lease was lost, and else hold on for as long as the call may have effect.

        `unknown` is what a repeat is told if this process is never heard of again.
        """
        if self.claim and not await idempotency.mark_sent(self.claim, self.owner, unknown):
            raise KeyLost
        seconds = self._timeout + self._holds.settle
        if self.locks and not await record_locks.extend(self.locks, self.owner, seconds):
            raise RecordBusy

    async def end(self, *, result: bytes | None, unknown: bytes | None, may_land: bool) -> None:
        """Store the outcome under the key, and let the next write have the records.

        If the database is away, the leases end by themselves, and a sent write stays unknown.
        """
        owner, claim = self.owner, self.claim
        self._holds.active.discard(self)
        try:
            with suppress(DatabaseAway):
                if claim and result is not None:
                    await idempotency.finish(claim, owner, result)
                elif claim and unknown is not None:
                    await idempotency.leave_unknown(claim, owner, unknown)
                elif claim:
                    await idempotency.release(claim, owner)
                if self.locks and may_land:
                    await record_locks.release_after(self.locks, owner, self._holds.settle)
                elif self.locks:
                    await record_locks.release(self.locks, owner)
        finally:
            for queue in self._queued:
                queue.release()


class KeyLost(Conflict):
    """A duplicate took the key while this process could not reach the database."""

    outcome = "unknown"

    def __init__(self) -> None:
        super().__init__(
            "A repeat of this request has taken it over, so it may have gone through."
            " Check the record before you send it again."
        )


def lock_name(request: Outgoing, tenant: str) -> str:
    """Name the record at a request's address, whichever definition or workspace goes there."""
    binding = request.binding
    body = None if request.body is ABSENT or request.writes else request.body
    if not (binding.service and binding.operation):
        values = [request.path, request.query, body]
        return json.digest([tenant, binding.table or str(binding), _plain(values)])
    operation = binding.operation
    ids = [request.path.get(name) for name in operation.path_names]
    address = path_pattern(operation.path)
    return json.digest([binding.service.id, address, _plain(ids or [request.query, body])])


def _plain(value: Any) -> Any:
    """Drop what backends overlook in an id, as with `007`, `+7`, `7.0` or a UUID in capitals."""
    if isinstance(value, dict):
        return {name: _plain(member) for name, member in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    text = json.as_text(value).strip().casefold()
    with suppress(ValueError, OverflowError):
        return repr(float(text))  # two long ids may then share a turn, which does no harm
    return "".join(filter(str.isalnum, text))
