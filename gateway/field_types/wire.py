"""What a backend's schema takes in one place."""

from contextlib import suppress
from datetime import UTC, tzinfo
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from gateway.core.values import instant, is_day
from gateway.field_types.times import TimeShape, has_zone, write_time


class WireType(Struct, frozen=True, kw_only=True):
    """The defaults take anything."""

    types: frozenset[str] = frozenset()
    format: str | None = None
    time: TimeShape | None = None
    item: "WireType | None" = None
    #: The first of null, "", [] and {} that it allows, or ABSENT.
    empty: Any = None
    flags: tuple[Any, Any] = (False, True)

    def emptied(self, value: Any) -> Any:
        if not self.types or (value == [] and "array" in self.types):
            return value
        if value == "" and "string" in self.types and self.format is None:
            return value
        return self.empty

    def in_shape(self, time: TimeShape | None) -> "WireType":
        """Return what it takes of a value whose definition says how its times are kept."""
        if time is None or self.format == "date":
            return self
        return replace(self, time=time, item=self.item and self.item.in_shape(time))

    def moment(self, text: str, zone: tzinfo, end: bool) -> str | int | None:
        """Write a day or a time in this format. Return None if it needs no other spelling."""
        if not (self.time or self.format in ("date", "date-time")):
            return None
        with suppress(OverflowError):  # the first and last days of the calendar
            if (moment := instant(text, zone, end=end)) is None:
                return None
            if self.time == "local" and not (is_day(text) or has_zone(text)):
                return None
            if self.time:
                written = write_time(moment, self.time, zone)
                return str(written) if self.types == {"string"} else written
            if self.format == "date" and not is_day(text):
                return moment.astimezone(zone).date().isoformat()
            if self.format == "date-time" and is_day(text):
                return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
        return None
