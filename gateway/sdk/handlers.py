"""The contract of an `sdk` operation: an async function in the `gateway.handlers` group."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from gateway.core.errors import GatewayError


@dataclass(frozen=True, kw_only=True)
class Context:
    """The user on whose behalf a handler runs."""

    subject_id: str
    tenant_id: str
    roles: tuple[str, ...] = ()
    partition_id: str | None = None
    email: str | None = None
    locale: str | None = None
    correlation_id: str = ""


@dataclass(frozen=True, kw_only=True)
class HandlerRequest:
    """What the definition's `input` mapping produced. Fractions are `Decimal`s."""

    context: Context
    body: Any = None
    path_params: Mapping[str, Any] = field(default_factory=dict)
    query_params: Mapping[str, Any] = field(default_factory=dict)
    headers: Mapping[str, Any] = field(default_factory=dict)
    idempotency_key: str | None = None


class Failure(GatewayError):
    """Raised by a handler to refuse a request. A command's `error_map` translates the code."""

    def __init__(self, code: str, message: str = "", *, status: int = 422) -> None:
        super().__init__(message or code)
        self.code = code
        self.message = message
        self.status = status


Handler = Callable[[HandlerRequest], Awaitable[Any]]


def installed_handlers() -> dict[str, EntryPoint]:
    """List the registered handlers without importing them."""
    return {entry.name: entry for entry in entry_points(group="gateway.handlers")}
