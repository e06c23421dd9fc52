"""One request's state, from the moment that it arrives."""

import re
from urllib.parse import parse_qs

from gateway.api.services import Services
from gateway.call import Call, Trace, User
from gateway.errors import BadRequest, Forbidden, Unauthorized
from gateway.listing import Query

_LOCALE = re.compile(r"[A-Za-z]{2,3}(?:-[A-Za-z0-9]{1,8}){0,4}(?=$|[,; ])")
_MOST_PARAMETERS = 500


class Exchange:
    call: Call

    def __init__(self, services: Services, headers: dict[str, str], query_string: bytes) -> None:
        self.services = services
        self.headers = headers
        #: Read once, so that a reload cannot put two revisions into one answer.
        self.snapshot = services.live.snapshot
        self.trace = Trace.resume(
            headers.get("traceparent", ""), headers.get("x-correlation-id", "")
        )
        self.user: User | None = None
        self._query_string = query_string

    @property
    def query(self) -> Query:
        if b"%00" in self._query_string:
            raise BadRequest("The query string holds a NUL character")
        try:
            return parse_qs(
                self._query_string.decode(), errors="strict", max_num_fields=_MOST_PARAMETERS
            )
        except UnicodeDecodeError:
            raise BadRequest("The query string is not UTF-8") from None
        except ValueError:
            raise BadRequest(f"The query has more than {_MOST_PARAMETERS} parameters") from None

    @property
    def token(self) -> str:
        scheme, _, token = self.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not token:
            raise Unauthorized("Send a token as `Authorization: Bearer <token>`")
        return token.strip()

    async def sign_in(self) -> User:
        services = self.services
        self.user = user = services.standing.apply(await services.tokens.verify(self.token))
        snapshot = services.registry.view(self.snapshot, user.tenant)
        locale = _LOCALE.match(self.headers.get("accept-language", ""))
        partition = self.headers.get("x-partition-id")
        self.call = Call.open(snapshot, user, self.trace, partition, locale and locale[0])
        return user

    async def sign_in_member(self) -> None:
        if not (await self.sign_in()).tenant:
            raise Forbidden("The token names no workspace")

    async def sign_in_admin(self) -> None:
        if not (await self.sign_in()).admin:
            raise Forbidden("This is for platform administrators")
