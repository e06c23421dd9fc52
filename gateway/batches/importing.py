"""Matches a file's columns with the fields that a user may import."""

import re
from typing import Any, Literal

import msgspec
from babel.numbers import get_currency_precision
from msgspec import Struct

from gateway.batches.files.layout import (
    CellKind,
    ColumnChoice,
    FileColumn,
    FileHead,
    FillableField,
    ReadingOrder,
)
from gateway.batches.model import UsedColumn
from gateway.batches.recipes import Recipe
from gateway.config.compiled import Field
from gateway.core import json
from gateway.core.errors import BadRequest, FieldError, Refusal
from gateway.core.limits import Limits
from gateway.core.texts import Text
from gateway.request.context import RequestContext


class ImportRequest(Struct, frozen=True, forbid_unknown_fields=True):
    file: Any
    #: JSON: for some headers a field's name, null, or `{field, notation}`.
    columns: Any = None
    empty: Literal["keep", "clear"] = "keep"
    sheet: str | None = None
    encoding: str | None = None


class ImportField(Struct):
    id: str
    label: Text
    #: As a column's `use`.
    use: str


class ImportPreview(Struct):
    columns: list[FileColumn]
    #: Those that a column can be matched with.
    fields: list[ImportField]
    rows: int
    sheet: str | None
    sheets: list[str]
    encoding: str | None
    #: What keeps it from being planned, by header.
    problems: list[FieldError]


class UnclearColumns(Refusal):
    status, code = 422, "UNCLEAR_COLUMNS"


class ImportFields:
    def __init__(self, context: RequestContext, recipe: Recipe) -> None:
        assert recipe.table
        viewer, self._context = context.viewer, context
        view, source = viewer.table(recipe.table), recipe.table.source.import_
        assert source
        self.key = source.match
        self._edited, self._created = (
            {name: field for name, field in viewer.writable(id).items() if field.fits_a_cell}
            for id in (source.form_id, source.create_form_id)
        )
        self._fields = self._edited | {
            n: f for n, f in self._created.items() if n not in self._edited
        }
        self._headers = {column.source.field: column.source.label for column in view.columns}
        forms = (each.form for each in recipe.sendings if each.form)
        views = (viewer.record(form) for form in forms if context.access.meets(form.needs))
        shown = {f.source.field: f.source.label for view in views for f in view.fields}
        own = {name: field.source.label for name, field in self._fields.items()}
        #: Of all that the user can see, be it only to read.
        self.labels = (
            {self.key: "ID" if self.key == "id" else self.key} | own | self._headers | shown
        )

    def use_of(self, name: str | None) -> str:
        if name == self.key:
            return "key"
        if name not in self._fields:
            return "read_only" if name else "ignored"
        if name not in self._edited:
            return "only_new"
        return "written" if name in self._created or not self._created else "only_existing"

    @property
    def importable(self) -> list[ImportField]:
        names = dict.fromkeys([self.key, *self._fields])
        return [ImportField(name, self.labels[name], self.use_of(name)) for name in names]

    def order(self, request: ImportRequest, limits: Limits) -> ReadingOrder:
        targets = {}
        for name, label in self.labels.items():
            field = self._fields.get(name) if name != self.key else None
            # An export has the table's headers, so those come first.
            header, say = self._headers.get(name, ""), self._context.say
            names = (say(header), header, name, say(label), label)
            targets[name] = FillableField(
                _kind_of(field), names, _currency_of(field), _decimals_of(field)
            )
        return ReadingOrder(
            targets=targets,
            choices=_choices(request.columns),
            zone=getattr(self._context.zone, "key", "UTC"),
            sheet=request.sheet,
            encoding=request.encoding,
            most_rows=limits.batch_rows,
            most_unpacked=int(limits.batch_unpacked_size),
            rows_limit=limits.describe("batch_rows"),
            most_text=int(limits.batch_file_size),
            text_limit=limits.describe("batch_file_size"),
            unpacked_limit=limits.describe("batch_unpacked_size"),
        )

    def used(self, head: FileHead) -> list[UsedColumn]:
        uses = ((column, self.use_of(column.field)) for column in head.columns)
        return [
            UsedColumn(c.header, None if use == "read_only" else c.field, use) for c, use in uses
        ]

    def problems(self, head: FileHead) -> list[FieldError]:
        found, first = [], dict[str, str]()
        for column, used in zip(head.columns, self.used(head), strict=True):
            header = column.header
            if used.field and first.setdefault(used.field, header) != header:
                message = (
                    f'"{header}" and "{first[used.field]}" are both {self.labels[used.field]}.'
                )
                found.append(FieldError(header, "REPEATED", f"{message} Leave one out."))
            elif used.field and (question := column.question):
                ways = " or ".join(f"{a.meaning} ({a.notation})" for a in question.alternatives)
                message = f'"{question.cell}" in row {question.line} of "{header}" can be {ways}.'
                found.append(
                    FieldError(header, "AMBIGUOUS", f"{message} Give the column a `notation`.")
                )
        if self.key not in first and (not self._created or self.key in self._created):
            message = f"No column is {self.labels[self.key]}, by which each row finds its record."
            found.append(FieldError("", "NO_KEY", message))
        elif not first.keys() - ({self.key} - self._created.keys()):
            found.append(FieldError("", "NO_COLUMNS", "No column is a field that you can import."))
        if not head.rows:
            found.append(FieldError("", "NO_ROWS", "The file has no rows below its header."))
        return found

    def preview(self, head: FileHead) -> ImportPreview:
        shown = [
            ImportField(n, self.labels[n], "read_only")
            for n in self.labels
            if self.use_of(n) == "read_only"
        ]
        parts = (head.rows, head.sheet, head.sheets, head.encoding, self.problems(head))
        return ImportPreview(head.columns, [*self.importable, *shown], *parts)


def _kind_of(field: Field | None) -> CellKind:
    if field is None or field.choices or field.type.has_many:
        return "text"
    if field.type.is_day:
        return "day"
    return "moment" if field.type.is_dated else field.type.read_as or "text"


def _currency_of(field: Field | None) -> str | None:
    format = field.source.format if field else None
    return format if format and re.fullmatch("[A-Z]{3}", format) else None


def _decimals_of(field: Field | None) -> int | None:
    if field and field.source.decimals is not None:
        return field.source.decimals
    return get_currency_precision(currency) if (currency := _currency_of(field)) else None


def _choices(given: Any) -> dict[str, ColumnChoice]:
    try:
        text = given.data if isinstance(given, json.Upload) else given
        found = msgspec.json.decode(text or "{}", type=dict[str, ColumnChoice | str | None])
    except (msgspec.DecodeError, TypeError) as error:
        raise BadRequest(f"The part `columns` must give a field for each header: {error}") from None
    return {h: c if isinstance(c, ColumnChoice) else ColumnChoice(c) for h, c in found.items()}
