"""Reads a number in the ways that people write one."""

import re
import unicodedata
from decimal import Decimal

from gateway.batches.files.layout import Notation

_SYMBOLS = {"€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "円": ("JPY",), "₹": ("INR",)}
_CURRENCY = r"[A-Z]{3}|[A-Z]{0,2}\$|[€£¥円₹]"
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? ?(?P<inner>-)?"
    rf"(?P<digits>[\d.,][\d.,' ]*?)(?P<exponent>[eE][-+]?\d{{1,2}})?"
    rf" ?(?P<after>{_CURRENCY})?(?(open)\)|(?P<last>-)?)",
    re.ASCII,
)
_MARKS: dict[Notation, tuple[str, str]] = {"decimal_point": (".", ","), "decimal_comma": (",", ".")}
_PLAIN = {
    notation: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d\d\d?)*[{group}' ]\d\d\d)(?:[{point}](\d+))?"
    )
    for notation, (point, group) in _MARKS.items()
}


def read_number(text: str, currency: str | None) -> dict[Notation, Decimal]:
    """Return the number under each notation that allows it, or raise `ValueError`."""
    plain = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    plain = plain.replace("\u2019", "'")
    if plain.endswith("%"):
        raise ValueError("is a percentage. Write it as a plain number")
    if len(plain) > 100 or not (found := _DRESSED.fullmatch(plain)):
        raise ValueError("is not a number")
    if (named := found["before"] or found["after"]) and not _is_currency(named, currency):
        raise ValueError(f"is not in {currency}")
    minuses = [found["open"], found["sign"] == "-", found["inner"], found["last"]]
    sign, readings = "-" * any(minuses), {}
    for notation, pattern in _PLAIN.items():
        if parts := pattern.fullmatch(found["digits"].strip()):
            whole = re.sub(r"\D", "", parts[1]) or "0"
            digits = f"{whole}.{parts[2]}" if parts[2] else whole
            readings[notation] = Decimal(f"{Decimal(sign + digits + (found['exponent'] or '')):f}")
    if not readings or sum(map(bool, minuses)) > 1:
        raise ValueError("is not a number")
    return readings


def _is_currency(named: str, currency: str | None) -> bool:
    if currency is None:
        return True
    if named.endswith("$"):
        return not any(currency in codes for codes in _SYMBOLS.values())
    return currency in _SYMBOLS.get(named, (named,))
