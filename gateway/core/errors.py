"""The exception tree. Libraries' errors are translated into it where they are called."""

from collections.abc import Sequence
from typing import Any, Literal

from msgspec import Struct

from gateway.core.texts import Text


class FieldError(Struct, frozen=True):
    """One invalid value, under the name that the UI knows it by."""

    field: str
    code: str
    message: Text


class FieldConflict(FieldError, frozen=True):
    """A field that somebody else has changed since the form was loaded."""

    #: The value that the record holds now.
    current: Any
    #: The one that the user sent.
    yours: Any


class GatewayError(Exception):
    """The root of everything that the gateway raises on purpose."""


class SetupError(GatewayError):
    """A command cannot start. The message tells the operator what to change."""


class Refusal(GatewayError):
    """A request ends with an error envelope. The message is safe to show to the caller."""

    status = 400
    code = "BAD_REQUEST"
    #: Set if it ends a write that may have happened all the same.
    outcome: Literal["unknown"] | None = None
    #: The backend's own code for it, which conditions may read and users may not.
    backend_code: str | None = None
    #: What the backend said or did, which only `gateway dev` shows.
    reason: str | None = None

    def __init__(
        self,
        message: str,
        *,
        code: str | None = None,
        status: int | None = None,
        details: Sequence[FieldError] = (),
        retry_after: float | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.code = code or self.code
        self.status = status or self.status
        self.details = tuple(details)
        self.retry_after = retry_after


class BadRequest(Refusal):
    pass


class Unauthorized(Refusal):
    status, code = 401, "UNAUTHORIZED"


class Forbidden(Refusal):
    status, code = 403, "FORBIDDEN"


class NotFound(Refusal):
    status, code = 404, "NOT_FOUND"


class Conflict(Refusal):
    status, code = 409, "CONFLICT"


class TooLarge(Refusal):
    status, code = 413, "PAYLOAD_TOO_LARGE"


class InvalidFields(Refusal):
    status, code = 422, "VALIDATION_ERROR"

    def __init__(self, details: Sequence[FieldError]) -> None:
        super().__init__("One or more fields are invalid", details=details)


class HeadersTooLarge(TooLarge):
    status, code = 431, "HEADERS_TOO_LARGE"


class RateLimited(Refusal):
    status, code = 429, "RATE_LIMITED"


class BackendUnavailable(Refusal):
    status, code = 502, "BACKEND_UNAVAILABLE"


class Unavailable(Refusal):
    status, code = 503, "SERVICE_UNAVAILABLE"


class BackendTimeout(Refusal):
    status, code = 504, "BACKEND_TIMEOUT"


class UnknownOutcome(Refusal):
    """A write was sent, and nothing says whether it happened. It has its cause's code."""

    status, code, outcome = 502, "BACKEND_UNAVAILABLE", "unknown"
