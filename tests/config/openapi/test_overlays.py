"""Overlays correct a spec without changing its file."""

import pytest

from tests.support.files import compile_files, shop

HEAD = "overlay: 1.1.0\ninfo: {title: Corrections, version: '1'}\nactions:\n"


def corrected(actions, head=HEAD, names="[fixes.yaml]"):
    files = shop("", service=f"overlays: {names}") | {"openapi-specs/fixes.yaml": head + actions}
    return compile_files(files)


def test_actions_update_remove_and_copy_in_their_order():
    compilation = corrected("""
  - target: $.paths['/things'].get.parameters[?@.name == 'q' || @.name == 'dir']
    remove: true
  - target: $.paths['/things'].get.parameters
    update: {name: seite, in: query, schema: {type: integer}}
  - target: $.components.schemas.Thing
    update: {required: [cost], properties: {maker: {$ref: "#/components/schemas/Thing"}}}
  - target: $.paths['/all'].get.operationId
    update: everything
  - target: $.paths
    update: {/copy: {}}
  - target: $.paths['/copy']
    copy: $.paths['/upload']
""")

    spec = compilation.snapshot.services["shop"].spec
    [listing], [everything] = spec.find("listThings"), spec.find("everything")
    assert compilation.diagnostics == ()
    assert listing.query_fields.keys() & {"q", "dir", "sort", "seite"} == {"sort", "seite"}
    assert everything.answer.item.required_in_answers == ["id", "name", "cost"]
    assert everything.answer.item.names(("maker", "cost"))
    assert spec.find("POST /copy")[0].multipart


@pytest.mark.parametrize(
    ("action", "severity", "code"),
    [
        ("{target: $.paths.gone, remove: true}", "warning", "unused-overlay"),
        ("{target: '$.paths[', remove: true}", "error", "invalid-overlay"),
        ("{target: paths, remove: true}", "error", "invalid-overlay"),
        ("{target: $, remove: true}", "error", "invalid-overlay"),
        ("{target: $.info}", "error", "invalid-overlay"),
        ("{target: $.info, update: [1]}", "error", "invalid-overlay"),
        ("{target: $.info, copy: $.paths.*}", "error", "invalid-overlay"),
    ],
)
def test_action_that_cannot_apply_is_named_at_its_line(action, severity, code):
    [found] = corrected(f"  - {action}\n").diagnostics

    assert (found.severity, found.code) == (severity, code)
    assert (found.file, found.line) == ("openapi-specs/fixes.yaml", 4)


def test_file_that_is_missing_or_no_overlay_is_an_error():
    assert [d.code for d in corrected("", names="[fixs.yaml]").diagnostics] == ["missing-spec"]
    assert [d.code for d in corrected("", head="openapi: 3.0.0").diagnostics] == ["invalid-overlay"]
