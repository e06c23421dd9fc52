"""Lets a migration be written as SQL, which can say what Piccolo's column types cannot."""

from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.engine import DB

# An index on a large table takes longer than a query may.
_SECONDS = 3600


def sql_migration(id: str, script: str) -> MigrationManager:
    async def run() -> None:
        async with DB.connection() as connection:
            await connection.execute(script, timeout=_SECONDS)

    manager = MigrationManager(migration_id=id, app_name="gateway")
    manager.add_raw(run)
    return manager
