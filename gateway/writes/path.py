"""The write path. Commands, steps, batches' rows and agents' calls all run through `Writes.run`."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from functools import partial
from typing import Any, Self

from gateway.core.downloads import Download
from gateway.core.errors import BackendTimeout, Refusal
from gateway.core.singleflight import SingleFlight
from gateway.request.outcomes import Publisher
from gateway.store import audit
from gateway.store.writes.idempotency import Claim
from gateway.writes.attempts import WriteAttempt
from gateway.writes.holds import Hold, Holds
from gateway.writes.inputs.submissions import Submission
from gateway.writes.journal import Journal
from gateway.writes.keys import claim_for
from gateway.writes.orders import Order
from gateway.writes.preparing import Preparer
from gateway.writes.sending import Ask, Sender

#: The code of a refusal or an unknown outcome whose cause is a step's own `timeout`.
_OUT_OF_TIME = "TIMEOUT"


class Writes:
    def __init__(
        self,
        preparer: Preparer,
        sender: Sender,
        publisher: Publisher,
        *,
        handler_timeout: float,
        settle: float,
    ) -> None:
        self._preparer, self._sender, self._publisher = preparer, sender, publisher
        self._handler_timeout = handler_timeout
        self._holds = Holds(settle)
        self._running: SingleFlight[bytes | Download] = SingleFlight()
        self._ending: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def working(self) -> AsyncIterator[Self]:
        async with self._holds.renewing():
            yield self
            if self._ending:
                await asyncio.wait(self._ending, timeout=audit.PATIENCE_SECONDS)

    async def run(self, order: Order, ask: Ask | None = None) -> bytes | Download:
        """Return a file, or the JSON of a `CommandResult` or, given a way to `ask`, a `HeldBack`.

        A `Refusal` says that nothing has changed, unless its `outcome` is unknown.
        """
        journal = Journal(order, self._publisher)
        try:
            submission = Submission(order)
            if not order.step:  # which may have been sent already, so its key is asked first
                admit(order, submission)
            claim = claim_for(order, submission)
        except Refusal as refusal:
            await journal.close(refusal.code)
            raise
        carry_out = partial(self._carry_out, order, submission, claim, journal, ask)
        if claim is None:
            return await carry_out()
        if claim not in self._running:
            return await self._running.run(claim, carry_out)
        journal.is_replay = True  # a duplicate in this process shares the first one's answer
        try:
            answer = await self._running.run(claim, carry_out)
        except Refusal as refusal:
            await journal.close(refusal.code, is_unknown=bool(refusal.outcome))
            raise
        await journal.close()
        return answer

    async def _carry_out(
        self,
        order: Order,
        submission: Submission,
        claim: Claim | None,
        journal: Journal,
        ask: Ask | None,
    ) -> bytes | Download:
        service = order.command.call.binding.service
        hold = Hold(self._holds, service.settings.timeout if service else self._handler_timeout)
        attempt = WriteAttempt(order, hold, journal)
        try:
            steps = self._steps(attempt, submission, claim, ask)
            seconds = order.step and order.step.timeout
            answer = await (_within(seconds, steps) if seconds else steps)
        except Exception as error:
            failure = attempt.fail(error)
            await self._end(attempt)
            if failure is error:
                raise
            raise failure from None
        except BaseException as error:  # it was cancelled, and may wait for nothing more
            attempt.fail(error)
            self._end_soon(attempt)
            raise
        await self._end(attempt)
        return answer

    async def _steps(
        self, attempt: WriteAttempt, submission: Submission, claim: Claim | None, ask: Ask | None
    ) -> bytes | Download:
        """Run the steps of docs/reference/commands.md, in their order."""
        order = attempt.order
        if claim and (earlier := await attempt.claim(claim)):
            return earlier
        if order.step:
            admit(order, submission)
        write = await self._preparer.prepare(order, submission, attempt.hold)
        return await self._sender.send(write, attempt, ask)

    async def _end(self, attempt: WriteAttempt) -> None:
        """Let go and complete the record. A silent database does not keep the answer back."""
        if attempt.hold.is_empty:
            await attempt.end()
        else:
            await asyncio.wait([self._end_soon(attempt)], timeout=audit.PATIENCE_SECONDS)

    def _end_soon(self, attempt: WriteAttempt) -> asyncio.Task[None]:
        self._ending.add(task := asyncio.create_task(attempt.end()))
        task.add_done_callback(self._ending.discard)
        return task


def is_out_of_time(refusal: Refusal) -> bool:
    return (refusal.code, refusal.status) == (_OUT_OF_TIME, BackendTimeout.status)


def admit(order: Order, submission: Submission) -> None:
    order.context.require(order.command.needs, "command")
    submission.refuse_unwritable()


async def _within(seconds: float, steps: Coroutine[Any, Any, bytes | Download]) -> bytes | Download:
    try:
        async with asyncio.timeout(seconds):
            return await steps
    except TimeoutError:
        raise BackendTimeout("The time for this step ran out", code=_OUT_OF_TIME) from None
