"""Writes rows as CSV in which a spreadsheet finds no formula."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from gateway.core import json
from gateway.field_types.table import TEXT

BOM = "\ufeff".encode()

# With their full-width forms, which some spreadsheets also run.
_FORMULA_STARTS = ("=", "+", "-", "@", "\uff1d", "\uff0b", "\uff0d", "\uff20")


def lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(guarded, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def guarded(value: Any) -> str:
    """Put an apostrophe before a text that a spreadsheet would run."""
    text = value if isinstance(value, str) else TEXT.export(value)
    is_risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if is_risky and json.number(text) is None else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and guarded(text[1:]) == text else text
