"""Removes rows that have outlived their use."""

from contextlib import AbstractAsyncContextManager

from gateway.background import Alarm, repeating
from gateway.settings import Settings
from gateway.store.engine import DB

_BATCH = 5000


def pruning(settings: Settings) -> AbstractAsyncContextManager[None]:
    async def prune() -> None:
        await _delete("idempotency_key", "expires_at", 0)
        await _delete("rate_window", "expires_at", 0)
        await _delete("audit_entry", "at", settings.audit_retention)
        await _delete("pgqueuer_log", "created", 86400)

    return repeating(prune, settings.prune_interval, Alarm(rung=True))


async def _delete(table: str, column: str, age: float) -> None:
    """In batches that skip locked rows, so that replicas neither wait nor repeat each other."""
    sql = f"""
        DELETE FROM {table} WHERE id IN (
            SELECT id FROM {table} WHERE {column} < now() - make_interval(secs => $1)
            LIMIT {_BATCH} FOR UPDATE SKIP LOCKED
        ) RETURNING 1
    """
    while len(await DB.fetch(sql, age)) == _BATCH:
        pass
