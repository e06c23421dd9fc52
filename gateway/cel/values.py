"""CEL's types. Decoded JSON is used as it is, and the rest are defined here."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from fractions import Fraction
from types import NoneType
from typing import Any

from gateway.cel.evaluation import WrongType


class UInt(int):
    __slots__ = ()


@dataclass(frozen=True, order=True, slots=True)
class Timestamp:
    #: Since 1970 began in UTC.
    nanoseconds: int


@dataclass(frozen=True, order=True, slots=True)
class Duration:
    nanoseconds: int


@dataclass(frozen=True, slots=True)
class Optional:
    #: One value or none.
    content: list[Any]


@dataclass(frozen=True, slots=True)
class Type:
    name: str


class _BoolKey(Enum):
    """A boolean key of a map, since to a `dict` `True` and `1` are one key. To CEL they are two."""

    FALSE = False
    TRUE = True


#: A `Fraction` is a quotient that no decimal can hold.
Number = int | Decimal | Fraction
NUMBERS = frozenset({int, UInt, Decimal, Fraction})

_TYPES: dict[type, Type] = {
    NoneType: Type("null_type"),
    bool: Type("bool"),
    int: Type("int"),
    UInt: Type("uint"),
    Decimal: Type("double"),
    Fraction: Type("double"),
    str: Type("string"),
    bytes: Type("bytes"),
    list: Type("list"),
    dict: Type("map"),
    Timestamp: Type("google.protobuf.Timestamp"),
    Duration: Type("google.protobuf.Duration"),
    Optional: Type("optional_type"),
    Type: Type("type"),
}
TYPES_BY_NAME = {each.name: each for each in _TYPES.values()}


def type_of(value: Any) -> Type:
    if (found := _TYPES.get(type(value))) is None:
        raise WrongType
    return found


def truth(value: Any) -> bool:
    if type(value) is not bool:
        raise WrongType
    return value


def as_key(value: Any) -> Any:
    if type(value) is bool:
        return _BoolKey(value)
    if type(value) is not str and type(value) not in NUMBERS:
        raise WrongType
    return value


def items_of(value: Any) -> Iterable[Any]:
    """Return what a macro ranges over: the items of a list, or the keys of a map."""
    if type(value) is list:
        return value
    if type(value) is not dict:
        raise WrongType
    return (key.value if type(key) is _BoolKey else key for key in value)
