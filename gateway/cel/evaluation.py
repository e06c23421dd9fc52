"""The state of one evaluation, and the ways in which it fails."""

from collections.abc import Callable, Mapping
from typing import Any

#: A step is about one operator on small values. Counting them, unlike a clock, gives the same
#: verdict on every machine.
STEPS = 500_000
_CHARACTERS_A_STEP = 32


class CelError(ValueError):
    """Users read the message, and may not be allowed to see the data. It never quotes a value."""


class Undefined(CelError):
    """An operation has no result. `&&`, `||`, `all` and `exists` may be decided without it."""


class WrongType(Undefined):
    def __init__(self) -> None:
        super().__init__("a value has the wrong type")


class Evaluation:
    __slots__ = ("_steps", "items", "values")

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = values
        #: The current item of each macro, by how many macros are around it.
        self.items: dict[int, Any] = {}
        self._steps = STEPS

    def spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise CelError(f"it takes more than {STEPS:,} steps")

    def scan(self, text: str | bytes) -> None:
        """Pay for reading or copying a text. That bounds memory too."""
        self.spend(len(text) // _CHARACTERS_A_STEP)


#: An expression, or a part of one, once it is compiled.
Code = Callable[[Evaluation], Any]
