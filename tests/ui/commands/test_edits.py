"""A write changes what the user changed, on the record that they were looking at."""

from decimal import Decimal

import pytest

from gateway.demo.server import Reply
from tests.support.backends import at_once
from tests.support.editing import SPEC, Form, Things, editor
from tests.support.process import body, error


@pytest.fixture
def things(backend):
    backend.answer = Things()
    return backend.answer


@pytest.fixture
def open_form(stage, things):
    return lambda *parts, **named: Form(stage.load(editor(*parts, **named), spec=SPEC))


def test_patch_gets_the_changes_and_what_the_spec_requires_as_it_is_now(open_form, things):
    form = open_form("patch")
    things.record |= {"stock": 99, "name": "Renamed elsewhere"}

    body(form.save({"note": "Sturdy"}))

    assert things.writes[0].json == {"name": "Renamed elsewhere", "owner": None, "note": "Sturdy"}


def test_changed_nested_object_keeps_its_other_members_unless_the_backend_merges(open_form, things):
    body(open_form("patch").save({"maker.name": "Bo"}))
    body(open_form("merge").save({"maker.name": "Cy", "stock": None}))

    whole, merged = things.writes
    assert whole.json["maker"] == {"name": "Bo", "city": "Oslo"}
    assert (merged.json["maker"], merged.json["stock"]) == ({"name": "Cy"}, None)
    assert merged.headers["content-type"] == "application/merge-patch+json"


def test_put_gets_the_current_writable_members_with_no_mask_among_them(open_form, things):
    form = open_form("put")
    things.record["stock"] = 99
    kept = {k: v for k, v in things.record.items() if k not in ("id", "api_key")}

    body(form.save({"price": Decimal("21.50")}))

    assert things.writes[0].json == kept | {"price": "21.50"}


def test_put_finds_the_envelope_and_the_names_of_its_body(open_form, things):
    mapping = "field_projection: {thing.note: input.note, thing.stock: input.stock}"

    body(open_form("wrap", f"path_params: {{id: route.id}}, {mapping}").save({"stock": None}))

    [(envelope, sent)] = things.writes[0].json.items()
    assert (envelope, sent["tags"], sent["cost"], "stock" in sent) == ("thing", ["a"], 7, False)


def test_mask_that_cannot_be_left_out_must_be_entered_again(open_form, things):
    things.record["note"] = "postgres://app:***@db/shop"
    form = open_form("put")

    [detail] = error(form.save({"stock": 6}), 422)["details"]

    assert (detail["field"], things.writes) == ("note", [])
    body(form.save({"stock": 6, "note": "Plain"}))


def test_update_mask_names_the_changes_and_nothing_is_sent_without_any(open_form, things):
    form = open_form("mask")

    body(form.save({}))
    body(form.save({"note": None, "maker.name": "Bo"}))

    assert [write.param("updateMask") for write in things.writes] == ["note,maker.name"]
    assert things.writes[0].json["note"] == ""


def test_only_changed_fields_are_held_to_the_rules(open_form, things):
    form = open_form("patch")

    assert [d["field"] for d in error(form.save({"name": "Too long"}), 422)["details"]] == ["name"]
    assert [d["field"] for d in error(form.save({"madeAt": "x"}), 422)["details"]] == ["madeAt"]
    assert [d["field"] for d in error(form.save({"stock": None}), 422)["details"]] == ["stock"]
    assert things.writes == []
    body(form.save({"stock": 6, "price": Decimal("19.9"), "madeAt": "2025-03-01T09:30:45.000Z"}))
    assert things.writes[0].json.keys() == {"name", "owner", "stock"}


@pytest.mark.parametrize("operation", ["patch", "put"])
def test_different_fields_both_win_and_the_same_field_is_a_conflict(open_form, things, operation):
    first = open_form(operation)
    second, third, fourth = (Form(first.user) for _ in range(3))

    body(first.save({"note": "Mine"}))
    body(second.save({"stock": 6}))
    body(third.save({"stock": 6}))
    refusal = error(fourth.save({"note": "Yours", "price": 1}), 409)

    assert (things.record["note"], things.record["stock"], len(things.writes)) == ("Mine", 6, 3)
    assert refusal["code"] == "CONFLICT"
    assert [(d["field"], d["current"], d["yours"]) for d in refusal["details"]] == [
        ("note", "Mine", "Yours")
    ]
    body(fourth.save({"note": "Yours"}, note="Mine"))


def test_puts_at_the_same_moment_lose_nothing(open_form, things):
    form = open_form("put")
    changes = [{"note": "x"}, {"stock": 1}, {"owner": "y"}, {"price": "2"}]

    at_once(4, lambda index: body(form.save(changes[index])))

    assert all(change.items() <= things.record.items() for change in changes)


def test_412_for_a_bad_value_is_not_blamed_on_somebody_else(open_form, things, backend):
    things.etag = None
    form = open_form("patch")
    backend.answer = lambda r: things(r) if r.method == "GET" else Reply({}, 412)

    response = form.save({"note": "x"})

    assert (response.status_code, "Somebody else" in response.text) == (409, False)


@pytest.mark.parametrize(("etag", "status"), [('"7"', 409), ('W/"7"', 200)])
def test_etag_goes_out_as_if_match_and_412_is_a_conflict(open_form, things, backend, etag, status):
    things.etag = etag
    form = open_form("patch")
    backend.answer = lambda r: Reply({}, 412) if "if-match" in r.headers else things(r)

    response = form.save({"note": "x"})

    assert response.status_code == status
    assert [r.headers["if-match"] for r in backend.requests if "if-match" in r.headers] == [etag]
    assert len(things.writes) == (status == 200)


@pytest.mark.parametrize("operation", ["patch", "post"])
@pytest.mark.parametrize("guess", [7, 8, None])
def test_hidden_field_in_original_is_refused_whatever_it_holds(
    open_form, backend, operation, guess
):
    form = open_form(operation)
    backend.requests.clear()

    refusal = error(form.save({"note": "x"}, cost=guess), 403)

    assert ([d["field"] for d in refusal["details"]], backend.requests) == (["cost"], [])


def test_replaced_object_keeps_its_hidden_member(open_form, things):
    fields = """
- {field: maker, label: Maker, format: json}
- {field: maker.city, label: City, visibility: shop:cities}
"""

    body(open_form("patch", fields=fields).save({"maker": {"name": "Bo"}}))

    assert things.record["maker"] == {"name": "Bo", "city": "Oslo"}


def test_field_that_names_the_record_does_so_by_its_old_value(open_form, things):
    body(open_form("patch", "path_params: {id: input.note}").save({"note": "Other"}))
    assert (things.writes[0].path, things.writes[0].json["note"]) == ("/things/Fragile", "Other")

    assert error(open_form("put", "path_params: {id: input.note}").save({"note": "Copy"}), 422)


@pytest.mark.parametrize(
    ("operation", "setting", "whole"),
    [("post", "", True), ("patch", "edit: none", True), ("post", "edit: patch", False)],
)
def test_other_writes_get_their_whole_input_and_a_command_can_opt(
    open_form, things, operation, setting, whole
):
    things.record |= {"name": "Short", "madeAt": "2025-03-01T09:30:45Z"}

    body(open_form(operation, command=setting).save({"note": "x"}))

    assert ("stock" in things.writes[0].json) == whole


def test_edit_of_a_record_that_is_gone_writes_nothing(open_form, things):
    form = open_form("put")
    things.record = None

    assert error(form.save({"note": "x"}), 404)
    assert things.writes == []


def test_input_falls_back_on_the_route_unless_a_form_has_the_field(stage, things):
    mapping = "path_params: {id: input.id}, body_template: {name: input.name, owner: input.owner, stock: input.count}"
    user = stage.load(editor("post", mapping), spec=SPEC)

    body(user.command("save", {"name": "a"}, id="1", count="3", owner="bob"))

    assert things.writes[0].path == "/things/1"
    assert things.writes[0].json == {"name": "a", "stock": 3, "owner": None}


def test_check_box_starts_at_the_specs_default(stage):
    fields = "\n".join(f"- {{field: {n}, label: L, type: boolean}}" for n in ("active", "dry", "x"))
    domain = editor("create", "query_params: {dry_run: input.dry}", fields=f"\n{fields}\n")

    [section] = body(stage.load(domain, spec=SPEC).get("/ui/forms/edit"))["sections"]

    assert [field.get("default") for field in section["fields"]] == [True, True, None]


def test_text_with_asterisks_and_the_ids_of_inner_objects_are_kept(open_form, things):
    texts = {"author_bio": "***Bestselling*** writer", "account_notes": "*** DO NOT CALL ***"}
    things.record |= texts | {"maker": {"id": 9, "name": "Ada"}}

    body(open_form("put").save({"stock": 6}))

    assert (texts | {"maker": {"id": 9, "name": "Ada"}}).items() <= things.writes[0].json.items()


def test_reference_is_written_by_its_id_only_where_that_fits(open_form, things):
    things.record |= {"cost": 1, "tags": [{"id": "red", "label": "Red"}]}
    body(open_form("put").save({"stock": 6}))
    things.record["tags"] = [{"id": 31, "slug": "red"}]

    assert error(open_form("put").save({"stock": 7}), 422)
    assert [write.json["tags"] for write in things.writes] == [["red"]]


def test_untouched_field_in_the_query_is_sent_as_it_is_now(open_form, things):
    query = "query_params: {note: input.note, stock: input.stock}, body_template: {name: input.name, owner: input.owner}"
    form = open_form(
        "mask",
        f"path_params: {{id: route.id}}, {query}".replace("stock}", "stock, updateMask: \"'x'\"}"),
    )
    things.record["stock"] = 99

    body(form.save({"note": None}))

    assert things.writes[0].target == "/masked/1?note=&stock=99&updateMask=x"


def test_patch_never_sends_a_mask_that_stands_for_everything(open_form, things):
    mapping = "path_params: {id: route.id}, query_params: {why: input.note}, body_template: {}"

    assert error(open_form("mask", mapping).save({"note": "Checked"}), 422)
    assert things.writes == []


def test_json_patch_keeps_the_operations_that_change_something(open_form, things, backend):
    operations = ", ".join(f"{{path: \"'/{n}'\", value: input.{n}}}" for n in ("note", "stock"))
    form = open_form("jsonPatch", f"path_params: {{id: route.id}}, body_template: [{operations}]")
    backend.answer = lambda request: things(request) if request.method == "GET" else {}

    body(form.save({"stock": 6}))

    assert backend.last_write.json == [{"path": "/stock", "value": 6}]


def test_json_api_patch_has_its_envelope_and_the_changes(stage, backend):
    domain = editor(
        "anything",
        "path_params: {id: route.id}, field_projection: {data.attributes.name: input.name}",
        fields="\n- {field: name, label: Name}\n",
    ).replace("get}", "get, mapping: {field_map: {name: data.attributes.name}}}")
    envelope = {"type": "things", "id": "1"}
    backend.answer = {"data": envelope | {"attributes": {"name": "a", "stock": 1}, "links": {}}}

    body(Form(stage.load(domain, spec=SPEC)).save({"name": "b"}))

    assert backend.last_write.json == {"data": envelope | {"attributes": {"name": "b"}}}


def test_refusal_of_a_hidden_member_names_neither_it_nor_its_value(stage, things, backend):
    form = Form(stage.load(editor("put"), spec=SPEC, service="error_messages: show"))
    things.record["cost"] = 750
    said = {
        "message": "The cost is too high.",
        "errors": {"cost": ["Too high."], "stock": ["At 750, no."]},
    }
    backend.answer = lambda request: (
        things(request) if request.method == "GET" else Reply(said, 422)
    )

    refusal = error(form.save({"stock": 6}), 422)

    assert "cost" not in refusal["message"]
    assert [detail["message"] for detail in refusal["details"]] == ["At …, no."]
