"""The functions that are named for a type, and give a value of it."""

from base64 import b64encode
from decimal import Decimal
from typing import Any

from gateway.cel import numbers, times
from gateway.cel.evaluation import Evaluation, Undefined, WrongType
from gateway.cel.values import NUMBERS, Duration, Optional, Timestamp, UInt, items_of

_BOOLEANS = dict.fromkeys(("1", "t", "T", "true", "True", "TRUE"), True)
_BOOLEANS |= dict.fromkeys(("0", "f", "F", "false", "False", "FALSE"), False)


def to_int(run: Evaluation, value: Any) -> int:
    if type(value) is str:
        run.spend(min(len(value), numbers.DIGITS))
        return numbers.read_integer(value)
    if type(value) is Timestamp:
        return value.nanoseconds // times.SECOND
    if type(value) not in NUMBERS:
        raise WrongType
    return int(value if isinstance(value, int) else numbers.fraction(run, value))


def to_uint(run: Evaluation, value: Any) -> UInt:
    if type(value) is Timestamp:
        raise WrongType
    return numbers.unsigned(to_int(run, value))


def to_double(run: Evaluation, value: Any) -> Any:
    if type(value) is str:
        run.spend(min(len(value), numbers.DIGITS) // 4)
        return numbers.read_double(value)
    if type(value) not in NUMBERS:
        raise WrongType
    numbers.weigh(run, value)
    return Decimal(value) if isinstance(value, int) else value


def to_string(run: Evaluation, value: Any) -> str:
    if type(value) is str:
        return value
    run.spend(10)
    if type(value) in NUMBERS:
        numbers.weigh(run, value)
        run.scan(text := numbers.spell(value))
        return text
    match value:
        case bool():
            return "true" if value else "false"
        case Timestamp():
            return times.spell_timestamp(value)
        case Duration():
            return times.spell_duration(value)
        case bytes():
            run.scan(value)
            try:
                return value.decode()
            except UnicodeDecodeError:
                raise Undefined("some bytes are not UTF-8") from None
    raise WrongType


def to_bytes(run: Evaluation, value: Any) -> bytes:
    if type(value) is bytes:
        return value
    if type(value) is not str:
        raise WrongType
    run.scan(value)
    return value.encode()


def to_bool(run: Evaluation, value: Any) -> bool:
    if type(value) is bool:
        return value
    if type(value) is not str:
        raise WrongType
    run.scan(value)
    if value not in _BOOLEANS:
        raise Undefined("a text is neither true nor false")
    return _BOOLEANS[value]


def to_timestamp(run: Evaluation, value: Any) -> Timestamp:
    if type(value) is Timestamp:
        return value
    run.spend(15)
    if type(value) is str:
        return times.read_timestamp(value)
    if type(value) not in NUMBERS:
        raise WrongType
    return times.timestamp(int(numbers.fraction(run, value) * times.SECOND))


def to_duration(run: Evaluation, value: Any) -> Duration:
    if type(value) is Duration:
        return value
    if type(value) is not str:
        raise WrongType
    run.spend(5 * min(len(value), 100))
    return times.read_duration(value)


def to_json(run: Evaluation, value: Any) -> Any:
    """Convert a value as protobuf spells its type in JSON.

    A quotient without an end is cut to 34 digits.
    """
    run.spend(1)
    if type(value) in NUMBERS:
        if isinstance(value, int):
            return int(value)
        if not (number := numbers.rounded(value)).is_finite():
            raise numbers.OutOfRange
        return Decimal(format(number, "f"))
    match value:
        case None | bool() | str():
            return value
        case list():
            return [to_json(run, item) for item in value]
        case dict():
            pairs = zip(items_of(value), value.values(), strict=True)
            return {to_string(run, key): to_json(run, member) for key, member in pairs}
        case Optional():
            return to_json(run, value.content[0]) if value.content else None
        case bytes():
            return b64encode(value).decode()
    return to_string(run, value)
