"""The gateway's tables, for queries. `migrations/` creates them, and a test compares the two."""

from piccolo.columns import JSON, JSONB, UUID, BigInt, BigSerial, Boolean, Bytea, Text, Timestamptz
from piccolo.table import Table

from gateway.store.engine import DB


class AuditEntry(Table, db=DB):
    id = BigSerial(primary_key=True)
    at = Timestamptz()
    event = Text()
    tenant_id = Text(null=True)
    subject_id = Text(null=True)
    resource_id = Text(null=True)
    success = Boolean()
    correlation_id = Text(null=True)
    details = JSON()


class IdempotencyKey(Table, db=DB):
    id = Text(primary_key=True)
    input_hash = Text()
    owner = UUID()
    #: Null while the call is under way. `expires_at` is then the end of its lease.
    result = Bytea(null=True)
    expires_at = Timestamptz()


class RateWindow(Table, db=DB):
    id = Text(primary_key=True)
    used = BigInt()
    expires_at = Timestamptz()


class ConfigBlob(Table, db=DB):
    digest = Text(primary_key=True)
    content = Bytea()


class ConfigTree(Table, db=DB):
    id = Text(primary_key=True)
    #: Each path's blob.
    files = JSONB()


class ConfigRevision(Table, db=DB):
    id = Text(primary_key=True)
    tree_id = Text()
    #: Git's commit object, so that its signature can be checked again without the remote.
    commit = Bytea()
    served_at = Timestamptz()
    pinned = Boolean()
