"""An edit loses nobody's values and no secret, and says when the backend has."""

import time

import pytest

from gateway.core import json
from gateway.demo.server import Reply
from tests.support import compressing
from tests.support.backends import at_once
from tests.support.editing import FIELDS, SPEC, Form, Things, editor
from tests.support.process import body, error

BY_ID = "path_params: {id: route.id}"


@pytest.fixture
def things(backend, payments):
    backend.answer = Things()
    return backend.answer


@pytest.fixture
def open_form(stage, things):
    return lambda *parts, **named: Form(stage.load(editor(*parts, **named), spec=SPEC))


def test_edits_of_one_record_on_two_replicas_both_stay(replicas, backend, things):
    forms = [Form(each.user("user")) for each in replicas(editor("put"), spec=SPEC)]
    things.record["api_key"] = "plain"
    backend.answer = lambda request: (things(request), time.sleep(0.3))[0]
    changes = [{"note": "Sturdy"}, {"stock": 6}]

    at_once(2, lambda index: body(forms[index].save(changes[index])))

    assert (things.record["note"], things.record["stock"]) == ("Sturdy", 6)


@pytest.mark.parametrize(("price", "reads"), [("1.999", 1), ("1.99", 0)])
def test_number_that_the_answer_echoes_and_the_database_rounds_is_a_warning(
    open_form, things, backend, price, reads
):
    form = open_form("patch")

    def rounding(request):
        answer = things.record | (request.json if request.method == "PATCH" else {})
        things.record = answer | {"price": f"{float(answer['price']):.2f}"}
        return answer

    backend.answer = rounding

    warnings = body(form.save({"price": price})).get("warnings", [])

    rounded = {"field": "price", "code": "NOT_SAVED", "before": "19.90", "now": "2.00"}
    assert warnings == [rounded] * reads
    assert [request.method for request in backend.requests[2:]] == ["PATCH", *["GET"] * reads]


def test_null_stays_null_though_the_texts_default_is_empty(stage, things):
    spec = SPEC.replace("note: {type: string}", "note: {type: string, nullable: true, default: ''}")

    body(Form(stage.load(editor("patch"), spec=spec)).save({"note": None}))

    assert things.record["note"] is None


def test_edit_warns_of_what_did_not_take_and_of_what_else_was_lost(open_form, things, backend):
    form = open_form("patch")

    def replacing(request):
        if request.method == "PATCH":
            lost = {"note": "", "active": True, "cost": None, "updated_at": "now"}
            things.record |= request.json | lost | {"stock": 5}
        return things.record

    things.record["active"], backend.answer = False, replacing

    assert body(form.save({"stock": 6, "owner": "Bo"}))["warnings"] == [
        {"field": "stock", "code": "NOT_SAVED", "before": 5, "now": 5},
        {"field": "note", "code": "ALSO_CHANGED", "before": "Fragile", "now": ""},
        {"field": "active", "code": "ALSO_CHANGED", "before": False, "now": True},
        {"field": "", "code": "ALSO_CHANGED", "before": None, "now": None},
    ]


def test_edit_that_took_has_no_warnings(open_form):
    changes = {"stock": "6", "price": 20, "madeAt": "2025-03-02T10:00:00Z", "note": None}

    assert "warnings" not in body(open_form("patch").save(changes))


TWO_FORMS = """
forms:
  - {id: own, title: Own, submit_command: save, load_source: {operation_id: get}, sections: &s [{id: s, title: S, fields: [{field: note, label: Note}]}]}
  - {id: makers, title: Maker, submit_command: save, load_source: {operation_id: get, mapping: {field_map: {note: maker.name}}}, sections: *s}
commands:
  - {id: save, operation: {operation_id: anything}, input: {path_params: {id: route.id}}}
"""


def test_request_says_which_of_two_forms_was_used(stage, things):
    user = stage.load(TWO_FORMS, spec=SPEC)
    edit = {"input": {"note": "Bo"}, "original": {"note": "Ada"}, "route_params": {"id": "1"}}

    assert "form_id" in error(user.post("/ui/commands/save", edit), 400)["message"]
    assert error(user.post("/ui/commands/save", edit | {"form_id": "nothing"}), 400)
    assert error(user.post("/ui/commands/save", edit | {"form_id": "own"}), 409)
    parts = {name: (None, json.encode(value)) for name, value in edit.items()}
    body(user.post("/ui/commands/save", files=parts | {"form_id": (None, "makers")}))
    assert [request.json for request in things.writes] == [{"note": "Bo"}]


URL, TEXT = "mysql://app:XXXXXXXXXX@db/shop", '{"token": "***", "region": "eu"}'
MAP = "- {field: labels, label: Labels, type: map}\n"


@pytest.mark.parametrize("operation", ["put", "patch"])
@pytest.mark.parametrize(
    ("stored", "change"),
    [
        ({"note": URL}, {"note": URL.replace("@db", "@db2")}),
        ({"note": TEXT}, {"note": TEXT.replace("eu", "us")}),
        ({"labels": {"token": "***", "tier": "a"}}, {"labels": {"token": "***", "tier": "b"}}),
    ],
    ids=["URL", "JSON", "map"],
)
def test_value_with_a_mask_inside_is_not_written_back(stage, things, operation, stored, change):
    things.record |= stored
    form = Form(stage.load(editor(operation, fields=FIELDS + MAP), spec=SPEC))

    [detail] = error(form.save(change), 422)["details"]

    assert (detail["field"].partition(".")[0], things.writes) == (*change, [])


def test_untouched_mask_inside_text_stops_a_put_and_not_a_patch(stage, things):
    things.record |= {"note": URL}
    put, patch = (
        Form(stage.load(editor(operation), spec=SPEC)).save({"stock": 6})
        for operation in ("put", "patch")
    )

    assert (put.status_code, patch.status_code, things.record["note"]) == (422, 200, URL)
    assert ["note" in request.json for request in things.writes] == [False]


def test_secret_that_the_user_has_typed_is_written(open_form, things):
    things.record |= {"note": URL}

    body(open_form("put").save({"note": "mysql://app:hunter2@db/shop"}))

    assert things.record["note"] == "mysql://app:hunter2@db/shop"


def test_required_secret_need_not_be_typed_where_an_update_mask_spares_it(stage, things):
    spec = SPEC.replace("required: [name, owner]", "required: [name, owner, api_key]")

    body(Form(stage.load(editor("mask"), spec=spec)).save({"stock": 6}))

    [request] = things.writes
    assert (request.param("updateMask"), "****" in request.content.decode()) == ("stock", False)


def strict(things):
    """It writes only for the tag that it gave."""

    def answer(request):
        if request.method == "GET":
            return things(request)
        tag = request.headers.get("if-match")
        return things(request) if tag == things.etag else Reply({}, 412 if tag else 428)

    return answer


@pytest.mark.parametrize("front", [compressing.apache, compressing.nginx])
def test_edit_behind_a_server_that_compresses_has_the_backends_own_tag(
    stage, backend, things, tmp_path, front
):
    things.etag, backend.answer = '"v2"', strict(things)
    things.record["note"] = "Long enough to be compressed. " * 50
    with front(tmp_path, backend.url) as url:
        body(Form(stage.load(editor("patch"), spec=SPEC, url=url)).save({"stock": 6}))

    assert [request.headers["if-match"] for request in backend.writes] == ['"v2"']


@pytest.mark.parametrize("is_in_spec", [False, True])
def test_delete_that_requires_a_tag_gets_the_records(stage, backend, things, is_in_spec):
    things.etag, backend.answer = '"v2"', strict(things)
    header = "parameters: [{name: If-Match, in: header, required: true, schema: {type: string}}], "
    spec = SPEC.replace("operationId: delete, ", "operationId: delete, " + header * is_in_spec)
    command = f"commands: [{{id: delete, operation: {{operation_id: delete}}, input: {{{BY_ID}}}}}]"

    body(stage.load(command, spec=spec).command("delete", id="1"))

    assert (things.record, len(backend.writes)) == (None, 1 if is_in_spec else 2)
