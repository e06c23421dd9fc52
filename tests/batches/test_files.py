"""Files as people save them are read as a clean one is."""

import io
import zipfile
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest
from babel.dates import format_date
from babel.numbers import format_decimal
from hypothesis import given
from hypothesis import strategies as st

from gateway.batches.files.dates import read_moment
from gateway.batches.files.layout import FillableField, ReadingOrder, UnreadableFile
from gateway.batches.files.numbers import read_number
from gateway.batches.files.reading import read
from tests.support.catalogue import upload
from tests.support.process import error

ORDER = ReadingOrder(
    most_text=10**7,
    text_limit="the limit",
    targets={
        "sku": FillableField("text", ("SKU",)),
        "name": FillableField("text", ("Product name",)),
        "price": FillableField("number", ("Price",), "EUR"),
        "day": FillableField("day", ("Released",)),
        "active": FillableField("flag", ("Active",)),
    },
    choices={}, zone="UTC", sheet=None, encoding=None,
    most_rows=50, most_unpacked=10**6, rows_limit="50", unpacked_limit="1 MB",
)  # fmt: skip
CLEAN = 'SKU,Product name,Price,Released,Active\n007,"Müller, café",1234.5,2026-03-04,true\n123456789012345678,Two,0.25,2026-12-25,false\n'
EXPECTED = [
    {"sku": "007", "name": "Müller, café", "price": Decimal("1234.5"), "day": "2026-03-04", "active": True},
    {"sku": "123456789012345678", "name": "Two", "price": Decimal("0.25"), "day": "2026-12-25", "active": False},
]  # fmt: skip
GERMAN = "Preisliste 2026;;;;\r\n;;;;\r\n sku ;PRODUCT_NAME;Price;Released;Active\r\n007;Müller, café;1.234,50 €;04.03.26;WAHR\r\n\r\n123456789012345678;Two;0,25;25. Dez. 2026;nein\r\n;;;;\r\n"
TABBED = 'SKU\tProduct Name\tPrice\tReleased\tActive\r="007"\tMüller, café\t1\'234.50\t3/4/2026\tYes\r123456789012345678\tTwo\t.25\t12/25/2026\t0'


def values(content):
    head, lines = read(content.encode() if isinstance(content, str) else content, ORDER)
    assert not any(column.question for column in head.columns)
    return [
        line.problem or {n: c.problem or c.value for n, c in line.cells.items()} for line in lines
    ]


def workbook(rows, formats=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Prices")
    for row in rows:
        sheet.append(row)
    for cell, format in (formats or {}).items():
        sheet[cell].number_format = format
    book.save(file)
    return file.getvalue()


WORKBOOK = workbook(
    [
        ["Prices"], [], [None, "SKU", "Product name", "Price", "Released", "Active"],
        [None, 7, "Müller, café", 1234.4 + 0.1, datetime.fromisoformat("2026-03-04"), True], [],
        [None, "123456789012345678", " Two ", "0,25", 46381, "no"],
    ],
    {"B4": "000"},
)  # fmt: skip


@pytest.mark.parametrize(
    "content",
    [
        CLEAN, CLEAN.encode("utf-8-sig"), CLEAN.encode("cp1252"), f"sep=,\n{CLEAN}",
        GERMAN.encode("cp1252"), TABBED.encode("utf-16"), TABBED.encode("utf-16-le"),
        TABBED.encode("utf-16-be"), CLEAN + CLEAN.partition("\n")[0], WORKBOOK,
    ],
    ids=range(10),
)  # fmt: skip
def test_variant_gives_the_same_values(content):
    assert values(content) == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *((name, "cp932") for name in ("東京", "ボルト", "株式会社山田商事", "赤いペン（細）", "ﾎﾞﾙﾄ M8", "鉛筆")),  # noqa: RUF001
        *((name, "cp1252") for name in ("Müller", "Größe", "Ärmel", "Crème brûlée", "São Paulo", "Éclair", "it’s", "Køge", "Peña")),  # noqa: RUF001
    ],
)  # fmt: skip
def test_legacy_encoding_is_told_by_a_single_name(name, encoding):
    content = f"SKU,Product name\n1,{name}\n".encode(encoding)

    assert values(content) == [{"sku": "1", "name": name}]


@pytest.mark.parametrize(
    ("header", "cells", "meanings"),
    [
        ("Price", ["1,200", "7"], ["1200", "1.2"]),
        ("Price", ["1.200", "2.5", "3,5"], ["1.2", "1200"]),
        ("Released", ["03/04/2026", "2026-01-01"], ["3 April 2026", "4 March 2026"]),
        ("Released", ["25/12/26"], ["25 December 2026", "26 December 2025"]),
    ],
)
def test_column_that_can_mean_two_things_asks(header, cells, meanings):
    head, _ = read("\n".join([f"SKU;{header}", *(f"1;{cell}" for cell in cells)]).encode(), ORDER)

    assert [each.meaning for each in head.columns[1].question.alternatives] == meanings


def test_cell_that_has_lost_its_meaning_is_invalid():
    rows = [
        ["SKU", "Price"],
        [123456789012345678, "#N/A"],
        ["1.23457E+17", "=1+1"],
        ["a", 0.12],
        ["b", "$5"],
    ]

    problems = [
        [str(value)[:20] for value in row.values()] for row in values(workbook(rows, {"B4": "0%"}))
    ]

    assert problems == [
        ["has been rounded by ", "is an error of the s"],
        ["has been rounded by ", "has never been calcu"],
        ["a", "is a percentage. Wri"],
        ["b", "is not in EUR"],
    ]
    assert "more cells" in values("SKU,Price\n1,2,50\n")[0]


def packed(size):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", bytes(size))
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "empty"),
        (b'SKU,Price\n1,2\n"3,4\n5,6\n', "In row 3, a quotation mark"),
        (b"SKU\n" + b"1\n" * 51, "rows pass 50"),
        (packed(10**6 + 1), "Unpacked, it passes 1 MB"),
        (bytes.fromhex("d0cf11e0a1b11ae1"), "XLS"),
    ],
    ids=range(5),
)
def test_unreadable_file_is_refused_with_its_cause(content, said):
    with pytest.raises(UnreadableFile, match=said):
        values(content)


def test_gateway_refuses_a_damaged_or_large_file_at_once(shop):
    assert error(upload(shop.clerk, packed(10)), 422)["code"] == "UNREADABLE_FILE"
    assert "GATEWAY_MAX_BATCH_UNPACKED_SIZE" in error(upload(shop.clerk, packed(251 << 20)), 413)["message"]  # fmt: skip
    assert "GATEWAY_MAX_BATCH_FILE_SIZE" in error(upload(shop.clerk, bytes((25 << 20) + 1)), 413)["message"]  # fmt: skip
    assert "multipart" in error(shop.clerk.post("/ui/pages/products/import", {}), 400)["message"]


LOCALES = st.sampled_from(["en_US", "en_GB", "en_IN", "de", "fr", "es", "it", "nl", "ja"])


@given(st.decimals(-(10**12), 10**12, places=3), LOCALES)
def test_number_of_any_country_is_among_its_readings(number, locale):
    assert number in read_number(format_decimal(number, locale=locale), None).values()


@given(
    st.dates(
        datetime.fromisoformat("1950-01-01").date(), datetime.fromisoformat("2049-12-31").date()
    ),
    st.sampled_from(["short", "medium", "long", "full"]),
    LOCALES,
)
def test_date_of_any_country_is_among_its_readings(day, length, locale):
    assert day in {each.date() for each in read_moment(format_date(day, length, locale)).values()}


@given(st.text("0123456789.,-+/:() eE$€TZapm'", max_size=14))
def test_any_text_is_read_or_refused(text):
    for reader, said in (
        (lambda t: read_number(t, None), "is not a number"),
        (read_moment, "is not a date"),
    ):
        try:
            outcome = bool(reader(text))
        except ValueError as refusal:
            outcome = str(refusal)
        assert outcome in (True, said)
