"""A whole batch makes one request, and runs as its approvers saw it."""

from tests.support.approvals import inbox
from tests.support.catalogue import POLICY, Batch
from tests.support.process import body, error

PRICES = "SKU,Price\n00001,11\n00002,220\n00003,330\n"
DEAR = "approval: {by: [approve], when: input.price > 100, show: [{field: stock, label: In stock}]}"


def test_own_approval_holds_all_rows_until_enough_other_people_have_given_it(shop, backend):
    shop.load(import_="approval: {by: [approve], count: 2, title: New prices}")
    ann, lea = shop.user("lead", name="ann"), shop.user("lead", name="lea")
    batch = Batch.of_file(shop.clerk, PRICES)
    assert error(ann.get(batch.url), 404)

    assert batch.run().run().status == "waiting"

    assert inbox(ann, assigned="me").count("New prices: 3 rows") == 1
    assert Batch(ann, batch.id).changes == batch.changes
    assert error(ann.post(f"{batch.url}/cancel"), 403)
    assert error(batch.decide(shop.user("lead", name="clerk")), 403)
    body(batch.decide(ann))
    assert error(batch.decide(ann), 403)
    assert (batch.wait().status, backend.writes) == ("waiting", [])
    body(batch.decide(lea))
    assert batch.wait().counts["done"] == 3
    assert batch.undo().run().status == "waiting"


def test_own_when_reads_the_size_and_each_row(shop):
    shop.load(
        import_="approval: {by: [approve], when: batch.rows > 2 || input.price > record.price * 10}"
    )

    files = [
        PRICES,
        "SKU,Price\n00001,16\n",
        "SKU,Price\n00001,14\n",
        "SKU,Name\n00001,Undecidable\n",
    ]

    assert [Batch.of_file(shop.clerk, f).view.get("needs_approval", False) for f in files] == [True, True, False, True]  # fmt: skip


def test_commands_approval_makes_one_request_and_holds_only_for_the_record_as_shown(shop):
    shop.load(edit=DEAR)
    lead, batch = shop.user("lead"), Batch.of_file(shop.clerk, PRICES).run()

    assert [row.get("shown") for row in Batch(lead, batch.id).rows()] == [None, {"In stock": 0}, {"In stock": 0}]  # fmt: skip
    assert body(batch.decide(lead))["workflow_id"] == "edit.approval"
    assert batch.wait().counts["done"] == 3

    batch = Batch.of_file(shop.clerk, "SKU,Price\n00002,500\n00003,600\n").run()
    shop.products[2]["stock"] = 9
    body(batch.decide(lead))
    assert [row["outcome"] for row in batch.wait().rows()] == ["conflict", "done"]
    assert shop.catalogue.column("price")[1:3] == ["220", "600"]


def test_row_that_comes_to_need_approval_after_the_plan_is_not_sent(shop):
    shop.load(restock="approval: {by: [approve], when: record.stock > 0}")
    shop.products[1]["stock"] = 1
    batch = Batch.of_action(shop.clerk, "restock", ids=[1, 2], input={"amount": 5}).run()
    shop.products[2]["stock"] = 1

    body(batch.decide(shop.user("lead")))

    assert [row["outcome"] for row in batch.wait().rows()] == ["done", "refused"]
    assert shop.catalogue.column("stock")[:2] == [6, 1]


def test_rejected_or_withdrawn_it_changes_nothing(shop, backend):
    shop.load(action="approval: {by: [approve]}")
    lead = shop.user("lead")
    rejected, withdrawn = (
        Batch.of_action(shop.clerk, "restock", query={}, input={"amount": 5}).run()
        for _ in range(2)
    )

    assert error(rejected.decide(lead, "reject"), 422)
    body(rejected.decide(lead, "reject", comment="Too many"))
    body(shop.clerk.post(f"{withdrawn.url}/cancel"))

    assert (rejected.wait().status, rejected.view["error"]["code"]) == ("cancelled", "REJECTED")
    assert (
        body(shop.clerk.get(f"/ui/workflows/{rejected.view['approval_id']}"))["reason"]
        == "Too many"
    )
    assert error(withdrawn.decide(lead), 409)
    assert (withdrawn.wait().status, backend.writes) == ("cancelled", [])


def test_nobody_approves_rows_outside_their_rules_or_under_another_definition(shop):
    shop.load(import_="approval: {by: [approve]}")
    southern = shop.user("local_lead", "south")
    mixed, own = (Batch.of_file(shop.clerk, f).run() for f in (PRICES, "SKU,Price\n00001,5\n"))

    assert [row["record"] and row["record"]["id"] for row in Batch(southern, mixed.id).rows()] == [1, None, 3]  # fmt: skip
    assert "may not see" in error(mixed.decide(southern), 403)["message"]
    body(own.decide(southern))
    assert own.wait().counts["done"] == 1

    shop.load(import_="approval: {by: [approve], count: 2}")
    assert error(mixed.decide(shop.user("lead")), 409)["code"] == "DEFINITION_CHANGED"


def test_request_is_made_with_the_roles_that_its_owner_has_now(shop, backend):
    shop.load(import_="approval: {by: [approve]}")
    planned = Batch.of_file(shop.user("buyer", name="x"), "SKU,Cost\n00001,1\n00002,1\n")

    batch = Batch(shop.user("local", "north", name="x"), planned.id).run()
    body(batch.decide(shop.user("lead")))

    assert (batch.wait().counts["refused"], backend.writes) == (2, [])


def test_approval_of_somebody_who_may_no_longer_give_it_does_not_count(shop, backend):
    twice, policy = (
        "approval: {by: [approve], count: 2}",
        POLICY + "  chief: [approve, everywhere]\n",
    )
    shop.load(edit=twice, policy=policy)
    batch = Batch.of_file(shop.clerk, PRICES).run()
    body(batch.decide(shop.user("lead")))

    shop.load(edit=twice, policy=policy.replace("lead: [approve, everywhere]", "lead: [view]"))

    assert error(batch.decide(shop.user("chief")), 409)["code"] == "APPROVAL_LAPSED"
    body(batch.decide(shop.user("chief")))
    assert (batch.wait().status, backend.writes) == ("waiting", [])
    body(batch.decide(shop.user("chief", name="other")))
    assert batch.wait().counts["done"] == 3
