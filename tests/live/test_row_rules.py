"""Row rules in front of Django REST, which filters by one value and has no filter for some."""

import pytest

from tests.live.backends import Shop
from tests.support.process import body, error

DOMAIN = """
domain: shop
version: "1"
row_rules:
  - {id: own, field: category, equals: context.claims.categories}
pages:
  - id: products
    title: Products
    route: /products
    layout: table
    table:
      data_source: {operation_id: products_list, rules: [own]}
      columns: [{field: name, label: Name}, {field: price, label: Price}]
commands:
  - id: edit
    operation: {operation_id: products_partial_update}
    input: {path_params: {id: route.id}}
    rules: [own]
  - id: restock
    operation: {operation_id: products_restock_create}
    input: {path_params: {id: route.id}}
    record: {operation_id: products_retrieve}
    rules: [own]
    allow_if: input.amount * record.price <= 100
"""


@pytest.mark.parametrize("service", [Shop], indirect=True, ids=["Shop"])
def test_user_reads_and_changes_only_the_products_of_their_categories(service, stage):
    files = {path: text for path, text in service.files.items() if "definitions/" not in path}
    stage.load(files | {"definitions/shop.yaml": DOMAIN})
    theirs = service.rows("/api/products/")

    for categories in (["2"], [2, 30]):
        user = stage.user(claims={"categories": categories})
        answer = body(user.get("/ui/pages/products/data"))
        wanted = [row["id"] for row in theirs if row["category"] in map(int, categories)]
        assert [row["id"] for row in answer["items"]] == wanted
        assert answer["pagination"]["total_items"] == len(wanted) > 1

    own, other = (service.record(f"/api/products/{id}/") for id in (1, 2))
    assert error(user.command("restock", {"amount": 1}, id="2"), 404)
    assert error(user.command("edit", {"category": 2}, id="2"), 404)
    assert error(user.command("edit", {"category": 3}, id="1"), 403)
    assert error(user.command("restock", {"amount": 14}, id="1"), 403)  # at 7.50 each
    body(user.command("restock", {"amount": 13}, id="1"))
    body(user.command("edit", {"category": 30}, id="1"))
    assert service.record("/api/products/1/") == own | {"stock": own["stock"] + 13, "category": 30}
    assert service.record("/api/products/2/") == other
