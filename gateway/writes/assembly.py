"""Puts the write path together."""

from collections.abc import Awaitable

from gateway.backends.answers import Answer, Invoke
from gateway.config.mapping.calls import Outgoing
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.request.outcomes import Publisher
from gateway.settings import Settings
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.path import Writes
from gateway.writes.preparing import Preparer
from gateway.writes.sending import Sender


def checking(invoke: Invoke) -> Invoke:
    """Mark each call as a read that checks a write, which a scenario need not foresee."""

    def check(outgoing: Outgoing, context: RequestContext) -> Awaitable[Answer]:
        outgoing.is_check = True
        return invoke(outgoing, context)

    return check


def build_writes(
    settings: Settings,
    reader: Reader,
    checker: Reader,
    references: ReferenceChecker,
    publisher: Publisher,
) -> Writes:
    return Writes(
        Preparer(reader, checker, references),
        Sender(reader, checker),
        publisher,
        handler_timeout=settings.handler_timeout,
        settle=settings.write_settle,
    )
