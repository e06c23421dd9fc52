"""How an instance comes to be, whether a user starts it or a command asks for approval."""

import secrets
from datetime import datetime
from typing import Any
from uuid import uuid4

from msgspec.structs import replace

from gateway.config.subjects import kind_of
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.store import names
from gateway.telemetry import metrics
from gateway.workflows.definitions import Definition
from gateway.workflows.engine import Engine
from gateway.workflows.instance import Instance
from gateway.workflows.run import Run
from gateway.workflows.sightings import read_records, sight_of
from gateway.workflows.titles import title_of
from gateway.writes.caller import Caller
from gateway.writes.guards import Records


def new_run(
    context: RequestContext, definition: Definition, state: dict[str, Any], now: datetime
) -> Run:
    user, source, actor = context.user, definition.workflow.source, Caller.of(context)
    instance = Instance(
        id=uuid4(),
        tenant_id=user.tenant,
        partition_id=context.partition,
        workflow_id=source.id,
        name=source.name,
        tree_id=definition.tree_id,
        starter=user.subject,
        starter_name=None if user.email == user.subject else user.email,
        actor=actor,
        state=state,
        created_at=now,
        updated_at=now,
        zones={"": actor.zone},
        locale=context.locale,
        salt=secrets.token_hex(16),
    )
    return Run(instance, [], definition)


async def begin(
    engine: Engine,
    checker: Reader,
    run: Run,
    context: RequestContext,
    records: Records,
) -> None:
    """Store the instance at its first step. `records` are those that its checks have read."""
    instance, workflow = run.instance, run.workflow
    records = records or await read_records(run, context, checker) or {}
    instance.first_sight = sight_of(records, workflow)
    _name_subjects(run, context, records)
    instance.title = title_of(run, instance.first_sight, context.snapshot)
    (move := engine.move(run)).start()
    await engine.commit(run, move, "workflow.started", context)
    metrics.WORKFLOW_STARTS.labels(instance.workflow_id).inc()


def _name_subjects(run: Run, context: RequestContext, records: Records) -> None:
    instance, guard = run.instance, run.workflow.record
    kind = kind_of(context.snapshot, instance.workflow_id)
    if kind and guard and guard.read and str(guard.read.binding) == kind.key:
        known = {
            key[-1]: kind.name_of(each, instance.tenant_id) for key, each in records.items() if key
        }
        instance.subjects = tuple(replace(s, name=known.get(s.id)) for s in instance.subjects)
        for subject in instance.subjects:
            names.keep_soon(names.Named(instance.tenant_id, kind.key, subject.id), subject.name)
