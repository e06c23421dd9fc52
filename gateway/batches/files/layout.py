"""What the process that reads a spreadsheet is told, and what it answers."""

import unicodedata
from typing import Any, Literal

from msgspec import Struct

#: What a column's cells are read as.
CellKind = Literal["text", "number", "day", "moment", "flag"]
#: One way to read what can be read in several.
Notation = Literal["decimal_point", "decimal_comma", "day_first", "month_first", "year_first"]
#: A spreadsheet's own mark for a cell that is not to be believed.
SPOILT = "#VALUE!"


class UnreadableFile(Exception):
    """The file cannot be read. The message says why, in the user's words."""


class FillableField(Struct, frozen=True):
    """A field that a column can fill."""

    kind: CellKind
    #: The headers that mean it, the surest first.
    names: tuple[str, ...]
    currency: str | None = None
    #: The most that a number may have.
    decimals: int | None = None


class ColumnChoice(Struct, frozen=True, forbid_unknown_fields=True):
    #: None leaves the column out.
    field: str | None
    notation: Notation | None = None


class ReadingOrder(Struct, frozen=True, kw_only=True):
    targets: dict[str, FillableField]
    #: What the user has said of some columns, by header.
    choices: dict[str, ColumnChoice]
    zone: str
    sheet: str | None
    encoding: str | None
    most_rows: int
    most_unpacked: int
    most_text: int
    #: The words for those three limits.
    rows_limit: str
    unpacked_limit: str
    text_limit: str


class Alternative(Struct, frozen=True):
    notation: Notation
    #: What the question's cell would be.
    meaning: str


class Question(Struct, frozen=True):
    cell: str
    line: int
    alternatives: list[Alternative]


class FileColumn(Struct, omit_defaults=True):
    header: str
    field: str | None = None
    samples: list[str] = []
    notation: Notation | None = None
    #: Present until the user has said which `notation` it has.
    question: Question | None = None


class FileHead(Struct, kw_only=True):
    columns: list[FileColumn] = []
    rows: int = 0
    sheet: str | None = None
    #: All that hold something.
    sheets: list[str] = []
    encoding: str | None = None
    #: Why the file is refused, and whether that is for its size.
    error: str | None = None
    is_too_large: bool = False


class Cell(Struct, array_like=True, omit_defaults=True):
    #: As it was typed. Empty for an empty cell.
    text: str = ""
    value: Any = None
    #: Completes a sentence that begins with the text.
    problem: str | None = None
    #: Whether a spreadsheet has stored it as a number, and so without leading zeros.
    is_number: bool = False
    #: Whether its text is not what was meant, although it could pass for a value.
    is_spoilt: bool = False


class Line(Struct, array_like=True):
    number: int
    #: By field.
    cells: dict[str, Cell]
    problem: str | None = None


def folded(text: str) -> str:
    """Return what two spellings of a header have in common."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))
