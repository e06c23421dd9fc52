from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0011"

SCRIPT = """
ALTER TABLE workflow_instance ADD COLUMN summary json;

CREATE TABLE ended_session (
    id text PRIMARY KEY,
    ended_at timestamptz NOT NULL DEFAULT now(),
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON ended_session (ended_at);

CREATE TABLE refresh_token (
    id text PRIMARY KEY,
    sealed text NOT NULL,
    expires_at timestamptz NOT NULL
);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
