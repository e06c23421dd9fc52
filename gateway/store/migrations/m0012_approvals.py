from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0012"

SCRIPT = """
ALTER TABLE workflow_instance
    ADD COLUMN starter text,
    ADD COLUMN words text,
    ADD COLUMN outcome text,
    ADD COLUMN is_stuck boolean,
    ADD COLUMN remind_at timestamptz;
CREATE INDEX ON workflow_instance (remind_at) WHERE remind_at IS NOT NULL;

ALTER TABLE workflow_door ADD COLUMN also_barred text[];

CREATE TABLE workflow_subject (
    id bigserial PRIMARY KEY,
    instance_id uuid NOT NULL REFERENCES workflow_instance ON DELETE CASCADE,
    tenant_id text NOT NULL,
    workflow_id text NOT NULL,
    record_id text NOT NULL,
    parent_ids text[] NOT NULL,
    is_open boolean NOT NULL,
    is_unique boolean NOT NULL
);
CREATE INDEX ON workflow_subject (instance_id);
CREATE INDEX ON workflow_subject (record_id);
CREATE UNIQUE INDEX ON workflow_subject (tenant_id, workflow_id, record_id, parent_ids)
    WHERE is_open AND is_unique;

CREATE INDEX ON audit_entry (resource_id) WHERE event IN (
    'workflow.started', 'workflow.advanced', 'workflow.cancelled', 'workflow.timeout',
    'workflow.failed', 'workflow.given_up'
);

CREATE TABLE known_name (
    id bigserial PRIMARY KEY,
    tenant_id text NOT NULL,
    kind text NOT NULL,
    thing_id text NOT NULL,
    name text NOT NULL,
    at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (thing_id, tenant_id, kind)
);

ALTER TABLE dead_letter ALTER COLUMN workspace_id DROP NOT NULL, ADD COLUMN tenant_id text;
CREATE INDEX ON dead_letter (tenant_id, id) WHERE tenant_id IS NOT NULL;
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
