"""How much of each service its unedited scaffold covers. `make live` prints the table."""

import os
import re
from typing import NamedTuple

import pytest
from playwright.sync_api import expect

from gateway.core.paths import parse_path, pick
from tests.live.backends import Desk, Kinto, Prefect, Shop, unique
from tests.live.test_scaffolds import editor, save
from tests.support.crawl import crawl
from tests.support.files import compile_files
from tests.support.process import body
from tests.support.reach import reached_operations, wanted_operations

__all__ = ["editor"]

pytestmark = pytest.mark.skipif("LIVE_DIR" not in os.environ, reason="`make live` runs it")


class Pick(str):
    """The label of a choice in a picker."""


class Case(NamedTuple):
    """`{n}` stands for a new name, and `{key}` for the record's key."""

    thing: str
    #: In the shell: the page with the button, and the record's page.
    routes: tuple[str, str]
    #: At the service.
    path: str
    #: What to enter by label, and what the service then holds by path.
    new: dict
    made: dict
    edit: dict
    edited: dict
    #: The key, unless the service makes it.
    key: str | None = None


def named(thing, route, path, edit, edited, key=None, **new):
    return Case(thing, (route, f"{route}/{{key}}"), path, {"Name": "{n}"} | new, {"name": "{n}"}, edit, edited, key)  # fmt: skip


BUCKET, COLLECTION = "/buckets/b01", "/buckets/b01/collections/b01"
READERS = {"Permissions read": ["account:bob"]}, {"permissions.read": ["account:bob"]}
TAGGED, DESCRIBED = (
    ({"Tags": ["a"]}, {"tags": ["a"]}),
    ({"Description": "New"}, {"description": "New"}),
)
RENAMED = {"Name": "{n}x"}, {"name": "{n}x"}
CASES = {
    Shop: [
        named("category", "/categories", "/api/categories/{key}/", *RENAMED, "{n}", Slug="{n}"),
        named("tag", "/tags", "/api/tags/{key}/", *RENAMED),
        named("customer", "/customers", "/api/customers/{key}/", {"VIP": True}, {"vip": True}, Email="{n}@example.com"),
        Case("product", ("/products", "/products/{key}"), "/api/products/{key}/",
             {"Name": "{n}", "SKU": "{n}", "Price": "19.90", "Status": "Published", "Category": Pick("Category 32"), "Tags": [Pick("tag-32")], "Attributes": '{{"a": 1}}'},
             {"price": "19.90", "status": "p", "category": 32, "tags": [32], "attributes": {"a": 1}},
             {"Category": Pick("Category 31")}, {"category": 31, "tags": [32]}),
        Case("order", ("/orders", "/orders/{key}"), "/api/orders/{key}/",
             {"Customer": Pick("Customer 61"), "Lines": [{"Product": Pick("Crate 62"), "Quantity": "2"}]},
             {"customer": 61, "lines[0].product": 62, "lines[0].quantity": 2},
             {"Quantity": "3"}, {"lines[0].product": 62, "lines[0].quantity": 3}),
    ],
    Desk: [
        Case("ticket", ("/tickets", "/tickets/{key}"), "/tickets/{key}",
             {"Title": "{n}", "Assignee": Pick("Agent 61"), "Labels": ["web"]},
             {"assignee_id": "00000000-0000-0000-0000-00000000003d", "labels": ["web"], "priority": "normal"},
             {"Priority": "High"}, {"priority": "high", "labels": ["web"]}),
        named("agent", "/agents", "/agents/{key}", {"Address street": "1 High St", "Address city": "York"}, {"address": {"street": "1 High St", "city": "York"}, "active": True}),
    ],
    Kinto: [
        Case("account", ("/accounts", "/accounts/{key}"), "/accounts/{key}", {"ID": "{n}", "Password": "x"}, {"data.id": "{n}"}, *READERS, "{n}"),
        Case("bucket", ("/buckets", "/buckets/{key}"), "/buckets/{key}", {"ID": "{n}"}, {"data.id": "{n}"}, *READERS, "{n}"),
        Case("collection", (BUCKET, BUCKET + "/collections/{key}"), BUCKET + "/collections/{key}", {"ID": "{n}"}, {"data.id": "{n}"}, {"Cache expires": "5"}, {"data.cache_expires": 5}, "{n}"),
        Case("group", (BUCKET, BUCKET + "/groups/{key}"), BUCKET + "/groups/{key}", {"ID": "{n}"}, {"data.members": []}, {"Members": ["account:bob"]}, {"data.members": ["account:bob"]}, "{n}"),
        Case("record", (COLLECTION, COLLECTION + "/records/{key}"), COLLECTION + "/records/{key}", {"Data": '{{"id": "{n}", "done": true}}'}, {"data.done": True}, {"Data": '{{"title": "T"}}'}, {"data.title": "T", "data.done": None}, "{n}"),
    ],
    Prefect: [
        named("flow", "/flows", "/flows/{key}", *TAGGED),
        named("flow run", "/flow_runs", "/flow_runs/{key}", *RENAMED, Flow=Pick("flow")),
        named("task run", "/task_runs", "/task_runs/{key}", *RENAMED, **{"Task key": "t", "Dynamic key": "{n}"}),
        named("deployment", "/deployments", "/deployments/{key}", *DESCRIBED, Flow=Pick("flow")),
        named("variable", "/variables", "/variables/{key}", {"Value": "[2]"}, {"value": [2]}, Value='{{"n": 1}}'),
        named("work pool", "/work_pools", "/work_pools/{key}", *DESCRIBED, "{n}"),
        Case("queue", ("/work_pools/pool", "/work_pools/pool/queues/{key}"), "/work_pools/pool/queues/{key}", {"Name": "{n}"}, {"name": "{n}"}, *DESCRIBED, "{n}"),
        named("work queue", "/work_queues", "/work_queues/{key}", *DESCRIBED),
        named("concurrency limit", "/v2/concurrency_limits", "/v2/concurrency_limits/{key}", {"Limit": "4"}, {"limit": 4}, Limit="3"),
        named("block type", "/block_types", "/block_types/{key}", *DESCRIBED, Slug="{n}"),
        Case("artifact", ("/artifacts", "/artifacts/{key}"), "/artifacts/{key}", {"Key": "{n}"}, {"key": "{n}"}, *DESCRIBED),
        named("automation", "/automations", "/automations/{key}", {"Enabled": False}, {"enabled": False, "actions[0].type": "do-nothing"}, Actions=[{"Type": "Do nothing"}], **{"Trigger type": "Event", "Trigger posture": "Reactive"}),
    ],
}  # fmt: skip


def enter(tab, within, values, name):
    for label, value in values.items():
        if isinstance(value, list):
            for item in value:
                within.get_by_role("button", name=f"Add to {label}", exact=True).click()
                line = within.get_by_role("group", name=re.compile(rf"^{label} \d")).last
                enter(tab, line, item if isinstance(item, dict) else {"Value": item}, name)
            continue
        control = within.get_by_label(label, exact=True).first
        if isinstance(value, bool):
            control.set_checked(value)
        elif control.evaluate("element => element.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(value.format(n=name))
        if isinstance(value, Pick):
            tab.page.get_by_role("option", name=value, exact=True).click()


def use(tab, button, values, name):
    tab.main.get_by_role("button", name=button, exact=True).click()
    expect(tab.dialog.locator("form")).to_be_visible()
    for folded in tab.dialog.locator("details:not([open]) > summary").all():
        folded.click()
    enter(tab, tab.dialog, values, name)
    return save(tab)


def assert_holds(record, wanted, name):
    filled = {at: v.format(n=name) if isinstance(v, str) else v for at, v in wanted.items()}
    assert {at: pick(record, parse_path(at), None) for at in wanted} == filled


def test_record_of_each_main_resource_is_created_edited_and_deleted(service, editor, coverage):
    tab = editor()
    tab.expected = service.gone
    for case in CASES[type(service)]:
        name = unique()
        answer = use(tab.go(case.routes[0], tab.token), f"New {case.thing}", case.new, name)
        key = case.key.format(n=name) if case.key else answer["result"]["id"]
        path, route = case.path.format(key=key), case.routes[1].format(key=key)
        assert_holds(service.record(path), case.made, name)

        if not answer.get("result"):  # only a record at the top leads on to its page
            tab.go(route)
        expect(tab.page).to_have_url(f"{tab.url}/shell{route}")
        use(tab, f"Edit {case.thing}", case.edit, name)
        assert_holds(service.record(path), case.edited, name)

        tab.main.get_by_role("button", name=f"Delete {case.thing}", exact=True).click()
        with tab.page.expect_response(lambda r: "/ui/commands/" in r.url and r.ok):
            tab.press("Confirm", tab.dialog)
        assert not service.exists(path), case.thing
        expect(tab.page).to_have_url(f"{tab.url}/shell{case.routes[0]}")
    coverage["Created, edited, deleted"] = len(CASES[type(service)])


def test_nine_in_ten_operations_are_reached_and_every_page_loads(service, editor, coverage):
    snapshot, tab = service.snapshot, editor()
    wanted = wanted_operations(snapshot, service.scaffold.skipped)
    reached = reached_operations(snapshot) & wanted

    visits = crawl(tab.api, service.value_for, service.parents())

    assert {id: visit.failures for id, visit in visits.items() if visit.failures} == {}
    assert visits.keys() == snapshot.pages.keys()
    for visit in visits.values():
        tab.go(visit.url, tab.token)
        expect(tab.main.get_by_role("heading", level=1)).to_be_visible()
        expect(tab.main.locator(".skeleton")).to_have_count(0)
        assert tab.unexpected_errors() == [], visit.url
    coverage["Operations reached"] = f"{len(reached)} of {len(wanted)}"
    coverage["Pages and blocks that load"] = sum(len(v.answers) for v in visits.values())
    assert len(reached) >= 0.9 * len(wanted)


@pytest.mark.parametrize("service", [Shop], indirect=True)
def test_probe_keeps_only_the_sorts_and_searches_that_django_applies(service):
    snapshot = compile_files(service.scaffolded(probes=True).files).snapshot

    sortable = [c.source.field for c in snapshot.pages["products.list"].table.columns if c.sortable]

    assert sortable == ["name", "price"]
    assert sorted(snapshot.searches) == ["categories", "customers", "products"]
    assert snapshot.pages["tags.list"].table.source.page_size == 10


@pytest.mark.parametrize("service", [Shop], indirect=True)
def test_foreign_key_shows_its_records_name_and_a_search_finds_records(service, stage):
    stage.load(service.files)
    viewer = stage.user("viewer")

    rows = body(viewer.get("/ui/pages/orders.list/data"))["items"]
    hits = body(viewer.get("/ui/search", q="Customer 61"))["results"]

    theirs = service.rows("/api/orders/")[:25]
    assert [r["customer.name"] for r in rows] == [o["customer_detail"]["name"] for o in theirs]
    assert "/customers/61" in [hit["route"] for hit in hits]
