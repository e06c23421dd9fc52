from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0006"

SCRIPT = """
CREATE TABLE dead_letter (
    id bigserial PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspace,
    extension text NOT NULL,
    fingerprint text NOT NULL UNIQUE,
    reason text NOT NULL,
    error text NOT NULL,
    attempts integer NOT NULL,
    delivery bytea NOT NULL,
    at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX ON dead_letter (workspace_id, id);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
