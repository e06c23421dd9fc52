"""Users who sign in with one click. No setting makes any: only `demo` and `dev` pass them in."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from gateway.config.snapshot import Snapshot
from gateway.core.errors import Conflict, NotFound
from gateway.identity import workspaces
from gateway.identity.accounts import Accounts, create_locked
from gateway.identity.signing import Signer
from gateway.request.context import User
from gateway.store import audit

_TOKEN_SECONDS = 12 * 3600


class Persona(NamedTuple):
    name: str
    summary: str
    #: By workspace. It starts in the first.
    roles: Mapping[str, Sequence[str]]
    #: In its tokens only, so that the database is left with no administrator.
    admin: bool = False
    #: For row rules. An account has none, so a persona with any signs in without its own.
    claims: Mapping[str, Any] = {}

    @property
    def email(self) -> str:
        return f"{self.name}@example.com"


#: Fixed personas get accounts. Those that follow from the configuration have only their tokens.
Offer = Sequence[Persona] | Callable[[Snapshot], Sequence[Persona]]


def one_for_each_role(snapshot: Snapshot, claims: Mapping[str, Any]) -> list[Persona]:
    """Make a persona for each role, in the first workspace or the only one that has the role."""
    policy, personas = snapshot.policy, dict[str, Persona]()
    usual = next(iter([*snapshot.extensions.declared.workspaces, *policy.tenants]), "dev")
    for tenant in (usual, *policy.tenants):
        for role in (*policy.roles, *policy.tenant(tenant).roles):
            summary = ", ".join(sorted(policy.access([role], tenant).patterns))
            summary = (
                summary if len(summary) < 60 else f"{summary[:60].rpartition(', ')[0]}, and more"
            )
            personas.setdefault(role, Persona(role, summary, {tenant: [role]}, claims=claims))
    return [*personas.values()] or [Persona("guest", "Has no role", {usual: []})]


class Personas:
    def __init__(self, offer: Offer, accounts: Accounts, signer: Signer) -> None:
        self._offer, self._accounts, self._signer = offer, accounts, signer

    def offered(self, snapshot: Snapshot) -> Sequence[Persona]:
        return self._offer(snapshot) if callable(self._offer) else self._offer

    async def enrol(self) -> None:
        """Create what is missing. Roles that an administrator has changed since are kept."""
        for persona in () if callable(self._offer) else self._offer:
            is_new = await create_locked(persona.email)
            for key, roles in persona.roles.items() if is_new else ():
                created = audit.AuditRecord(
                    event="workspace.created", tenant_id=key, subject_id="demo"
                )
                with suppress(Conflict):
                    await workspaces.create(key, key.replace("-", " ").title(), created)
                entry = audit.AuditRecord(
                    event="member.set", tenant_id=key, subject_id="demo", resource_id=persona.email
                )
                await workspaces.set_member(
                    await workspaces.find(key), persona.email, [*roles], entry
                )

    async def token(self, name: str, snapshot: Snapshot) -> str:
        for persona in (each for each in self.offered(snapshot) if each.name == name):
            if callable(self._offer) or persona.claims:
                [(tenant, roles)] = persona.roles.items()
                user = User(
                    subject=name,
                    tenant=tenant,
                    roles=(*roles,),
                    email=persona.email,
                    claims=persona.claims,
                )
                return self._signer.user_token(user, _TOKEN_SECONDS)
            if account := await workspaces.find_account(persona.email):
                account.admin = persona.admin
                return await self._accounts.enter(account, None)
        raise NotFound("There is no such persona")
