"""Workspaces and their members. A workspace's key is the `tenant_id` of its members' tokens."""

import re
from typing import Annotated
from uuid import UUID, uuid4

from msgspec import Meta, Struct
from msgspec.structs import replace

from gateway.core.errors import Conflict, FieldError, InvalidFields, NotFound
from gateway.identity import addresses, revocations
from gateway.request.context import User
from gateway.store import audit, notifications
from gateway.store.engine import DB
from gateway.store.tables import Account

_KEY = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,62}")

_CREATE = "INSERT INTO workspace VALUES ($1, $2, $3, $4) ON CONFLICT (key) DO NOTHING RETURNING id"
_FIND = (
    "SELECT id, key, name FROM workspace WHERE key = $1 OR id = $2 ORDER BY id = $2 DESC LIMIT 1"
)
_MEMBERS = """
SELECT email, roles FROM membership JOIN account ON account.id = account_id
WHERE workspace_id = $1 AND roles IS NOT NULL ORDER BY email LIMIT $2
"""
_MEMBERSHIPS = """
SELECT workspace.id, key, name, roles FROM membership JOIN workspace ON workspace.id = workspace_id
WHERE account_id = $1 AND roles IS NOT NULL ORDER BY key
"""
_ROLES = """
SELECT roles FROM membership
JOIN workspace ON workspace.id = workspace_id JOIN account ON account.id = account_id
WHERE account.email = $1 AND workspace.key = $2
"""
_SET = """
INSERT INTO membership (workspace_id, account_id, roles) VALUES ($1, $2, $3)
ON CONFLICT (workspace_id, account_id) DO UPDATE SET roles = $3, changed_at = now() RETURNING id
"""
# The row stays, so that replicas learn of the removal while tokens from before it are valid.
_REMOVE = """
UPDATE membership SET roles = NULL, changed_at = now()
WHERE workspace_id = $1 AND account_id = $2 AND roles IS NOT NULL RETURNING id
"""

RoleName = Annotated[str, Meta(pattern=r"^[^\x00-\x1f\x7f]{1,200}\Z")]


class Workspace(Struct, frozen=True):
    id: UUID
    key: str
    name: str


class Membership(Workspace, frozen=True):
    roles: tuple[str, ...]


class Member(Struct, frozen=True):
    email: str
    roles: tuple[str, ...]


async def create(key: str, name: str, entry: audit.AuditRecord) -> Workspace:
    errors = []
    if not _KEY.fullmatch(key):
        errors.append(
            FieldError("key", "INVALID_FORMAT", "A key has 1 to 63 letters, digits or _ . -")
        )
    if not (name.strip() and name.isprintable() and len(name) <= 200):
        errors.append(
            FieldError("name", "INVALID_VALUE", "A name has 1 to 200 printable characters")
        )
    if errors:
        raise InvalidFields(errors)
    id = uuid4()
    schema = f"ws_{re.sub('[^a-z0-9]', '_', key.lower())[:40]}_{id.hex[:12]}"
    async with DB.atomically():
        if not await DB.fetch(_CREATE, id, key, name, schema):
            raise Conflict("A workspace with this key exists already")
        await DB.fetch(f'CREATE SCHEMA "{schema}"')
        await audit.record(entry)
    return Workspace(id, key, name)


async def find(id_or_key: str, member: User | None = None) -> Workspace:
    """With `member`, a workspace that they are not in is as missing as one that does not exist."""
    is_uuid = re.fullmatch(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", id_or_key)
    rows = (
        await DB.fetch(_FIND, id_or_key, is_uuid and id_or_key) if _KEY.fullmatch(id_or_key) else []
    )
    if not rows or (member and member.tenant != rows[0]["key"]):
        raise NotFound("Workspace not found")
    return Workspace(*rows[0])


async def first(count: int) -> list[Workspace]:
    rows = await DB.fetch("SELECT id, key, name FROM workspace ORDER BY key LIMIT $1", count)
    return [Workspace(*row) for row in rows]


async def members(workspace: Workspace, count: int) -> list[Member]:
    return [
        Member(email, tuple(roles))
        for email, roles in await DB.fetch(_MEMBERS, workspace.id, count)
    ]


async def memberships(account: str) -> list[Membership]:
    rows = await DB.fetch(_MEMBERSHIPS, account)
    return [Membership(id, key, name, tuple(roles)) for id, key, name, roles in rows]


async def roles_of(email: str, workspace: str) -> tuple[str, ...] | None:
    """Return none for an account that has been removed, and None if it never was a member."""
    rows = await DB.fetch(_ROLES, email, workspace)
    return tuple(rows[0]["roles"] or ()) if rows else None


async def of_user(user: User) -> list[Membership]:
    if user.account:
        return await memberships(user.account)
    rows = await DB.fetch(_FIND, user.tenant, None)
    return [Membership(row["id"], row["key"], row["name"], user.roles) for row in rows]


async def find_account(email: str) -> Account | None:
    address = addresses.normalised(email)
    return (
        await Account.objects().get(Account.mailbox == addresses.mailbox(address))
        if address
        else None
    )


async def set_member(
    workspace: Workspace,
    email: str,
    roles: list[str] | None,
    entry: audit.AuditRecord,
    *,
    only_new: bool = False,
) -> Member:
    """Give an account these roles in the workspace, or with None take it out."""
    if (account := await find_account(email)) is None:
        raise NotFound("No account has that address; its owner must sign up first")
    held, entry = sorted(set(roles or ())), replace(entry, resource_id=account.email)
    async with DB.atomically():
        await DB.lock(f"member {workspace.id} {account.id}")
        for own in await memberships(str(account.id)) if only_new else ():
            if own.id == workspace.id:
                named = ", ".join(own.roles) or "none"
                message = f"{account.email} is a member already, with these roles: {named}"
                raise Conflict(message, code="ALREADY_MEMBER")
        change = (_REMOVE,) if roles is None else (_SET, held)
        if not await DB.fetch(change[0], workspace.id, account.id, *change[1:]):
            raise NotFound("That account is not a member")
        await audit.record(entry)
        await notifications.announce(revocations.TOPIC)
    return Member(account.email, tuple(held))
