"""Which revision is the newest, as all replicas agree on it.

A hash has no order, and a force-push or a directory can go back to an earlier revision on purpose.
So the order comes from what the sources are seen to do. A revision goes to the top when

- a source that had the newest revision moves on to it,
- the last source that had the newest goes back to it, since one alone may be a faulty mirror, or
- it has no position yet, and either descends from the newest or comes from a new directory.

A source that only catches up changes nothing. The newest revision stays so until no replica has
served it for `_ABSENCE`, which is how a rollback that replaces the replicas ends.
"""

import time
from collections.abc import Collection
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, NamedTuple

from gateway.store import notifications
from gateway.store.config import revisions
from gateway.store.engine import DB

#: How often a replica must call `hold`, at the least.
HOLD_SECONDS = 5

_ABSENCE = timedelta(seconds=60)
# After a longer pause the database may have been away, when nobody could hold anything.
_PAUSE = timedelta(seconds=3 * HOLD_SECONDS)
_REMEMBERED = 10_000

_NEWEST = """
SELECT revision, position FROM config_position WHERE NOT retired
ORDER BY position DESC, revision LIMIT 1
"""
_SOURCE = """
SELECT revision, source.position AS arrived_at, known.position,
       extract(epoch FROM clock_timestamp() - moved_at)::float AS age
FROM config_source source JOIN config_position known USING (revision) WHERE id = $1
"""
_POSITION = """
SELECT coalesce(max(position) FILTER (WHERE revision = $1), 0), coalesce(max(position), 0) + 1
FROM config_position
"""
_PLACE = """
INSERT INTO config_position (revision, position) VALUES ($1, $2)
ON CONFLICT (revision) DO UPDATE SET position = $2
"""
_MOVE = """
INSERT INTO config_source VALUES ($1, $2, $3, clock_timestamp(), now())
ON CONFLICT (id) DO UPDATE SET revision = $2, position = $3, moved_at = clock_timestamp()
"""
_FORGET = """
DELETE FROM config_position WHERE revision IN (
    SELECT revision FROM config_position WHERE retired ORDER BY served_at DESC OFFSET $1
)
"""
_FORGET_SOURCES = """
DELETE FROM config_source source USING config_position known
WHERE source.revision = known.revision AND retired AND served_at < now() - interval '30 days'
"""
_HOLD = """
UPDATE config_position SET retired = false, served_at = now(),
    served_since = CASE WHEN served_at < now() - $2::interval THEN now() ELSE served_since END
WHERE revision = $1 RETURNING served_since < now() - $3::interval
"""
_SEEN = "UPDATE config_source SET seen_at = now() WHERE id = $1"
_OTHERS = (
    "SELECT FROM config_source WHERE id <> $1 AND revision = $2 AND seen_at > now() - $3::interval"
)
_RETIRE = """
UPDATE config_position SET retired = true WHERE NOT retired AND served_at < now() - $1::interval
"""


@dataclass(frozen=True)
class Reading:
    """What a replica found at its source."""

    revision: str
    #: `time.monotonic()` from before the source was asked.
    began: float
    #: The commits before it, as far as they were fetched. None for a directory.
    ancestors: Collection[str] | None = None


class TargetRevision(NamedTuple):
    """The revision that installations follow."""

    revision: str | None
    is_pinned: bool = False


async def target(*, heeds_pin: bool) -> TargetRevision:
    """A directory heeds no pin, which can only be left from a time when git was served."""
    if heeds_pin and (pinned := await revisions.pinned()):
        return TargetRevision(pinned.id, is_pinned=True)
    return TargetRevision((await _newest())[0])


async def report(source: str, reading: Reading) -> bool:
    """Return False for a reading that began before the source's last move: read it again."""
    async with DB.atomically():
        await DB.lock("revision order")
        last = next(iter(await DB.fetch(_SOURCE, source)), None)
        if last is None or last["revision"] != reading.revision:
            if last and reading.began < time.monotonic() - last["age"]:
                return False
            position = await _position_after(source, last, reading)
            await DB.fetch(_PLACE, reading.revision, position)
            await DB.fetch(_MOVE, source, reading.revision, position)
        await _hold(source, reading.revision)
        await DB.fetch(_FORGET, _REMEMBERED)
        await DB.fetch(_FORGET_SOURCES)
        await _publish()
    return True


async def hold(source: str, revision: str) -> None:
    """Say that `revision` is still served, and retire those that have long not been."""
    async with DB.atomically():
        await DB.lock("revision order")
        before = await _newest()
        await _hold(source, revision)
        if await _newest() != before:
            await _publish()


async def _hold(source: str, revision: str) -> None:
    await DB.fetch(_SEEN, source)
    for (has_lasted,) in await DB.fetch(_HOLD, revision, _PAUSE, _ABSENCE):
        if has_lasted:
            await DB.fetch(_RETIRE, _ABSENCE)


async def _publish() -> None:
    if newest := (await _newest())[0]:
        await revisions.mark_last_good(newest)
    await notifications.announce(revisions.TOPIC)


async def _newest() -> tuple[str | None, int]:
    rows = await DB.fetch(_NEWEST)
    return (rows[0]["revision"], rows[0]["position"]) if rows else (None, 0)


async def _position_after(source: str, last: Any, reading: Reading) -> int:
    """Return where a revision stands once a source has come to it from `last`, if any."""
    newest, top = await _newest()
    [(known, next_free)] = await DB.fetch(_POSITION, reading.revision)
    ancestors = reading.ancestors
    goes_on = not known and (ancestors is None or newest in ancestors)
    # What went to the top while the source stood still, it is only catching up with.
    if last and last["position"] >= top and known <= last["arrived_at"]:
        leads = goes_on or not await DB.fetch(_OTHERS, source, newest, _PAUSE)
    else:
        leads = newest is None or (goes_on and (last is None or ancestors is not None))
    return int(next_free if leads else known)
