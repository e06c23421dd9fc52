from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0013"

SCRIPT = """
CREATE TABLE batch (
    id uuid PRIMARY KEY,
    tenant_id text NOT NULL,
    owner text NOT NULL,
    schedule_id text,
    status text NOT NULL,
    worker uuid,
    is_cancelling boolean NOT NULL DEFAULT false,
    body json NOT NULL,
    created_at timestamptz NOT NULL,
    changed_at timestamptz NOT NULL
);
CREATE INDEX ON batch (tenant_id, owner, created_at);
CREATE INDEX ON batch (tenant_id) WHERE status IN ('planning', 'running');
CREATE INDEX ON batch (changed_at);

CREATE TABLE batch_row (
    id bigserial PRIMARY KEY,
    batch_id uuid NOT NULL REFERENCES batch ON DELETE CASCADE,
    number integer NOT NULL,
    kind text,
    outcome text,
    is_warned boolean NOT NULL DEFAULT false,
    tries integer NOT NULL DEFAULT 0,
    attempt uuid,
    sealed text NOT NULL,
    UNIQUE (batch_id, number)
);
CREATE INDEX ON batch_row (batch_id, tries, number)
    WHERE outcome IS NULL AND kind IN ('create', 'update');

CREATE TABLE schedule_timer (
    id bigserial PRIMARY KEY,
    schedule_id text NOT NULL,
    tenant_id text NOT NULL,
    timing text NOT NULL,
    next_at timestamptz NOT NULL,
    skipped_at timestamptz,
    UNIQUE (schedule_id, tenant_id)
);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
