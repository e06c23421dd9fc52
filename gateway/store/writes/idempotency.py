"""What has become of the write with each idempotency key, shared by all replicas.

A key is claimed, marked as sent, and then finished or given up. A claim whose lease has ended is
free again. A key that was marked as sent is not, since its write may have happened.
"""

from typing import NamedTuple
from uuid import UUID

from msgspec import Struct

from gateway.core.errors import Conflict
from gateway.store.engine import DB
from gateway.store.tables import IdempotencyKey

_CLAIM = """
INSERT INTO idempotency_key AS k (id, input_hash, owner, expires_at, held_until)
VALUES ($1, $2, $3, now() + make_interval(secs => $4), now() + make_interval(secs => $4))
ON CONFLICT (id) DO UPDATE
SET input_hash = $2, owner = $3, result = NULL, held_until = excluded.held_until,
    unknown = CASE WHEN k.expires_at > now() THEN k.unknown END,
    expires_at = greatest(k.expires_at, excluded.expires_at)
WHERE k.expires_at <= now() OR (
    $5 AND k.input_hash = $2 AND k.result IS NULL AND k.unknown IS NOT NULL
    AND k.held_until <= now()
)
RETURNING unknown
"""
_LOOK = """
SELECT input_hash, result, unknown, held_until > now() FROM idempotency_key
WHERE id = $1 AND expires_at > now()
"""
_RENEW = """
UPDATE idempotency_key SET held_until = now() + make_interval(secs => $3),
    expires_at = greatest(expires_at, now() + make_interval(secs => $3))
WHERE id IN (
    SELECT id FROM idempotency_key WHERE id = ANY($1) AND owner = ANY($2) FOR UPDATE SKIP LOCKED
)
"""
_MARK_SENT = """
UPDATE idempotency_key
SET unknown = coalesce(unknown, $3), expires_at = now() + make_interval(secs => $4)
WHERE id = $1 AND owner = $2 RETURNING id
"""
# The new owner is nobody, so that a renewal which is still on its way changes nothing.
_FINISH = """
UPDATE idempotency_key SET result = $3, unknown = $4, owner = gen_random_uuid(),
    held_until = now(), expires_at = now() + make_interval(secs => $5)
WHERE id = $1 AND owner = $2
"""


class Claim(Struct, frozen=True, kw_only=True):
    id: str
    input_hash: str
    #: The seconds for which a result is kept, and for which an unknown outcome is.
    ttl: float
    unknown_ttl: float
    #: Whether a write with an unknown outcome may be sent again under this key.
    is_repeatable: bool = False


class Standing(NamedTuple):
    """Where a key stands. With none of these set, another owner is still at work."""

    is_ours: bool = False
    result: bytes | None = None
    #: The answer of an earlier write whose outcome is unknown.
    unknown: bytes | None = None


class KeyReused(Conflict):
    def __init__(self) -> None:
        super().__init__("Idempotency key already used with different input")


async def try_to_claim(claim: Claim, owner: UUID, lease: float) -> Standing:
    arguments = (claim.id, claim.input_hash, owner, lease, claim.is_repeatable)
    for (unknown,) in await DB.fetch(_CLAIM, *arguments):
        return Standing(is_ours=True, unknown=unknown)
    for input_hash, result, unknown, is_held in await DB.fetch(_LOOK, claim.id):
        if input_hash != claim.input_hash:
            raise KeyReused
        if result is not None or not is_held:
            return Standing(result=result, unknown=unknown)
    return Standing()


async def renew(ids: list[str], owners: list[UUID], lease: float) -> None:
    await DB.fetch(_RENEW, ids, owners, lease)


async def mark_sent(claim: Claim, owner: UUID, unknown: bytes) -> bool:
    """Store what a repeat is told if no more is heard. Returns whether the key is still ours."""
    return bool(await DB.fetch(_MARK_SENT, claim.id, owner, unknown, claim.unknown_ttl))


async def finish(claim: Claim, owner: UUID, result: bytes) -> None:
    await DB.fetch(_FINISH, claim.id, owner, result, None, claim.ttl)


async def leave_unknown(claim: Claim, owner: UUID, answer: bytes) -> None:
    await DB.fetch(_FINISH, claim.id, owner, None, answer, claim.unknown_ttl)


async def release(claim: Claim, owner: UUID) -> None:
    await IdempotencyKey.delete().where(
        IdempotencyKey.id == claim.id, IdempotencyKey.owner == owner
    )


async def forget(id: str) -> None:
    await IdempotencyKey.delete().where(IdempotencyKey.id == id)
