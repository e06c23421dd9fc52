"""Timestamps and durations, to the nanosecond."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from gateway.cel.evaluation import Undefined
from gateway.cel.values import Duration, Timestamp

SECOND = 10**9
_UNITS = {"ns": 1, "us": 10**3, "µs": 10**3, "μs": 10**3, "ms": 10**6, "s": SECOND}
_UNITS |= {"m": 60 * SECOND, "h": 3600 * SECOND}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEARS_1_TO_9999 = range(-62_135_596_800 * SECOND, 253_402_300_800 * SECOND)
_TEN_THOUSAND_YEARS = 315_576_000_000 * SECOND
_LONGEST_TEXT = 100

_TIMESTAMP = re.compile(
    r"(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d):([0-5]\d|60)(?:\.(\d+))?([Zz]|[-+]\d\d:[0-5]\d)", re.ASCII
)
_TERM = re.compile(rf"([0-9]+(?:\.[0-9]*)?|\.[0-9]+)({'|'.join(_UNITS)})")
_DURATION = re.compile(rf"[-+]?(?:0|(?:{_TERM.pattern})+)")
_OFFSET = re.compile(r"([-+]?)([01]?[0-9]|2[0-3]):([0-5][0-9])")

#: CEL counts from 0, but for `getDate`. Its week starts on Sunday.
CALENDAR: dict[str, Callable[[datetime], int]] = {
    "getFullYear": lambda at: at.year,
    "getMonth": lambda at: at.month - 1,
    "getDate": lambda at: at.day,
    "getDayOfMonth": lambda at: at.day - 1,
    "getDayOfWeek": lambda at: at.isoweekday() % 7,
    "getDayOfYear": lambda at: at.timetuple().tm_yday - 1,
    "getHours": lambda at: at.hour,
    "getMinutes": lambda at: at.minute,
    "getSeconds": lambda at: at.second,
    "getMilliseconds": lambda at: at.microsecond // 1000,
}
#: The nanoseconds in the unit that each method counts a duration in.
LENGTHS = {
    "getHours": _UNITS["h"],
    "getMinutes": _UNITS["m"],
    "getSeconds": _UNITS["s"],
    "getMilliseconds": _UNITS["ms"],
}


def timestamp(nanoseconds: int) -> Timestamp:
    if nanoseconds not in _YEARS_1_TO_9999:
        raise Undefined("a timestamp is out of range")
    return Timestamp(nanoseconds)


def duration(nanoseconds: int) -> Duration:
    if abs(nanoseconds) > _TEN_THOUSAND_YEARS:
        raise Undefined("a duration is out of range")
    return Duration(nanoseconds)


def read_timestamp(text: str) -> Timestamp:
    malformed = Undefined("a timestamp is written like 2030-01-31T09:00:00Z")
    if len(text) > _LONGEST_TEXT or not (match := _TIMESTAMP.fullmatch(text)):
        raise malformed
    day, minute, second, decimals, offset = match.groups("")
    try:
        start = datetime.fromisoformat(f"{day}T{minute}{offset.upper()}")
    except ValueError:
        raise malformed from None
    seconds = (start - _EPOCH) // timedelta(seconds=1) + int(second)
    return timestamp(seconds * SECOND + int(decimals[:9].ljust(9, "0")))


def read_duration(text: str) -> Duration:
    if len(text) > _LONGEST_TEXT or not _DURATION.fullmatch(text):
        raise Undefined("a duration is written like 1h30m, in h, m, s, ms, us or ns")
    total = sum(int(Fraction(amount) * _UNITS[unit]) for amount, unit in _TERM.findall(text))
    return duration(-total if text.startswith("-") else total)


def read_zone(text: str) -> tzinfo:
    if match := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3]))
        return timezone(-offset if match[1] == "-" else offset)
    if text == "UTC":
        return UTC
    # `ZoneInfo` would look for a file of any name that it is given.
    if text not in _zone_names():
        raise Undefined("a time zone is written like Europe/Paris or +02:00")
    return _named_zone(text)


_zone_names = cache(available_timezones)
_named_zone = cache(ZoneInfo)


def local(at: Timestamp, zone: tzinfo = UTC) -> datetime:
    try:
        return (_EPOCH + timedelta(microseconds=at.nanoseconds // 1000)).astimezone(zone)
    except OverflowError:
        raise Undefined("a timestamp is out of range") from None


def spell_timestamp(at: Timestamp) -> str:
    whole = local(at).replace(microsecond=0, tzinfo=None).isoformat()
    return f"{whole}{_decimals(at.nanoseconds)}Z"


def spell_duration(length: Duration) -> str:
    sign, size = "-" if length.nanoseconds < 0 else "", abs(length.nanoseconds)
    return f"{sign}{size // SECOND}{_decimals(size)}s"


def _decimals(nanoseconds: int) -> str:
    return f".{nanoseconds % SECOND:09}".rstrip("0").rstrip(".")
