"""A schedule fires once for all replicas, and never overlaps itself."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from gateway.core.cron import next_time
from tests.support.catalogue import POLICY, SPEC, Batch, Catalogue, domain
from tests.support.files import shop as shop_files
from tests.support.files import write
from tests.support.process import body, error
from tests.support.waiting import until

RUN = "/api/admin/schedules/nightly/acme-corp/run"
RESTOCK = "command_id: restock, params: {amount: 1}, for_each: {page_id: products, query: {status: d}, max_rows: %d}"
REVIEW = """
workflows:
  - id: review
    name: Review
    capabilities: [edit]
    initial_step: look
    steps: [{id: look, name: Look, type: human}, {id: end, name: End, type: terminal}]
    transitions: [{from: look, event: go, to: end}]
"""


def nightly(what=RESTOCK % 6, cron="0 2 * * *"):
    return f"schedules: [{{id: nightly, cron: '{cron}', zone: Europe/Berlin, tenants: [acme-corp], role: clerk, {what}}}]\n"


def run_now(stage, shop):
    return Batch(shop.clerk, stage.admin.post(RUN))


@pytest.mark.parametrize(
    ("start", "times"),
    [
        ("2026-03-28", ["03-28 01:30", "03-29 01:00", "03-30 00:30"]),
        ("2026-10-24", ["10-24 00:30", "10-25 00:30", "10-26 01:30"]),
    ],
)
def test_time_that_a_clock_change_skips_or_repeats_comes_once(start, times):
    """Each minute stands for a replica that starts then."""
    first = datetime.fromisoformat(start).replace(tzinfo=UTC)
    moments = (first + timedelta(minutes=n) for n in range(0, 2 * 24 * 60, 7))

    found = {next_time("30 2 * * *", ZoneInfo("Europe/Berlin"), each) for each in moments}

    assert sorted(f"{each:%m-%d %H:%M}" for each in found) == times


def test_two_replicas_fire_once_also_for_times_that_were_missed(serve, backend, tmp_path):
    backend.answer = catalogue = Catalogue()
    files = shop_files(domain(nightly()), spec=SPEC, policy=POLICY, url=backend.url)
    config = write(tmp_path / "c", files)
    database = (first := serve("--config", config)).database
    until(lambda: database.query("SELECT FROM schedule_timer"))
    first.stop()
    database.query("UPDATE schedule_timer SET next_at = now() - interval '3 days'")

    replicas = [serve("--config", config) for _ in range(2)]

    [listed] = until(lambda: [each for each in body(replicas[1].admin.get("/api/admin/schedules"))["items"] if each["last"] and each["last"]["status"] == "done"])  # fmt: skip
    assert (listed["last"]["counts"]["done"], listed["next_at"][13:]) == (6, ":00:00Z")
    assert catalogue.column("stock") == [0, 1] * 6
    assert {r.headers["x-subject-id"] for r in backend.writes} == {"schedule:nightly"}

    write(
        config,
        shop_files(domain(nightly(cron="* * * * * *")), spec=SPEC, policy=POLICY, url=backend.url),
    )
    until(lambda: len(database.query("SELECT FROM batch")) > 4)
    seconds = [
        row["created_at"].replace(microsecond=0)
        for row in database.query("SELECT created_at FROM batch")
    ]
    assert len(set(seconds)) == len(seconds)


def test_it_does_not_start_while_it_is_still_running(shop, stage, backend):
    backend.hold(shop.catalogue)
    shop.load(nightly(cron="* * * * * *"))

    until(lambda: body(stage.admin.get("/api/admin/schedules"))["items"][0]["skipped_at"])

    assert error(stage.admin.post(RUN), 409)
    [only] = body(shop.clerk.get("/ui/batches"))["items"]
    shop.load(nightly())
    backend.released.set()
    assert Batch(shop.clerk, only["id"]).counts["done"] == 6
    assert error(shop.user("viewer").get(f"/ui/batches/{only['id']}"), 404)


def test_it_fails_rather_than_pass_its_most_rows(shop, stage, backend):
    shop.load(nightly(RESTOCK % 5))

    batch = run_now(stage, shop)

    assert (batch.status, batch.view["error"]["code"], backend.writes) == ("failed", "TOO_MANY_ROWS", [])  # fmt: skip


def test_it_waits_for_its_commands_approval(shop, stage, backend):
    shop.load(nightly(), restock="approval: {by: [approve]}")

    batch = run_now(stage, shop)
    until(lambda: batch.read()["status"] == "waiting")

    assert (backend.writes, stage.admin.post(RUN).status_code) == ([], 409)
    body(batch.decide(shop.user("lead")))
    assert batch.wait().counts["done"] == 6


def test_workflow_is_started_for_each_row_or_once_until_it_has_ended(shop, stage):
    each = "for_each: {page_id: products, query: {status: d}, max_rows: 9}, params: {code: '{sku}'}"
    shop.load(REVIEW + nightly(f"workflow_id: review, {each}"))

    url = f"/ui/workflows/{run_now(stage, shop).rows()[0]['instance_id']}"

    assert body(shop.clerk.get(url))["state"] == {"id": 2, "code": "00002"}
    body(shop.clerk.post(f"{url}/advance", {"event": "go"}))
    shop.load(REVIEW + nightly("workflow_id: review"))
    [row] = run_now(stage, shop).rows()
    assert error(stage.admin.post(RUN), 409)
    body(shop.clerk.post(f"/ui/workflows/{row['instance_id']}/advance", {"event": "go"}))
    assert run_now(stage, shop).status == "done"


def test_administrator_opens_its_run_and_sees_only_what_their_roles_allow(shop, stage):
    shop.load(nightly())
    id = Batch(shop.clerk, stage.admin.post(RUN)).id
    overseer = stage.user("lead", admin=True)

    batch = Batch(overseer, id)

    assert (batch.counts["done"], {row["record"] for row in batch.rows()}) == (6, {None})
    assert error(overseer.post(f"{batch.url}/undo"), 403)
    assert error(shop.user("lead").get(batch.url), 404)
