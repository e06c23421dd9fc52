import csv
import io
from decimal import Decimal

import httpx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.core import json
from gateway.demo.server import Reply
from gateway.ui.tables import csv_text
from tests.support.orders import Orders, table
from tests.support.process import body, error
from tests.support.waiting import until

EXPORT = "/ui/pages/orders/export"
LOOKUP = "{operation_id: listCustomers, label_field: name, value_field: id}"
COLUMNS = f"""{{field: note, label: Note, sortable: true}}, {{field: price, label: Price}},
    {{field: customerId, label: Customer, lookup: {LOOKUP}}}, {{field: buyer.credit, label: Credit}},
    {{field: cost, label: Cost, visible: shop:costs}}"""
JOIN = "joins: {buyer: {key: customerId, operation_id: listCustomers, ids_param: ids}}"
REST = "export: {capabilities: [shop:use]}\n      filters: [{field: customer, label: C}]"
DOMAIN = table(JOIN, COLUMNS, REST)
SERVICE = "circuit_breaker: {failure_threshold: 100}"


def cells(response):
    assert response.status_code == 200, response.text
    assert response.content.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(io.StringIO(response.content.decode("utf-8-sig"), newline="")))


def audited(stage):
    entries = body(stage.admin.get("/api/admin/audit", event="page.exported"))["items"]
    return entries[0]["details"] if entries else None


@pytest.mark.parametrize("style", ["offset", "none"])
def test_export_has_every_matching_row_and_the_users_columns(orders, stage, style):
    user = orders.load(table(JOIN, COLUMNS, REST, style))
    orders.orders = Orders(2250).orders
    orders.orders[1] |= {"note": '=HYPERLINK("x"),\né', "price": "-5.50"}

    response = user.get(EXPORT, customer="2", page=2)

    head, first, *rest = cells(response)
    assert head == ["Note", "Price", "Customer", "Credit"]
    assert first == ["'" + orders.orders[1]["note"], "-5.50", "Customer 2", "1002"]
    assert [row[0] for row in rest] == [f"Order {n}" for n in range(6, 2250, 5)]
    assert response.headers["content-disposition"].startswith('attachment; filename="orders-')
    assert audited(stage) == {"rows": 450}


def test_export_is_refused_like_anything_hidden(orders, stage):
    user = orders.load(DOMAIN)

    assert error(stage.user("nobody").get(EXPORT), 403)
    assert "export_endpoint" not in body(stage.user("nobody").get("/ui/pages/orders"))["table"]
    assert error(user.get(EXPORT, **{"column[]": "cost"}), 403)
    assert cells(user.get(EXPORT, **{"column[]": "price"}))[:2] == [["Price"], ["19.90"]]
    assert cells(user.get(EXPORT, customer="9")) == [["Note", "Price", "Customer", "Credit"]]
    assert error(orders.load(table()).get(EXPORT), 404)


def test_too_many_rows_are_refused_at_once(orders, backend):
    user = orders.load(DOMAIN)
    backend.answer = {"items": orders.orders, "total": 100_001}

    assert "GATEWAY_MAX_EXPORT_ROWS" in error(user.get(EXPORT), 400)["message"]


@pytest.mark.parametrize("fault", ["outage", "join", "empty", "repeat", "deletion"])
def test_export_that_stops_early_never_looks_complete(orders, stage, backend, fault):
    user = orders.load(DOMAIN, service=SERVICE)
    orders.orders = Orders(500).orders
    orders.orders[450]["customerId"] = "9"

    def answer(request):
        if request.param("offset") == "400":
            orders.customers_fail = fault == "join"
            del orders.orders[: fault == "deletion"]
            replies = {
                "outage": Reply({}, 503),
                "empty": {"items": [], "total": 500},
                "repeat": {"items": orders.orders[:200], "total": 500},
            }
            return replies.get(fault) or orders(request)
        return orders(request)

    backend.answer = answer
    stage.database.query("TRUNCATE audit_entry")

    with pytest.raises(httpx.RemoteProtocolError):
        user.get(EXPORT)
    assert until(lambda: audited(stage))["error"] == "BACKEND_UNAVAILABLE"


def test_backends_own_limit_is_not_taken_for_the_end(orders, backend):
    user, rows = orders.load(table(rest=REST)), Orders(900).orders

    def answer(request):
        start = int(request.param("offset", "0"))
        return Reply({}, 400) if start == 300 else {"items": rows[start : start + 100]}

    backend.answer = answer

    with pytest.raises(httpx.RemoteProtocolError):
        user.get(EXPORT)


def test_row_that_is_added_meanwhile_repeats_no_other(orders, backend):
    user = orders.load(DOMAIN)
    orders.orders = Orders(300).orders

    def answer(request):
        if request.param("offset") == "200":
            orders.orders.insert(0, orders.orders[0] | {"id": "new"})
        return orders(request)

    backend.answer = answer

    assert [row[0] for row in cells(user.get(EXPORT))[1:]] == [f"Order {n}" for n in range(300)]


@given(st.text('=+-@\t\r\n 1a,"') | st.integers() | st.decimals(-99, 99, places=2))
def test_cell_is_a_number_or_no_formula_and_loses_nothing(value):
    [[cell, _]] = csv.reader(io.StringIO(csv_text.lines([[value, 1]]).decode(), newline=""))

    if isinstance(value, int | Decimal) or json.number(value) is not None:
        assert Decimal(cell) == Decimal(value)
    else:
        assert cell.replace("'", "") == csv_text.unguarded(cell) == value
        assert not cell.lstrip().startswith(tuple("=+-@"))


@given(st.lists(st.text('=+-@,;"\n\r a1'), min_size=1, max_size=3), st.sampled_from(",;"))
def test_no_cell_is_a_formula_at_whichever_sign_a_spreadsheet_splits(row, separator):
    text = csv_text.lines([row], separator).decode()

    for sign in ",;":
        found = (
            c for line in csv.reader(io.StringIO(text, newline=""), delimiter=sign) for c in line
        )
        assert [c for c in found if c.startswith(("=", "@"))] == []
    [own] = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    assert [*map(csv_text.unguarded, own)] == row


def test_export_has_the_users_separator_decimal_mark_and_clock(stage, backend):
    columns = """{field: cost, label: Cost, type: number}, {field: name, label: Name},
        {field: madeAt, label: Made, type: datetime}, {field: note, label: Day, type: date, time: epoch_seconds}"""
    table = f"{{data_source: {{operation_id: allThings}}, export: {{capabilities: []}}, columns: [{columns}]}}"
    user = stage.load(f"pages: [{{id: orders, title: T, route: /, layout: table, table: {table}}}]")
    made = "2026-01-01T03:00:00Z"
    backend.answer = [
        {"id": "1", "cost": Decimal("-1.5"), "name": "1.5", "madeAt": made, "note": 1767236400}
    ]

    own = user.get(EXPORT, {"x-time-zone": "America/Los_Angeles"}, separator=";", decimal=",")

    assert own.text.splitlines()[1] == "-1,5;1.5;2025-12-31 19:00:00;2025-12-31"
    assert cells(user.get(EXPORT))[1] == ["-1.5", "1.5", made, "1767236400"]
    assert "separator must be" in error(user.get(EXPORT, separator="|"), 400)["message"]
