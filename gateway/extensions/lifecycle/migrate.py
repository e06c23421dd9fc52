"""Gives an installation its tables: the package's numbered migrations, and then its models."""

import re
from collections.abc import Collection

import asyncpg
from msgspec.structs import replace

from gateway.config.extensions import tables
from gateway.config.extensions.package import Package
from gateway.config.extensions.tables import default_sql, quoted
from gateway.extensions.database.goose import upward_sql
from gateway.extensions.errors import SqlFailure
from gateway.extensions.lifecycle.transition import LifecycleChange
from gateway.extensions.storage import Installation

# At least three digits, so that a ladder's forgotten `1_3_to_2_0.sql` is not taken for one.
_NUMBERED = re.compile(r"migrations/(\d{3,})(?:[_-][^/]*)?(?<!\.down)\.sql")
_WORKSPACE_COLUMNS = ("org_id", "organization_id")

_WITHOUT_DEFAULT = """
SELECT attname, attnotnull AND NOT EXISTS (
    SELECT FROM pg_index WHERE indrelid = attrelid AND indisprimary AND attnum = ANY(indkey)
) FROM pg_attribute WHERE attrelid = to_regclass(format('%I.%I', $1::text, $2::text))
AND attnum > 0 AND NOT attisdropped AND NOT atthasdef AND attidentity = '' ORDER BY attnum
"""
# With $5, varchar passes for text and the like, since a migration chose it.
_MISTYPED = """
SELECT format('%s.%s is %s, and no migration makes it %s', relation, name, atttypid::regtype, type)
FROM unnest($2::text[], $3::text[], $4::text[]) AS declared(relation, name, type)
JOIN pg_attribute ON attrelid = to_regclass(format('%I.%I', $1::text, relation)) AND attname = name
JOIN pg_type actual ON actual.oid = atttypid JOIN pg_type wanted ON wanted.oid = type::regtype
WHERE actual.oid <> wanted.oid AND NOT (
    $5 AND (actual.typcategory = wanted.typcategory OR actual.typtype = 'e' AND type = 'text')
)
"""


async def create(change: LifecycleChange, installation: Installation, package: Package) -> None:
    await _bring_up(change, installation, package, None, ())


async def sync(
    change: LifecycleChange, installation: Installation, package: Package, old: Package
) -> None:
    if (done := installation.migrations) is None:
        for path in (done := _numbered(old)):
            change.step(f"skip {path}, since the tables were made without it")
    change.step("sync tables")
    await _bring_up(change, installation, package, old, done)


async def run_file(
    change: LifecycleChange, installation: Installation, package: Package, path: str
) -> None:
    if path not in package.files:
        raise SqlFailure(f"The package has no {path}")
    await change.run_sql(installation, [upward_sql(path, package.files[path])])


async def mistyped_columns(change: LifecycleChange, package: Package) -> list[str]:
    """Manifests alone miss a column left by an older version, or a migration that did nothing."""
    columns = [(m.table, c.name, c.type) for m in package.manifest.models for c in m.columns]
    if change.dry or not columns:
        return []
    declared, is_lenient = zip(*columns, strict=True), bool(_due(package, ()))
    rows = await change.connection.fetch(_MISTYPED, change.schema, *declared, is_lenient)
    return [reason for (reason,) in rows]


async def _bring_up(
    change: LifecycleChange,
    installation: Installation,
    package: Package,
    old: Package | None,
    done: Collection[str],
) -> None:
    """A file may create the models' tables itself, or expect to find them."""
    manifest, due = package.manifest, _due(package, done)
    for path in sorted(package.files.keys() - {*_numbered(package), *_ladder(package)}):
        if path.startswith("migrations/") and path.endswith(".sql"):
            change.step(f"skip {path}, which has no number and is no upgrade step")
    # Against a manifest without models, the statements take the tables that they find.
    before = old.manifest if old else replace(manifest, models=()) if due else None
    models = list(tables.statements(manifest, before))
    for path in due:
        change.step(f"run {path}")
        try:
            try:
                await run_file(change, installation, package, path)
            except SqlFailure as failure:
                lacks = (asyncpg.UndefinedTableError, asyncpg.UndefinedColumnError)
                if not (models and isinstance(failure.reported, lacks)):
                    raise
                await change.run_sql(installation, models)
                models = []
                await run_file(change, installation, package, path)
        except SqlFailure as failure:
            raise SqlFailure(f"{path}: {failure.message.removeprefix(f'{path}: ')}") from None
    await change.run_sql(installation, models)
    if due and not change.dry:
        await change.run_sql(installation, await _for_inserts(change, package))
    installation.migrations = sorted({*done, *_numbered(package)})


async def _for_inserts(change: LifecycleChange, package: Package) -> list[str]:
    """A record sets the manifest's columns only, and counts on the manifest's defaults."""
    statements = []
    for model in package.manifest.models:
        declared = {column.name: column.default for column in model.columns}
        found = await change.connection.fetch(_WITHOUT_DEFAULT, change.schema, model.table)
        for name, is_required in found:
            alter = f"ALTER TABLE {quoted(model.table)} ALTER {quoted(name)}"
            if (default := declared.get(name)) is not None:
                statements.append(f"{alter} SET DEFAULT {default_sql(default)}")
            elif name not in declared and name in _WORKSPACE_COLUMNS:
                statements.append(f"{alter} SET DEFAULT '{change.workspace.id}'")
            elif name not in declared and is_required:
                change.step(f"let {model.table}.{name} be empty, since the manifest lacks it")
                statements.append(f"{alter} DROP NOT NULL")
    return statements


def _numbered(package: Package) -> list[str]:
    found = [(int(m[1]), path) for path in package.files if (m := _NUMBERED.fullmatch(path))]
    return [path for _, path in sorted(found)]


def _ladder(package: Package) -> set[str]:
    return {step.function for step in package.manifest.lifecycle.upgrade}


def _due(package: Package, done: Collection[str]) -> list[str]:
    """A file that the ladder names runs only as its step."""
    return [p for p in _numbered(package) if p not in done and p not in _ladder(package)]
