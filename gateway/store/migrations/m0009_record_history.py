from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0009"

SCRIPT = "CREATE INDEX ON audit_entry (resource_id) WHERE event = 'command.executed';"


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
