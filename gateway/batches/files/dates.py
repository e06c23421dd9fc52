"""Reads a day or a time in the ways that people write one."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cache

from gateway.batches.files.layout import Notation

_LANGUAGES = ("en", "de", "fr", "es", "it", "pt", "nl")
_TIME = re.compile(
    r"(?:t|,? +(?:at )?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap])?(?:\.?m\.?)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "er"}
#: Where each has the year, the month and the day.
_ORDERS: dict[Notation, tuple[int, int, int]] = {
    "day_first": (2, 1, 0),
    "month_first": (2, 0, 1),
    "year_first": (0, 1, 2),
}
# A spreadsheet counts days from here. Its counts from 1954 to 2119 are taken for days.
_EPOCH, _COUNTS = date(1899, 12, 30), range(20_000, 80_000)


def read_moment(text: str) -> dict[Notation, datetime]:
    """Return the time under each notation that allows it, or raise `ValueError`."""
    plain, clock = unicodedata.normalize("NFKC", text).casefold(), time.min
    with suppress(ValueError):
        if found := _TIME.search(plain[:100]):
            plain, clock = plain[: found.start()], _time_of(found)
        if days := _days(plain[:100]):
            return {notation: datetime.combine(day, clock) for notation, day in days.items()}
    raise ValueError("is not a date")


def _time_of(found: re.Match[str]) -> time:
    hour, zone = int(found["hour"]), (found["zone"] or "").upper()
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"] == "p")
    zone = "Z" if zone.isalpha() else zone
    return time.fromisoformat(f"{hour:02}:{found['minute']}:{found['second'] or '00'}{zone}")


def _days(text: str) -> dict[Notation, date]:
    numbers = re.findall(r"\d+", text, re.ASCII)
    latin = re.sub("[年月日火水木金土曜]", " ", text)  # of the Japanese units and days of the week
    words = [word for word in re.findall(r"[^\W\d_]+", latin) if word not in _FILLERS]
    if words:
        months, weekdays = _names()
        named = [word for word in words if word in months or word not in weekdays]
        if named:  # of two names the last is the month, since "mar" is also a Tuesday
            is_known = all(word in months for word in named) and len(numbers) == 2
            return _with_month(months[named[-1]], numbers) if is_known else {}
    if text.isdecimal():
        day = _EPOCH + timedelta(int(text)) if int(text) in _COUNTS else date.fromisoformat(text)
        return dict.fromkeys(_ORDERS, day)
    if len(numbers) != 3:
        return {}
    if len(numbers[0]) == 4:
        return dict.fromkeys(_ORDERS, _day(*numbers))
    days = {}
    for notation, order in _ORDERS.items():
        if "." not in text or notation == "day_first":  # as all write it who write it with dots
            with suppress(ValueError):
                days[notation] = _day(*(numbers[index] for index in order))
    return days


def _with_month(month: int, numbers: list[str]) -> dict[Notation, date]:
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return dict.fromkeys(_ORDERS, _day(year, str(month), day))


def _day(year: str, month: str, day: str) -> date:
    """Two digits of a year are read as Excel reads them, from 1950 to 2049."""
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        raise ValueError
    century = 0 if len(year) == 4 else 2000 if int(year) < 50 else 1900
    return date(century + int(year), int(month), int(day))


@cache
def _names() -> tuple[dict[str, int], set[str]]:
    from babel.dates import get_day_names, get_month_names

    months, weekdays = {"sept": 9, "mrz": 3}, set[str]()
    for language in _LANGUAGES:
        for width in ("wide", "abbreviated"):
            for number, name in get_month_names(width, locale=language).items():
                months.setdefault(name.casefold().rstrip("."), number)
            days = get_day_names(width, locale=language).values()
            weekdays |= {name.casefold().rstrip(".") for name in days}
    return months, weekdays
