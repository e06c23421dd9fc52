"""Which records a user may reach."""

from gateway.config.format.base import Entry, Id, Permission
from gateway.config.format.operations import InputDef, OperationDef


class RowRuleDef(Entry, frozen=True, kw_only=True):
    """Keeps a user to the records in which one field has a value of theirs."""

    id: Id
    """Unique within its domain. Other domains name it as `domain.id`."""
    field: str
    """A path in the backend's record."""
    equals: str | tuple[str, ...]
    """Such as `context.claims.countries`, `context.subject_id`, `"'NO'"` or a list of values."""
    unless: Permission | None = None
    """The permission that lifts it."""
    param: str | None = None
    """The parameter that filters a list by the field, if it is not named like it."""
    records: str | None = None
    """An extension's table, as `extension.table`, on every way to which it holds."""


class RecordDef(OperationDef, frozen=True, kw_only=True):
    """The record that something acts on, which is read first."""

    input: InputDef | None = None
    items_path: str | None = None
    """Where the answer holds it."""
