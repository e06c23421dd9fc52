"""One request for a whole batch. It is a workflow that is written for the approvals it needs."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

from gateway.batches import storage
from gateway.batches.model import Batch, Counts, PlanRow
from gateway.batches.recipes import Recipe
from gateway.batches.storage import RowStore
from gateway.batches.visibility import RowViewer
from gateway.config.conditions import holds, read_condition
from gateway.config.format.approvals import ApprovalDef, BatchApprovalDef
from gateway.config.reading.tree import DEFINITIONS, Tree
from gateway.config.subjects import APPROVE, BATCH_APPROVAL, approval_id, one_line
from gateway.core import durations, json
from gateway.core.errors import Conflict, Forbidden
from gateway.core.limits import Limits
from gateway.reads.reader import Reader
from gateway.reads.verdicts import as_number
from gateway.request.context import RequestContext
from gateway.store import audit
from gateway.store.vault import Vault
from gateway.workflows.engine import Engine
from gateway.workflows.instance import Instance, Problem
from gateway.workflows.starting import begin, new_run

Demand = ApprovalDef | BatchApprovalDef

_ENDINGS = {
    "rejected": Problem("REJECTED", "It was rejected, so nothing was changed."),
    "failed": Problem("EXPIRED", "Nobody approved it in time, so nothing was changed."),
}


class BatchApprovals:
    def __init__(self, engine: Engine, reader: Reader, vault: Vault) -> None:
        self._engine, self._reader, self._vault = engine, reader, vault

    async def ask(self, context: RequestContext, batch: Batch, recipe: Recipe) -> None:
        commands = [context.snapshot.commands[id].source for id in batch.held_commands]
        own = recipe.approval if batch.needs_own_approval else None
        demands: list[Demand] = [each for each in (own, *(c.approval for c in commands)) if each]
        # A team that has routed a command's requests somewhere expects this one there too.
        id = approval_id(commands[0].id) if commands else BATCH_APPROVAL
        files = {
            f"{DEFINITIONS}/batch.yaml": json.encode(_domain(id, demands, self._reader.limits))
        }
        definition = await self._engine.definitions.keep_made_up(Tree(files), id)
        run = new_run(context, definition, {}, self._engine.now())
        rows = batch.counts.not_run if batch.counts else 0
        title = own.title if own and own.title and not batch.undoes else batch.title
        run.instance.name = one_line(f"{title}: {rows:,} {'row' if rows == 1 else 'rows'}")
        run.instance.batch_id = batch.id
        await begin(self._engine, self._reader, run, context, {})

    async def follow(self, instance: Instance) -> None:
        assert instance.batch_id
        async with storage.changing(instance.batch_id) as batch:
            if instance.version == 1 and batch.status != "planned":
                raise Conflict("This batch has been started already")
            if instance.version == 1:
                batch.status, batch.instance_id = "waiting", instance.id
            elif instance.outcome == "success" and batch.status == "waiting":
                batch.is_approved = True
                await start(batch)
            elif instance.status != "active" and batch.status == "waiting":
                batch.status, batch.ended_at = "cancelled", datetime.now(UTC)
                batch.problem = _ENDINGS.get(instance.outcome or "")

    async def require_approvable(self, context: RequestContext, instance: Instance) -> None:
        assert instance.batch_id
        batch = await storage.load(instance.batch_id)
        assert batch
        viewer = RowViewer(context, batch, Recipe.as_planned(context.snapshot, batch), decides=True)
        if viewer.sees_every_row:
            return
        async for rows in (await RowStore.open(self._vault, batch.id)).portions("not_run"):
            if not all(map(viewer.admits, rows)):
                raise Forbidden("It has records that you may not see, so you cannot approve it")


async def start(batch: Batch) -> None:
    """Queue its run, inside `storage.changing`."""
    batch.status, batch.started_at, batch.ended_at = "running", datetime.now(UTC), None
    batch.counts, batch.problem = None, None
    await storage.queue(batch.id)
    await audit.record(entry_of(batch, "batch.started"))


def entry_of(batch: Batch, event: str, **details: Any) -> audit.AuditRecord:
    caller = batch.caller
    return audit.AuditRecord(
        event=event,
        success=batch.status != "failed",
        tenant_id=caller.tenant,
        subject_id=caller.subject,
        resource_id=str(batch.id),
        correlation_id=caller.correlation_id,
        details={"batch_id": str(batch.id), **details},
    )


def asks_for_own(recipe: Recipe, context: RequestContext, counts: Counts, row: PlanRow) -> bool:
    """A `when` that cannot be decided asks for approval, as one that is true does."""
    if recipe.approval is None or (when := recipe.approval.when) is None:
        return recipe.approval is not None
    program = recipe.snapshot.remember(("batch when", when), lambda: read_condition(when))
    numbers = {f.source.field for each in recipe.sendings for f in each.fields if f.type.is_number}

    def judged(values: dict[str, Any]) -> dict[str, Any]:
        return {name: as_number(v) if name in numbers else v for name, v in values.items()}

    sizes = {"rows": counts.not_run, "create": counts.create, "update": counts.update}
    given = {"input": judged(row.values.input), "record": judged(row.values.original or {})}
    try:
        return holds(program, given | {"batch": sizes, "context": context.variables_with_claims})
    except ValueError:
        return True


def _domain(id: str, demands: list[Demand], limits: Limits) -> dict[str, Any]:
    reviews = [*_reviews(demands)]
    ids = [*(step["id"] for step in reviews), "approved"]
    approve = {"event": APPROVE, "icon": "check", "style": "primary"}
    reject = {"event": "reject", "to": "rejected", "icon": "close", "style": "danger"}
    reject_with_reason = reject | {"requires": ["comment"], "message": "Say why you reject it"}
    ends = {"approved": "success", "rejected": "rejected", "expired": "failed"}
    workflow: dict[str, Any] = {
        "id": id,
        "name": "Approval of a batch",
        "initial_step": ids[0],
        "steps": [
            *reviews,
            *(
                {"id": n, "name": n.title(), "type": "terminal", "outcome": o}
                for n, o in ends.items()
            ),
        ],
        "transitions": [
            way | {"from": step}
            for step, following in pairwise(ids)
            for way in (approve | {"to": following}, reject_with_reason)
        ],
    }
    if timeout := min(filter(None, (each.timeout for each in demands)), default=None):
        workflow |= {"timeout": durations.written(timeout), "on_timeout": "expired"}
    rules = {"max_length": limits.comment_length}
    comment = {"field": "comment", "label": "Comment", "type": "textarea", "validation": rules}
    section = {"id": "decision", "title": "Your decision", "fields": [comment]}
    form = {"id": "decision", "title": "Your decision", "sections": [section]}
    return {"domain": "batch", "version": "1", "forms": [form], "workflows": [workflow]}


def _reviews(demands: list[Demand]) -> Iterator[dict[str, Any]]:
    """Each approval takes a step for each of its people, unless a stricter one covers it."""
    kept: list[Demand] = []
    for demand in sorted(demands, key=lambda each: (-len(each.by), -each.count)):
        if not any(each.count >= demand.count and {*each.by} >= {*demand.by} for each in kept):
            kept.append(demand)
    total, number = sum(demand.count for demand in kept), 0
    for demand in kept:
        earlier: list[str] = []
        for _ in range(demand.count):
            number += 1
            every = demand.remind_every
            yield {
                "id": f"review_{number}",
                "name": f"Approval {number} of {total}" if total > 1 else "Approval",
                "type": "approval",
                "form_id": "decision",
                "capabilities": demand.by,
                "exclude_starter": True,
                "exclude_actors_of": [*earlier],
                **({"remind_every": durations.written(every)} if every else {}),
            }
            earlier.append(f"review_{number}")
