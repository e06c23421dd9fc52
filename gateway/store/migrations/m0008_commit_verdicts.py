from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0008"

SCRIPT = """
CREATE TABLE commit_verdict (
    revision text PRIMARY KEY,
    served boolean NOT NULL
);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
