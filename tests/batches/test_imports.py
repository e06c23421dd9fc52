"""A file is planned, run and undone."""

import io
from decimal import Decimal

import openpyxl
import pytest

from gateway.demo.server import Reply
from tests.support.catalogue import Batch, Catalogue, cells_of, domain, product, upload
from tests.support.process import body, error

PRICES = "SKU,Price\n00001,11\n00002,22\n00003,33\n"


def test_plan_writes_nothing_and_its_run_writes_only_what_differs(shop, stage, backend):
    file = "SKU,Name,Price\n00001,,9.90\n00002,Product 2,2.5\nN1,Newcomer,3\n00003,,-1\nN2,,4\n"

    batch = Batch.of_file(shop.clerk, file)

    assert batch.counts == {"create": 1, "update": 1, "unchanged": 1, "invalid": 2, "not_run": 2}
    assert batch.changes == {
        "Product 1 · 00001": {"price": ("1.50", Decimal("9.90"))},
        "N1": {"sku": (None, "N1"), "name": (None, "Newcomer"), "price": (None, 3)},
    }
    assert batch.reasons == {5: "Price must be at least 0", 6: "Name is required"}
    assert backend.writes == []

    assert (batch.run().status, batch.counts["done"]) == ("done", 2)
    assert sorted((r.method, r.path, r.json) for r in backend.writes) == [
        ("PATCH", "/products/1", {"price": "9.90"}),
        ("POST", "/products", {"sku": "N1", "name": "Newcomer", "price": "3"}),
    ]
    entries = stage.database.query(
        "SELECT event, resource_id FROM audit_entry WHERE details->>'batch_id' = $1 AND success",
        batch.id,
    )
    assert {tuple(each.values()) for each in entries} == {
        ("batch.started", batch.id), ("command.executed", "1"), ("command.executed", "13"), ("batch.done", batch.id),
    }  # fmt: skip
    assert batch.run().counts["done"] == len(backend.writes) == 2


def test_field_that_somebody_changed_after_the_plan_is_left_alone(shop):
    batch = Batch.of_file(shop.clerk, PRICES + "00004,44\n00005,55\n")
    shop.products[1]["price"], shop.products[2]["name"], shop.products[4]["price"] = "7", "B", "44"
    del shop.products[5]

    assert [row["outcome"] for row in batch.run().rows()] == ["conflict", "done", "done", "conflict", "refused"]  # fmt: skip
    assert (shop.catalogue.column("price")[:4], shop.products[2]["name"]) == (["7", "22", "33", "44"], "B")  # fmt: skip
    assert batch.reasons[2] == "Price has been changed by somebody else"


def test_undo_puts_earlier_values_back_and_keeps_a_colleagues(shop):
    batch = Batch.of_file(shop.clerk, PRICES + "00004,44\n").run()
    shop.products[1]["price"], shop.products[4]["price"] = "7", "4.50"

    undo = batch.undo()
    assert undo.counts == {"update": 3, "unchanged": 1, "conflict": 1, "not_run": 2}
    shop.products[2]["price"] = "8"

    assert undo.run().counts == {"update": 3, "unchanged": 1, "conflict": 2, "done": 1}
    assert shop.catalogue.column("price")[:4] == ["7", "8", "3.50", "4.50"]
    assert undo.undo().run().counts["done"] == 1
    assert shop.products[3]["price"] == "33"


def test_only_a_batch_that_has_ended_and_has_edited_can_be_undone(shop):
    planned, made = (
        Batch.of_file(shop.clerk, PRICES),
        Batch.of_file(shop.clerk, "SKU,Name\nN,N\n").run(),
    )

    for batch in (planned, made):
        assert "can be undone" in error(shop.clerk.post(f"{batch.url}/undo"), 409)["message"]


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_export_that_is_imported_unchanged_plans_no_change(shop, format):
    odd = [
        {"name": "=1+1", "sku": "-5", "price": "1.200"},
        {"name": "'=quoted", "sku": "1234567890123456789", "price": "12345678901234567.890"},
        {"name": " two\r\nlines ", "tags": ["b", "n"], "maker": 3, "price": "2.250"},
        {
            "name": "<r><t>x</t></r>",
            "maker": 99,
            "status": "gone",
            "released": None,
            "price": "3.125",
        },
        {
            "name": "1.5E+10",
            "seen": "2024-05-01T12:30:45.123456Z",
            "active": False,
            "price": "9.000",
        },
        {"name": "日本語\x01", "maker": 2, "released": "1899-01-01", "price": None},
    ]
    shop.products.clear()
    shop.products |= {id: product(id, **values) for id, values in enumerate(odd, 1)}
    buyer = shop.user("buyer")

    export = buyer.get("/ui/pages/products/export", format=format)

    assert Batch.of_file(buyer, export.content, empty="clear").counts == {"unchanged": 6}


def test_workbook_has_numbers_and_days_and_no_formula(shop):
    shop.products[2] |= {"name": "=cmd|'/c calc'!A0", "price": "12345678901234567.8"}

    answer = shop.clerk.get("/ui/pages/products/export", format="xlsx", **{"id[]": [2, 3, 77], "column[]": ["name", "price", "released"]})  # fmt: skip

    rows = [*openpyxl.load_workbook(io.BytesIO(answer.content)).active.iter_rows()]
    assert [[(str(c.value), c.data_type) for c in row] for row in rows[1:]] == [
        [("00002", "s"), ("=cmd|'/c calc'!A0", "s"), ("12345678901234567.8", "s"), ("2024-01-31 00:00:00", "d")],
        [("00003", "s"), ("Product 3", "s"), ("3.5", "n"), ("2024-01-31 00:00:00", "d")],
    ]  # fmt: skip
    assert [cell.value for cell in rows[0]] == ["SKU", "Name", "Price", "Released"]


def test_repeated_shared_and_lookalike_keys_are_invalid(shop):
    shop.products[4]["sku"], shop.products[6]["sku"] = "00005", "AB"

    batch = Batch.of_file(
        shop.clerk, "SKU,Name\n00001,A\n00005,B\n00001,C\n2,D\nab,E\n,F\n00003,G\n"
    )

    assert batch.reasons == {
        2: '"00001" is also in row 4',
        3: 'Several records have "00005"',
        4: '"00001" is also in row 2',
        5: 'No record has "2", but one has "00002". Write it exactly so',
        6: 'No record has "ab", but one has "AB". Write it exactly so',
        7: "SKU is required",
    }
    assert batch.run().counts == {"invalid": 6, "update": 1, "done": 1}


def test_hidden_and_read_only_columns_are_never_written_and_the_plan_says_so(shop, backend):
    file = "SKU,Cost,Stock,Price,Colour\n00001,1,1,5,red\n"

    batch = Batch.of_file(shop.clerk, file, columns={"Colour": "cost"}).run()

    assert [(c["header"], c["use"]) for c in batch.view["columns"]] == [
        ("SKU", "key"), ("Cost", "ignored"), ("Stock", "read_only"), ("Price", "written"), ("Colour", "ignored"),
    ]  # fmt: skip
    assert [request.json for request in backend.writes] == [{"price": "5"}]


def test_empty_cell_leaves_its_value_unless_the_user_says_otherwise(shop):
    file = "SKU,Released,Maker\n00001,,\n"

    assert Batch.of_file(shop.clerk, file).counts == {"unchanged": 1}
    batch = Batch.of_file(shop.clerk, file, empty="clear").run()
    assert (shop.products[1]["released"], shop.products[1]["maker"]) == (None, None)
    batch.undo().run()
    assert shop.products[1] == product(1)


def test_labels_stand_for_choices_and_a_shared_one_is_not_guessed(shop):
    file = 'SKU,Status,Maker,Tags\n00001,archived,"ACME, Inc.","Big, heavy"\n00002,a,#4,New; s\n00003,Lost,Twin,\n'

    batch = Batch.of_file(shop.clerk, file).run()

    assert [[shop.products[id][n] for n in ("status", "maker", "tags")] for id in (1, 2)] == [["a", 2, ["b"]], ["a", 4, ["n", "s"]]]  # fmt: skip
    assert batch.reasons == {4: 'Status: "Lost" is not one of the choices. Maker: several choices are called "Twin". Write #3 or #4'}  # fmt: skip


def test_ambiguous_columns_are_asked_about_and_never_guessed(shop):
    file = "Artikel;Price;Released\n00001;1,200;03/04/2026\n"
    preview = body(upload(shop.clerk, file, path="/ui/pages/products/import/preview"))

    assert [each["code"] for each in preview["problems"]] == ["AMBIGUOUS", "AMBIGUOUS", "NO_KEY"]
    assert [[a["meaning"] for a in c["question"]["alternatives"]] for c in preview["columns"][1:]] == [["1200", "1.2"], ["3 April 2026", "4 March 2026"]]  # fmt: skip
    assert error(upload(shop.clerk, file), 422)["code"] == "UNCLEAR_COLUMNS"

    columns = {"Artikel": "sku", "Price": {"field": "price", "notation": "decimal_comma"}}
    columns["Released"] = {"field": "released", "notation": "month_first"}
    Batch.of_file(shop.clerk, file, columns=columns).run()
    assert (shop.products[1]["price"], shop.products[1]["released"]) == ("1.200", "2026-03-04")


def test_time_without_a_zone_is_the_users(shop):
    shop.clerk.headers["X-Time-Zone"] = "Asia/Tokyo"

    Batch.of_file(shop.clerk, "SKU,Last seen\n00001,2026-03-04 09:00\n").run()

    assert shop.products[1]["seen"] == "2026-03-04T09:00:00+09:00"


def test_file_of_rows_can_be_corrected_and_imported_again(shop):
    batch = Batch.of_file(shop.clerk, "SKU;Name;Price\n00001;;1,25\n00002;=A1;dear\n").run()

    file = batch.file(only="problems")

    assert cells_of(file) == [
        ["SKU", "Name", "Price", "(Row)", "(Outcome)", "(Reason)"],
        ["00002", "'=A1", "dear", "3", "invalid", 'Price: "dear" is not a number'],
    ]
    again = Batch.of_file(shop.clerk, batch.file().replace(b",dear,", b",2,")).run()
    assert again.counts == {"unchanged": 1, "update": 1, "done": 1}
    assert shop.products[2]["name"] == "=A1"


def test_two_plans_of_one_file_make_its_new_record_once(shop):
    plans = [Batch.of_file(shop.clerk, "SKU,Name\nN,New\n") for _ in range(2)]

    assert [each.run().rows()[0]["outcome"] for each in plans] == ["done", "conflict"]
    assert shop.catalogue.column("sku").count("N") == 1


def test_plan_reads_the_list_where_that_is_cheaper_and_single_records_where_not(shop, backend):
    backend.answer = Catalogue(1000)
    everything = "SKU,Price\n" + "".join(f"{id:05},7\n" for id in range(1, 1001))

    assert Batch.of_file(shop.clerk, everything).counts["update"] == 1000
    assert len(backend.requests) < 30

    for parts, file in [
        ({"filter": "{field: sku, label: SKU, operator: eq}"}, "SKU,Price\n00999,7\n"),
        ({"text": domain().replace("match: sku, ", "")}, "ID,Price\n999,7\n"),
    ]:
        shop.load(**parts)
        backend.requests.clear()
        assert [row["record"]["id"] for row in Batch.of_file(shop.clerk, file).rows()] == [999]
        assert len(backend.requests) < 5


def test_list_that_shortens_a_value_is_not_believed(shop, backend):
    def shortening(request):
        answer = shop.catalogue(request)
        for item in answer["items"] if request.path == "/products" else ():
            item["name"] = "Prod…"
        return answer

    backend.answer = shortening
    file = "SKU,Name\n" + "".join(f"{id:05},Other\n" for id in shop.products)

    assert Batch.of_file(shop.clerk, file).run().counts == {"update": 12, "done": 12}


def test_value_that_the_backend_drops_or_rounds_is_not_reported_as_plainly_done(shop):
    shop.catalogue.edit = lambda found, changes: found.update(
        {"price": "20.00"} if found["id"] == 2 else {}
    )

    batch = Batch.of_file(shop.clerk, "SKU,Price\n00001,11\n00002,19.99\n").run()

    assert [(row["outcome"], row.get("warned")) for row in batch.rows()] == [("refused", None), ("done", True)]  # fmt: skip
    assert set(batch.reasons.values()) == {"Price was not saved as it was sent"}
    assert batch.undo().changes == {"Product 2 · 00002": {"price": ("20.00", "2.50")}}


def test_amount_with_more_decimals_than_its_currency_is_invalid(shop):
    batch = Batch.of_file(shop.clerk, "SKU,Price\n00001,1.9990\n00002,1.9900\n")

    assert [row["kind"] for row in batch.rows()] == ["invalid", "update"]
    assert "more decimals than the 2" in batch.rows()[0]["reason"]


def test_edit_that_erases_other_fields_stops_the_batch_and_can_be_undone(shop, backend):
    backend.answer = catalogue = Catalogue(40)
    catalogue.edit = lambda found, changes: found.update({"released": None} | changes)
    file = "SKU,Price\n" + "".join(f"{id:05},7\n" for id in catalogue.products)

    batch = Batch.of_file(shop.clerk, file).run()

    assert (batch.status, batch.view["error"]["code"]) == ("failed", "ALSO_CHANGED")
    assert batch.counts["done"] == batch.counts["warned"] <= 8
    batch.undo().run()
    assert [*catalogue.products.values()] == [product(id) for id in catalogue.products]
    assert batch.run().counts["done"] == 40


def test_backends_refusal_is_its_rows_alone(shop, backend):
    refusal = Reply({"price": ["Too dear."]}, 400)
    backend.answer = lambda r: refusal if (r.method, r.path) == ("PATCH", "/products/2") else shop.catalogue(r)  # fmt: skip

    batch = Batch.of_file(shop.clerk, PRICES).run()

    assert [row["outcome"] for row in batch.rows()] == ["done", "refused", "done"]
    assert "Price" in batch.reasons[3]


def test_template_has_what_the_user_may_import(shop):
    answer = shop.clerk.get("/ui/pages/products/import/template", format="csv")

    assert cells_of(answer.content) == [["SKU", "Name", "Price", "Status", "Active", "Maker", "Tags", "Released", "Last seen", "Region"]]  # fmt: skip
    empty = shop.clerk.get("/ui/pages/products/import/template").content
    assert "no rows" in error(upload(shop.clerk, empty), 422)["message"]


def test_user_without_the_permission_is_offered_and_allowed_none_of_it(shop):
    viewer, batch = shop.user("viewer"), Batch.of_file(shop.clerk, PRICES)

    table = body(viewer.get("/ui/pages/products"))["table"]

    assert "edit_form" not in str(table)
    assert not {"import_endpoint", "batches_endpoint"} & table.keys()
    assert error(upload(viewer, PRICES), 403)
    assert error(viewer.get(batch.url), 404) == error(viewer.post(f"{batch.url}/run"), 404)
    assert body(viewer.get("/ui/batches"))["items"] == []


def test_row_whose_id_leads_to_another_record_is_not_edited(shop, backend):
    backend.answer = lambda r: (
        shop.catalogue(r) if r.path in ("/products", "/makers") else product(12)
    )

    batch = Batch.of_file(shop.clerk, PRICES + "00004,4\n00005,5\n")

    assert batch.counts == {"invalid": 5}


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "SKU,Price\n00002,1,50\n",
        workbook(["SKU", "Name"], ["00001", "=A1"], ["00002", 10**19], ["00003", "#N/A"]),
    ],
    ids=["shifted", "workbook"],
)
def test_misread_row_is_refused_again_until_it_has_been_corrected(shop, content):
    first = Batch.of_file(shop.clerk, content)

    again = Batch.of_file(shop.clerk, first.file(only="problems"))

    assert [*first.counts] == ["invalid"]
    assert again.counts == first.counts


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_text_that_looks_like_a_spreadsheets_own_comes_back_unchanged(shop, format):
    for id, name in enumerate(['="a"', "a_x000D_b", "a_x0041_b", "#N/A", "'=b"], 1):
        shop.products[id]["name"] = name

    export = shop.clerk.get("/ui/pages/products/export", format=format)

    assert Batch.of_file(shop.clerk, export.content).counts == {"unchanged": 12}


def test_small_workbook_of_much_text_is_refused(shop):
    long, many = [["1", "x" * 32_000, "y" * 32_000]], [["1", "x" * 32_000]] * 900

    said = [error(upload(shop.clerk, workbook(["SKU", "Name"], *r)), 413) for r in (long, many)]

    assert "Row 2 has more than 50,000 characters" in said[0]["message"]
    assert "GATEWAY_MAX_BATCH_FILE_SIZE" in said[1]["message"]


def test_what_the_forms_button_sends_is_shown_and_undone(shop):
    button = "{id: save, label: Save, type: command, command_id: edit, params: {status: a}}"
    submit = "    submit_command: edit\n"
    shop.load(text=domain().replace(submit, f"{submit}    actions: [{button}]\n"))
    shop.products[2]["status"] = "a"

    batch = Batch.of_file(shop.clerk, "SKU,Price\n00001,11\n00002,22\n00003,3.5\n").run()
    shop.products[2]["status"] = "d"

    assert [[*each] for each in batch.changes.values()] == [["price", "status"], ["price"]]
    assert shop.products[1]["status"] == "a"
    assert batch.undo().run().counts["done"] == 2
    assert shop.catalogue.column("status")[:3] == ["p", "d", "p"]


def test_undone_batch_says_so_and_its_rows_are_not_undone_twice(shop):
    batch = Batch.of_file(shop.clerk, PRICES).run()
    shop.products[3]["price"] = 7
    undo = batch.undo().run()
    shop.products[1]["price"], shop.products[3]["price"] = 11, 33

    assert (batch.read()["undone"], batch.view["undone_by"]) == (2, undo.id)
    assert [*batch.undo().run().changes] == ["Product 3 · 00003"]
    assert (batch.read()["undone"], batch.view.get("actions", [])) == (3, [])


def test_plan_does_not_run_in_a_partition_that_its_owner_has_lost(shop, stage, backend):
    batch = Batch.of_file(shop.user("local", "north", name="x"), "SKU,Price\n00002,1\n")

    moved = stage.user("local", subject="x", partitions=frozenset({"south"}))

    assert error(moved.post(f"{batch.url}/run"), 403)
    assert (batch.wait().status, backend.writes) == ("planned", [])
