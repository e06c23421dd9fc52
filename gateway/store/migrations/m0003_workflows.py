from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0003"

SCRIPT = """
CREATE TABLE workflow_instance (
    id uuid PRIMARY KEY,
    tenant_id text NOT NULL,
    workflow_id text NOT NULL,
    tree_id text NOT NULL REFERENCES config_tree,
    status text NOT NULL,
    version integer NOT NULL,
    due_at timestamptz,
    created_at timestamptz NOT NULL,
    body json NOT NULL
);
CREATE INDEX ON workflow_instance (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX ON workflow_instance (workflow_id) WHERE status = 'active';
CREATE INDEX ON workflow_instance (created_at);
CREATE INDEX ON workflow_instance (status, created_at);

CREATE TABLE workflow_event (
    id bigserial PRIMARY KEY,
    instance_id uuid NOT NULL REFERENCES workflow_instance ON DELETE CASCADE,
    body json NOT NULL
);
CREATE INDEX ON workflow_event (instance_id, id);

CREATE TABLE workflow_lock (
    id text PRIMARY KEY,
    permissions text[] NOT NULL
);

CREATE TABLE workflow_door (
    id bigserial PRIMARY KEY,
    instance_id uuid NOT NULL REFERENCES workflow_instance ON DELETE CASCADE,
    key text NOT NULL,
    barred text,
    created_at timestamptz NOT NULL
);
CREATE INDEX ON workflow_door (instance_id);
CREATE INDEX ON workflow_door (key, created_at, instance_id) INCLUDE (barred);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
