"""How a module marks its capabilities, event handlers and row actions."""

import inspect
from collections.abc import Awaitable, Callable
from datetime import datetime
from typing import Any, TypeVar

from msgspec import Struct

F = TypeVar("F", bound=Callable[..., Awaitable[Any]])
C = TypeVar("C", bound=type)


class Event(Struct, frozen=True, rename="camel"):
    """It comes at least once, with the same `id` each time."""

    id: str
    event_key: str
    tenant_id: str
    actor: str
    occurred_at: datetime
    payload: Any


class ActionRequest(Struct, frozen=True):
    action: str
    model: str
    id: Any
    record: dict[str, Any]
    #: The action's fields.
    input: dict[str, Any]


def capability(key: str = "") -> Callable[[F], F]:
    """Offer `async def (input)` or `async def (input, context)`.

    The input is converted to the first parameter's type, such as a dataclass, and the result is
    written as JSON. Within a group, `key` follows the group's prefix and may be empty.
    """
    return _marker("capability", key)


def capability_group(prefix: str) -> Callable[[C], C]:
    """Offer a class's marked methods under `prefix`. One instance serves every workspace."""

    def mark(group: C) -> C:
        group.gateway_group = prefix  # type: ignore[attr-defined]
        return group

    return mark


def on_event(pattern: str) -> Callable[[F], F]:
    """Handle the manifest's subscription to `pattern` with `async def (event, context)`.

    The first parameter is an `Event`, or a type that the payload is converted to. A `Failure` with
    a status below 500 makes the event a dead letter at once. Anything else has it tried again.
    """
    return _marker("event", pattern)


def action(key: str) -> Callable[[F], F]:
    """Handle the manifest's row action `key` with `async def (request: ActionRequest, context)`."""
    return _marker("action", key)


def _marker(kind: str, name: str) -> Callable[[F], F]:
    if not isinstance(name, str):
        raise TypeError(f"{name.__name__} needs its key: write the decorator with brackets")

    def mark(function: F) -> F:
        checked: Any = function
        if not inspect.iscoroutinefunction(checked):
            raise TypeError(f"{function.__name__} must be `async def`")
        vars(function).setdefault("gateway_offers", []).append((kind, name))
        return function

    return mark
