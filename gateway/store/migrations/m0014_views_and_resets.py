from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0014"

SCRIPT = """
CREATE TABLE saved_view (
    id uuid PRIMARY KEY,
    tenant_id text NOT NULL,
    owner text NOT NULL,
    table_id text NOT NULL,
    name text NOT NULL,
    body json NOT NULL,
    UNIQUE (tenant_id, owner, table_id, name)
);

CREATE TABLE password_reset (
    id uuid PRIMARY KEY REFERENCES account ON DELETE CASCADE,
    digest text NOT NULL UNIQUE,
    expires_at timestamptz NOT NULL
);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
