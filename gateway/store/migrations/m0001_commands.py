from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0001"

SCRIPT = """
CREATE TABLE audit_entry (
    id bigserial PRIMARY KEY,
    at timestamptz NOT NULL DEFAULT now(),
    event text NOT NULL,
    tenant_id text,
    subject_id text,
    resource_id text,
    success boolean NOT NULL,
    correlation_id text,
    details json NOT NULL
);
CREATE INDEX ON audit_entry (at);
CREATE INDEX ON audit_entry (tenant_id, id);
CREATE INDEX ON audit_entry (subject_id, id);
CREATE INDEX ON audit_entry (event text_pattern_ops, id);

CREATE TABLE idempotency_key (
    id text PRIMARY KEY,
    input_hash text NOT NULL,
    owner uuid NOT NULL,
    result bytea,
    expires_at timestamptz NOT NULL
);
CREATE INDEX ON idempotency_key (expires_at);

CREATE TABLE rate_window (
    id text PRIMARY KEY,
    used bigint NOT NULL,
    expires_at timestamptz NOT NULL
);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
