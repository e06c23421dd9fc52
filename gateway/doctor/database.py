"""Whether the database can be reached, and whether its user may do what the gateway does."""

import os
from collections.abc import Iterator
from typing import Any

from gateway.core.errors import SetupError
from gateway.doctor.findings import Finding
from gateway.settings import Settings
from gateway.store.database import direct_url, url_warnings
from gateway.store.postgres.poolers import DIRECT_URL, URL, check_sessions, connected
from gateway.store.postgres.urls import read_url

_FACTS = """
SELECT current_setting('server_version') AS version, quote_ident(current_user) AS user,
    quote_ident(current_database()) AS name,
    current_setting('transaction_read_only')::bool AS is_read_only,
    coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) AS makes_tables,
    has_database_privilege(current_database(), 'CREATE') AS makes_schemas,
    (SELECT rolcreaterole OR rolsuper FROM pg_roles WHERE rolname = current_user) AS makes_roles
"""


async def check_database(settings: Settings) -> list[Finding]:
    if settings.database_url is None:
        return [_embedded(settings)]
    try:
        pooled, direct = (
            read_url(settings.database_url.get_secret_value(), URL),
            direct_url(settings),
        )
        await check_sessions(pooled, read_url(direct, DIRECT_URL) if direct else None)
        async with connected(pooled, URL) as connection:
            facts = await connection.fetchrow(_FACTS)
    except SetupError as error:
        return [Finding("error", "database", str(error))]
    found = [*_rights(facts), *(Finding("warning", "database", w) for w in url_warnings(settings))]
    summary = f"PostgreSQL {facts['version']}, as {facts['user']} in {facts['name']}"
    return [Finding("ok", "database", summary), *found]


def _rights(facts: Any) -> Iterator[Finding]:
    user, name = facts["user"], facts["name"]
    if facts["is_read_only"]:
        yield Finding("error", "database", f"it is read-only; name the primary in {URL}")
    if not (facts["makes_tables"] and facts["makes_schemas"]):
        what = "schemas" if facts["makes_tables"] else "tables"
        text = f"{user} cannot create {what}; run: ALTER DATABASE {name} OWNER TO {user}"
        yield Finding("error", "database", text)
    if not facts["makes_roles"]:
        text = (
            f"{user} cannot create roles, which extensions need; run: ALTER ROLE {user} CREATEROLE"
        )
        yield Finding("warning", "database", text)


def _embedded(settings: Settings) -> Finding:
    folder = settings.data_dir.expanduser().absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        text = f"{folder} cannot be written; set GATEWAY_DATA_DIR or {URL}"
        return Finding("error", "database", text)
    return Finding("ok", "database", f"{URL} is not set, so one runs from {folder}")
