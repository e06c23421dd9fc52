from gateway.authoring.explain import explain
from gateway.authoring.plan.comparison import as_text, compare
from gateway.core.limits import Limits
from tests.support.files import compile_files, shop
from tests.support.orders import BLOCKS, SPEC, Orders
from tests.support.process import body, error

PAGE = "/ui/pages/customer"


def test_user_gets_the_blocks_that_they_may_see(orders, stage):
    user, boss = orders.load(BLOCKS), stage.user("boss")

    blocks = {block["id"]: block for block in body(user.get(PAGE))["blocks"]}

    assert list(blocks) == ["count", "own", "all", "units"]
    assert body(user.get(blocks["count"]["data_endpoint"]))["total"] == 6
    assert error(user.get(f"{PAGE}/blocks/credit/data", id=2), 403)
    assert error(stage.user("nobody").get(f"{PAGE}/blocks/count/data"), 403)
    assert error(user.get(f"{PAGE}/blocks/other/data"), 404)
    assert body(boss.get(f"{PAGE}/blocks/credit/data", id=2)) == {"id": 2, "credit": 1002}


def test_child_list_never_loses_its_parents_filter(orders):
    user = orders.load(BLOCKS)
    orders.orders = Orders(30).orders

    second = body(user.get(f"{PAGE}/blocks/own/data", id=2, page=2, sort="note", customer=3))

    assert [row["id"] for row in second["items"]] == ["o16", "o21", "o26"]
    assert len(user.get(f"{PAGE}/blocks/own/export", id=2).text.splitlines()) == 7
    for rest in ("own/data", "own/data?id=", "own/export", "units/data"):
        assert '"id" is required' in error(user.get(f"{PAGE}/blocks/{rest}"), 400)["message"]


def test_chart_has_every_row_or_says_that_it_has_not(orders):
    user = orders.load(BLOCKS)
    for count, shown in ((1500, 300), (5005, 1000)):
        orders.orders = Orders(count).orders

        answer = body(user.get(f"{PAGE}/blocks/units/data", id=1))

        assert len(answer["items"]) == shown
        assert answer["pagination"].get("incomplete", False) == (count > 5000)


def test_plan_and_explain_know_blocks():
    changed = BLOCKS.replace("[shop:credit]", "[shop:use]").replace("id: all", "id: every")
    before, after = (compile_files(shop(each, spec=SPEC)).snapshot for each in (BLOCKS, changed))

    lines = [line.strip() for line in as_text(compare(before, after, Limits())).splitlines()]

    assert lines[0] == "Loosened safeguards"
    assert lines[3:6] == ["Breaks running frontends", "block customer/all is removed", ""]
    assert "user gains block customer/credit" in lines
    assert not explain(before, "customer/credit", ("user",), None)[0]
    assert explain(before, "customer/own/export", ("user",), None)[0]


def test_block_must_be_of_one_kind_and_read_only_its_pages_route():
    domain = BLOCKS.replace(
        "title: Count,", "title: Count, sections: [{id: a, title: A, fields: []}],"
    )
    domain = domain.replace("customer: route.id", "customer: route.key")

    found = {(d.code, d.line) for d in compile_files(shop(domain, spec=SPEC)).diagnostics}

    assert {("invalid-value", 10), ("unmapped-parameter", 11)} <= found
