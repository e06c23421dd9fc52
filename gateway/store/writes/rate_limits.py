"""Counts uses within a window, in one statement, so that all replicas share the count."""

from gateway.core import json
from gateway.core.errors import RateLimited
from gateway.store.engine import DB

_SPEND = """
INSERT INTO rate_window AS w (id, used, expires_at)
VALUES ($1, 1, now() + make_interval(secs => $2))
ON CONFLICT (id) DO UPDATE SET
    used = CASE WHEN w.expires_at <= now() THEN 1 ELSE w.used + 1 END,
    expires_at = CASE WHEN w.expires_at <= now() THEN excluded.expires_at
                      ELSE least(w.expires_at, excluded.expires_at) END
RETURNING used, extract(epoch FROM expires_at - now())::float AS remaining
"""


async def spend(key: tuple[str, ...], quota: int, window: float) -> None:
    """Count one use of `key`, or refuse it if the window's quota is gone."""
    [(used, remaining)] = await DB.fetch(_SPEND, json.digest(key), window)
    if used > quota:
        raise RateLimited("Too many requests. Please try again later.", retry_after=remaining)


async def refund(key: tuple[str, ...], uses: int) -> None:
    sql = "UPDATE rate_window SET used = greatest(0, used - $2) WHERE id = $1"
    await DB.fetch(sql, json.digest(key), uses)
