"""Removes rows that have outlived their use."""

from contextlib import AbstractAsyncContextManager, suppress

import asyncpg

from gateway.core.background import Wakeup, repeating
from gateway.settings import Settings
from gateway.store.config.revisions import FALLBACKS
from gateway.store.engine import DB

_BATCH = 5000
_REVISIONS_AT_ONCE = 100

_EXPIRING = (
    "idempotency_key", "record_lock", "rate_window", "ended_session", "refresh_token",
    "password_reset",
)  # fmt: skip
_CUTOFF = "now() - make_interval(secs => $1)"
# PostgreSQL reads no member of a document that holds a NUL anywhere, as a user's input may.
_FINISHED = rf"""
status <> 'active' AND created_at < {_CUTOFF}
AND (replace(body::text, '\u0000', '\u0020')::json ->> 'updated_at')::timestamptz < {_CUTOFF}
"""
# An instance has a tree of its own, with the files that its workflow needs. The revision that it
# uses is the newest one that holds those files.
_OLD_REVISIONS = f"""
WITH in_use AS MATERIALIZED (
    SELECT DISTINCT ON (own.id) revision.id
    FROM config_tree own, config_revision revision JOIN config_tree whole ON whole.id = tree_id
    WHERE own.id IN (SELECT tree_id FROM workflow_instance WHERE status = 'active')
        AND whole.files @> own.files
    ORDER BY own.id, served_at DESC
)
SELECT id FROM config_revision
WHERE served_at < {_CUTOFF} AND NOT pinned
    AND id NOT IN (SELECT id FROM config_revision ORDER BY served_at DESC LIMIT {FALLBACKS})
    AND id NOT IN (SELECT id FROM in_use)
LIMIT {_REVISIONS_AT_ONCE} FOR UPDATE SKIP LOCKED
"""
_DELETE_REVISIONS = "DELETE FROM config_revision WHERE id = ANY($1) RETURNING tree_id"
# An extension's copy is never among these, since its id is made in another way. A tree of only
# definitions and specs can also be a workflow's, which replicas store once and then count on.
_DELETE_TREES = """
WITH deleted AS (
    DELETE FROM config_tree tree
    WHERE id = ANY($1)
        AND NOT EXISTS (SELECT FROM config_revision WHERE tree_id = tree.id)
        AND NOT EXISTS (SELECT FROM workflow_instance WHERE tree_id = tree.id)
        AND EXISTS (
            SELECT FROM jsonb_object_keys(files) path WHERE path !~ '^(definitions|openapi-specs)/'
        )
    RETURNING files
)
SELECT DISTINCT value FROM deleted, jsonb_each_text(files)
"""
# The file that may hold credentials is in the vault. One that is locked is being stored again.
_DELETE_FILES = """
WITH unused AS (
    SELECT unnest($1::text[]) AS digest EXCEPT SELECT value FROM config_tree, jsonb_each_text(files)
), blobs AS (
    DELETE FROM config_blob WHERE digest IN (SELECT digest FROM unused)
)
DELETE FROM secret WHERE id IN (
    SELECT id FROM secret WHERE id IN (SELECT 'file:' || digest FROM unused) FOR UPDATE SKIP LOCKED
)
"""
# A request that has failed keeps what it would send, until it is given up or its instance goes.
_DELETE_SEALED_REQUESTS = """
DELETE FROM secret WHERE id LIKE 'request:%'
    AND NOT EXISTS (SELECT FROM workflow_instance WHERE 'request:' || id = secret.id)
"""
_ENDED_BATCHES = f"changed_at < {_CUTOFF} AND status NOT IN ('planning', 'waiting', 'running')"
# A batch's rows can be opened only with its key.
_DELETE_BATCH_KEYS = """
DELETE FROM secret WHERE id LIKE 'batch:%'
    AND NOT EXISTS (SELECT FROM batch WHERE 'batch:' || id = secret.id)
"""


def pruning(settings: Settings) -> AbstractAsyncContextManager[None]:
    async def prune() -> None:
        for table in _EXPIRING:
            await _delete(table, f"expires_at < {_CUTOFF}", 0)
        await _delete("audit_entry", f"at < {_CUTOFF}", settings.audit_retention)
        await _delete("known_name", f"at < {_CUTOFF}", settings.audit_retention)
        await _delete("pgqueuer_log", f"created < {_CUTOFF}", 86400)
        if settings.workflow_retention:
            await _delete("workflow_instance", _FINISHED, settings.workflow_retention)
            await DB.fetch(_DELETE_SEALED_REQUESTS)
        await _delete("batch", _ENDED_BATCHES, settings.batch_retention, at_once=1)
        await DB.fetch(_DELETE_BATCH_KEYS)
        while await _delete_revisions(settings.revision_retention) == _REVISIONS_AT_ONCE:
            pass

    return repeating(prune, settings.prune_interval, Wakeup(is_set=True))


async def _delete(table: str, condition: str, age: float, at_once: int = _BATCH) -> None:
    """Delete in batches that skip locked rows, so that replicas neither wait nor repeat work."""
    sql = f"""
        DELETE FROM {table} WHERE id IN (
            SELECT id FROM {table} WHERE {condition} LIMIT {at_once} FOR UPDATE SKIP LOCKED
        ) RETURNING 1
    """
    while len(await DB.fetch(sql, age)) == at_once:
        pass


async def _delete_revisions(age: float) -> int:
    """Delete old revisions, with the files that no other tree has. Returns how many."""
    async with DB.atomically():
        ids = [id for (id,) in await DB.fetch(_OLD_REVISIONS, age)]
        if not (ids and await _lock_files()):
            return 0
        trees = [tree for (tree,) in await DB.fetch(_DELETE_REVISIONS, ids)]
        digests = [digest for (digest,) in await DB.fetch(_DELETE_TREES, trees)]
        await DB.fetch(_DELETE_FILES, digests)
    return len(ids)


async def _lock_files() -> bool:
    """Whoever is storing a tree has looked which files are there, and counts on them until done.

    This does not wait for them, or for a backup, since everybody else would wait behind it.
    """
    async with DB.connection() as connection:
        with suppress(asyncpg.LockNotAvailableError):
            async with connection.transaction():
                await connection.execute("LOCK config_blob IN ACCESS EXCLUSIVE MODE NOWAIT")
            return True
    return False
