"""Lets time pass for a scenario, so that it can test what waits for days."""

from datetime import UTC, datetime, timedelta

from gateway.store.engine import DB
from gateway.workflows import storage
from gateway.workflows.engine import Engine


async def pass_time(engine: Engine, seconds: float) -> None:
    """Each timer goes off at its own time, so that one can start the next."""
    span = timedelta(seconds=seconds)
    end = engine.now() + span
    while due := await storage.overdue(end):
        id, _, at = due[0]
        engine.lead = max(engine.lead, at - datetime.now(UTC))
        if (run := await engine.load(id)) and await engine.take_up(run):
            await engine.proceed(run)
    engine.lead = end - datetime.now(UTC)
    for table in ("idempotency_key", "rate_window"):  # which go by the database's clock
        await DB.fetch(f"UPDATE {table} SET expires_at = expires_at - $1::interval", span)
