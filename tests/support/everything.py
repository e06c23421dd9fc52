"""A configuration with one of everything, so that every route has something behind it."""

from tests.support.extensions import Workspace, extension
from tests.support.files import shop, write
from tests.support.process import body
from tests.support.waiting import until

DOMAIN = """
navigation: {label: Secret, capabilities: [shop:use], children: [{label: All, route: /all, page_id: all}]}
pages:
  - id: all
    title: Secret
    route: /all
    layout: table
    capabilities: [shop:use]
    data_source: {operation_id: listThings}
    history: {capabilities: []}
    sections: [{id: s, title: S, fields: [{field: name, label: Name}]}]
    table: &table
      export: {capabilities: []}
      data_source: {operation_id: listThings}
      columns: [{field: name, label: Name, sortable: true}, {field: cost, label: Cost, mask: {reveal: shop:use}}]
      filters: [{field: name, label: Name, type: text}]
      import: {capabilities: [], form_id: rename, match: name}
      bulk_actions: [{id: each, label: Secret, type: form, form_id: rename, each: true}]
    blocks: [{id: more, title: Secret, table: *table}]
forms:
  - id: edit
    title: Secret
    capabilities: [shop:use]
    load_source: {operation_id: listThings}
    sections: [{id: s, title: S, fields: [{field: name, label: Name, type: select, lookup: {lookup_id: names}}]}]
  - id: rename
    title: Secret
    capabilities: [shop:use]
    submit_command: rename
    load_source: {operation_id: listThings}
    sections: [{id: s, title: S, fields: [{field: name, label: Name}, {field: note, label: Note}]}]
schedules: [{id: yearly, cron: 0 0 1 1 *, tenants: [acme], role: admin, command_id: create, params: {name: a}}]
lookups: [{id: names, capabilities: [shop:use], operation: {operation_id: listThings}, label_field: name, value_field: name}]
searches: [{id: things, capabilities: [shop:use], operation: {operation_id: listThings}, result_mapping: {id_field: id, title_field: name, route: /all}}]
commands:
  - {id: create, capabilities: [shop:use], operation: {operation_id: createThing}, idempotency: {ttl: 1m}}
  - {id: rename, capabilities: [shop:use], operation: {operation_id: createThing}, edit: patch}
workflows:
  - id: flow
    name: Secret
    capabilities: [shop:use]
    initial_step: wait
    steps: [{id: wait, name: Wait, type: human, form_id: edit}, {id: done, name: Done, type: terminal}]
    transitions: [{from: wait, to: wait, event: again}, {from: wait, to: done, event: go}]
"""
CODE = """
@capability("notes.echo")
async def echo(input):
    return input

@action("poke")
async def poke(request, context):
    return {}
"""
NOTES = {
    "code": CODE,
    "columns": [{"name": "text", "type": "text"}, {"name": "due", "type": "timestamptz"}],
    "provides": [{"key": "notes.echo", "permission": "notes.row.read"}],
    "settings": [{"key": "size", "type": "integer", "default": 1}],
    "contributions": {
        "actions": [{"key": "poke", "target_model": "Row"}],
        "navigation": [{"title": "Secret", "items": [{"title": "Secret", "model": "Row"}]}],
    },
}


def everything(serve, directory, backend):
    """A workspace, and for each path parameter a value that exists in it."""
    files = shop(DOMAIN, url=backend.url, policy='roles: {admin: ["*"], other: ["other:*"]}')
    config = write(directory / "c", files | extension("notes", **NOTES))
    gateway = serve("--config", config, "--dev")
    backend.answer = [{"id": "1", "name": "Secret"}]
    (workspace := Workspace(gateway, "acme")).add("notes")
    body(workspace.user.post(f"{workspace.api}/data/notes/notes", {"id": 1, "text": "Secret"}), 201)
    instance = body(workspace.user.post("/ui/workflows/flow/start", {}), 201)["id"]
    plan = {"action": "each", "ids": ["2"], "input": {"name": "a"}}
    batch = body(workspace.user.post("/ui/pages/all/batches", plan), 201)["id"]
    until(lambda: body(workspace.user.get(f"/ui/batches/{batch}"))["status"] == "planned")
    view = body(workspace.user.post("/ui/views", {"page_id": "all", "name": "Secret"}), 201)["id"]
    values = {
        "views/{view_id}": view,
        "accounts/{email}": "a@example.com",
        "batches/{id}": batch,
        "schedules/{schedule_id}": "yearly",
        "{schedule_id}/{tenant}": "acme",
        "pages/{page_id}": "all",
        "blocks/{block_id}": "more",
        "forms/{form_id}": "edit",
        "lookups/{lookup_id}": "names",
        "commands/{command_id}": "create",
        "workflows/{id}/start": "flow",
        "workflows/{id}": instance,
        "workspaces/{workspace}": "acme",
        "capabilities/{key}": "notes.echo",
        "actions/{key}": "poke",
        "extensions/{key}": "notes",
        "installations/{key}": "notes",
        "data/{extension}": "notes",
        "/{table}": "notes",
        "{table}/{id}": "1",
        "members/{email}": "a@example.com",
        "tombstones/{id}": instance,
        "dead-letters/{id}": "1",
        "files/{number}": "1",
        "inspect/{kind}": "page",
        "{kind}/{name}": "all",
    }

    def parameters(path):
        found = {}
        for place, value in values.items():
            if place in path:
                found.setdefault(place.rpartition("{")[2].partition("}")[0], value)
        return found

    return workspace, parameters
