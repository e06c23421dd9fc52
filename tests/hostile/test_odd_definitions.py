"""Nothing that validates answers 500."""

import re

import pytest
from msgspec import inspect

from gateway.config.openapi.operation import PLACEHOLDER
from gateway.demo.customers import Customers
from gateway.demo.inventory import Inventory
from gateway.demo.orders import Orders
from tests.api.test_mcp import rpc
from tests.support.backends import Stub
from tests.support.files import write
from tests.support.mutations import Example, other_values

FREE_TEXTS = "name label title format placeholder help_text message success_message icon group"
ODD = "{x} {0} {} { %s ${y} \\1 <b>"


def odd_texts(example):
    keys = ((place, key) for place in example.places for key in place.struct.fields)
    return [(place, key.name, ODD) for place, key in keys if key.name in FREE_TEXTS.split()]


def keys_out_of_place(example):
    """Give each mapping every key that it lacks and that draws no error there."""
    accepted = {}
    for place in {place.standing[:2]: place for place in example.places}.values():
        for key in place.struct.fields:
            name, is_switch = key.encode_name, isinstance(key.type, inspect.BoolType)
            if name not in place.mapping and (is_switch or name not in RESTRICTING):
                change = place, name, next(other_values(key.type, None, key.default), None)
                tried = [*accepted.get(place.file, []), change]
                if example.compile(tried).snapshot:
                    accepted[place.file] = tried
    return [change for changes in accepted.values() for change in changes]


RESTRICTING = {"capabilities", "visibility", "visible", "allow_if"}


def requests(snapshot):
    yield from (("GET", f"/ui/{path}") for path in ("navigation", "routes", "openapi.json"))
    yield from (("GET", "/ui/search?q=ord"), ("GET", "/ui/workflows?assigned=me"))
    for id, page in snapshot.pages.items():
        names = {"id", *PLACEHOLDER.findall(page.source.route)}
        query = "&".join(f"{name}={IDS.get(id.partition('.')[0], 1)}" for name in names)
        parts = ["", *(f"/blocks/{block.source.id}" for block in page.blocks)]
        yield "GET", f"/ui/pages/{id}"
        yield from (("GET", f"/ui/pages/{id}{p}/{e}?{query}") for p in parts for e in ENDINGS)
    for id in snapshot.forms:
        yield from (("GET", f"/ui/forms/{id}"), ("GET", f"/ui/forms/{id}/data?id=ord-123"))
    yield from (("GET", f"/ui/lookups/{id}") for id in snapshot.lookups)
    yield from (("POST", f"/ui/commands/{id}") for id in snapshot.commands)
    yield from (("POST", f"/ui/workflows/{id}/start") for id in snapshot.workflows)


ENDINGS = ("data", "export", "history")
IDS = {"orders": "ord-123", "customers": "cus-001", "inventory": "SKU-101"}


@pytest.mark.slow
@pytest.mark.parametrize("changes", [odd_texts, keys_out_of_place])
def test_example_with_odd_keys_answers_every_request(serve, tmp_path, changes):
    example, customers = Example(), Customers()
    changes = changes(example)
    snapshot = example.compile(changes).snapshot
    with Stub(Orders(customers)) as orders, Stub(Inventory()) as stock, Stub(customers) as people:
        urls = {"ORDERS_URL": orders.url, "INVENTORY_URL": stock.url, "CUSTOMERS_URL": people.url}
        config = write(tmp_path / "c", example.with_changes(changes))
        user = serve("--config", config, GATEWAY_MCP="true", **urls).user("admin")

        sent = {"input": {"reason": "None", "id": "ord-123"}, "route_params": {"id": "ord-123"}}
        answers = {
            path: user.request(method, path, sent if method == "POST" else None)
            for method, path in requests(snapshot)
        }
        answers["mcp"] = rpc(user, "tools/list")

    assert [path for path, answer in answers.items() if answer.status_code == 500] == []
    described = [a for path, a in answers.items() if re.fullmatch(r"/ui/\w+(/[\w.]+)?", path)]
    assert len(changes) > 100
    assert sum(answer.is_success for answer in described) > 20
