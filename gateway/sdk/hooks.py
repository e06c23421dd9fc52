"""What an extension's Python module uses to take part in its own lifecycle."""

import inspect
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol


class Database(Protocol):
    """The extension's tables, inside the call's transaction. Arguments are `$1`, `$2`."""

    async def execute(self, sql: str, *arguments: Any) -> None: ...

    async def query(self, sql: str, *arguments: Any) -> list[dict[str, Any]]: ...


@dataclass(frozen=True, kw_only=True)
class HookContext:
    db: Database
    #: `install`, `uninstall`, `enable`, `disable`, `upgrade`, `migrate` or `health`.
    event: str
    extension: str
    version: str
    workspace: str
    #: What an `organization_id` column takes.
    workspace_id: str
    settings: Mapping[str, Any] = field(repr=False)
    #: For an upgrade: `before` or `after`.
    phase: str | None = None
    from_version: str | None = None
    to_version: str | None = None
    migrations_applied: int | None = None


Hook = Callable[[HookContext], Awaitable[None]]


def hook(name: str) -> Callable[[Hook], Hook]:
    """Offer a function under the name that the manifest gives. `health` is the health check."""

    def mark(function: Hook) -> Hook:
        if (
            not inspect.iscoroutinefunction(function)
            or len(inspect.signature(function).parameters) != 1
        ):
            raise TypeError(f"the hook {name} must be `async def` with one parameter, its context")
        vars(function)["gateway_hook"] = name
        return function

    return mark
