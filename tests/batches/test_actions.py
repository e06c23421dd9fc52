"""A bulk action runs for all matching rows, or for selected ones, whatever goes wrong meanwhile."""

import time
from collections import Counter

import pytest

from gateway.demo.server import Reply
from tests.support.backends import at_once
from tests.support.catalogue import POLICY, SPEC, Batch, Catalogue, domain
from tests.support.files import shop as shop_files
from tests.support.files import write
from tests.support.process import body, error
from tests.support.proxy import Proxy
from tests.support.waiting import until

PLAN = "/ui/pages/products/batches"


def restocking(user, **query):
    return Batch.of_action(user, "restock", query=query, input={"amount": 5})


def test_rows_that_leave_the_filter_do_not_make_it_skip_others_and_come_back_by_undo(shop, backend):
    backend.answer = catalogue = Catalogue(240)
    catalogue.products[2]["active"] = False

    batch = Batch.of_action(shop.clerk, "archive", query={"status": "d"})
    catalogue.products[1]["status"] = "d"

    assert batch.run().counts == {"update": 119, "invalid": 1, "done": 119}
    assert batch.reasons == {1: "Archive does not apply to it"}
    assert Counter(catalogue.column("status")) == {"a": 119, "p": 119, "d": 2}
    assert batch.undo().run().counts["done"] == 119
    assert "a" not in catalogue.column("status")


def test_selected_rows_get_the_forms_values_and_only_those_given(shop, backend):
    batch = Batch.of_action(shop.clerk, "change", ids=[2, "3", 3, 99], input={"status": "d"}).run()

    assert [row["kind"] for row in batch.rows()] == ["unchanged", "update", "invalid"]
    assert [(r.path, r.json) for r in backend.writes] == [("/products/3", {"status": "d"})]


def test_released_kind_of_action_runs_for_ids_but_not_for_a_query(shop):
    assert Batch.of_action(shop.clerk, "one", ids=[1]).run().view.get("actions") is None
    assert shop.products[1]["stock"] == 1
    assert error(shop.clerk.post(PLAN, {"action": "one", "query": {}}), 403)


@pytest.mark.parametrize(
    ("request_", "status", "said"),
    [
        ({"query": {"state": "d"}}, 400, 'no filter "state"'),
        ({"query": {"status": ""}}, 400, "has no value"),
        ({"query": {"status": []}}, 400, "has no value"),
        ({"query": {"status": ["d", "p"]}}, 400, "takes one value"),
        ({"query": {"cost": 1}}, 403, "permission"),
        ({}, 400, "Give `ids`"),
        ({"query": {}, "input": {"amount": 0}}, 422, "invalid"),
        ({"query": {}, "input": {"amount": 1, "stock": 1}}, 400, 'no field "stock"'),
        ({"query": {}, "action": "other"}, 404, "no such action"),
    ],
    ids=range(9),
)
def test_request_that_could_mean_other_rows_or_values_is_refused(shop, request_, status, said):
    answer = shop.clerk.post(PLAN, {"action": "restock", "input": {"amount": 1}} | request_)

    assert said in error(answer, status)["message"]


def test_backend_that_ignores_the_filter_does_not_get_every_row_changed(shop):
    rows = [*shop.products.values()]
    shop.catalogue.list = lambda _: {"total": 12, "items": rows}

    assert restocking(shop.clerk, status="d").counts == {"update": 6, "invalid": 6, "not_run": 6}


def test_each_row_meets_its_commands_condition_at_the_plan_and_again_at_the_run(shop):
    shop.load(restock="allow_if: record.stock + input.amount <= 10")
    shop.products[1]["stock"] = 6

    batch = Batch.of_action(shop.clerk, "restock", ids=[1, 2, 3], input={"amount": 5})
    shop.products[2]["stock"] = 6

    assert [row["outcome"] or row["kind"] for row in batch.run().rows()] == ["invalid", "refused", "done"]  # fmt: skip
    assert shop.catalogue.column("stock")[:3] == [6, 6, 5]


def test_many_clicks_on_run_send_each_row_once(shop):
    batch = restocking(shop.clerk)

    at_once(6, lambda _: batch.start())

    assert batch.wait().counts["done"] == 12
    assert set(shop.catalogue.column("stock")) == {5}


def test_cancel_stops_after_the_four_rows_in_flight(shop, backend):
    batch = restocking(shop.clerk)
    backend.hold(shop.catalogue)
    batch.start()
    until(lambda: len(backend.writes) == 4)

    assert body(shop.clerk.post(f"{batch.url}/cancel"))["is_cancelling"]
    backend.released.set()

    assert (batch.wait().status, batch.counts) == ("cancelled", {"update": 12, "done": 4, "not_run": 8})  # fmt: skip
    assert sum(shop.catalogue.column("stock")) == 20
    assert error(shop.clerk.post(f"{batch.url}/run"), 409)


def test_backend_that_is_down_pauses_it_and_it_goes_on_afterwards(shop, backend):
    shop.load(service="circuit_breaker: {timeout: 200ms}")
    batch = restocking(shop.clerk)
    backend.answer = Reply({}, 503)

    problem = until(lambda: batch.start().read().get("error"))

    assert (batch.status, problem["code"]) == ("running", "BACKEND_UNAVAILABLE")
    backend.answer = shop.catalogue
    assert (batch.wait().counts, batch.view.get("error")) == ({"update": 12, "done": 12}, None)
    assert set(shop.catalogue.column("stock")) == {5}


def test_lost_answer_is_unknown_and_is_not_sent_again(shop, backend):
    with Proxy(backend.url) as proxy:
        shop.load(url=proxy.url)
        proxy.fault = lambda r: {"/products/3/restock": "drop after", "/products/7/restock": "drop before"}.get(r.path)  # fmt: skip

        batch = restocking(shop.clerk).run()

    assert [row["record"]["id"] for row in batch.rows(only="unknown")] == [3, 7]
    assert shop.catalogue.column("stock") == [5] * 6 + [0] + [5] * 5


def test_backend_that_fails_everything_makes_few_rows_unknown(shop, backend):
    shop.load(service="circuit_breaker: {failure_threshold: 999}")
    batch = restocking(shop.clerk)
    backend.answer = Reply({}, 502)
    batch.start()

    until(lambda: len([r for r in backend.requests if r.path == "/products"]) > 3)

    assert batch.read()["counts"]["unknown"] <= 4
    backend.answer = shop.catalogue
    assert batch.wait().counts["done"] >= 8


def test_rate_limit_slows_it_down(shop):
    shop.load(restock="rate_limit: {max_requests: 5, window: 500ms}")
    batch, started = restocking(shop.clerk), time.monotonic()

    assert batch.run().counts == {"update": 12, "done": 12}
    assert time.monotonic() - started > 1


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"policy": POLICY.replace("clerk: [view, edit,", "clerk: [view,")}, "FORBIDDEN"),
        ({"restock": "approval: {by: [approve]}"}, "DEFINITION_CHANGED"),
        (
            {"text": domain().replace("input.amount", "'= input.amount * 1000'")},
            "DEFINITION_CHANGED",
        ),
    ],
    ids=["permission", "approval", "mapping"],
)
def test_lost_permission_or_another_definition_stops_it(shop, backend, change, code):
    batch = restocking(shop.clerk)
    backend.hold(shop.catalogue)
    batch.start()
    until(lambda: len(backend.writes) == 4)

    shop.load(**change)
    backend.released.set()

    assert (batch.wait().status, batch.view["error"]["code"]) == ("failed", code)
    assert sum(shop.catalogue.column("stock")) == 20


def test_limits_are_named_and_old_batches_go_with_their_keys(serve, backend, tmp_path):
    backend.answer = catalogue = Catalogue()
    config = write(tmp_path / "c", shop_files(domain(), spec=SPEC, policy=POLICY, url=backend.url))
    limits = {"GATEWAY_MAX_BATCH_ROWS": 6, "GATEWAY_MAX_RUNNING_BATCHES": 1}
    gateway = serve("--config", config, GATEWAY_PRUNE_INTERVAL="200ms", **limits)
    clerk = gateway.user("clerk")

    assert "GATEWAY_MAX_BATCH_ROWS" in restocking(clerk).view["error"]["message"]
    first, second = restocking(clerk, status="d"), restocking(clerk, status="p")
    backend.hold(catalogue)
    first.start()
    assert "GATEWAY_MAX_RUNNING_BATCHES" in error(clerk.post(f"{second.url}/run"), 429)["message"]

    gateway.database.query("UPDATE batch SET changed_at = now() - interval '31 days'")
    until(lambda: len(gateway.database.query("SELECT FROM secret WHERE id LIKE 'batch:%'")) == 1)
    assert [each["id"] for each in body(clerk.get("/ui/batches"))["items"]] == [first.id]
    backend.released.set()


def test_killed_replicas_batch_is_finished_by_another_and_nothing_is_sent_twice(
    serve, backend, tmp_path
):
    backend.answer = catalogue = Catalogue()
    config = write(tmp_path / "c", shop_files(domain(), spec=SPEC, policy=POLICY, url=backend.url))
    first = serve("--config", config)
    batch = restocking(first.user("clerk"))
    backend.hold(catalogue)
    batch.start()
    until(lambda: len(backend.writes) == 4)

    first.kill()
    backend.released.set()

    batch = Batch(serve("--config", config).user("clerk"), batch.id, 40)
    assert batch.counts == {"update": 12, "done": 8, "unknown": 4}
    assert set(catalogue.column("stock")) == {5}


def test_hidden_field_that_an_action_sets_is_a_change(shop):
    shown = "{field: status, label: Status, type: select, lookup: *statuses}"
    shop.load(text=domain().replace(shown, "{field: status, label: Status, type: hidden}"))

    assert Batch.of_action(shop.clerk, "archive", ids=[1, 2]).run().counts["done"] == 2
    assert shop.catalogue.column("status")[:3] == ["a", "a", "p"]


def test_blank_filter_does_not_mean_all_rows(shop):
    request = {"action": "restock", "query": {"status": " "}, "input": {"amount": 1}}

    assert "has no value" in error(shop.clerk.post(PLAN, request), 400)["message"]


def test_plan_waits_for_a_backend_that_is_down_and_leaves_out_a_record_that_fails(shop, backend):
    shop.load(restock="allow_if: record.stock < 10", service="circuit_breaker: {timeout: 1s}")
    backend.answer = lambda _: Reply({}, 503)
    request = {"action": "restock", "query": {}, "input": {"amount": 1}}
    id = body(shop.clerk.post(PLAN, request), 201)["id"]
    until(lambda: body(shop.clerk.get(f"/ui/batches/{id}")).get("error"), 20)

    backend.answer = lambda r: Reply({}, 500) if r.path == "/products/5" else shop.catalogue(r)
    batch = Batch(shop.clerk, id, 40)

    assert batch.reasons == {5: "The service fails when this record is read"}
    assert (batch.counts["update"], batch.view.get("error")) == (11, None)


def test_batch_whose_job_has_been_lost_gets_another(shop, stage):
    batch = restocking(shop.clerk)

    stage.database.query(
        "UPDATE batch SET status = 'running',"
        """ body = (body::jsonb || '{"status": "running"}')::json"""
    )

    assert batch.wait().counts["done"] == 12
