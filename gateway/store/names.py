"""What people call the records and the persons that the audit log knows only by id.

They are kept apart from the entries, which also go to the process's log.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from cachetools import TTLCache

from gateway.store.audit import in_background
from gateway.store.engine import DB, DatabaseAway

#: The kind of a person. That of a record is the operation that reads it.
PERSON = ""

_MOST_FOUND = 50
_KEEP = """
INSERT INTO known_name (tenant_id, kind, thing_id, name) VALUES ($1, $2, $3, $4)
ON CONFLICT (thing_id, tenant_id, kind) DO UPDATE SET name = $4, at = now()
"""
_OF = """
SELECT tenant_id, kind, thing_id, name
FROM known_name JOIN unnest($1::text[], $2::text[], $3::text[]) AS asked(tenant_id, kind, thing_id)
    USING (tenant_id, kind, thing_id)
"""
# The shortest first, since a name that is just the text is the one that was meant.
_LIKE = f"""
SELECT tenant_id, kind, thing_id FROM known_name
WHERE name ILIKE $1 AND (kind = '{PERSON}') = $2 AND tenant_id = coalesce($3, tenant_id)
ORDER BY length(name), at DESC LIMIT {_MOST_FOUND}
"""


class Named(NamedTuple):
    tenant: str
    kind: str
    id: str


_recent: TTLCache[Named, str] = TTLCache(10_000, 60)


def is_recent(thing: Named) -> bool:
    return thing in _recent


def keep_soon(thing: Named, name: str | None) -> None:
    """Store a name without making anybody wait. One that is lost leaves an id to be shown."""
    if name and name != thing.id and _recent.get(thing) != name and "\0" not in thing.id + name:
        _recent[thing] = name
        in_background(keep(thing, name))


async def keep(thing: Named, name: str) -> None:
    with suppress(DatabaseAway):
        await DB.fetch(_KEEP, *thing, name)


async def of(things: Iterable[Named]) -> dict[Named, str]:
    columns = [*zip(*set(things), strict=True)]
    return {Named(*row[:3]): row[3] for row in await DB.fetch(_OF, *columns)} if columns else {}


async def like(text: str, tenant: str | None, *, is_person: bool) -> list[Named]:
    return [Named(*row) for row in await DB.fetch(_LIKE, containing(text), is_person, tenant)]


def containing(text: str) -> str:
    """Return a pattern for LIKE in which the text stands for itself."""
    return "%" + re.sub(r"[\\%_]", r"\\\g<0>", text) + "%"
