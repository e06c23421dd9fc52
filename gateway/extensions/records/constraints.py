"""What keeps a record from changing, by field and without the values that PostgreSQL quotes."""

from collections.abc import Mapping
from typing import Any

import asyncpg

from gateway.config.extensions.labels import spoken
from gateway.config.extensions.models import Model
from gateway.config.extensions.tables import target_of
from gateway.core import json
from gateway.core.errors import Conflict, InvalidFields, Refusal, Unavailable
from gateway.core.violations import Violation, required
from gateway.extensions.database.sandbox import Sandbox
from gateway.extensions.deployments import Deployment
from gateway.extensions.errors import HandlerFailure, HandlerRefusal, SqlFailure
from gateway.extensions.records.statements import Statement
from gateway.extensions.records.values import field_error
from gateway.telemetry.logs import log

# From the catalog, since a migration may have added what the manifest does not show.
_COLUMNS = """
SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(format('%I.%I', $1::text, $2::text))
AND attnum IN (
    SELECT unnest(conkey) FROM pg_constraint WHERE conrelid = attrelid AND conname = $3
    UNION SELECT unnest(indkey::int2[]) FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid
    WHERE indrelid = attrelid AND relname = $3
) ORDER BY attnum
"""
_VIOLATIONS = {
    asyncpg.UniqueViolationError: Violation((), "DUPLICATE", "is already taken"),
    asyncpg.ForeignKeyViolationError: Violation((), "INVALID_REFERENCE", "refers to no record"),
    asyncpg.NotNullViolationError: required(),
}


def _still_needed(table: str) -> Refusal:
    return Conflict(
        f"This record is still needed by {spoken(table).lower()}", code="STILL_REFERENCED"
    )


async def require_living_targets(
    sandbox: Sandbox, model: Model, values: Mapping[str, str | None]
) -> None:
    """Refuse a reference to a softly deleted record, which to PostgreSQL is still there."""
    for name, (target, column) in model.references.items():
        if target.deletes_softly and (value := values.get(name)) is not None:
            sql = (statement := Statement(target)).any_with({column: value})
            if not await sandbox.query(sql, *statement.arguments):
                violation = _VIOLATIONS[asyncpg.ForeignKeyViolationError]
                raise InvalidFields([field_error(model, name, violation)])


async def require_unneeded(
    sandbox: Sandbox, deployment: Deployment, model: Model, record: Mapping[str, Any]
) -> None:
    """Deleting softly sets off no foreign key, so those that restrict are checked here."""
    for other in deployment.package.models.values() if model.deletes_softly else ():
        for key in other.source.foreign_keys:
            restricts = key.policy == "physical" and key.on_delete in ("restrict", "no_action")
            values = [record.get(name) for name in key.references.columns]
            if restricts and target_of(model.manifest, key) is model.source and None not in values:
                pairs = zip(key.columns, map(json.as_text, values), strict=False)
                sql = (statement := Statement(other)).any_with(dict(pairs))
                if await sandbox.query(sql, *statement.arguments):
                    raise _still_needed(other.table)


async def explain(
    failure: SqlFailure, deployment: Deployment, model: Model, connection: Any, *, deleting: bool
) -> Refusal:
    error = failure.reported
    if isinstance(error, asyncpg.IntegrityConstraintViolationError):
        found: Any = error
        if deleting or found.table_name != model.table:
            return _still_needed(found.table_name or "other records")
        rows = await connection.fetch(
            _COLUMNS, deployment.schema, model.table, found.constraint_name
        )
        names = [name for (name,) in rows] or [found.column_name or ""]
        violation = _VIOLATIONS.get(type(error), Violation(()))
        shown = [name for name in names if name not in model.managed] or names
        return InvalidFields([field_error(model, name, violation) for name in shown])
    if isinstance(error, asyncpg.RaiseError):
        return HandlerRefusal(
            deployment.without_secrets(error.args[0])[:500], code="REFUSED_BY_TRIGGER"
        )
    if isinstance(error, asyncpg.ProgramLimitExceededError):
        return HandlerRefusal("A value is too long for its index", code="TOO_LONG")
    if isinstance(error, asyncpg.TransactionRollbackError):
        return Unavailable("Another change got in the way. Please try again.", retry_after=1)
    cause = deployment.without_secrets(failure.message)
    log.warning("record statement failed", extension=deployment.key, table=model.table, cause=cause)
    return HandlerFailure(f"The table {model.table} of {deployment.key} cannot be used")
