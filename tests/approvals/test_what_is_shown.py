"""An approver is shown all that would be sent, whatever the requester says of it."""

from tests.support.approvals import APPROVAL, SPEC, ask, decide, domain
from tests.support.process import body

WITH_PUT = SPEC.replace(
    "    get: {operationId: getOrder, responses: *one}\n",
    "    get: {operationId: getOrder, responses: *one}\n"
    "    put: {operationId: putOrder, requestBody: {content: {application/json: {schema: *order}}},"
    " parameters: [{name: payout, in: query, schema: {type: number}}], responses: *one}\n",
)
EDIT = """
forms:
  - id: editing
    title: Edit
    submit_command: save
    load_source: {operation_id: getOrder}
    sections: [{id: s, title: S, fields: [{field: total, label: Total, type: number}, {field: owner, label: Owner}]}]
commands:
  - id: save
    operation: {operation_id: putOrder}
    input: {path_params: {id: route.id}, query_params: {payout: input.payout}, field_projection: {total: input.total, owner: input.owner}}
    approval: {by: [approve]}
"""


def formless(body_template, approval="by: [approve]", forms=""):
    return f"""{forms}
commands:
  - id: batch
    operation: {{operation_id: batch}}
    input: {{body_template: {body_template}}}
    approval: {{{approval}}}
"""


def request(user, command, **members):
    return f"/ui/workflows/{body(user.post(f'/ui/commands/{command}', members), 202)['approval']['id']}"


def test_edit_shows_the_records_own_values_and_all_else_that_it_sends(load, backend):
    staff = load(EDIT, spec=WITH_PUT)
    claimed = {"total": 10, "owner": "user-alice", "payout": 9000}

    url = request(
        staff.bob,
        "save",
        input=claimed | {"owner": "bob"},
        original=claimed,
        route_params={"id": "1"},
    )

    view = body(staff.ann.get(url))
    rows = {
        v["field"]["label"]: (v.get("before"), v["value"], v.get("changed", False))
        for v in view["input"]
    }
    assert rows == {
        "Total": (None, 15000, False),
        "Owner": ("user-alice", "bob", True),
        "Payout": (None, 9000, True),
        "ID": (None, "1", False),
    }
    assert view["title"] == "Edit: 1"
    body(decide(staff.ann, url))
    sent = backend.last_write
    assert (sent.json["total"], sent.json["owner"], sent.param("payout")) == (15000, "bob", "9000")


def test_part_of_an_object_in_the_route_is_not_sent_past_the_condition(load, backend):
    when = "by: [approve], when: has(input.pay.amount) && input.pay.amount > 500"
    staff = load(formless("{amount: input.pay.amount}", when))
    route = {"pay": {"amount": 9000}}

    body(
        staff.bob.post(
            "/ui/commands/batch", {"input": {"pay": {"note": "x"}}, "route_params": route}
        )
    )

    assert backend.last_write.json == {}
    assert "9000" in staff.ann.get(request(staff.bob, "batch", route_params=route)).text


def test_members_that_no_form_has_are_shown_and_only_passwords_are_masked(load, backend):
    lines = "{field: lines, label: Lines, type: list, fields: [{field: sku, label: SKU}]}"
    forms = f"forms: [{{id: f, title: F, submit_command: batch, sections: [{{id: s, title: S, fields: [{lines}]}}]}}]"
    template = "{lines: input.lines, iban: input.iban, password: input.fresh, code: input.pin}"
    staff = load(formless(template, forms=forms))
    input = {
        "lines": [{"sku": "A", "price": 9000}],
        "iban": "DE00",
        "fresh": "hunter2",
        "pin": 7391,
    }

    url = request(staff.bob, "batch", input=input)

    shown = {each["field"]["id"]: each for each in body(staff.ann.get(url))["input"]}
    assert [column["id"] for column in shown["lines"]["field"]["fields"]] == ["sku", "price"]
    assert [shown[name]["value"] for name in ("iban", "fresh", "pin")] == [
        "DE00",
        "••••••••",
        "••••••••",
    ]
    body(decide(staff.ann, url))
    assert backend.last_write.json == {
        "lines": input["lines"],
        "iban": "DE00",
        "password": "hunter2",
        "code": 7391,
    }


def test_result_is_the_requesters_alone_and_hides_what_it_would_have(load):
    text = domain(APPROVAL, "output: {fields: {margin: margin, total: total}}")
    staff = load(
        text.replace(
            "label: Refunded}", "label: R}, {field: margin, label: M, visibility: margins}"
        )
    )

    done = body(decide(staff.fin, url := ask(staff.bob)))

    assert ("answer" in done, body(staff.bob.get(url))["answer"]["result"]) == (
        False,
        {"total": 15000},
    )


def test_backend_that_translates_is_read_in_one_language(load, ledger, backend):
    staff = load(domain("by: [approve], show: [{field: owner, label: Owner}]"))
    backend.answer = lambda r: ledger(r) | {"owner": r.headers.get("accept-language")}
    asked = staff.bob.command("refund", {"amount": 1}, {"Accept-Language": "de"}, id="1")
    url = f"/ui/workflows/{body(asked, 202)['approval']['id']}"

    done = staff.ann.post(f"{url}/advance", {"event": "approve"}, {"Accept-Language": "ja"})

    assert body(done)["outcome"] == "success"
