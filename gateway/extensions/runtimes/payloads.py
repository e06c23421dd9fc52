from dataclasses import fields
from typing import Any

from gateway.sdk import HookContext


def payload_of(context: HookContext) -> dict[str, Any]:
    """A hook's context as JSON, for a runtime that is not Python. Settings are not part of it."""
    values = {field.name: getattr(context, field.name) for field in fields(context)}
    return {k: v for k, v in values.items() if v is not None and k not in ("db", "settings")}
