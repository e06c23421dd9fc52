from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0010"

SCRIPT = """
ALTER TABLE idempotency_key ADD COLUMN unknown bytea, ADD COLUMN held_until timestamptz;

CREATE TABLE record_lock (
    id text PRIMARY KEY,
    owner uuid NOT NULL,
    expires_at timestamptz NOT NULL
);

CREATE INDEX ON audit_entry (resource_id) WHERE event = 'workflow.step_executed';
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
