"""`plan` shows every key that changes, and says which changes loosen a safeguard."""

import pytest

from gateway.authoring.plan.comparison import as_markdown, as_text, compare
from gateway.authoring.plan.differences import differences
from gateway.core.limits import Limits
from tests.support.files import compile_files, shop
from tests.support.mutations import Example, other_values

DOMAIN = """
pages:
  - id: p
    title: P
    route: /p
    layout: custom
    actions:
      - {id: pay, label: Pay, type: command, command_id: pay, params: {cost: 5}, confirmation: {title: Sure, message: Really}}
forms:
  - id: f
    title: F
    submit_command: pay
    sections:
      - id: s
        title: S
        fields:
          - {field: name, label: Name, required: true}
          - {field: cost, label: Cost, type: number, validation: {min: 1, max: 500}}
commands:
  - id: pay
    capabilities: [shop:use]
    operation: {operation_id: createThing}
    rate_limit: {max_requests: 5, window: 1m}
    idempotency: {ttl: 2h}
    allow_if: input.cost < 900
"""


def plan_of(*changes):
    changed = DOMAIN
    for old, new in changes:
        assert changed.count(old) == 1
        changed = changed.replace(old, new)
    return compare(*(compile_files(shop(d)).snapshot for d in (DOMAIN, changed)), Limits())


def test_each_key_of_the_example_is_reported_when_it_changes():
    example, reported, seen = Example(), 0, set()
    base = example.compile().snapshot
    for place in example.places:
        for key in (key for key in place.struct.fields if key.encode_name in place.mapping):
            name, value = key.encode_name, place.mapping[key.encode_name]
            if (place.standing, name) in seen or key.name == "command_input":
                continue
            seen.add((place.standing, name))
            # What refers to the old value may now be an error, which a draft has no less.
            head = example.compile([(place, name, next(other_values(key.type, value), None))]).draft

            found = [each.as_change() for each in differences(base, head)]

            assert found, (place.file, place.path, name)
            reported += any(name in each.what for each in found)
    assert reported > 0.6 * len(seen) > 200  # the others rename an entry or an item


def test_limits_that_go_and_an_amount_that_grows_are_all_told():
    plan = plan_of(
        (", max: 500", ""),
        ("    rate_limit: {max_requests: 5, window: 1m}\n    idempotency: {ttl: 2h}\n", ""),
        ("cost: 5}", "cost: 5000}"),
    )

    assert as_text(plan).splitlines() == [
        "Loosened safeguards",
        "  command pay: idempotency.ttl 2h → none",
        "  command pay: rate_limit.max_requests 5 → none",
        "  command pay: rate_limit.window 1m → none",
        "  form f: sections[s].fields[cost].validation.max 500 → none",
        "",
        "Other changed keys",
        "  command pay: rate_limit.scope user → none",
        "  page p: actions[pay].params.cost 5 → 5000",
    ]


@pytest.mark.parametrize(
    ("old", "looser", "stricter"),
    [
        ("max: 500", "max: 501", "max: 499"),
        ("min: 1", "min: 0.5", "min: 2"),
        ("max_requests: 5", "max_requests: 6", "max_requests: 4"),
        ("window: 1m", "window: 1s", "window: 1m, scope: global"),
        ("ttl: 2h", "ttl: 1h", "ttl: 3h"),
        ("[shop:use]", "[]", "[shop:use, shop:pay]"),
        ("required: true", "required: false", "required: true, read_only: shop:pay"),
        ("< 900", "< 9000", "< 900\n    agents: false"),
        (", confirmation: {title: Sure, message: Really}", "", ", confirmation: {title: A, message: B}"),
        ("- {field: cost, label: Cost, type: number, validation: {min: 1, max: 500}}", "", "- {field: cost, label: Price, type: number, validation: {min: 1, max: 500}}"),
    ],
)  # fmt: skip
def test_only_the_looser_of_two_changes_is_called_out(old, looser, stricter):
    assert (len(plan_of((old, looser)).loosened), plan_of((old, stricter)).loosened) == (1, [])


def test_order_counts_and_a_default_that_is_written_out_does_not():
    name, cost = (line for line in DOMAIN.splitlines(True) if "- {field" in line)

    swapped, spelt = plan_of((name + cost, cost + name)), plan_of(("Name,", "Name, type: text,"))

    assert [each.what for each in swapped.keys] == ["order of sections[s].fields"]
    assert spelt.keys == []


def test_name_that_an_author_chose_is_no_markup_in_a_comment():
    plan = plan_of(("cost: 5}", 'cost: 5, "@all <b>": 1}'))

    assert "`actions[pay].params.@all <b>` none → `1`" in as_markdown(plan)
