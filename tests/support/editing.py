"""A record that can be edited in several ways, and a form for it."""

from textwrap import indent

from gateway.demo.server import Reply
from tests.support.process import body

SPEC = """
openapi: 3.0.3
info: {title: Shop, version: "1"}
paths:
  /things:
    get:
      operationId: list
      responses:
        200:
          description: Things.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Thing"}}}}
    post:
      operationId: create
      parameters: [{name: dry_run, in: query, schema: {type: boolean, default: true}}]
      requestBody: &json {content: {application/json: {schema: {$ref: "#/components/schemas/Thing"}}}}
      responses: &done {204: {description: Done.}}
  /things/{id}:
    parameters: &id [{name: id, in: path, required: true, schema: {type: string}}]
    get:
      operationId: get
      responses:
        200: {description: It., content: {application/json: {schema: {$ref: "#/components/schemas/Thing"}}}}
    put: {operationId: put, requestBody: *json, responses: *done}
    patch: {operationId: patch, requestBody: *json, responses: *done}
    post: {operationId: post, requestBody: *json, responses: *done}
    delete: {operationId: delete, responses: *done}
  /merged/{id}:
    parameters: *id
    patch:
      operationId: merge
      requestBody: {content: {application/merge-patch+json: {schema: {$ref: "#/components/schemas/Thing"}}}}
      responses: *done
  /masked/{id}:
    parameters: *id
    patch:
      operationId: mask
      parameters: [{name: updateMask, in: query, required: true, schema: {type: string}}]
      requestBody: *json
      responses: *done
  /listed/{id}:
    parameters: *id
    patch:
      operationId: jsonPatch
      requestBody: {content: {application/json-patch+json: {schema: {type: array}}}}
      responses: *done
  /open/{id}:
    parameters: *id
    patch: {operationId: anything, requestBody: {content: {application/vnd.api+json: {}}}, responses: *done}
  /wrapped/{id}:
    parameters: *id
    put:
      operationId: wrap
      requestBody:
        content: {application/json: {schema: {properties: {thing: {$ref: "#/components/schemas/Thing"}}}}}
      responses: *done
components:
  schemas:
    Thing:
      type: object
      required: [name, owner]
      properties:
        id: {type: string, readOnly: true}
        name: {type: string}
        owner: {type: string, nullable: true}
        stock: {type: integer}
        price: {type: string, format: decimal}
        note: {type: string}
        active: {type: boolean, default: true}
        madeAt: {type: string, format: date-time}
        cost: {type: number}
        api_key: {type: string}
        tags: {type: array, items: {type: string}}
        maker: {type: object, properties: {name: {type: string}, city: {type: string}}}
"""

FIELDS = """
- {field: name, label: Name, required: true, validation: {max_length: 5}}
- {field: owner, label: Owner}
- {field: stock, label: Stock, type: number}
- {field: price, label: Price, type: currency}
- {field: note, label: Note}
- {field: active, label: Active, type: boolean}
- {field: madeAt, label: Made, type: datetime}
- {field: api_key, label: API key}
- {field: maker.name, label: Maker}
- {field: cost, label: Cost, type: number, visibility: shop:costs}
"""


def editor(operation, input="path_params: {id: route.id}", command="", fields=FIELDS):
    return f"""
forms:
  - id: edit
    title: Edit
    route: /things/{{id}}/edit
    submit_command: save
    load_source: {{operation_id: get}}
    sections:
      - id: main
        title: Main
        fields:{indent(fields, " " * 10)}
commands:
  - {{id: save, operation: {{operation_id: {operation}}}, input: {{{input}}}, {command}}}
"""


class Things:
    """Keeps one record. A PATCH replaces each member that it names, as most backends do."""

    def __init__(self, etag=None):
        self.etag, self.writes = etag, []
        self.record = {
            "id": "1",
            "name": "A name that is too long",
            "owner": None,
            "stock": 5,
            "price": "19.90",
            "note": "Fragile",
            "active": True,
            "madeAt": "2025-03-01T09:30:45",
            "cost": 7,
            "api_key": "sk-****1234",
            "tags": ["a"],
            "maker": {"name": "Ada", "city": "Oslo"},
        }

    def __call__(self, request):
        if request.method == "GET" and request.path == "/things":
            return [self.record] if self.record else []
        if request.method == "GET":
            headers = {"ETag": self.etag} if self.etag else {}
            return Reply(self.record, 200 if self.record else 404, headers)
        self.writes.append(request)
        if request.method == "DELETE":
            self.record = None
        else:
            self.record = ({"id": "1"} if request.method == "PUT" else self.record) | request.json
        return Reply(b"", 204)


class Form:
    """An edit form as somebody has loaded it."""

    def __init__(self, user):
        self.user, self.original = user, body(user.get("/ui/forms/edit/data", id="1"))

    def save(self, changes, **original):
        input = {name: value for name, value in self.original.items() if name != "id"} | changes
        request = {
            "input": input,
            "original": self.original | original,
            "route_params": {"id": "1"},
        }
        return self.user.post("/ui/commands/save", request)
