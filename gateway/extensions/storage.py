"""Installations, tombstones and timelines in PostgreSQL. The structs change only by addition."""

from datetime import datetime
from typing import Any, Literal, TypeVar
from uuid import UUID

import msgspec
from msgspec import Struct

from gateway.config.extensions.package import Origin
from gateway.core import json
from gateway.identity.workspaces import Workspace
from gateway.store.engine import DB

T = TypeVar("T")

_SAVE = """
INSERT INTO extension_installation VALUES ($1, $2, $3, $4)
ON CONFLICT (workspace_id, key) DO UPDATE SET id = $1, body = $4
"""
_TIMELINE = """
SELECT body FROM extension_event WHERE workspace_id = $1 AND key = $2 ORDER BY id DESC LIMIT $3
"""
_EVERY = """
SELECT w.id, w.key, w.name, w.schema_name, json_agg(body ORDER BY i.key)
FROM extension_installation i JOIN workspace w ON w.id = workspace_id GROUP BY w.id
"""


class Installation(Struct, kw_only=True):
    id: UUID
    key: str
    version: str
    status: Literal["INSTALLED", "PENDING_CONFIG", "FAILED"]
    origin: Origin
    enabled: bool = False
    #: Whether installations.yaml declares it.
    managed: bool = False
    #: Its own copy of the package. None after a failed install.
    tree_id: str | None = None
    error: str | None = None
    #: It goes up with each change, so that replicas notice new settings too.
    revision: int = 0
    #: Callback tokens of an earlier generation are refused.
    token_generation: int = 0
    #: Whether this version or an earlier one subscribes, so that its queue may hold events.
    listens: bool = False
    #: The numbered migrations that are behind it. None if it was installed before any were run.
    migrations: list[str] | None = None

    @property
    def role(self) -> str:
        return f"gateway_ext_{self.id.hex}"

    @property
    def vault_key(self) -> str:
        return f"extension:{self.id}"


class Holdings(Struct, frozen=True):
    workspace: Workspace
    schema: str
    installations: list[Installation]


class Rename(Struct, frozen=True):
    kind: str
    before: str
    after: str
    #: A function's argument types, in brackets.
    arguments: str = ""


class Tombstone(Struct, frozen=True):
    id: UUID
    at: datetime
    installation: Installation
    renames: list[Rename]
    #: Whether its uninstall hook waits for the purge.
    is_hook_due: bool = False


class TimelineEntry(Struct, kw_only=True, omit_defaults=True):
    at: datetime
    action: str
    actor: str
    success: bool
    from_version: str | None = None
    to_version: str | None = None
    error: str | None = None
    steps: list[str] = []


def _read(body: str, kind: type[T]) -> T:
    return msgspec.json.decode(body, type=kind)


def _text(value: Any) -> str:
    return json.encode(value).decode()


async def installations(workspace: UUID) -> dict[str, Installation]:
    sql = "SELECT key, body FROM extension_installation WHERE workspace_id = $1 ORDER BY key"
    return {key: _read(body, Installation) for key, body in await DB.fetch(sql, workspace)}


async def everywhere() -> list[Holdings]:
    return [
        Holdings(Workspace(id, key, name), schema, _read(bodies, list[Installation]))
        for id, key, name, schema, bodies in await DB.fetch(_EVERY)
    ]


async def save(workspace: UUID, installation: Installation) -> None:
    await DB.fetch(_SAVE, installation.id, workspace, installation.key, _text(installation))


async def delete(installation: Installation) -> None:
    await DB.fetch("DELETE FROM extension_installation WHERE id = $1", installation.id)


async def tombstones(workspace: UUID) -> list[Tombstone]:
    rows = await DB.fetch("SELECT body FROM extension_tombstone WHERE workspace_id = $1", workspace)
    return sorted((_read(body, Tombstone) for (body,) in rows), key=lambda t: t.at, reverse=True)


async def removed_by_git(workspace: UUID, key: str) -> Tombstone | None:
    """Return the latest tombstone that git managed, which comes back when git names it again."""
    found = await tombstones(workspace)
    return next((t for t in found if t.installation.key == key and t.installation.managed), None)


async def bury(workspace: UUID, tombstone: Tombstone) -> None:
    sql = "INSERT INTO extension_tombstone VALUES ($1, $2, $3)"
    await DB.fetch(sql, tombstone.id, workspace, _text(tombstone))


async def forget(tombstone: Tombstone) -> None:
    await DB.fetch("DELETE FROM extension_tombstone WHERE id = $1", tombstone.id)


async def add_to_timeline(workspace: UUID, key: str, entry: TimelineEntry) -> None:
    sql = "INSERT INTO extension_event (workspace_id, key, body) VALUES ($1, $2, $3)"
    await DB.fetch(sql, workspace, key, _text(entry))


async def timeline(workspace: UUID, key: str, most: int) -> list[TimelineEntry]:
    return [
        _read(body, TimelineEntry) for (body,) in await DB.fetch(_TIMELINE, workspace, key, most)
    ]


async def roles_in_use(workspace: UUID) -> set[str]:
    sql = "SELECT DISTINCT unnest(roles) FROM membership WHERE workspace_id = $1"
    return {role for (role,) in await DB.fetch(sql, workspace)}
