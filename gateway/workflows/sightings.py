"""The record that a step shows, so that a decision holds only for what its maker has seen."""

from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from gateway.backends.answers import Unchecked
from gateway.config.compiled import Step, Workflow
from gateway.core import json
from gateway.core.errors import Conflict
from gateway.core.paths import pick
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext
from gateway.workflows.instance import Instance, Sight
from gateway.workflows.run import Run
from gateway.writes.guards import Checkpoint, Records
from gateway.writes.orders import SeenRecord

RECORD_CHANGED = "The record has changed"


class RecordChanged(Conflict):
    def __init__(self) -> None:
        message = f"{RECORD_CHANGED}, so nothing was done. Look at it again before you decide."
        super().__init__(message, code="RECORD_CHANGED")


async def read_records(run: Run, context: RequestContext, checker: Reader) -> Records | None:
    """Return None if there is nothing to show, or a scenario has not foreseen the read."""
    instance, guard = run.instance, run.workflow.record
    if guard and guard.read and guard.read.paths:
        as_asked = replace(context, partition=instance.partition_id, locale=instance.locale)
        checkpoint = Checkpoint(guard, checker, as_asked)
        with suppress(Unchecked):
            reads = checkpoint.reads({"input": instance.keyed_state})
            await checkpoint.check_records_within_rules(reads)
            return checkpoint.records
    return None


def sight_of(records: Records | None, workflow: Workflow) -> Sight | None:
    if not (records and workflow.record and workflow.record.read):
        return None
    paths = workflow.record.read.paths.items()
    return {
        "/".join(key): {name: pick(record, path, None) for name, path in paths}
        for key, record in records.items()
    }


def watched_by(step: Step, workflow: Workflow) -> list[str]:
    """Return the record's values that whoever acts on a step has before them."""
    titled = (name for name, (root, _) in workflow.title.items() if root == "record")
    names = [*(f.source.field for f in step.shown), *(n.removeprefix("record.") for n in titled)]
    return names if step.choices else []


def as_shown(sight: Sight | None, step: Step, workflow: Workflow) -> Sight | None:
    if sight is None or not (names := watched_by(step, workflow)):
        return None
    return {key: {name: values.get(name) for name in names} for key, values in sight.items()}


def seen_in(instance: Instance, sight: Sight | None) -> str | None:
    return None if sight is None else json.digest([instance.salt, sight])[:32]


def require_seen(run: Run, now: Sight, seen: str | None) -> None:
    """Without `seen`, the values at the start count."""
    instance = run.instance
    seen = seen or seen_in(instance, as_shown(instance.first_sight, run.step, run.workflow))
    # Only a scenario starts without a sight, or an instance that was moved to this definition.
    if seen != seen_in(instance, now) and (seen or instance.is_moved):
        raise RecordChanged


def still_to_hold(instance: Instance, workflow: Workflow) -> SeenRecord | None:
    """Return what the write path is to check, if this is the write that a decision has led to."""
    sighting, step = instance.sighting, workflow.steps[instance.step_id]
    if not (sighting and sighting.is_binding and step.changes_records and workflow.record):
        return None
    if sighting.tried_at not in (None, instance.step_id):  # as a step that undoes it, or follows it
        return None
    compare = partial(_compare, instance, workflow)
    return SeenRecord(workflow.record, instance.keyed_state, instance.locale, compare)


def _compare(instance: Instance, workflow: Workflow, records: Records) -> None:
    assert instance.sighting
    step = workflow.steps[instance.sighting.step_id]
    now = as_shown(sight_of(records, workflow), step, workflow)
    if seen_in(instance, now) != seen_in(instance, instance.sighting.sight):
        raise RecordChanged
