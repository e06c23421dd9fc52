"""What an administrator can do for the instances of any tenant."""

from collections.abc import Sequence
from contextlib import suppress
from difflib import unified_diff
from typing import Any

import msgspec
import yaml
from msgspec import Struct
from msgspec.structs import replace

from gateway.core import json
from gateway.core.errors import Conflict
from gateway.core.paging import Query, Window, first
from gateway.request.context import RequestContext
from gateway.workflows import finding, recovery, storage
from gateway.workflows.definitions import Definition
from gateway.workflows.engine import Engine
from gateway.workflows.finding import Wanted
from gateway.workflows.held_requests import wiring_of
from gateway.workflows.payloads import Cancellation, Retry
from gateway.workflows.run import Run
from gateway.workflows.views import InstanceRow, InstanceRows, InstanceView, describe_instance

_MOST_MOVED = 1000


class DefinitionDifference(Struct):
    #: Tells the current definition, and is what a move must name.
    to: str
    #: From the instance's own definition to the current one, as a unified diff. Empty if none.
    difference: str
    #: How many other instances that wait or have failed follow the same definition as this one.
    others: int


class Relocation(Struct, forbid_unknown_fields=True):
    #: The `to` of the difference that was seen.
    to: str
    #: Whether those other instances are moved too.
    all: bool = False


class Relocated(Struct):
    moved: int
    #: Those that are running, or have been at a step that is gone.
    left: int


class Administration:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    async def list(self, query: Query, window: Window) -> InstanceRows:
        wanted = Wanted.by(query)._replace(tenant_id=first(query, "tenant_id"))
        ids = await finding.every(wanted, window.reach)
        summaries = await storage.summaries(ids[window.slice])
        return InstanceRows([*map(InstanceRow.of, summaries)], window.within(len(ids)))

    async def inspect(self, admin: RequestContext, id: str) -> InstanceView:
        return describe_instance(await self._engine.find(id, None), admin)

    async def retry(self, admin: RequestContext, id: str, request: Retry) -> InstanceView:
        recovery.require_failed(run := await self._engine.find(id, None))
        await recovery.retry(self._engine, run, admin, request.went_through)
        return describe_instance(run, admin)

    async def give_up(self, admin: RequestContext, id: str, request: Cancellation) -> InstanceView:
        recovery.require_failed(run := await self._engine.find(id, None))
        await recovery.give_up(self._engine, run, admin, request.reason)
        return describe_instance(run, admin)

    async def difference(self, id: str) -> DefinitionDifference:
        run = await self._engine.find(id, None)
        current = await self._current(run)
        old, new = (_written(each).splitlines() for each in (run.definition, current))
        lines = unified_diff(old, new, "as it started", "as it is now", lineterm="")
        return DefinitionDifference(current.tree_id, "\n".join(lines), len(await self._others(run)))

    async def move(self, admin: RequestContext, id: str, request: Relocation) -> Relocated:
        run = await self._engine.find(id, None)
        if (current := await self._current(run)).tree_id != request.to:
            raise Conflict("The definition has changed again. Look at the new difference first.")
        others, moved = await self._others(run) if request.all else [], 1
        await self._move(run, current, admin)
        for other in others:
            with suppress(Conflict):
                each = await self._engine.find(other, None)
                if (own := await self._current(each)).tree_id == request.to:
                    await self._move(each, own, admin)
                    moved += 1
        return Relocated(moved, len(others) + 1 - moved)

    async def _current(self, run: Run) -> Definition:
        snapshot, id = self._engine.snapshot_of(run.instance.tenant_id), run.instance.workflow_id
        if run.instance.batch_id:
            raise Conflict("A batch's request cannot be moved. Plan the batch again.")
        if id not in snapshot.workflows:
            raise Conflict(f"The workflow {id} no longer exists")
        return await self._engine.definitions.keep(snapshot, id)

    async def _others(self, run: Run) -> Sequence[str]:
        alike = Wanted(workflow_id=run.instance.workflow_id, tree_id=run.instance.tree_id)
        ids = await finding.every(alike._replace(status="active"), _MOST_MOVED)
        ids += await finding.every(alike._replace(is_stuck=True), _MOST_MOVED)
        return [str(id) for id in ids if id != run.instance.id]

    async def _move(self, run: Run, current: Definition, admin: RequestContext) -> None:
        _require_movable(run, current)
        moved = Run(run.instance, run.history, current)
        (move := self._engine.move(moved)).follow(admin.user, run.history)
        instance, workflow = move.instance, current.workflow
        if instance.held and workflow.command:
            snapshot = self._engine.snapshot_of(instance.tenant_id)
            wiring = wiring_of(snapshot.commands[workflow.command.id], snapshot, instance.state)
            instance.held = replace(instance.held, wiring=wiring)
        # What was approved was approved as it was defined then.
        if instance.held and instance.approvals:
            move.decide_again(workflow.source.initial_step, "The command has been defined anew")
        await self._engine.commit(moved, move, "workflow.moved", admin)


def _require_movable(run: Run, current: Definition) -> None:
    instance, steps = run.instance, current.workflow.steps
    if run.is_running or instance.is_over:
        raise Conflict("Only a workflow that waits or has failed can be moved")
    if instance.doubts:
        raise Conflict("One of its steps may have gone through. Settle that first.")
    visited = {instance.step_id, *filter(None, (entry.step_id for entry in run.history))}
    if gone := sorted(visited - steps.keys()):
        raise Conflict(f'It has been at the step "{gone[0]}", which the current definition lacks')
    now = steps[instance.step_id]
    is_other_kind = bool(instance.held) != bool(current.workflow.command)
    if is_other_kind or (now.automatic, now.waits) != (run.step.automatic, run.step.waits):
        raise Conflict(
            f'The step "{instance.step_id}" is of another kind in the current definition'
        )


def _written(definition: Definition) -> str:
    workflow, forms = definition.workflow, definition.state_forms
    parts = {"command": workflow.command} if workflow.command else {"workflow": workflow.source}
    plain = msgspec.json.decode(json.encode(parts | {"forms": [form.source for form in forms]}))
    return yaml.safe_dump(_given(plain), sort_keys=False, allow_unicode=True)


def _given(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _given(each) for name, each in value.items() if each not in (None, [], {})}
    return [*map(_given, value)] if isinstance(value, list) else value
