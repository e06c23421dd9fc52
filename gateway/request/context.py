"""Who is asking, and the one snapshot that answers them."""

import random
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any, Protocol, Self, TypeVar

from msgspec import Struct

from gateway.config.access.visibility import Viewer
from gateway.config.format.operations import Reach
from gateway.config.permissions import Access, Needs
from gateway.config.snapshot import Snapshot
from gateway.core.errors import Forbidden, NotFound
from gateway.core.texts import with_texts
from gateway.languages.translator import Translator


class _HasNeeds(Protocol):
    @property
    def needs(self) -> Needs: ...


T = TypeVar("T")
Guarded = TypeVar("Guarded", bound=_HasNeeds)

_TRACEPARENT = re.compile(r"00-(?!0{32})([0-9a-f]{32})-(?!0{16})[0-9a-f]{16}-([0-9a-f]{2})")
_CORRELATION_ID = re.compile(r"[!-~]{1,128}")


@dataclass(frozen=True, slots=True, kw_only=True)
class User:
    subject: str
    #: Empty for an account that has entered no workspace.
    tenant: str = ""
    roles: tuple[str, ...] = ()
    #: The token's own, where `roles` also has those that the policy gives for groups.
    claimed_roles: tuple[str, ...] | None = None
    email: str | None = None
    locale: str | None = None
    partitions: frozenset[str] = frozenset()
    admin: bool = False
    #: For a local account: its id, and the generation of its tokens.
    account: str | None = None
    generation: int = 0
    #: The same for all of its tokens that come from one sign-in.
    session: str | None = None
    #: All that the token says of them.
    claims: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    #: For the operator: which setting would give them the workspace or the roles that they lack.
    advice: str | None = None
    #: In seconds since the epoch.
    expires_at: float = 0
    #: The bearer token. None when the gateway acts by itself.
    token: str | None = field(default=None, repr=False)

    def refusal(self, message: str) -> Forbidden:
        return Forbidden(f"{message}. {self.advice}" if self.advice else message)


class Trace(Struct, frozen=True):
    """The ids that tie a request's log lines and backend calls together."""

    id: str
    flags: str
    correlation_id: str
    #: The span in progress, when tracing is on.
    span: str | None = None
    #: `mcp` for an agent's call.
    via: str | None = None

    @classmethod
    def resume(cls, traceparent: str = "", correlation_id: str = "") -> Self:
        """Go on with the caller's ids where they are well formed, and make up the rest."""
        match = traceparent and _TRACEPARENT.fullmatch(traceparent)
        id, flags = match.groups() if match else (f"{random.getrandbits(128):032x}", "01")
        is_usable = correlation_id and _CORRELATION_ID.fullmatch(correlation_id)
        return cls(id, flags, correlation_id if is_usable else id)

    def child(self) -> str:
        """Return a `traceparent` for one outgoing call."""
        parent = self.span or f"{random.getrandbits(64) or 1:016x}"
        return f"00-{self.id}-{parent}-{self.flags}"


class RequestContext(Struct, frozen=True):
    snapshot: Snapshot
    user: User
    access: Access
    trace: Trace
    partition: str | None = None
    locale: str | None = None
    #: Where the user's days begin and end.
    zone: tzinfo = UTC
    #: Whether the user has sent values of their own, which may be why a backend fails.
    has_input: bool = True
    #: Whether an administrator is viewing the UI as a role, and must not reach a backend.
    is_preview: bool = False
    #: None unless the configuration has `languages`.
    translator: Translator | None = None

    @classmethod
    def open(
        cls,
        snapshot: Snapshot,
        user: User,
        trace: Trace,
        partition: str | None = None,
        locale: str | None = None,
        zone: tzinfo = UTC,
        has_input: bool = True,
        translator: Translator | None = None,
    ) -> Self:
        if partition:
            require_partition(snapshot, user, partition)
        access = snapshot.access(user.roles, user.tenant)
        locale = locale or user.locale
        own = (partition or None, locale, zone, has_input, False, translator)
        return cls(snapshot, user, access, trace, *own)

    @property
    def viewer(self) -> Viewer:
        return Viewer(self.snapshot, self.access)

    def say(self, text: str) -> str:
        return self.translator(text) if self.translator else text

    def translated(self, value: T) -> T:
        """Put the texts of a struct, or of a list of them, into the user's language."""
        return with_texts(value, self.translator) if self.translator else value

    @property
    def names_zone(self) -> bool:
        """Tell whether the caller has said where they are, be that in UTC."""
        return self.zone is not UTC

    def require(self, needs: Needs, what: str) -> None:
        if self.access.meets(needs):
            return
        if not self.access.capabilities.issuperset(needs.capabilities):
            raise NotFound(f"{what.capitalize()} not found")
        raise self.user.refusal(f"You do not have permission to use this {what}")

    def find(self, compiled_by_id: Mapping[str, Guarded], id: str, what: str) -> Guarded:
        """Look a page, command or the like up, refusing a user who may not use it."""
        compiled = compiled_by_id.get(id)
        if compiled is None:
            raise NotFound(f"{what.capitalize()} not found")
        if not self.access.meets(compiled.needs):
            self.require(compiled.needs, what)
        return compiled

    def scope_key(self, scope: Reach) -> tuple[str, ...]:
        """Identify those who share a cache entry or a quota with this caller."""
        owners = (self.user.tenant, self.user.subject)
        return {"global": (), "tenant": owners[:1], "user": owners}[scope]

    @property
    def variables(self) -> dict[str, Any]:
        """Return what `context.` expressions read."""
        values = {"subject_id": self.user.subject, "tenant_id": self.user.tenant}
        optional = (
            ("partition_id", self.partition),
            ("email", self.user.email),
            ("locale", self.locale),
        )
        for name, value in optional:
            if value is not None:
                values[name] = value
        return values

    @property
    def variables_with_claims(self) -> dict[str, Any]:
        """Return the variables for row rules and `allow_if`, which alone may read claims."""
        return self.variables | {"claims": self.user.claims}

    @property
    def log_fields(self) -> dict[str, Any]:
        fields = {
            "tenant_id": self.user.tenant,
            "subject_id": self.user.subject,
            "correlation_id": self.trace.correlation_id,
        }
        return fields | {"via": self.trace.via} if self.trace.via else fields


def require_partition(snapshot: Snapshot, user: User, partition: str) -> None:
    if partition not in (*user.partitions, *snapshot.policy.tenant(user.tenant).partitions):
        raise Forbidden("You do not have access to this partition")
