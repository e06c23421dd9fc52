"""A tombstone's rows as JSON. It needs nothing of the workspace's present state."""

from collections.abc import AsyncIterator

from gateway.config.extensions.tables import quoted
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.extensions.database.sandbox import Sandbox
from gateway.extensions.deployments import read_config
from gateway.extensions.lifecycle.service import Lifecycle
from gateway.extensions.lifecycle.uninstall import plain_settings
from gateway.extensions.storage import Installation, Tombstone
from gateway.identity.workspaces import Workspace
from gateway.store.engine import DB, DatabaseAway

# A page holds at most 291 rows, and the sandbox returns at most 10,000.
_PAGES = 32
_TABLES = """
SELECT schema_name, relname, pg_relation_size(pg_class.oid) / current_setting('block_size')::int
FROM workspace JOIN pg_namespace ON nspname = schema_name
JOIN pg_class ON relnamespace = pg_namespace.oid
WHERE id = $1 AND relkind = 'r' AND relname = ANY($2) ORDER BY relname
"""


async def export(
    lifecycle: Lifecycle, workspace: Workspace, tombstone: Tombstone
) -> AsyncIterator[bytes]:
    """Each piece is read on its own, so that a slow download holds no connection.

    Nothing writes to a tombstone. If it is restored or purged meanwhile, the JSON breaks off.
    """
    installation = tombstone.installation
    names = {rename.after: rename.before for rename in tombstone.renames}
    tables = await DB.fetch(_TABLES, workspace.id, list(names))
    settings = await _settings(lifecycle, installation)
    head = {"extensionKey": installation.key, "version": installation.version, "settings": settings}
    yield json.encode(head)[:-1] + b',"tables":{'
    for index, (schema, table, pages) in enumerate(tables):
        yield (b"," if index else b"") + json.encode(names[table]) + b":["
        separator = b""
        for first in range(0, pages, _PAGES):
            within = f"ctid >= '({first},0)' AND ctid < '({first + _PAGES},0)'"
            async with DB.as_guest() as connection:
                sandbox = Sandbox(connection, schema, installation.role)
                rows = await sandbox.read(f"SELECT * FROM ONLY {quoted(table)} WHERE {within}")
            if rows:
                yield separator + json.encode(rows)[1:-1]
                separator = b","
        yield b"]"
    yield b"}}"


async def _settings(lifecycle: Lifecycle, installation: Installation) -> dict[str, object] | None:
    """Return the settings, or None if their key is gone, which must not hold back the rows."""
    try:
        config = await read_config(lifecycle.vault, installation)
        return plain_settings(config, await lifecycle.catalog.copy_of(installation))
    except DatabaseAway:
        raise
    except Refusal:
        return None
