"""The shapes in which backends keep a time, and what a user's clock shows of each."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any, Literal

from gateway.core import json
from gateway.core.values import instant, is_day

#: `local` is what a clock on the wall shows, which is the same for users everywhere.
TimeShape = Literal["local", "epoch_seconds", "epoch_milliseconds"]

#: By the `format` that a spec gives it.
SHAPES: dict[Any, TimeShape] = {
    "date-time-local": "local",
    "local-date-time": "local",
    "unix-time": "epoch_seconds",
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNITS = {"epoch_seconds": timedelta(seconds=1), "epoch_milliseconds": timedelta(milliseconds=1)}
#: As seconds this lies in the year 5138, and as milliseconds in 1973.
_LEAST_MILLISECONDS = 10**11


def shape_of(value: Any, declared: TimeShape | None) -> TimeShape | None:
    """Where nothing is declared, a number's size tells its unit."""
    if declared or type(value) not in (int, Decimal):
        return declared
    return "epoch_seconds" if abs(value) < _LEAST_MILLISECONDS else "epoch_milliseconds"


def read_time(value: Any, declared: TimeShape | None, zone: tzinfo) -> datetime | None:
    """Return it as the clock in `zone` shows it, or None if it is no time."""
    text, shape = json.as_text(value), shape_of(value, declared)
    with suppress(OverflowError):
        if shape in _UNITS and (count := json.number(text)) is not None:
            return (_EPOCH + float(count) * _UNITS[shape]).astimezone(zone)
        if moment := instant(text, zone):
            is_wall_clock = shape == "local" and not (is_day(text) or has_zone(text))
            return moment.replace(tzinfo=zone) if is_wall_clock else moment.astimezone(zone)
    return None


def write_time(moment: datetime, shape: TimeShape, zone: tzinfo) -> str | int:
    if shape == "local":
        return moment.astimezone(zone).replace(tzinfo=None).isoformat()
    return (moment - _EPOCH) // _UNITS[shape]


def written_like(moment: datetime, stored: Any, declared: TimeShape | None, zone: tzinfo) -> Any:
    """Write a new value in the shape in which the one that it replaces was read."""
    if shape := shape_of(stored, declared):
        written = write_time(moment, shape, zone)
        return str(written) if isinstance(stored, str) else written
    return write_time(moment, "local", UTC) if is_zoneless(stored) else moment.isoformat()


def is_zoneless(value: Any) -> bool:
    is_time = isinstance(value, str) and not is_day(value) and instant(value) is not None
    return is_time and not has_zone(value)


def has_zone(text: str) -> bool:
    return datetime.fromisoformat(text).tzinfo is not None
