"""Each write is in the audit log, and in the history of the record that it went to."""

import pytest

from gateway.demo.server import Reply
from tests.support.payments import PAGE, SPEC, refund_command, refund_workflow
from tests.support.process import body

GUARD = "record: {operation_id: getOrder}, allow_if: record.refunded == 0"
COMMANDS = f"""
  - {{id: by_input, operation: {{operation_id: batch}}, input: {{field_projection: {{order: input.id}}}}, {GUARD}}}
  - {{id: bulk, operation: {{operation_id: batch}}, input: {{field_projection: {{ids: input.selected_ids}}}}, {GUARD}}}
  - {{id: create, operation: {{operation_id: createOrder}}}}
"""


@pytest.fixture
def user(load):
    return load(PAGE + refund_workflow() + refund_command() + COMMANDS.lstrip("\n"))


def history(user, id):
    items = body(user.get("/ui/pages/order/history", id=id))["items"]
    return [(item["command_id"], item.get("outcome")) for item in items]


def test_entry_names_the_record_that_was_written(user):
    body(user.command("by_input", {"id": "2"}, id="1"))

    assert (history(user, "1"), history(user, "2")) == ([], [("by_input", None)])


def test_bulk_write_is_in_the_history_of_each_record(user):
    body(user.command("bulk", {"selected_ids": ["7", "8"]}))

    assert history(user, "7") == history(user, "8") == [("bulk", None)]


@pytest.mark.parametrize(
    "answer", [Reply({"id": "5"}, 201), Reply(b"", 201, {"Location": "/orders/5"})]
)
def test_create_is_in_the_history_of_the_new_record(user, backend, payments, answer):
    backend.answer = lambda request: answer if request.method == "POST" else payments(request)

    body(user.command("create", {}))

    assert history(user, "5") == [("create", None)]


def test_automatic_step_is_in_the_history_of_its_record(user):
    body(user.post("/ui/workflows/w/start", {"id": "3", "amount": 1}), 201)

    [entry] = body(user.get("/ui/pages/order/history", id="3"))["items"]
    assert (entry["label"], entry["subject_id"]) == ("Refund: Pay", "user-alice")


def test_entry_is_committed_before_the_call_and_completed_after_it(user, stage, backend, payments):
    def entries():
        items = body(stage.admin.get("/api/admin/audit", event="command.*"))["items"]
        return [(each["id"], each["success"], each["details"].get("outcome")) for each in items]

    during = []
    backend.answer = lambda request: during.extend(entries()) or payments(request)

    body(user.command("refund", {"amount": 1}, id="1"))

    [(id, *begun)] = during
    assert (begun, entries()) == ([False, "unknown"], [(id, True, None)])


def test_history_has_an_unknown_write_once_and_no_refused_one(user, stage, proxy):
    for fault in ("503 before", "drop after", None):
        proxy.once(fault)
        user.command("refund", {"amount": 1}, {"Idempotency-Key": "k"}, id="1")

    assert history(user, "1") == [("refund", "unknown")]
    found = body(stage.admin.get("/api/admin/audit", unknown="true"))["items"]
    assert [entry["event"] for entry in found] == ["command.replayed", "command.executed"]


def test_record_below_a_parent_has_only_its_own_history(load):
    spec = SPEC.replace("/orders/{id}", "/shops/{shop}/orders/{id}").replace(
        "x-id: &id [", "x-id: &id [{name: shop, in: path, required: true, schema: {type: string}}, "
    )
    domain = PAGE.replace("route: /orders", "route: /{shop}/orders") + refund_command()
    domain = domain.replace("getOrder}", "getOrder, input: {path_params: {id: route.id}}}")
    user = load(domain.replace("{id: route.id}", "{shop: route.shop, id: route.id}"), spec=spec)

    body(user.command("refund", {"amount": 1}, shop="a", id="1"))

    pages = [body(user.get("/ui/pages/order/history", shop=shop, id="1")) for shop in "ab"]
    assert [len(page["items"]) for page in pages] == [1, 0]
