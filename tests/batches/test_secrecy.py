"""No plan, row file or undo shows a hidden value or a record outside the reader's rules."""

import random

import pytest

from tests.support.catalogue import POLICY, Batch
from tests.support.process import body

COSTS = ("4242", "7171")


def all_that_is_shown(user, batch):
    queries = ({"page_size": 200}, {"format": "csv"}, {"format": "csv", "only": "problems"})
    answers = [user.get(batch.url), user.get("/ui/batches"), user.get("/ui/workflows")]
    answers += [user.get(f"{batch.url}/rows", **query) for query in queries]
    assert [answer.text for answer in answers if answer.is_error] == []
    return "".join(answer.text for answer in answers).replace(batch.id, "")


def random_batch(user, chance, *, may_see_costs):
    ids = chance.sample(range(1, 13), 10)
    if chance.random() < 0.4:
        input = {"price": 5} | ({"cost": 7171.71} if may_see_costs else {})
        rows = chance.choice([{"query": {}}, {"ids": ids}])
        return Batch.of_action(user, "change", input=input, **rows)
    cells = {
        "Price": ["5", "x", ""],
        "Cost": ["7171.71", "7171x", ""],
        "Region": ["north", "south", ""],
    }
    headers = chance.sample([*cells], 3)
    lines = [[f"{id:05}", *(chance.choice(cells[header]) for header in headers)] for id in ids]
    return Batch.of_file(
        user,
        "\n".join(
            map(",".join, [["SKU", *headers], *lines, [f"{ids[0] % 12 + 1:05}x", "", "", ""]])
        ),
    )


@pytest.mark.parametrize("seed", range(8))
def test_hidden_fields_and_row_rules_hold_in_plans_files_and_undos(shop, stage, backend, seed):
    chance = random.Random(seed)
    for each in shop.products.values():
        each["name"] = f"Name {each['id']}!"
    before = {id: dict(each) for id, each in shop.products.items()}
    approval = "approval: {by: [approve], show: [{field: cost, label: Cost}]}"
    shop.load(edit=approval)
    role = ("buyer", "clerk", "local")[seed % 3]
    owner, lead = shop.user(role, "north", "owner"), shop.user("lead")
    readers = {
        "hides costs": [lead, shop.user("clerk", name="owner")],
        "hides the south": [shop.user("local_lead", "north"), shop.user("local", "north", "owner")],
    }

    def check(batch):
        assert batch.run().status == "waiting"
        for reader in (*readers["hides costs"], *readers["hides the south"]):
            shown = all_that_is_shown(reader, batch)
            assert not any(f"{cost}." in shown or f"{cost}x" in shown for cost in COSTS)
            southern = (each for each in shop.products.values() if each["region"] == "south")
            assert reader in readers["hides costs"] or not any(e["name"] in shown for e in southern)
        assert "!" in all_that_is_shown(lead, batch)
        body(batch.decide(lead))
        return batch.wait()

    batch = check(random_batch(owner, chance, may_see_costs=role == "buyer"))
    assert batch.counts["done"]
    assert role == "buyer" or not any("cost" in request.json for request in backend.writes)
    moved = [id for id, each in shop.products.items() if each["region"] != before[id]["region"]]
    assert role != "local" or not (moved or any(int(r.path[10:]) % 2 for r in backend.writes))
    check(batch.undo())

    assert shop.products == before
    stored = stage.database.query(
        "SELECT b::text, r::text FROM batch b JOIN batch_row r ON b.id = batch_id"
    )
    assert not any(text in str(stored) for text in ("4242.42", "7171.71", "Name 2!", "Name 3!"))


def test_owner_who_has_lost_the_page_sees_no_row(shop):
    batch = Batch.of_file(shop.clerk, "SKU,Price\n00001,5\n")

    shop.load(policy=POLICY.replace("clerk: [view, ", "clerk: ["))

    assert "00001" not in all_that_is_shown(shop.clerk, batch)
