"""`validate` says where a value would not arrive as the definition means it to."""

import re

import pytest

from tests.support.editing import SPEC, editor
from tests.support.files import compile_files, shop


def found(domain, code, **parts):
    diagnostics = compile_files(shop(domain, **parts)).diagnostics
    return [d.message for d in diagnostics if d.code == code]


def put_taking(taken):
    return SPEC.replace(
        "put: {operationId: put, requestBody: *json",
        f"put: {{operationId: put, requestBody: {{content: {{application/json: {taken}}}}}",
    )


def test_input_that_nothing_supplies_is_named():
    mapping = "path_params: {id: input.id}, body_template: {name: input.name, note: input.nots}"

    [message] = found(editor("post", mapping), "unsupplied-input", spec=SPEC)

    assert "input.nots" in message


def test_member_that_a_put_would_erase_is_named():
    spec = put_taking("{schema: {properties: {name: {}, colour: {}, password: {}, maker_id: {}}}}")

    [message] = found(editor("put"), "unreadable-member", spec=spec)

    assert '"colour"' in message


@pytest.mark.parametrize("file", ["definitions/shop.yaml", "definitions/forms.yaml"])
def test_form_is_held_to_its_command_in_whichever_file_it_stands(file):
    form = """
forms:
  - id: edit
    title: Edit
    submit_command: save
    load_source: {operation_id: get}
    sections:
      - id: s
        title: S
        fields:
          - {field: bogus, label: Bogus, type: password}
          - {field: name, label: Name, type: list, fields: [{field: part, label: Part}]}
"""
    spec = put_taking("{schema: {properties: {name: {type: string}, colour: {}}}}")
    command = "commands: [{id: save, operation: {operation_id: put}, input: {path_params: {id: route.id}}}]"
    files = shop(command, spec=spec)
    files[file] = files.get(file, 'domain: forms\nversion: "1"') + form

    diagnostics = compile_files(files).diagnostics

    about_the_call = [d for d in diagnostics if re.match("put takes|the body of put", d.message)]
    assert {(d.code, d.file) for d in about_the_call} == {
        (code, file) for code in ("unreadable-member", "unknown-field", "not-a-list")
    }


@pytest.mark.parametrize(
    ("described", "cause"),
    [
        ("parameters: [{name: c, in: query, style: matrix}]", 'no style "matrix"'),
        (
            "parameters: [{name: c, in: query, schema: {type: array, items: {type: object}}}]",
            "nest",
        ),
        (
            "parameters: [{name: c, in: query, content: {text/xml: {schema: {type: object}}}}]",
            "xml",
        ),
        ("parameters: [{name: s, in: cookie, required: true}]", "cookie"),
        ("requestBody: {content: {application/yaml: {}}}", "application/yaml"),
        ("requestBody: {content: {application/xml: {}}}", "root element"),
        ("responses: {200: {description: A, content: {text/csv: {}}}}", "only JSON"),
    ],
)
def test_encoding_that_is_not_supported_is_a_warning(described, cause):
    spec = f"openapi: 3.1.0\npaths: {{/a: {{post: {{operationId: a, {described}}}}}}}"
    domain = "lookups: [{id: a, operation: {operation_id: a}, input: {query_params: {c: input.c}}}]"

    [message] = found(domain, "unsupported-encoding", spec=spec)

    assert cause in message


@pytest.mark.parametrize(
    ("setting", "code"),
    [
        ("pagination: {sort_desc: '{feild} desc'}", "invalid-value"),
        ("pagination: {sort_desc: desc}", "invalid-value"),
        ("pagination: {next_header: 'Next Page'}", "invalid-value"),
        ("pagination: {total_path: 'a[['}", "invalid-path"),
        ("pagination: {public_url: shop.example.com}", "invalid-url"),
        ("errors: {fields_path: 'a..b'}", "invalid-path"),
    ],
)
def test_convention_that_cannot_work_is_an_error(setting, code):
    assert len(found("", code, service=setting)) == 1
