"""Makes a batch of each schedule when its time comes, once for all replicas."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from datetime import UTC, datetime
from uuid import uuid4
from zoneinfo import ZoneInfo

from msgspec import Struct

from gateway.batches import storage
from gateway.batches.model import ENDED, Batch, BatchOrigin, Given
from gateway.batches.recipes import Recipe
from gateway.batches.shared_values import as_query
from gateway.batches.storage import RowStore
from gateway.batches.views import BatchView, summary_of
from gateway.config.format.schedules import ScheduleDef
from gateway.config.snapshot import Snapshot
from gateway.core.background import repeating
from gateway.core.cron import next_time
from gateway.core.errors import Conflict, NotFound
from gateway.request.context import RequestContext
from gateway.store import audit
from gateway.store.engine import DB
from gateway.store.vault import Vault
from gateway.telemetry.logs import log
from gateway.workflows.engine import Engine
from gateway.writes.caller import Caller

_TICK_SECONDS = 1

_SET_TIMER = """
INSERT INTO schedule_timer AS timer (schedule_id, tenant_id, timing, next_at)
VALUES ($1, $2, $3, $4)
ON CONFLICT (schedule_id, tenant_id) DO UPDATE
SET next_at = CASE WHEN timer.timing = $3 THEN timer.next_at ELSE $4 END, timing = $3
RETURNING next_at
"""
_WIND = "UPDATE schedule_timer SET next_at = $3 WHERE schedule_id = $1 AND tenant_id = $2"
_SKIP = "UPDATE schedule_timer SET skipped_at = now() WHERE schedule_id = $1 AND tenant_id = $2"
_FORGET = """
DELETE FROM schedule_timer
WHERE (schedule_id, tenant_id) NOT IN (SELECT * FROM unnest($1::text[], $2::text[]))
"""


class ScheduleView(Struct):
    id: str
    tenant_id: str
    cron: str
    zone: str
    role: str
    #: The command's or the workflow's id.
    runs: str
    next_at: datetime
    last: BatchView | None
    #: When it last did not run because it was still running.
    skipped_at: datetime | None


class ScheduleViews(Struct):
    items: list[ScheduleView]


class Scheduler:
    def __init__(self, engine: Engine, vault: Vault, current: Callable[[], Snapshot]) -> None:
        self._engine, self._vault, self._current = engine, vault, current
        self._revision: str | None = None
        #: When each schedule is due for each tenant, as far as this replica knows.
        self._due: dict[tuple[str, str], datetime] = {}

    def ticking(self) -> AbstractAsyncContextManager[None]:
        return repeating(self._tick, _TICK_SECONDS)

    async def _tick(self) -> None:
        snapshot = self._current()
        if snapshot.revision != self._revision:
            pairs = [(id, t) for id, each in snapshot.schedules.items() for t in each.tenants]
            await DB.fetch(_FORGET, [id for id, _ in pairs], [tenant for _, tenant in pairs])
            self._revision, self._due = snapshot.revision, dict.fromkeys(pairs, datetime.now(UTC))
        for (id, tenant), due in [*self._due.items()]:
            if due <= datetime.now(UTC):
                self._due[id, tenant] = await self._fire_if_due(snapshot.schedules[id], tenant)

    async def _fire_if_due(self, schedule: ScheduleDef, tenant: str) -> datetime:
        """Times that were missed while no gateway ran make one run. Returns the next time."""
        async with DB.briefly():
            if (due := await _lock_timer(schedule, tenant)) > datetime.now(UTC):
                return due
            await DB.fetch(_WIND, schedule.id, tenant, following := _next(schedule))
            if await self._fire(schedule, tenant) is None:
                await DB.fetch(_SKIP, schedule.id, tenant)
                log.warning("schedule is still running", schedule_id=schedule.id, tenant_id=tenant)
        return following

    async def _fire(self, schedule: ScheduleDef, tenant: str) -> Batch | None:
        last = await storage.last_of_schedule(schedule.id, tenant, _subject(schedule))
        if last and (last.status not in ENDED or await self._has_open_workflow(schedule, last)):
            return None
        caller = Caller(
            _subject(schedule),
            roles=(schedule.role,),
            correlation_id=uuid4().hex,
            tenant=tenant,
            zone=schedule.zone,
        )
        context = caller.resume(self._engine.snapshot_of(tenant))
        recipe = Recipe.of(context.snapshot, BatchOrigin(kind="schedule", id=schedule.id))
        batch = recipe.new_batch(context, f"Schedule {schedule.id}")
        query = as_query(schedule.for_each.query) if schedule.for_each else {}
        await storage.insert(self._vault, batch, Given(query))
        return batch

    async def _has_open_workflow(self, schedule: ScheduleDef, last: Batch) -> bool:
        """A schedule that starts one workflow is running for as long as that is."""
        if schedule.for_each or not schedule.workflow_id:
            return False
        rows = await (await RowStore.open(self._vault, last.id)).numbered([1])
        id = rows[0].values.instance_id if rows else None
        run = await self._engine.load(id) if id else None
        return run is not None and run.instance.status == "active"

    async def run_now(self, admin: RequestContext, id: str, tenant: str) -> BatchView:
        schedule = self._current().schedules.get(id)
        if schedule is None or tenant not in schedule.tenants:
            raise NotFound("Schedule not found")
        async with DB.briefly():
            await _lock_timer(schedule, tenant)
            if (batch := await self._fire(schedule, tenant)) is None:
                raise Conflict("This schedule is still running")
            who = admin.log_fields | {"tenant_id": tenant}
            details = {"batch_id": str(batch.id)}
            await audit.record(
                audit.AuditRecord(event="schedule.run", resource_id=id, details=details, **who)
            )
        return await summary_of(batch, is_own=False)

    async def list(self) -> ScheduleViews:
        sql = "SELECT schedule_id, tenant_id, skipped_at FROM schedule_timer"
        skipped, found = {(id, tenant): at for id, tenant, at in await DB.fetch(sql)}, []
        for id, each in self._current().schedules.items():
            for tenant in each.tenants:
                last = await storage.last_of_schedule(id, tenant, _subject(each))
                found.append(
                    ScheduleView(
                        id=id,
                        tenant_id=tenant,
                        cron=each.cron,
                        zone=each.zone,
                        role=each.role,
                        runs=each.command_id or each.workflow_id or "",
                        next_at=_next(each),
                        last=await summary_of(last, is_own=False) if last else None,
                        skipped_at=skipped.get((id, tenant)),
                    )
                )
        return ScheduleViews(found)


async def _lock_timer(schedule: ScheduleDef, tenant: str) -> datetime:
    """Hold it until the transaction ends, and return when it is due."""
    timing = f"{schedule.cron} {schedule.zone}"
    due: datetime = (await DB.fetch(_SET_TIMER, schedule.id, tenant, timing, _next(schedule)))[0][0]
    return due


def _next(schedule: ScheduleDef) -> datetime:
    return next_time(schedule.cron, ZoneInfo(schedule.zone), datetime.now(UTC))


def _subject(schedule: ScheduleDef) -> str:
    return f"schedule:{schedule.id}"
