"""A read that the compiler declares gets row rules, hiding, `plan` and `explain` for nothing.

The new kind here is a ticker, which each search also brings. This file is all that knows of it.
"""

import asyncio

import pytest

from gateway.authoring.fields.holders import access_by, uses_of_field
from gateway.authoring.plan.comparison import as_text, compare
from gateway.backends.answers import Answer
from gateway.config.compile import domains
from gateway.config.compile.bindings import bind
from gateway.config.compile.inputs import compile_call
from gateway.config.compile.searches import compile_search
from gateway.config.compile.uses import declare_read
from gateway.config.sources import Source
from gateway.core import json
from gateway.core.limits import Limits
from gateway.reads.reader import Reader
from gateway.request.context import RequestContext, Trace, User
from tests.support.files import compile_files, shop

DOMAIN = """
row_rules: [{id: own, field: note, equals: context.subject_id}]
pages:
  - id: p
    title: P
    route: /p
    layout: list
    table:
      data_source: {operation_id: allThings, rules: [own]}
      columns: [{field: name, label: Name}, {field: cost, label: Cost, visible: shop:costs}]
searches:
  - id: s
    capabilities: [shop:use]
    operation: {operation_id: listThings}
    rules: [own]
    result_mapping: {id_field: id, title_field: name, route: /p}
"""
THINGS = [{"name": "Mine", "cost": 1, "note": "ada"}, {"name": "Other", "cost": 2, "note": "bo"}]


@pytest.fixture(autouse=True)
def _ticker(monkeypatch):
    def compile_with_ticker(context, written):
        binding = bind(context, written.operation)
        ticker = Source(
            call=compile_call(context, binding, written.operation, None, roots=(), reads=True),
            items=("items",),
            item=binding.operation.answer.members["items"].item,
            paths={"name": ("name",), "cost": ("cost",)},
        )
        declare_read(context, "ticker", ticker, written, name="ticker")
        return compile_search(context, written)

    monkeypatch.setattr(domains, "compile_search", compile_with_ticker)


def compiled(domain=DOMAIN):
    return compile_files(shop(domain)).snapshot


def read_as(role):
    async def invoke(*_):
        return Answer(200, json.encode({"items": THINGS}))

    snapshot = compiled()
    [use] = [use for use in snapshot.uses if use.role == "ticker"]
    user = User(subject="ada", tenant="acme", roles=(role,))
    context = RequestContext.open(snapshot, user, Trace.resume())
    return asyncio.run(Reader(invoke, str, Limits()).open(context, use.source).many())


def test_it_keeps_to_row_rules_and_hides_what_a_column_hides():
    assert read_as("boss") == [{"name": "Mine", "cost": 1}]
    assert read_as("user") == [{"name": "Mine"}]


def test_explain_names_it_with_its_readers():
    snapshot = compiled()

    found = [access_by(u, snapshot, None) for u in uses_of_field(snapshot, "shop:allThings:cost")]

    assert [(each.id, each.roles) for each in found if each.kind == "ticker"] == [
        ("s/ticker", ["boss"])
    ]


def test_plan_shows_that_it_loses_its_rule():
    unruled = DOMAIN.replace("    rules: [own]\n    result", "    result")

    plan = compare(compiled(), compiled(unruled), Limits())

    assert "s/ticker" in [change.id for change in plan.row_rules]
    assert "ticker" in as_text(plan)
