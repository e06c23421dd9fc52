from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0002"

SCRIPT = """
CREATE TABLE config_blob (
    digest text PRIMARY KEY,
    content bytea NOT NULL
);

CREATE TABLE config_tree (
    id text PRIMARY KEY,
    files jsonb NOT NULL
);

CREATE TABLE config_revision (
    id text PRIMARY KEY,
    tree_id text NOT NULL REFERENCES config_tree,
    commit bytea NOT NULL,
    served_at timestamptz NOT NULL,
    pinned boolean NOT NULL DEFAULT false
);
CREATE INDEX ON config_revision (served_at);
CREATE UNIQUE INDEX ON config_revision (pinned) WHERE pinned;
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
