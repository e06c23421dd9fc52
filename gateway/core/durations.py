"""Durations as people write them: `300`, `100ms`, `5m`, `1h30m`, `7d`."""

import re

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
_NUMBER = r"[0-9]{1,12}(?:\.[0-9]{1,9})?"
_PART = re.compile(rf"({_NUMBER})(ms|s|m|h|d)")
_LONGEST = 3650 * _UNITS["d"]

PATTERN = rf"^(?:{_NUMBER}|(?:{_NUMBER}(?:ms|s|m|h|d))+)$"


def parse_duration(text: str, *, may_be_zero: bool = False) -> float:
    """Return the seconds in `text`, or raise `ValueError` with the reason."""
    if not re.fullmatch(PATTERN, text):
        raise ValueError("a duration is seconds (300) or has units (100ms, 5m, 1h30m, 7d)")
    parts = _PART.findall(text)
    seconds = sum(float(amount) * _UNITS[unit] for amount, unit in parts) if parts else float(text)
    if seconds > _LONGEST or not (seconds or may_be_zero):
        raise ValueError(f"a duration is {'' if may_be_zero else 'above zero and '}at most 3650d")
    return seconds


def written(seconds: float) -> str:
    """Write a duration in the largest unit that it is a whole number of."""
    units = (("d", 86400), ("h", 3600), ("m", 60))
    unit, size = next((pair for pair in units if seconds % pair[1] == 0), ("s", 1))
    return f"{seconds / size:.12g}{unit}"
