"""Who a write is for, in a form that can be stored and taken up by any replica."""

from collections.abc import Collection
from datetime import UTC, tzinfo
from typing import Any, Self
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from gateway.config.snapshot import Snapshot
from gateway.request.context import RequestContext, Trace, User

SYSTEM = "system"


class Caller(Struct, frozen=True):
    """It is stored, so it changes only by addition. It never holds a token."""

    subject: str = SYSTEM
    email: str | None = None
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

    @classmethod
    def of(cls, context: RequestContext) -> Self:
        user, trace, snapshot = context.user, context.trace, context.snapshot
        names = snapshot.remember("claims in use", lambda: _claims_in_use(snapshot))
        return cls(
            subject=user.subject,
            email=user.email,
            roles=user.roles,
            locale=context.locale,
            correlation_id=trace.correlation_id,
            tenant=user.tenant,
            partition=context.partition,
            claims={k: v for k, v in user.claims.items() if names is None or k in names},
            zone=getattr(context.zone, "key", None),
            via=trace.via,
        )

    def resume(
        self, snapshot: Snapshot, token: str | None = None, trace: Trace | None = None
    ) -> RequestContext:
        """Act for this caller again, with what their roles allow in `snapshot`."""
        user = User(
            subject=self.subject,
            tenant=self.tenant,
            roles=self.roles,
            email=self.email,
            claims=self.claims,
            token=token,
        )
        if trace is None:
            trace = Trace.resume(correlation_id=self.correlation_id)
            trace = msgspec.structs.replace(trace, via=self.via)
        access = snapshot.access(user.roles, user.tenant)
        zone = zone_named(self.zone)
        return RequestContext(snapshot, user, access, trace, self.partition, self.locale, zone)


def zone_named(name: str | None) -> tzinfo:
    return ZoneInfo(name) if name else UTC


def _claims_in_use(snapshot: Snapshot) -> Collection[str] | None:
    """None if a condition reads the claims as a whole."""
    workflows = snapshot.workflows.values()
    guards = [*(c.guard for c in snapshot.commands.values()), *(w.guard for w in workflows)]
    programs = [guard.condition for guard in guards if guard]
    programs += [t.condition for w in workflows for s in w.steps.values() for t in s.transitions]
    reads = [path for program in programs if program for path in program.reads]
    if any(path in (("context",), ("context", "claims")) for path in reads):
        return None
    rules = (rule for each in snapshot.table_rules.values() for rule in each)
    reads += [("context", *getattr(rule.equals, "path", ())) for rule in rules]
    return snapshot.claims | {p[2] for p in reads if p[:2] == ("context", "claims") and p[2:]}
