"""A fix changes a file as a person would."""

from copy import deepcopy

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.authoring.verify.definitions import Definitions, apply
from gateway.authoring.verify.rewriting import rewritten
from gateway.config.reading.tree import Tree
from gateway.core.limits import Limits
from tests.support.files import ROOT

FILE = "definitions/shop.yaml"
TEXT = """# Head
x-source: &source
  operation_id: list   # aligned
  pagination: { style: page }

pages:
- id: a
  source: *source
  columns:
  - {field: one,   sortable: yes}  # first
  - {field: two}

# About b
- id: b
  source:
    <<: *source
    cost: 19.90
"""


def changed(text, change):
    old = Definitions(Tree({FILE: text.encode()}), Limits()).domains[FILE]
    change(new := deepcopy(old))
    result = rewritten(FILE, text.encode(), old, new, Limits()).decode()
    assert Definitions(Tree({FILE: result.encode()}), Limits()).domains[FILE] == new
    return result


def test_change_behind_an_alias_leaves_the_anchor_and_the_other_lines_alone():
    result = changed(TEXT, lambda d: apply(d["pages"][0], {"source.pagination.first_page": 0}))

    assert set(TEXT.splitlines()) - set(result.splitlines()) == {"  source: *source"}


def test_removed_item_leaves_the_comment_that_follows_it():
    result = changed(TEXT, lambda d: d["pages"][0]["columns"].pop())

    assert result == TEXT.replace("  - {field: two}\n", "")


def test_merged_key_can_be_removed_and_windows_line_ends_stay():
    result = changed(
        TEXT.replace("\n", "\r\n"), lambda d: d["pages"][1]["source"].pop("pagination")
    )

    assert (result.count("\n"), "cost: 19.90" in result) == (result.count("\r\n"), True)


def mappings_in(value):
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return [value] * isinstance(value, dict) + [m for each in inner for m in mappings_in(each)]


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.booleans())
def test_any_one_change_to_the_example_keeps_every_comment(place, adds):
    text = (ROOT / "definitions/customers/definition.yaml").read_text()

    def change(domain):
        mapping = (mappings := mappings_in(domain))[place % len(mappings)]
        mapping.update(added="{value}") if adds or not mapping else mapping.popitem()

    result = changed(text, change)

    comments = [line for line in text.splitlines() if line.lstrip().startswith("#")]
    assert [line for line in comments if line not in result] == []
