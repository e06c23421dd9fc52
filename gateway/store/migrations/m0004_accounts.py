from piccolo.apps.migrations.auto.migration_manager import MigrationManager

from gateway.store.migration import sql_migration

ID = "0004"

SCRIPT = """
CREATE TABLE workspace (
    id uuid PRIMARY KEY,
    key text NOT NULL UNIQUE,
    name text NOT NULL,
    schema_name text NOT NULL UNIQUE,
    created_at timestamptz NOT NULL DEFAULT now()
);

CREATE TABLE account (
    id uuid PRIMARY KEY,
    email text NOT NULL,
    mailbox text NOT NULL UNIQUE,
    password_hash text NOT NULL,
    admin boolean NOT NULL DEFAULT false,
    generation integer NOT NULL DEFAULT 0,
    referral_code text,
    referral_site text,
    created_at timestamptz NOT NULL DEFAULT now(),
    changed_at timestamptz
);
CREATE INDEX ON account (changed_at);

CREATE TABLE membership (
    id bigserial PRIMARY KEY,
    workspace_id uuid NOT NULL REFERENCES workspace,
    account_id uuid NOT NULL REFERENCES account,
    roles text[],
    changed_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (workspace_id, account_id)
);
CREATE INDEX ON membership (account_id);
CREATE INDEX ON membership (changed_at);

CREATE TABLE secret (
    id text PRIMARY KEY,
    sealed text NOT NULL
);
"""


async def forwards() -> MigrationManager:
    return sql_migration(ID, SCRIPT)
