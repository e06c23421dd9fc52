"""The process that reads a spreadsheet, so that no file can slow the gateway or fill its memory.

Its input is a line with a `ReadingOrder`, then the file. Its output is a line with the `FileHead`,
then one for each `Line`.
"""

import resource
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from zoneinfo import ZoneInfo

import msgspec

from gateway.batches.files.columns import ColumnReader
from gateway.batches.files.layout import (
    FileColumn,
    FileHead,
    Line,
    ReadingOrder,
    UnreadableFile,
    folded,
)
from gateway.batches.files.tables import FileTooLarge, Row, Typed, find_table, text_of
from gateway.core import json

_MOST_MEMORY, _SAMPLES, _LONGEST_SAMPLE = 2 << 30, 3, 60
_LONGEST_ROW = 50_000
_TOO_MANY_CELLS = "It has more cells than there are headers. A value may need quotation marks."


def read(content: bytes, order: ReadingOrder) -> tuple[FileHead, Iterator[Line]]:
    known = _fields_by_header(order)
    told = {folded(header) for header in order.choices}

    def score(texts: Iterable[str]) -> int:
        return len({*map(folded, texts)} & (known.keys() | told) - {""})

    table = find_table(content, order, score)
    others = (row for row in table.rows if [*map(text_of, row[1])] != table.headers)
    if len(rows := [*islice(others, order.most_rows + 1)]) > order.most_rows:
        raise FileTooLarge(f"Its rows pass {order.rows_limit}.")
    _require_bounded(rows, order)
    columns, readers = _columns(table.headers, order, known), {}
    for index, column in enumerate(columns):
        cells = [(number, _at(cells, index)) for number, cells in rows]
        texts = filter(None, (text_of(cell)[:_LONGEST_SAMPLE] for _, cell in cells))
        column.samples = [*islice(texts, _SAMPLES)]
        if column.field:
            reader = ColumnReader(order.targets[column.field], ZoneInfo(order.zone))
            reader.notation = column.notation
            if not column.notation:
                column.question = reader.settle(cells, table.has_decimal_point)
            readers[column.field] = index, reader

    def line(row: Row) -> Line:
        cells = {name: reader.read(_at(row[1], at)) for name, (at, reader) in readers.items()}
        is_shifted = table.sheet is None and any(map(text_of, row[1][len(columns) :]))
        return Line(row[0], cells, _TOO_MANY_CELLS if is_shifted else None)

    head = FileHead(
        columns=[column for column in columns if column.header.strip() or column.samples],
        rows=len(rows),
        sheet=table.sheet,
        sheets=[*table.sheets],
        encoding=table.encoding,
    )
    return head, map(line, rows)


def _require_bounded(rows: list[Row], order: ReadingOrder) -> None:
    """A workbook stores a text once, however many cells hold it."""
    total = 0
    for number, cells in rows:
        if (size := sum(len(text_of(cell)) for cell in cells)) > _LONGEST_ROW:
            raise FileTooLarge(f"Row {number} has more than {_LONGEST_ROW:,} characters.")
        if (total := total + size) > order.most_text:
            raise FileTooLarge(f"The text in its cells passes {order.text_limit}.")


def _at(cells: list[str | Typed], index: int) -> str | Typed:
    return cells[index] if index < len(cells) else ""


def _fields_by_header(order: ReadingOrder) -> dict[str, str]:
    """A header that two fields have equally means neither."""
    found: dict[str, list[tuple[int, str]]] = {}
    for name, field in order.targets.items():
        for rank, header in enumerate(field.names):
            found.setdefault(folded(header), []).append((rank, name))
    best = {header: [n for r, n in pairs if r == min(pairs)[0]] for header, pairs in found.items()}
    return {header: names[0] for header, names in best.items() if header and len(names) == 1}


def _columns(headers: list[str], order: ReadingOrder, known: dict[str, str]) -> list[FileColumn]:
    """Each gets a header of its own, by which the user can speak of it."""
    columns: dict[str, FileColumn] = {}
    choices = {" ".join(header.split()).casefold(): each for header, each in order.choices.items()}
    chosen = {choice.field for choice in choices.values()}
    for number, header in enumerate(headers, 1):
        own = header if header and header not in columns else f"{header} ({number})".strip()
        if choice := choices.pop(own.casefold(), None):
            field = choice.field if choice.field in order.targets else None
            columns[own] = FileColumn(own, field, notation=choice.notation)
        else:
            field = known.get(folded(header.removeprefix("'")))
            columns[own] = FileColumn(own, None if field in chosen else field)
    if choices:
        raise UnreadableFile(f'It has no column "{next(iter(choices))}".')
    return [*columns.values()]


def main() -> None:
    warnings.simplefilter("ignore")
    with suppress(ValueError, OSError):  # which macOS raises
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    order = msgspec.json.decode(sys.stdin.buffer.readline(), type=ReadingOrder)
    try:
        head, lines = read(sys.stdin.buffer.read(), order)
    except UnreadableFile as error:
        is_too_large = isinstance(error, FileTooLarge)
        head, lines = FileHead(error=str(error), is_too_large=is_too_large), iter(())
    sys.stdout.buffer.write(json.encode(head) + b"\n")
    for line in () if any(column.question for column in head.columns) else lines:
        sys.stdout.buffer.write(json.encode(line) + b"\n")


if __name__ == "__main__":
    main()
