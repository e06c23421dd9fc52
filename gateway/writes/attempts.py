"""How far one write has got, which decides whether it was done, refused or is unknown."""

from gateway.config.mapping.calls import Binding, Outgoing
from gateway.core import json
from gateway.core.errors import Refusal, UnknownOutcome
from gateway.store.engine import DB
from gateway.store.writes.idempotency import Claim, KeyReused
from gateway.telemetry.logs import log
from gateway.writes.holds import Hold
from gateway.writes.journal import Journal
from gateway.writes.orders import Order


def unknown_outcome(binding: Binding, cause: Refusal | None = None) -> UnknownOutcome:
    message = (
        f"The {binding.title} did not confirm this change, so it may have gone through."
        " Check the record before you send it again."
    )
    if cause is None:
        return UnknownOutcome(message)
    return UnknownOutcome(message, code=cause.code, status=cause.status)


def _stored(answer: Refusal) -> bytes:
    return json.encode([answer.status, answer.code, answer.message])


def _restored(stored: bytes) -> UnknownOutcome:
    status, code, message = json.decode(stored)
    return UnknownOutcome(message, code=code, status=status)


class WriteAttempt:
    def __init__(self, order: Order, hold: Hold, journal: Journal) -> None:
        self.order, self.hold, self.journal = order, hold, journal
        self._binding = order.command.call.binding
        #: The request, once it is on record.
        self._outgoing: Outgoing | None = None
        #: The answer of an earlier write with this key, while its outcome is unknown.
        self._earlier: UnknownOutcome | None = None
        #: The answer, once the write is known to be done. A file's is empty.
        self.result: bytes | None = None
        self._error: str | None = None
        self._unknown: Refusal | None = None

    async def claim(self, claim: Claim) -> bytes | None:
        """Take the key, or else answer as the earlier write with that key did."""
        try:
            standing = await self.hold.take_key(claim)
        except KeyReused:
            if self.order.step:  # which keeps its key only after an unknown outcome
                self.journal.is_replay = True
                raise unknown_outcome(self._binding) from None
            raise
        self.journal.is_replay = not standing.is_ours
        if standing.result is not None:
            return standing.result
        self._earlier = _restored(standing.unknown) if standing.unknown else None
        if self._earlier and not standing.is_ours:
            raise self._earlier
        return None

    async def begin(self, outgoing: Outgoing) -> None:
        """Put the write on record. If it depends on the database, only a commit lets it go out."""
        origin = self.order.origin
        if self.hold.is_empty and not (self._binding.table or self.order.row):
            if outgoing.writes or self.order.is_command:
                await self.journal.begin()
        else:
            async with DB.briefly():
                if origin:
                    await origin.fence()
                await self.hold.confirm(_stored(unknown_outcome(self._binding)))
                await self.journal.begin()
        self._outgoing = outgoing

    @property
    def _may_have_acted(self) -> bool:
        return self._outgoing is not None and self._outgoing.may_have_acted

    def fail(self, error: BaseException) -> BaseException:
        """Note why it ended early, and return what the caller is to be told."""
        cause = error if isinstance(error, Refusal) else None
        code = "INTERNAL_ERROR" if isinstance(error, Exception) else "CANCELLED"
        if self.result is None:
            self._error = cause.code if cause else code
        if cause is None and isinstance(error, Exception) and self._may_have_acted:
            log.error("request failed", exc_info=error, **self.order.context.log_fields)
            cause = Refusal("", code=code, status=500)
        if cause and cause.outcome:
            self._unknown = cause
        elif self._may_have_acted:
            self._unknown = unknown_outcome(self._binding, cause)
        elif self._earlier:  # that a repeat was refused says nothing of the first time
            self._unknown = self._earlier
        return self._unknown or error

    async def end(self) -> None:
        is_unknown = self.result is None and self._unknown is not None
        if not self.hold.is_empty:
            await self.hold.end(
                result=self.result,
                unknown=_stored(self._unknown) if self._unknown else None,
                may_land=is_unknown and self._may_have_acted,
            )
        # A repeat that was never sent leaves the first entry to stand for the write.
        self.journal.is_replay |= is_unknown and not self._may_have_acted
        await self.journal.close(self._error, is_unknown=is_unknown)
