"""Writes rows as CSV in which a spreadsheet finds no formula, at whichever sign it splits."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from gateway.core import json
from gateway.field_types.table import TEXT

BOM = "\ufeff".encode()

# With their full-width forms, which some spreadsheets also run.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")
_BEFORE_FORMULA = f'(?="*[{re.escape("".join(_FORMULA_STARTS))}])'
# A program that splits at the other sign heeds no quotation mark, so a line break ends a row too.
_INNER_STARTS = {
    own: re.compile(f"(?<=[{other}\r\n]){_BEFORE_FORMULA}") for own, other in (",;", ";,")
}
_INNER_GUARD = re.compile(f"(?<=[,;\r\n])'{_BEFORE_FORMULA}")


class Dialect(NamedTuple):
    separator: str = ","
    decimal: str = "."


def lines(rows: Iterable[Iterable[Any]], separator: str = ",") -> bytes:
    text = io.StringIO()
    cells = ((guarded(value, separator) for value in row) for row in rows)
    csv.writer(text, delimiter=separator).writerows(cells)
    return text.getvalue().encode(errors="replace")


def guarded(value: Any, separator: str = ",") -> str:
    """Put an apostrophe before whatever a spreadsheet would run."""
    text = value if isinstance(value, str) else TEXT.export(value)
    is_risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    if is_risky and json.number(text.replace(",", ".")) is None:
        text = f"'{text}"
    return _INNER_STARTS[separator].sub("'", text)


def unguarded(text: str) -> str:
    if "'" not in text:
        return text
    text = _INNER_GUARD.sub("", text)
    return text[1:] if text.startswith("'") and guarded(text[1:])[0] == "'" != text[1:2] else text
