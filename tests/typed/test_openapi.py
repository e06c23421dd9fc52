"""Each user's own OpenAPI document."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from gateway.api.application import build_routes
from gateway.api.typed_openapi import OpenApiWriter
from gateway.authoring.viewers import offline_viewer
from gateway.core.limits import Limits
from gateway.typed.descriptions import Descriptions
from gateway.typed.operations import operations
from tests.support.backends import at_once
from tests.support.extensions import Workspace, extension
from tests.support.files import (
    ROOT,
    compile_files,
    copy_example,
    node_folder,
    replace_in,
    shop,
    write,
)
from tests.support.process import Gateway, body, environment, run_cli
from tests.support.typed import Contract

ROLES = list(yaml.safe_load((ROOT / "policies/roles.yaml").read_text())["roles"])
IDS = {"orders": "ord-123", "customers": "cus-002", "inventory": "SKU-101"}
ORDER = {"customer_id": "cus-001", "total_amount": 5, "shipping_address": "Here"}
ROUTE = {"route_params": {"id": "ord-123"}}
WRITES = {
    "/ui/commands/orders.create": {"input": ORDER},
    "/ui/commands/orders.update": ROUTE | {"input": {"shipping_address": "There"}},
    "/ui/commands/orders.refund": {"route_params": {"id": "ord-789"}, "input": {"amount": 1}},
    "/ui/commands/orders.export": {"input": {"selected_ids": ["ord-123"]}},
    "/ui/commands/orders.cancel": ROUTE | {"input": {"reason": "Late"}},
    "/ui/commands/customers.create": {
        "input": {"name": "N", "email": "n@example.com", "kind": "person", "country": "NO"}
    },
    "/ui/workflows/orders.approval/start": {"order_id": "ord-123"},
}


@pytest.mark.parametrize("role", ROLES)
def test_real_answers_fit_the_roles_document(example, role):
    api = Contract(user := example.user(role, claims={"countries": ["NO"]}))
    reads = api.operations(
        "page", "rows", "record", "history", "form", "values", "lookup", "labels"
    )

    for path, required in reads.items():
        id = IDS.get(path.split("/")[3].partition(".")[0])
        assert api.get(path, **dict.fromkeys(required, id)).status_code == 200, path
    for path in api.operations("command", "workflow"):
        answer = api.post(path, WRITES.get(path, {}))
        assert answer.is_success or path not in WRITES, path
        if path.endswith("/start") and answer.is_success:  # since an order has one open request
            user.post(f"/ui/workflows/{answer.json()['id']}/cancel")
    assert (api.get("/ui/navigation").status_code, len(reads) > 2) == (200, True)


def test_document_has_real_types_and_nothing_hidden_or_of_a_backend(example):
    text = example.user("order_manager").get("/ui/openapi.json").text
    paths = json.loads(text)["paths"]

    rows = paths["/ui/pages/orders.list/data"]["get"]
    row = rows["responses"]["200"]["content"]["application/json"]["schema"]["properties"]["items"][
        "items"
    ]
    assert rows["operationId"] == "rows.orders.list"
    assert row["properties"]["total_amount"] == {"title": "Total", "type": "number"}
    assert "shipped" in row["properties"]["status"]["enum"]
    cancel = paths["/ui/commands/orders.cancel"]["post"]
    sent = cancel["requestBody"]["content"]["application/json"]["schema"]
    assert [sent["properties"][part]["required"] for part in sent["required"]] == [
        ["reason"],
        ["id"],
    ]
    assert "ORDER_SHIPPED" in cancel["responses"]["4XX"]["description"]
    hidden = "internal_code|unit_cost|orders.create|orders.approval|customers.list"
    backends = "orders-svc|listOrders|internalNotes|cancellationReason|OrderChanges|/api/v1"
    assert re.findall(f"{hidden}|{backends}", text) == []


def test_command_prints_what_the_gateway_serves(example):
    printed = run_cli("openapi", "--role", "order_manager", "--tenant", "globex", cwd=ROOT)
    everything = json.loads(run_cli("openapi", "--tenant", "globex", cwd=ROOT).stdout)
    wrong = run_cli("openapi", "--role", "order_manger", cwd=ROOT, COLUMNS=200)

    served = example.user("order_manager", tenant="globex").get("/ui/openapi.json").json()
    assert "/ui/commands/orders.export" in served["paths"]
    assert json.loads(printed.stdout)["paths"].items() >= served["paths"].items()
    assert any("visit" in path for path in everything["paths"])
    assert (wrong.returncode, "order_manager" in wrong.stderr) == (2, True)


NESTED = """
pages:
  - id: p
    title: P
    route: /
    layout: table
    table:
      data_source: {operation_id: list}
      columns:
        - {field: owner, label: Owner}
        - {field: owner.salary, label: Salary, visible: shop:pay}
        - {field: grade, label: G, visible: shop:pay, lookup: {operation_id: list, label_field: id, value_field: id}}
"""
NESTED_SPEC = """
openapi: 3.0.3
info: {title: T, version: "1"}
paths:
  /all:
    get:
      operationId: list
      responses:
        "200": {description: D, content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Row"}}}}}
components:
  schemas:
    Row:
      required: [id, owner]
      properties:
        id: {type: integer}
        grade: {type: string}
        owner:
          required: [name]
          properties:
            name: {type: string, nullable: true, description: Inner}
            salary: {type: number}
            best: {$ref: "#/components/schemas/Row"}
"""


def test_hidden_part_of_an_object_and_a_hidden_columns_lookup_are_left_out():
    snapshot = compile_files(shop(NESTED, spec=NESTED_SPEC)).snapshot

    user, boss = (
        list(operations(offline_viewer(snapshot, (role,), None, Limits()), Limits()))
        for role in ("user", "boss")
    )

    owner = user[1].answer["properties"]["owner"]
    assert (list(owner["properties"]), owner["required"]) == (["name", "best"], ["name"])
    assert owner["properties"]["name"] == {"type": ["string", "null"]}
    assert re.findall("salary|grade", str(user)) == []
    assert [each.kind for each in boss] == ["page", "rows", "lookup", "labels"]


def test_document_follows_reloads_and_extensions_and_is_built_once_for_each(serve, tmp_path):
    files = shop(NESTED, spec=NESTED_SPEC, policy='roles: {admin: ["*"], twin: ["*"]}')
    gateway = serve(
        "--config", config := write(tmp_path / "c", files | extension("notes")), "--dev"
    )
    workspace = Workspace(gateway, "acme")

    def documents():
        users = [
            workspace.member(role, subject=f"u{n}") for n, role in enumerate(["admin", "twin"] * 3)
        ]
        [text] = set(at_once(6, lambda n: users[n].get("/ui/openapi.json").text))
        return text, gateway.metric("gateway_descriptions_built_total")

    first, built = documents()
    assert ("notes" in first, built, documents()) == (False, 1, (first, 1))
    tag = workspace.user.get("/ui/openapi.json").headers["etag"]
    assert workspace.user.get("/ui/openapi.json", {"If-None-Match": tag}).status_code == 304
    workspace.add("notes")
    assert "notes" in documents()[0]
    replace_in(config / "definitions/shop.yaml", "label: Owner", "label: Keeper")
    gateway.catch_up(config)
    assert ("Keeper" in documents()[0], documents()[1]) == (True, 3)
    api = Contract(workspace.user)
    body(workspace.user.post(f"{workspace.api}/data/notes/notes", {"id": 1}), 201)
    [path] = [path for path in api.operations("rows") if "notes" in path]
    assert [row["id"] for row in api.rows(path)] == [1]


def test_building_a_large_document_lets_other_work_run():
    pages = "".join(
        NESTED.partition("pages:\n")[2]
        .replace("id: p\n", f"id: p{n}\n")
        .replace("route: /", f"route: /{n}")
        for n in range(100)
    )
    viewer = offline_viewer(
        compile_files(shop(f"pages:\n{pages}", spec=NESTED_SPEC)).snapshot, (), None, Limits()
    )
    write_openapi, turns, seen = OpenApiWriter(build_routes(())), [0], set()

    async def noting(viewer, found):
        async def each():
            async for operation in found:
                seen.add(turns[0])
                yield operation

        return await write_openapi(viewer, each())

    async def run():
        building = asyncio.create_task(Descriptions(Limits()).of(viewer, noting))
        while not building.done():
            turns[0] += 1
            await asyncio.sleep(0)

    asyncio.run(run())
    assert len(seen) > 3


@pytest.mark.slow
def test_example_frontend_runs_and_stops_compiling_without_its_column(tmp_path, database):
    project = copy_example(tmp_path / "ui") / "examples/frontend"
    shutil.copytree(
        ROOT / "examples/frontend", project, ignore=shutil.ignore_patterns("node_modules")
    )
    (project / "node_modules").symlink_to(node_folder() / "node_modules")

    def npm(*arguments, **variables):
        env = environment(npm_config_update_notifier="false", **variables)
        env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
        command = ["npm", "--silent", *arguments]
        return subprocess.run(command, cwd=project, env=env, text=True, capture_output=True)

    built = npm("run", "build")
    assert built.returncode == 0, built.stdout + built.stderr
    with Gateway(tmp_path / "demo", "demo", GATEWAY_DATABASE_URL=database.url) as demo:
        token = body(demo.anonymous.post("/api/auth/persona", {"name": "alice"}))["token"]
        *lines, message = npm("start", API_URL=demo.url, API_TOKEN=token).stdout.splitlines()
        [order] = body(
            demo.bearing(token).get("/ui/pages/orders.list/data", q=lines[0].split()[0])
        )["items"]
        saved = body(demo.bearing(token).get("/ui/forms/orders.edit_form/data", id=order["id"]))
    assert (len(lines), message, saved["priority"]) == (3, "Order updated", "urgent")

    definition = tmp_path / "ui/definitions/orders/definition.yaml"
    replace_in(
        definition, "        - {field: customer_name, label: Customer, sortable: true}\n", ""
    )
    replace_in(definition, "            customer_name: customerName\n", "")
    guide = (ROOT / "docs/guides/frontend.md").read_text()
    assert npm("run", "build").stdout.splitlines()[-1].partition(" type ")[0] + " type ..." in guide
    assert (project / "orders.ts").read_text() in guide


INPUTS_SPEC = NESTED_SPEC.replace(
    "components:",
    """\
  /new:
    post:
      operationId: create
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Row"}}}}
      responses: {"200": {description: D, content: {application/json: {schema: {$ref: "#/components/schemas/Row"}}}}}
  /free/{id}:
    post:
      operationId: free
      parameters: [{name: id, in: path, required: true, schema: {type: string}}]
      requestBody: {content: {application/json: {schema: {type: object}}}}
      responses: {"200": {description: D}}
components:""",
)
INPUTS = """
lookups: [{id: closed, capabilities: [shop:pay], static: [{value: zeus, label: Z}]}]
forms:
  - id: f
    title: F
    submit_command: by_form
    sections:
      - id: s
        title: S
        fields:
          - {field: project, label: P, type: select, lookup: {lookup_id: closed}}
          - {field: lines, label: L, type: list, fields: [{field: product.sku, label: S, required: true}]}
  - {id: review, title: R, capabilities: [shop:pay], sections: [{id: s, title: S, fields: [{field: verdict, label: V}]}]}
commands:
  - {id: through, operation: {operation_id: create}}
  - {id: free, operation: {operation_id: free}, input: {path_params: {id: route.id}}}
  - {id: by_form, operation: {operation_id: free}, input: {path_params: {id: route.id}}}
workflows:
  - id: w
    name: W
    initial_step: first
    steps:
      - {id: first, name: F, type: system, operation: {operation_id: free}, input: {path_params: {id: workflow.id}, body_template: {}}, output: {fields: {id: id, made: made}}}
      - {id: review, name: R, type: human, form_id: review}
      - {id: last, name: L, type: system, operation: {operation_id: free}, input: {path_params: {id: workflow.made}, body_template: {a: workflow.verdict, b: workflow.ok_by, c: workflow.note}}}
      - {id: end, name: E, type: terminal}
    transitions: [{from: first, to: review, event: completed}, {from: review, to: last, event: ok}, {from: last, to: end, event: completed}]
"""


def test_inputs_are_what_the_gateway_takes_less_what_is_hidden():
    snapshot = compile_files(shop(NESTED + INPUTS, spec=INPUTS_SPEC)).snapshot

    found = operations(offline_viewer(snapshot, ("user",), None, Limits()), Limits())
    bodies = {each.id: each.input for each in found if each.kind in ("command", "workflow")}

    inputs = {id: body["properties"].get("input") for id, body in bodies.items()}
    assert list(inputs["through"]["properties"]) == ["id", "owner"]
    assert inputs["free"]["additionalProperties"]
    assert inputs["by_form"]["properties"]["lines"]["items"]["properties"]["product"][
        "required"
    ] == ["sku"]
    assert (list(bodies["w"]["properties"]), bodies["w"]["required"]) == (["id", "note"], ["id"])
    assert re.findall("salary|zeus", str(bodies)) == []
