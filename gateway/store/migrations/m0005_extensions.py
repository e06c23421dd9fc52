from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0005"

SCRIPT = """
CREATE TABLE extension_installation (
    id uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspace,
    key text NOT NULL,
    body json NOT NULL,
    UNIQUE (workspace_id, key)
);

CREATE TABLE extension_tombstone (
    id uuid PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspace,
    body json NOT NULL
);

CREATE TABLE extension_event (
    id bigserial PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspace,
    key text NOT NULL,
    body json NOT NULL
);
CREATE INDEX ON extension_event (workspace_id, key, id);

CREATE TABLE extension_upload (
    id text PRIMARY KEY,
    name text NOT NULL,
    bundle bytea NOT NULL,
    signature bytea NOT NULL
);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
