"""Reads one column's cells. Where they can mean two things, it asks rather than guess."""

import re
from collections.abc import Mapping
from datetime import datetime, time, tzinfo
from decimal import Decimal
from functools import lru_cache
from typing import Any

from gateway.batches.files.dates import read_moment
from gateway.batches.files.layout import Alternative, Cell, FillableField, Notation, Question
from gateway.batches.files.numbers import read_number
from gateway.batches.files.tables import Typed, text_of
from gateway.core.values import truth

_YES = {"ja", "j", "wahr", "oui", "vrai", "sí", "si", "x", "t", "✓", "✔", "はい"}
_NO = {"nein", "falsch", "non", "faux", "f", "いいえ"}
_ERROR = re.compile(r"#(VALUE!|REF!|DIV/0!|NUM!|NULL!|NAME\?|N/A$|WERT!|BEZUG!|NV$)")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_WAS_ROUNDED = "has been rounded by the spreadsheet. Format the column as text, and enter it again"


class ColumnReader:
    def __init__(self, field: FillableField, zone: tzinfo) -> None:
        self._field, self._zone = field, zone
        self._readings = lru_cache(200_000)(self._readings_of)
        self.notation: Notation | None = None

    def settle(self, cells: list[tuple[int, str | Typed]], hints_at_point: bool) -> Question | None:
        """Choose the notation that all cells allow, or else return what to ask."""
        fitting: set[Notation] | None = None
        doubtful: dict[str, int] = {}
        for line, cell in cells if self._field.kind in ("number", "day", "moment") else ():
            text = cell.strip() if isinstance(cell, str) else ""
            if text and not isinstance(found := self._readings(text), str):
                fitting = {*found} if fitting is None else fitting.intersection(found)
                if len({*found.values()}) > 1:
                    doubtful.setdefault(text, line)
        if hints_at_point and "decimal_point" in (fitting or ()) and "," not in "".join(doubtful):
            fitting = {"decimal_point"}
        for text, line in doubtful.items():
            found = self._readings(text)
            assert not isinstance(found, str)
            open = {value: each for each, value in found.items() if each in (fitting or found)}
            if len(open) > 1:
                alternatives = [Alternative(each, _spelt(value)) for value, each in open.items()]
                return Question(text, line, alternatives)
        self.notation = min(fitting) if fitting and doubtful else None
        return None

    def read(self, cell: str | Typed) -> Cell:
        if not (text := text_of(cell)):
            return Cell()
        typed, kind = cell.value if isinstance(cell, Typed) else None, self._field.kind
        is_number = isinstance(typed, Decimal)
        if isinstance(cell, Typed) and cell.problem:
            return Cell(text, problem=cell.problem, is_spoilt=True)
        if _ERROR.match(text):
            return Cell(text, problem="is marked as an error")
        if (isinstance(typed, Decimal) and abs(typed) >= 10**15) or (
            _ROUNDED.fullmatch(text) and (kind == "text" or int(text[-2:]) > 10)
        ):
            return Cell(text, problem=_WAS_ROUNDED, is_spoilt=True)
        if kind == "text":
            return Cell(text, text.replace("\r\n", "\n"), is_number=is_number)
        if kind == "flag":
            return _flag(text)
        if (kind == "number") == is_number and isinstance(typed, Decimal | datetime):
            return self._cell(text, Decimal(text) if is_number else typed)
        if isinstance(found := self._readings(text), str):
            return Cell(text, problem=found)
        if self.notation and self.notation not in found:
            return Cell(text, problem="is written in another way than the rest of its column")
        return self._cell(text, found[self.notation] if self.notation else max(found.values()))

    def _readings_of(self, text: str) -> Mapping[Notation, Decimal | datetime] | str:
        try:
            if self._field.kind == "number":
                return read_number(text, self._field.currency)
            return read_moment(text)
        except ValueError as error:
            return str(error)

    def _cell(self, text: str, value: Decimal | datetime) -> Cell:
        if isinstance(value, Decimal):
            most, decimals = self._field.decimals, f"{value:f}".partition(".")[2].rstrip("0")
            if most is not None and len(decimals) > most:
                return Cell(text, value, f"has more decimals than the {most} that it may have")
            return Cell(text, value)
        if self._field.kind == "day":
            return Cell(text, value.date().isoformat())
        return Cell(text, value.replace(tzinfo=value.tzinfo or self._zone).isoformat())


def _flag(text: str) -> Cell:
    word = text.casefold()
    value = True if word in _YES else False if word in _NO else truth(word)
    return Cell(text, value, "is neither yes nor no" if value is None else None)


def _spelt(value: Any) -> str:
    """Write a meaning so that it cannot be misread itself."""
    if isinstance(value, datetime):
        clock = "" if value.time() == time.min else f", {value:%H:%M}"
        return f"{value.day} {value:%B %Y}{clock}"
    return f"{value.normalize():f}"
