"""Puts batches and schedules together."""

import asyncio
import copy
from collections.abc import Callable
from typing import NamedTuple

from gateway.backends.answers import Answer, Invoke, retry_after
from gateway.batches.approvals import BatchApprovals
from gateway.batches.schedules import Scheduler
from gateway.batches.service import Batches
from gateway.batches.worker import BatchWorker
from gateway.config.mapping.calls import Outgoing
from gateway.config.snapshot import Snapshot
from gateway.core.errors import Refusal
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.store.assembly import Store
from gateway.ui.lookups import Lookups
from gateway.ui.pages import PageData
from gateway.ui.tables.paging import Pager
from gateway.workflows.engine import Engine
from gateway.workflows.service import Workflows
from gateway.writes.inputs.references import ReferenceChecker
from gateway.writes.path import Writes

_PAUSES, _LONGEST_PAUSE = (0.2, 1, 3), 60


class BatchParts(NamedTuple):
    service: Batches
    worker: BatchWorker
    scheduler: Scheduler


def build_batches(
    store: Store,
    reader: Reader,
    references: ReferenceChecker,
    writes: Writes,
    engine: Engine,
    workflows: Workflows,
    current: Callable[[], Snapshot],
) -> BatchParts:
    approvals, limits = BatchApprovals(engine, reader, store.vault), reader.limits
    engine.batches = approvals
    patient = copy.copy(reader)
    patient.invoke = _patiently(reader.invoke)
    lookups = Lookups(patient, store.keyring)
    data = PageData(patient, Pager(store.keyring, limits), lookups)
    parts = (store.vault, references, patient, data, lookups)
    return BatchParts(
        Batches(workflows, approvals, data, store.vault, limits),
        BatchWorker(engine, workflows, writes, approvals, *parts),
        Scheduler(engine, store.vault, current),
    )


def _patiently(invoke: Invoke) -> Invoke:
    """One lost answer among thousands of reads should not cost the whole plan."""

    async def read(outgoing: Outgoing, context: RequestContext) -> Answer:
        assert not outgoing.writes
        for pause in _PAUSES:
            try:
                if (answer := await invoke(outgoing, context)).status != 429:
                    return answer
                asked_for = retry_after(answer)
            except Refusal as refusal:
                if refusal.status < 500:
                    raise
                asked_for = refusal.retry_after
            await asyncio.sleep(min(asked_for or pause, _LONGEST_PAUSE))
        return await invoke(outgoing, context)

    return read
