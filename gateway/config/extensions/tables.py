"""The SQL that gives a manifest's models their tables, and what it cannot do unaided."""

import re
from collections.abc import Iterator

from gateway.config.format.manifests import (
    ForeignKeyDef,
    IndexDef,
    Manifest,
    ModelColumnDef,
    ModelDef,
)
from gateway.core import json

_FUNCTIONS = ("now()", "current_timestamp", "current_date", "gen_random_uuid()", "null")
_WIDENINGS = {
    ("integer", "bigint"), ("integer", "numeric"), ("bigint", "numeric"), ("json", "jsonb"),
    ("date", "timestamp"), ("date", "timestamptz"),
}  # fmt: skip


def quoted(*names: str) -> str:
    return ", ".join('"' + name.replace('"', '""') + '"' for name in names)


def default_sql(text: str) -> str:
    """Return a default as SQL, or `ValueError` for one that looks like code."""
    if text.lower() in _FUNCTIONS:
        return text.lower()
    if re.fullmatch(r"'([^']|'')*'", text):
        text = text[1:-1].replace("''", "'")
    elif re.search(r"[();']|--", text):
        raise ValueError(f"write a plain value, 'quoted text', or one of {', '.join(_FUNCTIONS)}")
    if not text.isprintable():
        raise ValueError("a default holds no control character")
    escaped = "'" + text.replace("'", "''").replace("\\", "\\\\") + "'"
    return f"E{escaped}" if "\\" in text else escaped


def target_of(manifest: Manifest, key: ForeignKeyDef) -> ModelDef | None:
    """Return the model that `key` points at, if it is one of the extension's own."""
    return model_named(manifest, key.references.model)


def model_named(manifest: Manifest, name: str | None) -> ModelDef | None:
    name = name and name.removeprefix(f"{manifest.metadata.key}.")
    return next((model for model in manifest.models if model.key == name), None)


def statements(new: Manifest, old: Manifest | None = None) -> Iterator[str]:
    """Bring the tables from `old` to `new`. No data is dropped, and a migration may have run."""
    before = {model.table: model for model in old.models} if old else {}
    yield from _withdrawals([(before[m.table], m) for m in new.models if m.table in before])
    for model in new.models:
        table, previous = quoted(model.table), before.get(model.table)
        if previous is None:
            parts = [_column(column) for column in model.columns]
            parts.append(
                f"PRIMARY KEY ({quoted(*(c.name for c in model.columns if c.primary_key))})"
            )
            yield f"CREATE TABLE {'IF NOT EXISTS ' if old else ''}{table} ({', '.join(parts)})"
        if old:
            yield from _alterations(model, previous)
        for index in model.indices:
            if previous is None or index not in previous.indices:
                name = quoted(index_name(model, index))
                if old:
                    yield f"DROP INDEX IF EXISTS {name}"
                unique = "UNIQUE " if index.unique else ""
                yield f"CREATE {unique}INDEX {name} ON {table} ({quoted(*index.columns)})"
    for model in new.models:
        known = before[model.table].foreign_keys if model.table in before else ()
        for key in model.foreign_keys:
            if key.policy == "physical" and key not in known and (target := target_of(new, key)):
                name = quoted(_name(model.table, key.columns, "fk"))
                yield (
                    f"ALTER TABLE {quoted(model.table)} DROP CONSTRAINT IF EXISTS {name}, "
                    f"ADD CONSTRAINT {name} FOREIGN KEY ({quoted(*key.columns)}) "
                    f"REFERENCES {quoted(target.table)} ({quoted(*key.references.columns)}) "
                    f"ON DELETE {key.on_delete.replace('_', ' ').upper()}"
                )


def _withdrawals(pairs: list[tuple[ModelDef, ModelDef]]) -> Iterator[str]:
    """Drop the rules that are no longer declared: foreign keys first, as they rest on indexes."""
    for was, model in pairs:
        for key in was.foreign_keys:
            if key.policy == "physical" and key not in model.foreign_keys:
                name = quoted(_name(model.table, key.columns, "fk"))
                yield f"ALTER TABLE {quoted(model.table)} DROP CONSTRAINT IF EXISTS {name}"
    for was, model in pairs:
        for index in was.indices:
            if index not in model.indices:
                yield f"DROP INDEX IF EXISTS {quoted(index_name(was, index))}"


def _alterations(model: ModelDef, previous: ModelDef | None) -> Iterator[str]:
    """Without `previous`, the table may still be there from a version before that one."""
    alter = f"ALTER TABLE {quoted(model.table)}"
    before = {column.name: column for column in previous.columns} if previous else {}
    for column in model.columns:
        change, was = f"{alter} ALTER {quoted(column.name)}", before.pop(column.name, None)
        if was is None:
            yield f"{alter} ADD COLUMN IF NOT EXISTS {_column(column)}"
            continue
        if (was.type, column.type) in _WIDENINGS:
            yield f"{change} TYPE {column.type} USING {quoted(column.name)}::{column.type}"
        if was.default != column.default:
            default = "null" if column.default is None else default_sql(column.default)
            yield f"{change} SET DEFAULT {default}"
        if was.not_null != column.not_null and not column.primary_key:
            yield f"{change} {'SET' if column.not_null else 'DROP'} NOT NULL"
    for column in before.values():
        if column.not_null and not column.primary_key:
            # It stays, unless a migration dropped it, but new rows will leave it empty.
            relax = f"{alter} ALTER {quoted(column.name)} DROP NOT NULL"
            yield f"DO $$ BEGIN {relax}; EXCEPTION WHEN undefined_column THEN END $$"


def _column(column: ModelColumnDef) -> str:
    default = "" if column.default is None else f" DEFAULT {default_sql(column.default)}"
    return f"{quoted(column.name)} {column.type}{' NOT NULL' if column.not_null else ''}{default}"


def index_name(model: ModelDef, index: IndexDef) -> str:
    return index.name or _name(model.table, index.columns, "uq" if index.unique else "ix")


def _name(table: str, columns: tuple[str, ...], suffix: str) -> str:
    name = "_".join([table, *columns, suffix])
    return name if len(name) < 64 else f"{name[:54]}_{json.digest(name)[:8]}"


def blocked_changes(old: Manifest, new: Manifest) -> Iterator[str]:
    """Return the changes of tables that need a migration."""
    after = {(model.table, column.name): column for model in new.models for column in model.columns}
    referenced = {
        (target.table, name)
        for model in old.models
        for key in model.foreign_keys
        if (target := target_of(old, key))
        for name in key.references.columns
    }
    for model in old.models:
        keyed = {column.name for column in model.columns if column.primary_key}
        for (table, name), added in after.items():
            if table == model.table and added.primary_key and name not in keyed:
                yield f"{table}.{name} joins the primary key"
        for was in model.columns:
            name, column = f"{model.table}.{was.name}", after.get((model.table, was.name))
            if was.primary_key and not (column and column.primary_key):
                yield f"the primary key {name} is removed"
            elif column is None and (model.table, was.name) in referenced:
                yield f"{name} is removed, but a foreign key refers to it"
            elif column and column.type != was.type and (was.type, column.type) not in _WIDENINGS:
                yield f"{name} changes from {was.type} to {column.type}"
