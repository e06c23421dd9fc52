"""The commits that have been served, and the one that is pinned."""

from gateway.store.engine import DB
from gateway.store.tables import ConfigRevision

TOPIC = "revisions"
#: How many of the newest a replica falls back on when the head does not load or git is away.
FALLBACKS = 10

_SAVE = """
INSERT INTO config_revision (id, tree_id, commit, served_at) VALUES ($1, $2, $3, now())
ON CONFLICT (id) DO UPDATE SET tree_id = $2, served_at = now()
"""


async def save(id: str, commit: bytes, tree_id: str) -> None:
    await DB.fetch(_SAVE, id, tree_id, commit)


async def mark_last_good(id: str) -> None:
    """Put it first among `latest`, where a replica that lags may have saved an older one."""
    await DB.fetch("UPDATE config_revision SET served_at = clock_timestamp() WHERE id = $1", id)


async def latest(count: int, offset: int = 0) -> list[ConfigRevision]:
    newest_first = ConfigRevision.objects().order_by(ConfigRevision.served_at, ascending=False)
    return await newest_first.limit(count).offset(offset)


async def total() -> int:
    count: int = await ConfigRevision.count()
    return count


async def starting_with(prefix: str) -> list[ConfigRevision]:
    return await ConfigRevision.objects().where(ConfigRevision.id.like(f"{prefix}%")).limit(2)


async def pinned() -> ConfigRevision | None:
    return await ConfigRevision.objects().get(ConfigRevision.pinned.eq(True))


async def pin(id: str | None) -> None:
    async with DB.atomically():
        await DB.lock("pin")
        await ConfigRevision.update(pinned=False).where(ConfigRevision.pinned.eq(True))
        if id:
            await ConfigRevision.update(pinned=True).where(ConfigRevision.id == id)
