"""Writes an export's cells as CSV or XLSX. In neither does a spreadsheet find a formula."""

import asyncio
import re
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import ExitStack
from datetime import datetime
from decimal import Decimal
from tempfile import TemporaryDirectory, TemporaryFile

from gateway.core import json
from gateway.core.errors import BadRequest
from gateway.core.values import instant, is_day
from gateway.field_types.base import FieldType
from gateway.ui.tables import csv_text
from gateway.ui.tables.csv_text import Dialect

# Excel rounds a number with more digits, cuts a longer text, and miscounts earlier days.
_DIGITS, _LONGEST_TEXT, _FIRST_DAY = 15, 32_767, "1900-03-01"
_CHUNK, _WIDTH = 256 * 1024, 20

_USUAL = Dialect()
_CLOCK_TIME = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")

Heading = tuple[str, FieldType]


class CsvSheet:
    media_type = "text/csv; charset=utf-8"

    def __init__(
        self, headings: Sequence[Heading], _: ExitStack, dialect: Dialect = _USUAL
    ) -> None:
        self._separator, self._decimal = dialect
        self._numbers = [type.is_number for _, type in headings]
        self._head = csv_text.BOM + csv_text.lines([[h[0] for h in headings]], self._separator)

    def add(self, rows: Iterable[Sequence[str]]) -> bytes:
        """Return what can be sent so far."""
        head, self._head = self._head, b""
        if self._decimal != ".":
            rows = ([*map(self._spelt, row, self._numbers)] for row in rows)
        return head + csv_text.lines(rows, self._separator)

    def _spelt(self, text: str, is_number: bool) -> str:
        is_plain = is_number and json.number(text) is not None
        return text.replace(".", self._decimal) if is_plain else text

    async def rest(self) -> AsyncIterator[bytes]:
        yield self._head


class XlsxSheet:
    """Its rows wait on disk, since the file can be packed only once it is whole."""

    media_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

    def __init__(
        self, headings: Sequence[Heading], leaving: ExitStack, _: Dialect = _USUAL
    ) -> None:
        from xlsxwriter import Workbook  # a large library

        self._file = leaving.enter_context(TemporaryFile())  # noqa: SIM115 (`leaving` closes it)
        options = {"constant_memory": True, "tmpdir": leaving.enter_context(TemporaryDirectory())}
        self._book = book = Workbook(self._file, options)
        self._sheet, self._headings, self._count = book.add_worksheet(), headings, 0
        if rows := self._sheet.row_data_fh:  # which stays open if the export breaks off
            leaving.callback(rows.close)
        # A cell with the format "@" keeps the zeros of what is typed into it.
        self._text, self._day, self._plain, bold = (
            book.add_format(each)
            for each in ({"num_format": "@"}, {"num_format": "yyyy-mm-dd"}, {}, {"bold": True})
        )
        self._time = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._sheet.freeze_panes(1, 0)
        for index, (label, type) in enumerate(headings):
            usual = self._day if type.is_day else self._plain if type.is_number else self._text
            self._sheet.set_column(index, index, _WIDTH, usual)
            self._sheet.write_string(0, index, label, bold)

    def add(self, rows: Iterable[Sequence[str]]) -> bytes:
        for row in rows:
            self._count += 1
            for index, text in enumerate(row):
                if text:
                    self._write(index, text)
        return b""

    def _write(self, index: int, text: str) -> None:
        label, type = self._headings[index]
        number = json.number(text) if type.is_number else None
        if number is not None and len(text) < 30 and _digits(number) <= _DIGITS:
            self._sheet.write_number(self._count, index, float(number))
        elif type.is_day and is_day(text) and instant(text) and text >= _FIRST_DAY:
            self._sheet.write_datetime(self._count, index, datetime.fromisoformat(text), self._day)
        elif type.is_dated and _CLOCK_TIME.fullmatch(text) and instant(text) and text >= _FIRST_DAY:
            self._sheet.write_datetime(self._count, index, datetime.fromisoformat(text), self._time)
        elif len(text) > _LONGEST_TEXT:
            raise BadRequest(f"A value of {label} is too long for a cell of XLSX. Export CSV.")
        else:
            self._sheet.write_string(self._count, index, text, self._text)

    async def rest(self) -> AsyncIterator[bytes]:
        await asyncio.to_thread(self._book.close)
        self._file.seek(0)
        while chunk := self._file.read(_CHUNK):
            yield chunk


def _digits(number: int | Decimal) -> int:
    return len(Decimal(number).as_tuple().digits)


SHEETS: dict[str, type[CsvSheet | XlsxSheet]] = {"csv": CsvSheet, "xlsx": XlsxSheet}
