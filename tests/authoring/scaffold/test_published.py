"""Scaffolds of the published specs of the corpus."""

import re

import pytest

from tests.support.reach import reached_operations, reached_views
from tests.support.specs import PUBLISHED, published, published_scaffold

pytestmark = pytest.mark.slow
#: The diagnostics that are about the spec itself.
THE_SPECS_OWN = {"broken-ref", "duplicate-key"}


@pytest.mark.parametrize("name", PUBLISHED)
def test_every_operation_is_reached_from_the_menu_or_named_as_skipped(name):
    result, compilation = published_scaffold(name)
    snapshot, operations = compilation.snapshot, published(name)[1]

    used = reached_operations(snapshot)

    assert [d for d in compilation.diagnostics if d.code not in THE_SPECS_OWN] == []
    assert len(used) + len(result.skipped) == operations
    assert len(used) > 0.7 * operations
    assert reached_views(snapshot)[0] == snapshot.pages.keys() | snapshot.forms.keys()
    assert [id for _, id in snapshot.places if re.search(r"_(\d|other)$", id)] == []


def test_nearly_every_command_with_a_body_has_a_form():
    snapshots = [published_scaffold(name)[1].snapshot for name in PUBLISHED]

    has_form = [
        id in snapshot.command_forms
        for snapshot in snapshots
        for id, command in snapshot.commands.items()
        if command.call.binding.operation.body
    ]

    assert sum(has_form) >= 0.97 * len(has_form) > 400


@pytest.mark.parametrize(
    ("name", "operation", "style"),
    [
        ("authentik", "GET /core/users/", "page"),
        ("grocy", "GET /users", "offset"),
        ("hydra", "GET /admin/clients", "link"),
        ("netlify", "GET /sites", "page"),
        ("polaris-catalog", "GET /v1/{prefix}/namespaces", "cursor"),
        ("alertmanager", "GET /alerts", "none"),
    ],
)
def test_pagination_is_detected(name, operation, style):
    views = published_scaffold(name)[1].snapshot.views

    tables = {
        v.table.call.binding.operation.route: v.table for v in views if getattr(v, "table", 0)
    }

    assert tables[operation].paging.style == style
