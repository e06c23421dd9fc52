"""A value of which users get only the end."""

import re
from collections.abc import Iterable
from typing import Any

from msgspec import Struct

from gateway.config.permissions import OPEN, Needs
from gateway.core import json
from gateway.core.values import is_empty

DOTS = "••••"
_MASKED = re.compile(r"•{2,}.{0,8}", re.DOTALL)


class Mask(Struct, frozen=True):
    keep_last: int
    to_reveal: Needs

    @classmethod
    def strictest(cls, masks: Iterable["Mask"]) -> "Mask | None":
        if not (masks := [*masks]):
            return None
        return cls(min(m.keep_last for m in masks), sum((m.to_reveal for m in masks), OPEN))

    def __call__(self, value: Any) -> Any:
        """The dots are always four, so they do not tell how long the value is."""
        if is_empty(value) or looks_masked(value):
            return value
        if isinstance(value, list):
            return [*map(self, value)]
        text = "" if isinstance(value, dict) else json.as_text(value)
        return DOTS + text[len(text) - min(self.keep_last, len(text) // 2) :]


def looks_masked(value: Any) -> bool:
    return isinstance(value, str) and _MASKED.fullmatch(value) is not None
