"""The gateway's tables as they stand. `migrations/` creates them, and a test compares the two.

Most are queried in SQL, and are here so that the whole schema can be read in one place.
"""

from piccolo.columns import (
    JSON,
    JSONB,
    UUID,
    Array,
    BigInt,
    BigSerial,
    Boolean,
    Bytea,
    Integer,
    Text,
    Timestamptz,
)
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
    #: Null until the write is done.
    result = Bytea(null=True)
    #: Until the write is sent, this is the end of the owner's lease.
    expires_at = Timestamptz()
    #: What a repeat is told, from just before the write is sent until its outcome is known.
    unknown = Bytea(null=True)
    #: The end of the owner's lease.
    held_until = Timestamptz(null=True)


class RecordLock(Table, db=DB):
    """A turn to read a backend's record and write to it."""

    id = Text(primary_key=True)
    owner = UUID()
    expires_at = Timestamptz()


class EndedSession(Table, db=DB):
    """A local account's sign-out, for as long as its tokens would be valid."""

    id = Text(primary_key=True)
    ended_at = Timestamptz()
    expires_at = Timestamptz()


class RefreshToken(Table, db=DB):
    """One that is too long for its cookie, under a digest of that cookie."""

    id = Text(primary_key=True)
    sealed = Text()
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


class CommitVerdict(Table, db=DB):
    """What the git host has been told of a commit."""

    revision = Text(primary_key=True)
    served = Boolean()


class ConfigPosition(Table, db=DB):
    """A revision's place in the order that `revision_order` keeps, a directory's too."""

    revision = Text(primary_key=True)
    #: Higher is later. 0 for one that has never been the newest.
    position = BigInt()
    #: Some replica has served it without a pause from the one time to the other.
    served_since = Timestamptz()
    served_at = Timestamptz()
    retired = Boolean()


class ConfigSource(Table, db=DB):
    """What a directory or a git ref last held, as one machine sees it."""

    id = Text(primary_key=True)
    revision = Text()
    #: The revision's position when the source came to it.
    position = BigInt()
    moved_at = Timestamptz()
    seen_at = Timestamptz()


class Secret(Table, db=DB):
    id = Text(primary_key=True)
    sealed = Text()


class WorkflowInstance(Table, db=DB):
    """`body` is the whole instance. The other columns repeat what queries select by."""

    id = UUID(primary_key=True)
    tenant_id = Text()
    workflow_id = Text()
    tree_id = Text()
    status = Text()
    version = Integer()
    due_at = Timestamptz(null=True)
    created_at = Timestamptz()
    body = JSON()
    summary = JSON(null=True)
    starter = Text(null=True)
    #: What the inbox's filter searches.
    words = Text(null=True)
    outcome = Text(null=True)
    is_stuck = Boolean(null=True)
    remind_at = Timestamptz(null=True)


class WorkflowSubject(Table, db=DB):
    """A record that an instance is about."""

    id = BigSerial(primary_key=True)
    instance_id = UUID()
    tenant_id = Text()
    workflow_id = Text()
    record_id = Text()
    parent_ids = Array(Text())
    is_open = Boolean()
    is_unique = Boolean()


class KnownName(Table, db=DB):
    id = BigSerial(primary_key=True)
    tenant_id = Text()
    kind = Text()
    thing_id = Text()
    name = Text()
    at = Timestamptz()


class WorkflowEvent(Table, db=DB):
    id = BigSerial(primary_key=True)
    instance_id = UUID()
    body = JSON()


class WorkflowPermissionSet(Table, db=DB, tablename="workflow_lock"):
    """Each distinct set of permissions that an access rule needs."""

    id = Text(primary_key=True)
    permissions = Array(Text())


class WorkflowAccessKey(Table, db=DB, tablename="workflow_door"):
    id = BigSerial(primary_key=True)
    instance_id = UUID()
    key = Text()
    barred = Text(null=True)
    also_barred = Array(Text(), null=True)
    created_at = Timestamptz()


class WorkspaceRow(Table, db=DB, tablename="workspace"):
    id = UUID(primary_key=True)
    key = Text()
    name = Text()
    schema_name = Text()
    created_at = Timestamptz()


class Account(Table, db=DB):
    id = UUID(primary_key=True)
    email = Text()
    #: What the address's aliases have in common.
    mailbox = Text()
    password_hash = Text()
    admin = Boolean()
    #: Tokens of an earlier generation are refused.
    generation = Integer()
    referral_code = Text(null=True)
    referral_site = Text(null=True)
    created_at = Timestamptz()
    changed_at = Timestamptz(null=True)


class MembershipRow(Table, db=DB, tablename="membership"):
    id = BigSerial(primary_key=True)
    workspace_id = UUID()
    account_id = UUID()
    #: Null once the member has been removed.
    roles = Array(Text(), null=True)
    changed_at = Timestamptz()


class ExtensionInstallation(Table, db=DB):
    id = UUID(primary_key=True)
    workspace_id = UUID()
    key = Text()
    body = JSON()


class ExtensionTombstone(Table, db=DB):
    id = UUID(primary_key=True)
    workspace_id = UUID()
    body = JSON()


class ExtensionEvent(Table, db=DB):
    id = BigSerial(primary_key=True)
    workspace_id = UUID()
    key = Text()
    body = JSON()


class ExtensionUpload(Table, db=DB):
    #: The key, a space and the version.
    id = Text(primary_key=True)
    name = Text()
    bundle = Bytea()
    signature = Bytea()


class DeadLetterRow(Table, db=DB, tablename="dead_letter"):
    id = BigSerial(primary_key=True)
    #: A notification has a tenant in place of a workspace.
    workspace_id = UUID(null=True)
    tenant_id = Text(null=True)
    extension = Text()
    #: The same for one event and one handler.
    fingerprint = Text()
    reason = Text()
    error = Text()
    attempts = Integer()
    delivery = Bytea()
    at = Timestamptz()


class BatchHead(Table, db=DB, tablename="batch"):
    id = UUID(primary_key=True)
    tenant_id = Text()
    #: The subject for whom it runs.
    owner = Text()
    schedule_id = Text(null=True)
    status = Text()
    #: The job that has taken it up last. Any earlier one can store and send nothing more.
    worker = UUID(null=True)
    is_cancelling = Boolean()
    body = JSON()
    created_at = Timestamptz()
    changed_at = Timestamptz()


class BatchRow(Table, db=DB):
    id = BigSerial(primary_key=True)
    batch_id = UUID()
    number = Integer()
    #: Null until it is planned.
    kind = Text(null=True)
    outcome = Text(null=True)
    is_warned = Boolean()
    #: How often it has been put off because its backend was not well.
    tries = Integer()
    #: The attempt that has sent it.
    attempt = UUID(null=True)
    sealed = Text()


class StoredView(Table, db=DB, tablename="saved_view"):
    id = UUID(primary_key=True)
    tenant_id = Text()
    owner = Text()
    #: A page's id, or `page/block`.
    table_id = Text()
    name = Text()
    body = JSON()


class PasswordReset(Table, db=DB):
    #: The account's, so that a new link ends the one before it.
    id = UUID(primary_key=True)
    digest = Text()
    expires_at = Timestamptz()


class ScheduleTimer(Table, db=DB):
    id = BigSerial(primary_key=True)
    schedule_id = Text()
    tenant_id = Text()
    #: The `cron` and the `zone` from which `next_at` follows.
    timing = Text()
    next_at = Timestamptz()
    #: When it last did not run because it was still running.
    skipped_at = Timestamptz(null=True)
