"""The table of what an expression can call. To add a function, add a row."""

from collections.abc import Callable, Mapping
from datetime import UTC, tzinfo
from fractions import Fraction
from typing import Any, NamedTuple

from gateway.cel import conversions, library, patterns, times
from gateway.cel.evaluation import Evaluation, Undefined, WrongType
from gateway.cel.values import NUMBERS, Duration, Optional, Timestamp, type_of


class Function(NamedTuple):
    #: Takes the `Evaluation`, a method's receiver, then the arguments. It checks their types,
    #: raises `Undefined` when there is no result, and pays for work that grows with the data.
    apply: Callable[..., Any]
    #: Reads a last argument that is a string literal, once, so that a bad one is a diagnostic.
    read_literal: Callable[[str], Any] | None = None


def _size(run: Evaluation, value: Any) -> int:
    if type(value) not in (str, bytes, list, dict):
        raise WrongType
    return len(value)


def _text_test(test: Callable[[str, str], bool]) -> Function:
    def apply(run: Evaluation, text: Any, part: Any) -> bool:
        if type(text) is not str or type(part) is not str:
            raise WrongType
        run.scan(part)
        return test(text, part)

    return Function(apply)


def _contains(run: Evaluation, text: Any, part: Any) -> bool:
    if type(text) is not str or type(part) is not str:
        raise WrongType
    # Python's search can compare up to about 100 characters at each position.
    run.spend(len(text) * (8 + min(len(part), 100)) // 512)
    return part in text


def _time_part(name: str) -> Function:
    def apply(run: Evaluation, value: Any, zone: Any = ...) -> int:
        run.spend(10)
        if type(value) is Duration and zone is ... and name in times.LENGTHS:
            return int(Fraction(value.nanoseconds, times.LENGTHS[name]))
        zone = UTC if zone is ... else times.read_zone(zone) if type(zone) is str else zone
        if type(value) is not Timestamp or not isinstance(zone, tzinfo):
            raise WrongType
        return times.CALENDAR[name](times.local(value, zone))

    return Function(apply, times.read_zone)


def _content(optional: Any) -> list[Any]:
    if type(optional) is not Optional:
        raise WrongType
    return optional.content


def _value(run: Evaluation, optional: Any) -> Any:
    if not (content := _content(optional)):
        raise Undefined("an optional has no value")
    return content[0]


def _unless_zero(run: Evaluation, value: Any) -> Optional:
    is_zero = value == 0 if type(value) in NUMBERS else not value or value == Duration(0)
    return Optional([] if is_zero else [value])


#: By how a call is written: `_` is an operand, so `_.size()` is a method and `size(_)` is not.
STANDARD: Mapping[str, Function] = {
    "size(_)": Function(_size),
    "_.size()": Function(_size),
    "_.contains(_)": Function(_contains),
    "_.startsWith(_)": _text_test(str.startswith),
    "_.endsWith(_)": _text_test(str.endswith),
    "_.matches(_)": Function(patterns.matches, patterns.read_pattern),
    "matches(_, _)": Function(patterns.matches, patterns.read_pattern),
    "int(_)": Function(conversions.to_int),
    "uint(_)": Function(conversions.to_uint),
    "double(_)": Function(conversions.to_double),
    "string(_)": Function(conversions.to_string),
    "bytes(_)": Function(conversions.to_bytes),
    "bool(_)": Function(conversions.to_bool),
    "timestamp(_)": Function(conversions.to_timestamp, times.read_timestamp),
    "duration(_)": Function(conversions.to_duration, times.read_duration),
    "dyn(_)": Function(lambda run, value: value),
    "type(_)": Function(lambda run, value: type_of(value)),
    **{f"_.{name}({zone})": _time_part(name) for name in times.CALENDAR for zone in ("", "_")},
    "_.lowerAscii()": Function(library.ascii_case(bytes.lower)),
    "_.upperAscii()": Function(library.ascii_case(bytes.upper)),
    "_.lower()": Function(library.on_text(str.lower)),
    "_.upper()": Function(library.on_text(str.upper)),
    "_.trim()": Function(library.on_text(str.strip)),
    "_.indexOf(_)": Function(library.on_text(str.find)),
    "_.replace(_, _)": Function(library.replace),
    "_.split(_)": Function(library.split),
    **dict.fromkeys(("_.join()", "_.join(_)"), Function(library.join)),
    **dict.fromkeys(("_.substring(_)", "_.substring(_, _)"), Function(library.substring)),
    "base64.encode(_)": Function(library.encode_base64),
    "base64.decode(_)": Function(library.decode_base64),
    "now()": Function(library.now),
    "date(_)": Function(library.date),
    **dict.fromkeys(("_.formatDate(_)", "_.formatDate(_, _)"), Function(library.format_date)),
    **dict.fromkeys(("round(_)", "round(_, _)"), Function(library.round_to)),
    "_.sum()": Function(library.total),
    "optional.none()": Function(lambda run: Optional([])),
    "optional.of(_)": Function(lambda run, value: Optional([value])),
    "optional.ofNonZeroValue(_)": Function(_unless_zero),
    "_.hasValue()": Function(lambda run, optional: bool(_content(optional))),
    "_.value()": Function(_value),
    "_.or(_)": Function(lambda run, first, other: Optional(_content(first) or _content(other))),
    "_.orValue(_)": Function(lambda run, optional, other: (_content(optional) or [other])[0]),
}
