"""Leases on backends' records. They are rows, so holding one keeps no transaction open."""

from uuid import UUID

from gateway.store.engine import DB
from gateway.store.tables import RecordLock

_TAKE = """
INSERT INTO record_lock AS l VALUES ($1, $2, now() + make_interval(secs => $3))
ON CONFLICT (id) DO UPDATE SET owner = $2, expires_at = excluded.expires_at
WHERE l.expires_at <= now() RETURNING id
"""
_EXTEND = """
UPDATE record_lock SET expires_at = greatest(expires_at, now() + make_interval(secs => $3))
WHERE id IN (SELECT id FROM record_lock WHERE id = ANY($1) AND owner = ANY($2) FOR UPDATE {})
RETURNING id
"""
# The new owner is nobody, so that a renewal which is still on its way changes nothing.
_LINGER = """
UPDATE record_lock SET owner = gen_random_uuid(), expires_at = now() + make_interval(secs => $3)
WHERE id = ANY($1) AND owner = $2
"""


async def try_to_take(id: str, owner: UUID, lease: float) -> bool:
    return bool(await DB.fetch(_TAKE, id, owner, lease))


async def renew(ids: list[str], owners: list[UUID], lease: float) -> None:
    await DB.fetch(_EXTEND.format("SKIP LOCKED"), ids, owners, lease)


async def extend(ids: list[str], owner: UUID, seconds: float) -> bool:
    """Keep the locks that long without a renewal. Returns whether all of them are still ours."""
    return len(await DB.fetch(_EXTEND.format(""), ids, [owner], seconds)) == len(ids)


async def release(ids: list[str], owner: UUID) -> None:
    await RecordLock.delete().where(RecordLock.id.is_in(ids), RecordLock.owner == owner)


async def release_after(ids: list[str], owner: UUID, seconds: float) -> None:
    await DB.fetch(_LINGER, ids, owner, seconds)
