"""One request's state, from the moment that it arrives."""

import re
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC
from functools import lru_cache
from typing import IO, TypeVar
from zoneinfo import ZoneInfo

from msgspec import structs

from gateway.api.intake import Intake
from gateway.api.services import Services
from gateway.core.errors import BadRequest, Forbidden, Unauthorized
from gateway.core.paging import Query, first, parse_query
from gateway.core.texts import with_texts
from gateway.languages.translator import Translator
from gateway.request.context import RequestContext, Trace, User

T = TypeVar("T")

_LOCALE = re.compile(r"[A-Za-z]{2,3}(?:-[A-Za-z0-9]{1,8}){0,4}(?=$|[,; ])")


class RequestState:
    context: RequestContext
    #: Once it has been read.
    body: bytes | None = None
    #: In place of that, for a request with files.
    upload: IO[bytes] | None = None
    #: The workspace and the subject, once the request counts as one of theirs.
    caller: tuple[str, str] | None = None
    _leaving: ExitStack | None = None
    #: The answer's fields that are null because they could not be joined or computed.
    incomplete: list[str] | None = None
    is_previewable = False
    #: Whether an error may tell what a backend said, as it may for an author's own machine.
    gives_reasons = False
    translator: Translator | None = None

    def __init__(
        self, services: Services, intake: Intake, headers: dict[str, str], query_string: bytes
    ) -> None:
        self.services, self.intake = services, intake
        self.headers = headers
        #: Read once, so that a reload cannot put two revisions into one answer.
        self.snapshot = services.live.snapshot
        self.trace = Trace.resume(
            headers.get("traceparent", ""), headers.get("x-correlation-id", "")
        )
        self.user: User | None = None
        if (appearance := self.snapshot.appearance).source.languages:
            self.translator = appearance.translator_for(headers.get("accept-language", ""))
        self._query_string = query_string

    @property
    def leaving(self) -> ExitStack:
        """Return what is given back when the request has ended."""
        if self._leaving is None:
            self._leaving = ExitStack()
        return self._leaving

    def close(self) -> None:
        self.body = None
        if self.caller:
            self.intake.leave(self.caller)
        if self._leaving:
            self._leaving.close()

    @property
    def query(self) -> Query:
        return parse_query(self._query_string)

    def translated(self, answer: T) -> T:
        return with_texts(answer, self.translator) if self.translator else answer

    @property
    def log_fields(self) -> dict[str, str | None]:
        return {
            "tenant_id": self.user.tenant if self.user else None,
            "subject_id": self.user.subject if self.user else None,
            "correlation_id": self.trace.correlation_id,
        }

    @property
    def token(self) -> str:
        scheme, _, token = self.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not token:
            raise Unauthorized("Send a token as `Authorization: Bearer <token>`")
        return token.strip()

    async def sign_in(self, audience: str | None = None) -> User:
        services = self.services
        self.user = user = services.identity.revocations.apply(
            await services.identity.tokens.verify(self.token, audience)
        )
        if self.caller is None:
            self.intake.enter(caller := (user.tenant, user.subject))
            self.caller = caller
        if preview := self.headers.get("x-view-as"):
            user = self._viewed_as(user, parse_query(preview.encode("latin-1")))
        if self.snapshot.policy.has_groups:
            roles = self.snapshot.roles_of(user.roles, user.tenant)
            user = replace(user, roles=roles, claimed_roles=user.roles)
        snapshot = services.extensions.registry.view(self.snapshot, user.tenant)
        locale = _LOCALE.match(self.headers.get("accept-language", ""))
        partition = self.headers.get("x-partition-id")
        zone = _zone(name) if (name := self.headers.get("x-time-zone")) else UTC
        has_input = bool(self._query_string) or "content-type" in self.headers
        if self.translator and user.locale and not locale:
            self.translator = snapshot.appearance.translator_for(user.locale)
        own = (partition, locale and locale[0], zone, has_input, self.translator)
        self.context = RequestContext.open(snapshot, user, self.trace, *own)
        if preview:
            self.context = structs.replace(self.context, is_preview=True)
        return user

    def _viewed_as(self, user: User, wanted: Query) -> User:
        if not user.admin:
            raise Forbidden("Only a platform administrator can view the UI as a role")
        if not self.is_previewable:
            message = "While you view the UI as a role, no data is loaded and nothing is saved"
            raise Forbidden(message, code="PREVIEW")
        tenant = first(wanted, "tenant_id") or user.tenant
        roles = tuple(sorted(wanted.get("role", ())))
        return User(subject=user.subject, email=user.email, tenant=tenant, roles=roles)

    async def sign_in_member(self, audience: str | None = None) -> None:
        if not (user := await self.sign_in(audience)).tenant:
            raise user.refusal("The token names no workspace")

    async def sign_in_admin(self) -> None:
        if not (await self.sign_in()).admin:
            raise Forbidden("This is for platform administrators")


@lru_cache(1000)
def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise BadRequest("X-Time-Zone must name a time zone, such as Europe/Oslo") from None
