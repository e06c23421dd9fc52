"""Who a write is for, in a form that can be stored and taken up by any replica."""

from collections.abc import Collection
from datetime import UTC, tzinfo
from typing import Any, Self
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from gateway.config.snapshot import Snapshot
from gateway.identity import workspaces
from gateway.request.context import RequestContext, Trace, User

SYSTEM = "system"


class Caller(Struct, frozen=True):
    """It is stored, so it changes only by addition. It never holds a token."""

    subject: str = SYSTEM
    email: str | None = None
    #: As the token had them. Those that the policy gives for groups are worked out each time.
    roles: tuple[str, ...] = ()
    locale: str | None = None
    correlation_id: str = ""
    #: These two are empty in what earlier releases stored.
    tenant: str = ""
    partition: str | None = None
    #: Those of the token's claims that rules and conditions read.
    claims: dict[str, Any] = {}
    #: The name of the time zone. None stands for UTC.
    zone: str | None = None
    via: str | None = None
    #: For a local account, whose roles the gateway itself keeps.
    account: str | None = None
    #: The one of the configuration's `languages` that was chosen for them.
    language: str | None = None

    @classmethod
    def of(cls, context: RequestContext) -> Self:
        user, trace, snapshot = context.user, context.trace, context.snapshot
        names = snapshot.remember("claims in use", lambda: _claims_in_use(snapshot))
        return cls(
            subject=user.subject,
            email=user.email,
            roles=user.roles if user.claimed_roles is None else user.claimed_roles,
            locale=context.locale,
            correlation_id=trace.correlation_id,
            tenant=user.tenant,
            partition=context.partition,
            claims={k: v for k, v in user.claims.items() if names is None or k in names},
            zone=getattr(context.zone, "key", None),
            via=trace.via,
            account=user.account,
            language=context.translator.language if context.translator else None,
        )

    async def as_of_now(self, tenant: str) -> Self:
        """Return the caller with the roles that a local account has today.

        An issuer's user has those last seen.
        """
        is_earlier_release = not self.tenant and self.subject == self.email
        if not (self.account or is_earlier_release):
            return self
        roles = await workspaces.roles_of(self.subject, tenant)
        if roles is None:
            return msgspec.structs.replace(self, roles=()) if self.account else self
        kept = roles if self.account else tuple(role for role in self.roles if role in roles)
        return msgspec.structs.replace(self, roles=kept)

    def resume(
        self, snapshot: Snapshot, token: str | None = None, trace: Trace | None = None
    ) -> RequestContext:
        """Act for this caller again, with what their roles allow in `snapshot`."""
        user = User(
            subject=self.subject,
            tenant=self.tenant,
            roles=snapshot.roles_of(self.roles, self.tenant),
            email=self.email,
            claims=self.claims,
            token=token,
        )
        if trace is None:
            trace = Trace.resume(correlation_id=self.correlation_id)
            trace = msgspec.structs.replace(trace, via=self.via)
        access = snapshot.access(user.roles, user.tenant)
        own = (self.partition, self.locale, zone_named(self.zone))
        translator = snapshot.appearance.translator_for(self.language or "")
        return RequestContext(snapshot, user, access, trace, *own, translator=translator)


def zone_named(name: str | None) -> tzinfo:
    return ZoneInfo(name) if name else UTC


def _claims_in_use(snapshot: Snapshot) -> Collection[str] | None:
    """Return the claims that conditions read, or None if one reads them as a whole."""
    workflows = snapshot.workflows.values()
    guards = [*(c.guard for c in snapshot.commands.values()), *(w.guard for w in workflows)]
    programs = [program for guard in guards if guard for program in guard.conditions]
    programs += [t.condition for w in workflows for s in w.steps.values() for t in s.transitions]
    reads = [path for program in programs if program for path in program.reads]
    if any(path in (("context",), ("context", "claims")) for path in reads):
        return None
    rules = (rule for each in snapshot.table_rules.values() for rule in each)
    reads += [("context", *getattr(rule.equals, "path", ())) for rule in rules]
    return snapshot.claims | {p[2] for p in reads if p[:2] == ("context", "claims") and p[2:]}
