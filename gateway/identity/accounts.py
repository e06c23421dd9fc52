"""Local accounts: signing up, signing in, and changing a password."""

import hashlib
import secrets
import time
from uuid import UUID, uuid4

from msgspec import Struct

from gateway.core.errors import (
    Conflict,
    FieldError,
    Forbidden,
    InvalidFields,
    NotFound,
    Unauthorized,
)
from gateway.identity import addresses, revocations, workspaces
from gateway.identity.passwords import Passwords
from gateway.identity.signing import Signer
from gateway.request.context import RequestContext, User
from gateway.settings import Settings
from gateway.store import audit, notifications
from gateway.store.engine import DB
from gateway.store.tables import Account
from gateway.store.writes import rate_limits

# The unique index on the mailbox decides, so two sign-ups in a race cannot both pass.
_CREATE = """
INSERT INTO account (id, email, mailbox, password_hash, referral_code, referral_site)
VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (mailbox) DO NOTHING RETURNING id
"""
_CHANGE = """
UPDATE account SET password_hash = coalesce($2, password_hash), admin = coalesce($3, admin),
    generation = generation + 1, changed_at = now()
WHERE id = $1 RETURNING generation
"""
_BEGIN_RESET = """
INSERT INTO password_reset (id, digest, expires_at) VALUES ($1, $2, now() + interval '1 day')
ON CONFLICT (id) DO UPDATE SET digest = $2, expires_at = excluded.expires_at
"""
_FINISH_RESET = """
DELETE FROM password_reset USING account
WHERE digest = $1 AND expires_at > now() AND account.id = password_reset.id
RETURNING account.id, email
"""
_END_SESSION = """
INSERT INTO ended_session (id, expires_at) VALUES ($1, to_timestamp($2) + interval '1 minute')
ON CONFLICT DO NOTHING RETURNING id
"""


class Referral(Struct, frozen=True):
    code: str | None = None
    site: str | None = None


class NewAccount(Struct):
    id: UUID
    email: str


class Accounts:
    def __init__(
        self, settings: Settings, signer: Signer, changes: revocations.Revocations
    ) -> None:
        self._settings = settings
        self._signer = signer
        self._revocations = changes
        self._passwords = Passwords()

    async def sign_up(
        self, email: str, password: str, referral: Referral, client: str
    ) -> NewAccount:
        address, settings = _address(email), self._settings
        allowed = not settings.signup_allow or addresses.is_listed(address, settings.signup_allow)
        if not allowed or addresses.is_listed(address, settings.signup_block, subdomains=True):
            raise Forbidden("This address cannot sign up")
        await rate_limits.spend(("client", client), settings.client_attempts, settings.login_window)
        password_hash = await self._passwords.hash(password)
        async with DB.atomically():
            if (id := await _create(address, password_hash, referral)) is None:
                raise Conflict("An account with this address exists already")
            await audit.record(
                audit.AuditRecord(event="account.created", subject_id=address, resource_id=address)
            )
        return NewAccount(id, address)

    async def sign_in(self, email: str, password: str, workspace: str | None, client: str) -> str:
        address = addresses.normalised(email) or ""
        account = await self._prove(address, password, client)
        if account is None:
            raise Unauthorized("The address or the password is wrong")
        return await self.enter(account, workspace)

    async def switch(self, user: User, workspace: str) -> str:
        """Return a token for another of the account's workspaces.

        It ends when the present one does.
        """
        if user.account is None or (account := await workspaces.find_account(user.subject)) is None:
            raise Forbidden("Only a local account can change workspace here")
        account.admin, account.generation = user.admin, user.generation
        return await self.enter(account, workspace, user)

    async def enter(
        self, account: Account, workspace: str | None, earlier: User | None = None
    ) -> str:
        """Return a token for an account that has been proved."""
        memberships = await workspaces.memberships(str(account.id))
        chosen = [m for m in memberships if workspace in (None, m.key, str(m.id))]
        if workspace is not None and not chosen:
            raise NotFound("Workspace not found")
        tenant, roles = (chosen[0].key, chosen[0].roles) if chosen else ("", ())
        entry = audit.AuditRecord(
            event="account.signed_in", subject_id=account.email, tenant_id=tenant or None
        )
        await audit.record(entry)
        return self._token(account, account.generation, tenant, roles, earlier)

    async def sign_out(self, context: RequestContext) -> None:
        """End every token that has come from the same sign-in, on all replicas."""
        if (user := context.user).account is None:
            raise Forbidden("Only a local account signs out here")
        async with DB.atomically():
            if await DB.fetch(_END_SESSION, user.session, user.expires_at):  # each tab asks
                await audit.record(
                    audit.AuditRecord(event="account.signed_out", **context.log_fields)
                )
            await notifications.announce(revocations.TOPIC)
        await self._revocations.refresh()

    async def change_password(
        self, context: RequestContext, current: str, new: str, client: str
    ) -> str:
        """End every session of the account, and return a token for a new one."""
        user = context.user
        if user.account is None:
            raise Forbidden("Only a local account has a password here")
        if (account := await self._prove(user.subject, current, client)) is None:
            raise InvalidFields(
                [FieldError("current_password", "INVALID_VALUE", "The password is wrong")]
            )
        password_hash = await self._passwords.hash(new, "new_password")
        entry = audit.AuditRecord(
            event="account.password_changed", resource_id=account.email, **context.log_fields
        )
        generation = await _change(account.id, password_hash, None, entry)
        await self._revocations.refresh()
        # Not the user's roles, which include those that today's policy gives for groups.
        held = {each.key: each.roles for each in await workspaces.memberships(user.account)}
        return self._token(account, generation, user.tenant, held.get(user.tenant, ()))

    async def begin_reset(self, admin: RequestContext, email: str) -> str:
        """Return the secret of a link that sets a password. Only its digest is stored."""
        if (account := await workspaces.find_account(addresses.normalised(email) or "")) is None:
            raise NotFound("No account has that address")
        secret = secrets.token_urlsafe(32)
        entry = audit.AuditRecord(
            event="account.reset_begun", resource_id=account.email, **admin.log_fields
        )
        async with DB.atomically():
            await DB.fetch(_BEGIN_RESET, account.id, _digest(secret))
            await audit.record(entry)
        return secret

    async def finish_reset(self, secret: str, password: str, client: str) -> str:
        """Set the password, end every session of the account, and return a token for a new one."""
        settings = self._settings
        await rate_limits.spend(("client", client), settings.client_attempts, settings.login_window)
        password_hash = await self._passwords.hash(password)
        async with DB.atomically():
            if not (found := await DB.fetch(_FINISH_RESET, _digest(secret))):
                raise Forbidden(
                    "This link has been used or has run out. Ask an administrator for a new one."
                )
            [(id, email)] = found
            entry = audit.AuditRecord(
                event="account.password_reset", subject_id=email, resource_id=email
            )
            await _change(id, password_hash, None, entry)
        await self._revocations.refresh()
        account = await workspaces.find_account(email)
        assert account
        return await self.enter(account, None)

    async def _prove(self, address: str, password: str, client: str) -> Account | None:
        """An attempt is counted before it is checked, so that a burst gains nothing."""
        settings, by_address = self._settings, ("login", addresses.mailbox(address))
        await rate_limits.spend(("client", client), settings.client_attempts, settings.login_window)
        await rate_limits.spend(by_address, settings.login_attempts, settings.login_window)
        account = await workspaces.find_account(address)
        if not await self._passwords.matches(password, account.password_hash if account else None):
            subject = account.email if account else None
            await audit.record(
                audit.AuditRecord(event="account.refused", success=False, subject_id=subject)
            )
            return None
        await rate_limits.refund(("client", client), 1)
        await rate_limits.refund(by_address, settings.login_attempts)
        return account

    def _token(
        self,
        account: Account,
        generation: int,
        tenant: str,
        roles: tuple[str, ...],
        earlier: User | None = None,
    ) -> str:
        """With `earlier`, the token belongs to that one's session, and ends with it."""
        user = User(
            subject=account.email,
            email=account.email,
            tenant=tenant,
            roles=roles,
            admin=account.admin,
        )
        lifetime = earlier.expires_at - time.time() if earlier else self._settings.session_lifetime
        session = earlier.session if earlier else secrets.token_urlsafe(16)
        return self._signer.user_token(
            user, lifetime, account=str(account.id), generation=generation, sid=session
        )


async def grant_administrator(email: str, password: str) -> None:
    """The password is always set, since anybody could have signed up with the address first."""
    address, password_hash = _address(email), await Passwords().hash(password)
    await _create(address, password_hash, Referral())
    await _set_administrator(address, password_hash, admin=True)


async def create_locked(address: str) -> bool:
    """Create an account whose password nobody knows. Returns whether it was missing."""
    if await workspaces.find_account(address):
        return False
    return bool(await _create(address, await Passwords().hash(secrets.token_hex()), Referral()))


async def revoke_administrator(email: str) -> None:
    await _set_administrator(_address(email), None, admin=False)


async def _set_administrator(address: str, password_hash: str | None, *, admin: bool) -> None:
    if (account := await workspaces.find_account(address)) is None:
        raise NotFound("No account has that address")
    event = "account.admin_granted" if admin else "account.admin_revoked"
    await _change(
        account.id, password_hash, admin, audit.AuditRecord(event=event, resource_id=account.email)
    )


async def administrators() -> list[str]:
    return [
        email for (email,) in await DB.fetch("SELECT email FROM account WHERE admin ORDER BY 1")
    ]


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _address(email: str) -> str:
    if (address := addresses.normalised(email)) is None:
        raise InvalidFields(
            [FieldError("email", "INVALID_FORMAT", "Email must be an address in ASCII")]
        )
    return address


async def _create(address: str, password_hash: str, referral: Referral) -> UUID | None:
    id = uuid4()
    texts = [
        text[:200] if text and text.isprintable() else None
        for text in (referral.code, referral.site)
    ]
    return (
        id
        if await DB.fetch(_CREATE, id, address, addresses.mailbox(address), password_hash, *texts)
        else None
    )


async def _change(
    id: UUID, password_hash: str | None, admin: bool | None, entry: audit.AuditRecord
) -> int:
    async with DB.atomically():
        [(generation,)] = await DB.fetch(_CHANGE, id, password_hash, admin)
        # A link from before must not undo this change, or open an administrator's account.
        await DB.fetch("DELETE FROM password_reset WHERE id = $1", id)
        await audit.record(entry)
        await notifications.announce(revocations.TOPIC)
    return int(generation)
