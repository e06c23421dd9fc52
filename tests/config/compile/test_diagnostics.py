"""Each case marks the offending line with the diagnostic that it expects there."""

import re

import pytest

from tests.support.files import SPEC, compile_files, shop

TABLE = """
pages:
  - id: things
    title: Things
    route: /things
    layout: table
    capabilities: [shop:use]
    table:
"""
COMMAND = """
commands:
  - id: create
    capabilities: [shop:use]
"""
WORKFLOW = """
workflows:
  - id: w
    name: W
    capabilities: [shop:use]
    initial_step: a
    steps:
"""

CASES = {
    "misspelt capabilities never open a page": """
pages:
  - id: p
    title: P
    route: /
    layout: custom
    capabilites: [shop:use]  # error unknown-key: did you mean "capabilities"?
    x-note: anything
  - id: q
    title: Q
    route: /q
    layout: custom
    capabilities:  # error invalid-value
""",
    "every problem in one run": """
navigation:
  label: Shop
  order: first  # error invalid-value: digits
  children:
    - {label: A, route: /, page_id: broken}
    - {label: B, route: /, page_id: nowhere}  # error unknown-reference
pages:
  - {id: broken, route: /, layout: custom}  # error missing-key: title
  - {id: p, title: P, route: /, layout: tabel}  # error invalid-value: did you mean "table"?
commands:
  - id: c
    operation: {operation_id: craeteThing}  # error unknown-operation: did you mean "createThing"?
    idempotency: {ttl: soon}  # error invalid-value: 5m
""",
    "duplicates": """
lookups:
  - {id: l, static: []}
  - {id: l, static: []}  # error duplicate-id: definitions/shop.yaml:4
  - id: m
    static: []
    static: []  # error duplicate-key: on lines 7 and 8
""",
    "what cannot work in a command": COMMAND
    + """
    operation: {operation_id: deleteThing}
    input:
      query_params: {force: inptu.force}  # error unmapped-parameter: thingId # warning unknown-parameter # error invalid-expression: did you mean "input"?
      header_params: {X-Tenant-Id: input.tenant}  # error invalid-header
  - id: other
    capabilities: [shop:use]
    operation: {operation_id: createThing, service_id: shpo}  # error unknown-service: did you mean "shop"?
    input:
      body_template:
        a: csv  # error invalid-expression: "'csv'"
        b: workflow.x  # error invalid-expression
        c: context.tenant  # error invalid-expression: tenant_id
""",
    "what probably will not work in a command": COMMAND
    + """
    operation: {operation_id: POST /things}
    input:
      field_projection:  # warning unmapped-field: "name"
        maker.twon: input.town  # warning unknown-field: city, name
    output:
      fields: {made: made_at}  # warning unknown-field: did you mean "madeAt"?
  - id: open  # warning open-access
    operation: {handler: not.installed}  # warning unknown-handler
  - id: unheld
    capabilities: [shpo:use]  # warning unheld-permission: did you mean "shop:use"?
    operation: {capability: crm.deal}
""",
    "a table against its spec": TABLE
    + """
      data_source:
        operation_id: listThings
        pagination: {style: offset, page_param: skip}  # warning unknown-parameter
        mapping:
          total_path: count  # warning unknown-field
          field_map:
            city: parts[0].maker.town  # warning unknown-field: "town"
      columns:
        - {field: nmae, label: N}  # warning unknown-field: did you mean "name"?
        - {field: cost, label: C, sortable: true}  # warning unsortable
      filters:
        - {field: active, label: A, type: boolean}  # warning unknown-parameter
        - {field: cost, label: C, type: number-range}
        - {field: page, label: P}  # error reserved-name
      page_size: 500  # error too-large: GATEWAY_MAX_PAGE_SIZE
""",
    "items that are no list": TABLE
    + """
      data_source:
        operation_id: getThing
        input: {path_params: {thingId: route.id}}
        mapping: {items_path: maker}  # warning not-a-list
      columns: []
""",
    "forms and sources": """
pages:
  - {id: p, title: P, route: /, layout: detail, capabilities: [shop:use]}  # warning no-source
lookups:
  - {id: l}  # warning no-source
forms:
  - id: f
    title: F
    capabilities: [shop:use]
    submit_command: nothing  # error unknown-reference
    sections:
      - id: s
        title: S
        fields:
          - {field: a, label: A, validation: {pattern: "(unclosed"}}  # error invalid-pattern
          - {field: b, label: B, depends_on: [{field: z, value: 1}]}  # error unknown-reference
    actions:
      - {id: go, label: Go, type: navigate}  # error missing-key: navigate_to
""",
    "an action with the id of the implied submit": """
commands: [{id: c, capabilities: [shop:use], operation: {capability: crm.deal}}]
forms:
  - id: f
    title: F
    capabilities: [shop:use]
    submit_command: c
    sections: []
    actions:
      - {id: submit, label: Go, type: navigate, navigate_to: /}  # warning shared-name: command_id: c
""",
    "a workflow's graph": WORKFLOW
    + """
      - {id: a, name: A, type: human}
      - {id: stuck, name: S, type: human}  # error dead-end
      - {id: ping, name: P, type: system}  # error automatic-loop
      - {id: pong, name: P, type: system}  # error automatic-loop
      - {id: poll, name: P, type: system}
      - {id: island, name: I, type: terminal}  # warning unreachable-step
      - {id: end, name: E, type: terminal}
    transitions:
      - {from: a, to: stuck, event: x}
      - {from: a, to: ping, event: y}
      - {from: a, to: poll, event: z, condition: "1 +"}  # error invalid-condition
      - {from: ping, to: pong, event: complete}
      - {from: pong, to: ping, event: completed}
      - {from: poll, to: poll, event: completed, condition: "!workflow.done"}
      - {from: poll, to: end, event: completed}
""",
    "a step that does not exist": WORKFLOW
    + """
      - {id: a, name: A, type: human, on_timeout: ned, timeout: 1h}  # error unknown-reference
      - {id: end, name: E, type: terminal}
""",
}


def check(files, **environment):
    expected = [
        (path, number, *marker)
        for path, text in files.items()
        for number, line in enumerate(text.splitlines(), 1)
        for marker in re.findall(r"# (error|warning) ([a-z-]+)(?:: (.*?))?(?= #|$)", line)
    ]
    compilation = compile_files(files, **environment)
    found = {(d.file, d.line, d.severity, d.code): d for d in compilation.diagnostics}

    assert sorted(found) == sorted(marker[:4] for marker in expected)
    for *place, words in expected:
        assert words in f"{found[*place].message} {found[*place].hint}"
    assert all(diagnostic.hint for diagnostic in compilation.diagnostics)
    assert (compilation.snapshot is None) == any(marker[2] == "error" for marker in expected)


@pytest.mark.parametrize("case", CASES)
def test_definition(case):
    check(shop(CASES[case]))


def test_policy():
    policy = """
roles:
  a: {inherits: [b]}  # error inheritance-cycle
  b: {inherits: [a]}  # error inheritance-cycle
  c: {inherits: [nobody]}  # error unknown-role
"""
    check(
        shop("", policy=policy)
        | {
            "policies/more.yml": "roles:\n  d: []",
            "policies/z.json": '{"roles": {"d": []}}  # error duplicate-id',
        }
    )
    check(shop("", policy="roles:\n  a: ['shop:*:view']  # error invalid-value"))


def test_services():
    services = """
services:
  a:
    spec: shpo.yaml  # error missing-spec: did you mean "shop.yaml"?
    base_url: http://user:password@host  # error invalid-url
    auth: {type: header, name: X-Key}  # error missing-key: value
  b:
    spec: ../../etc/passwd  # error missing-spec
    base_url: ${GATEWAY_DATABASE_URL}  # error invalid-variable
    timeout: ${TIMEOUT}
"""
    check(
        shop(COMMAND + "    operation: {operation_id: createThing}")
        | {"openapi-specs/services.yaml": services}
    )


def test_auth_is_checked_against_its_type_only_once_the_type_is_known():
    files = shop("", service="auth: {type: '${AUTH}', name: X-Key, value: '${KEY}'}")

    def codes(variables):
        return [d.code for d in compile_files(files, variables=variables).diagnostics]

    assert codes(None) == codes({"AUTH": "header", "KEY": "k"}) == []
    assert codes({"AUTH": "none", "KEY": "k"}) == ["invalid-value"]


def test_diagnostic_never_quotes_what_a_variable_holds():
    files = shop("", url="${SECRET}", service="timeout: ${SECRET}\nauth: {type: '${SECRET}'}")

    diagnostics = compile_files(files, variables={"SECRET": "hunter2"}).diagnostics

    assert len(diagnostics) == 3
    assert "hunter2" not in repr(diagnostics)


@pytest.mark.parametrize(
    "target", ["http://127.0.0.1:9/thing.yaml", "../../outside.yaml", "#/nowhere"]
)
def test_broken_ref_is_an_error_only_where_it_is_used(target):
    spec = SPEC.replace(
        "email: {type: string}}}", f"email: {{$ref: '{target}'}}}}}}  # warning broken-ref"
    )

    check(shop(COMMAND + "    operation: {operation_id: createThing}", spec=spec))
    check(
        shop(
            COMMAND + "    operation: {operation_id: subscribe}  # error broken-operation",
            spec=spec,
        )
    )
