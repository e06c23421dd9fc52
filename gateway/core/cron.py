"""Reads a crontab's times."""

from datetime import UTC, datetime, tzinfo

from cronsim import CronSim, CronSimError


def next_time(expression: str, zone: tzinfo, after: datetime) -> datetime:
    """Return the first time that is later than `after`, or raise `ValueError`.

    A time of day that a clock change skips comes right after the change, and one that it repeats
    comes only once.
    """
    try:
        times = (each.astimezone(UTC) for each in CronSim(expression, after.astimezone(zone)))
        return next(each for each in times if each > after)
    except CronSimError as error:
        raise ValueError(str(error).lower()) from None
    except StopIteration:
        raise ValueError("that time never comes") from None
