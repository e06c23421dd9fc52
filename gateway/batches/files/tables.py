"""Finds the table in a CSV or XLSX file: its encoding, its separator, its sheet and its header."""

import codecs
import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from gateway.batches.files.layout import ReadingOrder, UnreadableFile

_LOOKED_AT, _MOST_COLUMNS = 50, 1000
_SEPARATORS = ",;\t|"
_AS_FORMULA = re.compile(r'="([^"]*)"')
_OLD_OFFICE = bytes.fromhex("d0cf11e0")
# Read as Shift JIS, a Western text has only single signs in the middle of Latin words.
_JAPANESE_WORD = re.compile(r"[^\0-\x7f]{2}|(?<![A-Za-z])[^\0-\x7f](?![A-Za-z ])")


class FileTooLarge(UnreadableFile):
    pass


class Typed(NamedTuple):
    """A cell of a workbook that is no text."""

    text: str
    value: Decimal | datetime | bool | None
    problem: str | None = None


#: A row's cells, with its number as a spreadsheet shows it.
Row = tuple[int, list[str | Typed]]
#: Counts the cells of a row that are known headers.
Score = Callable[[Iterable[str]], int]


class FoundTable(NamedTuple):
    headers: list[str]
    rows: Iterator[Row]
    encoding: str | None = None
    sheet: str | None = None
    sheets: tuple[str, ...] = ()
    #: Whether it was saved as only programs with a decimal point do.
    has_decimal_point: bool = False


def text_of(cell: str | Typed) -> str:
    return cell.strip() if isinstance(cell, str) else cell.text


def find_table(content: bytes, order: ReadingOrder, score: Score) -> FoundTable:
    if content.startswith(_OLD_OFFICE):
        raise UnreadableFile("It is an XLS file, or has a password. Save it as plain XLSX or CSV.")
    read = _from_workbook if content.startswith(b"PK\x03\x04") else _from_text
    return read(content, order, score)


def _header_among(rows: Iterator[Row], score: Score) -> tuple[tuple[int, int, int], int]:
    """Return how much the first rows look like our table, and the number of its header's row."""
    first: list[Row] = []
    with suppress(UnreadableFile):  # which reading it in full will say
        first.extend(islice(rows, _LOOKED_AT))
    if not first:
        return (-1, 0, 0), 0
    widths = Counter(len(cells) for _, cells in first if len(cells) > 1)
    width, alike = max(widths.items(), key=lambda pair: pair[::-1], default=(1, 0))

    def likeness(row: Row) -> tuple[int, bool]:
        texts = [*filter(None, map(text_of, row[1]))]
        return score(texts), len(texts) > width // 2

    header = max(first, key=likeness)
    return (likeness(header)[0], alike, width), header[0]


def _from_header(rows: Iterator[Row], number: int) -> list[str]:
    if (header := next((cells for at, cells in rows if at == number), None)) is None:
        raise UnreadableFile("It is empty.")
    if len(header) > _MOST_COLUMNS:
        raise FileTooLarge(f"It has more than {_MOST_COLUMNS:,} columns.")
    return [" ".join(text_of(cell).split()) for cell in header]


def _from_text(content: bytes, order: ReadingOrder, score: Score) -> FoundTable:
    text, encoding = _decoded(content, order.encoding)
    if "\0" in text:
        raise UnreadableFile("It is neither CSV nor XLSX.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    found = {each: _header_among(_csv_rows(text, each), score) for each in _SEPARATORS}
    separator = max(found, key=lambda each: found[each][0])
    rows = _csv_rows(text, separator)
    # Where numbers have a decimal comma, Excel separates by semicolons.
    is_english = separator == "," and content.startswith(codecs.BOM_UTF8)
    headers = _from_header(rows, found[separator][1])
    return FoundTable(headers, rows, encoding, has_decimal_point=is_english)


def _decoded(content: bytes, encoding: str | None) -> tuple[str, str]:
    if not encoding and b"\0" not in content:
        with suppress(UnicodeDecodeError):
            return content.decode(), "utf_8"
    if not encoding:
        from charset_normalizer import from_bytes

        wide = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
        # Its samples would miss the few letters of a long file that are not ASCII.
        telling = b"\n".join(islice((n for n in content.splitlines() if not n.isascii()), 200))
        sample = content if b"\0" in content else telling
        is_japanese = _JAPANESE_WORD.search(telling.decode("cp932", "ignore"))
        likely = wide if b"\0" in content else ["cp1252", *["cp932"] * bool(is_japanese)]
        best = from_bytes(sample, cp_isolation=likely, threshold=1.0).best()
        if best is None or content.startswith(codecs.BOM_UTF8):
            raise UnreadableFile("It is no text in a known encoding. Save it as CSV in UTF-8.")
        encoding = best.encoding
    try:
        return content.decode(encoding), encoding
    except (UnicodeError, LookupError):
        raise UnreadableFile(f"It is no text in {encoding}. Save it as CSV in UTF-8.") from None


def _csv_rows(text: str, separator: str) -> Iterator[Row]:
    csv.field_size_limit(len(text) + 1)
    lines, number = io.StringIO(text, newline=""), 0
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        for number, cells in enumerate(rows, 1):
            if any(map(str.strip, cells)):
                yield number, [*map(_unwrapped, cells)]
    except csv.Error:
        message = f'In row {number + 1}, a quotation mark (") is not closed where its cell ends.'
        raise UnreadableFile(message) from None


def _unwrapped(text: str) -> str:
    """People write `="007"` so that a spreadsheet keeps the zeros."""
    return found[1] if "=" in text and (found := _AS_FORMULA.fullmatch(text.strip())) else text


def _from_workbook(content: bytes, order: ReadingOrder, score: Score) -> FoundTable:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # No member is read past the size that it declares.
        if sum(member.file_size for member in archive.infolist()) > order.most_unpacked:
            raise FileTooLarge(f"Unpacked, it passes {order.unpacked_limit}.")
        if "[Content_Types].xml" not in archive.namelist():
            raise UnreadableFile("It is neither CSV nor XLSX. Save it as one of these.")
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"[<:]f[ >/]", archive.read(name)) for name in sheets)
    from openpyxl import load_workbook  # a large library

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    visible = {sheet.title: sheet for sheet in book.worksheets if sheet.sheet_state == "visible"}
    found = {name: _header_among(_sheet_rows(sheet), score) for name, sheet in visible.items()}
    if not (filled := tuple(name for name in found if found[name][1])):
        raise UnreadableFile("It is empty.")
    if order.sheet and order.sheet not in filled:
        raise UnreadableFile(f'It has no sheet "{order.sheet}", only: {", ".join(filled)}.')
    active = book.active.title if book.active else None
    name = order.sheet or max(filled, key=lambda each: (found[each][0][0], each == active))
    formulas = load_workbook(io.BytesIO(content), read_only=True)[name] if has_formulas else None
    rows = _sheet_rows(visible[name], formulas)
    return FoundTable(_from_header(rows, found[name][1]), rows, sheet=name, sheets=filled)


def _sheet_rows(sheet: Any, formulas: Any = None) -> Iterator[Row]:
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # since some programs declare fewer rows than they write
    written = formulas.iter_rows() if formulas else None
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [*map(_workbook_cell, row)]
        for index, cell in enumerate(next(written) if written else ()):
            if cell.data_type == "f" and row[index].value is None and row[index].data_type == "n":
                problem = "has never been calculated. Open the file, and save it again"
                cells[index] = Typed("A formula", None, problem)
        while cells and not text_of(cells[-1]):
            cells.pop()
        if cells:
            yield number, cells


def _workbook_cell(cell: Any) -> str | Typed:
    match value := cell.value:
        case None:
            return ""
        case str() if cell.data_type == "e":
            return Typed(value, None, "is an error of the spreadsheet")
        case str():
            return re.sub("_x(00[01][0-9A-F]|005F)_", lambda code: chr(int(code[1], 16)), value)
        case bool():
            return Typed(str(value).lower(), value)
        case int() | float():
            return _number(value, cell.number_format or "")
        case datetime():
            return Typed(value.isoformat(" ").removesuffix(" 00:00:00"), value)
        case date():
            return Typed(value.isoformat(), datetime.combine(value, time.min))
    return str(value)


def _number(value: float, format: str) -> str | Typed:
    """A spreadsheet computes with 15 digits, so 0.1 + 0.2 is 0.3."""
    number = Decimal(f"{value:.15g}")
    if "%" in format:
        return f"{(number * 100).normalize():f}%"
    width = len(format) if re.fullmatch("0+", format) else 0
    return Typed(f"{number:f}".zfill(width), number)
