"""The vocabulary that the file formats share."""

from typing import Annotated, Any

from msgspec import Meta, Struct

from gateway.core import durations


class Entry(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A mapping in a file. The docstring under each key is what an editor shows for it."""


Id = Annotated[
    str,
    Meta(
        pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.:-]{0,199}$",
        extra={"hint": "an id is part of a URL: use ASCII letters, digits and _ . : -"},
    ),
]

Permission = Annotated[
    str,
    Meta(
        pattern=r"^[^\s*,]+$",
        extra={"hint": 'name one permission, such as "orders:list:view"; * is for policies only'},
    ),
]

Permissions = Annotated[
    tuple[Permission, ...],
    Meta(
        description="The permissions that a user needs, all of them.",
        extra={"hint": 'write a list, such as ["orders:list:view"]'},
    ),
]

Duration = Annotated[
    float,
    Meta(
        extra={"read_as": "duration"},
        extra_json_schema={"pattern": durations.PATTERN},
    ),
]

#: For what zero switches off.
DurationOrZero = Annotated[
    float,
    Meta(
        extra={"read_as": "duration", "may_be_zero": True},
        extra_json_schema={"pattern": durations.PATTERN},
    ),
]

#: A value that names something, so `1.10` and `007` must stay as they were typed.
Value = Annotated[Any, Meta(extra={"read_as": "label"})]

Count = Annotated[int, Meta(ge=1, le=1_000_000_000)]

RuleIds = Annotated[
    tuple[Id, ...] | None,
    Meta(description="The row rules that it is held to. `[]` says that none is meant to apply."),
]
