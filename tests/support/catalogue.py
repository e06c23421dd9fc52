"""A catalogue of products that is changed in batches, and the definitions in front of it."""

import csv
import io
import threading
from decimal import Decimal

from gateway.core import json
from gateway.demo.server import Reply
from tests.support.process import body
from tests.support.waiting import until

SPEC = """
openapi: 3.1.0
info: {title: Catalogue, version: "1"}
x-id: &id [{name: id, in: path, required: true, schema: {type: integer}}]
x-product: &product
  type: object
  properties:
    id: {type: integer, readOnly: true}
    sku: {type: string}
    name: {type: string}
    price: {type: string, format: decimal}
    cost: {type: number}
    stock: {type: integer}
    status: {type: string}
    active: {type: boolean}
    maker: {type: [integer, "null"]}
    tags: {type: array, items: {type: string}}
    released: {type: [string, "null"], format: date}
    seen: {type: [string, "null"], format: date-time}
    region: {type: string}
x-body: &body {content: {application/json: {schema: *product}}}
x-one: &one {"200": {description: A product, content: {application/json: {schema: *product}}}}
paths:
  /products:
    get:
      operationId: listProducts
      parameters:
        - {name: offset, in: query, schema: {type: integer}}
        - {name: limit, in: query, schema: {type: integer}}
        - {name: status, in: query, schema: {type: string}}
        - {name: sku, in: query, schema: {type: string}}
      responses:
        "200":
          description: Products
          content:
            application/json:
              schema: {type: object, properties: {total: {type: integer}, items: {type: array, items: *product}}}
    post: {operationId: createProduct, requestBody: *body, responses: *one}
  /products/{id}:
    parameters: *id
    get: {operationId: getProduct, responses: *one}
    patch: {operationId: editProduct, requestBody: *body, responses: *one}
  /products/{id}/restock:
    parameters: *id
    post:
      operationId: restock
      requestBody: {content: {application/json: {schema: {type: object, properties: {amount: {type: integer}}}}}}
      responses: *one
  /makers:
    get:
      operationId: listMakers
      responses:
        "200":
          description: Makers
          content:
            application/json:
              schema: {type: array, items: {type: object, properties: {id: {type: integer}, name: {type: string}}}}
"""
POLICY = """
roles:
  clerk: [view, edit, import, everywhere]
  buyer: [view, edit, import, everywhere, costs]
  local: [view, edit, import]
  lead: [approve, everywhere]
  local_lead: [approve]
  viewer: [view, everywhere]
"""
_DOMAIN = """
x-statuses: &statuses {static: [{label: Draft, value: d}, {label: Published, value: p}, {label: Archived, value: a}]}
x-tags: &tags {static: [{label: New, value: n}, {label: "Big, heavy", value: b}, {label: Sale, value: s}]}
x-fields: &fields
  - {field: sku, label: SKU, required: true}
  - {field: name, label: Name, required: true}
  - {field: price, label: Price, type: currency, format: EUR, validation: {min: 0}}
  - {field: cost, label: Cost, type: number, visibility: costs}
  - {field: stock, label: Stock, type: number, read_only: "true"}
  - {field: status, label: Status, type: select, lookup: *statuses}
  - {field: active, label: Active, type: boolean}
  - {field: maker, label: Maker, type: reference, lookup: {lookup_id: makers}}
  - {field: tags, label: Tags, type: multi_select, lookup: *tags}
  - {field: released, label: Released, type: date}
  - {field: seen, label: Last seen, type: datetime}
  - {field: region, label: Region}
row_rules: [{id: regional, field: region, equals: context.partition_id, unless: everywhere}]
lookups: [{id: makers, capabilities: [view], operation: {operation_id: listMakers}, label_field: name, value_field: id}]
pages:
  - id: products
    title: Products
    route: /products
    layout: table
    capabilities: [view]
    table:
      data_source: {operation_id: listProducts, rules: [regional]}
      export: {capabilities: []}
      import: {capabilities: [import], form_id: edit, match: sku, create_form_id: new, IMPORT}
      page_size: 10
      columns:
        - {field: name, label: Name}
        - {field: sku, label: SKU}
        - {field: price, label: Price, type: currency, format: EUR, edit_form: edit}
        - {field: cost, label: Cost, type: number, visible: costs}
        - {field: stock, label: Stock, type: number}
        - {field: status, label: Status, lookup: *statuses, edit_form: edit}
        - {field: active, label: Active, type: boolean}
        - {field: maker, label: Maker, type: reference, lookup: {lookup_id: makers}}
        - {field: tags, label: Tags, lookup: *tags}
        - {field: released, label: Released, type: date}
        - {field: seen, label: Last seen, type: datetime}
      filters: [{field: status, label: Status, type: select, options: *statuses}, FILTER]
      bulk_actions:
        - {id: restock, label: Restock, type: form, form_id: restocking, each: true, all_matching: true, ACTION}
        - {id: change, label: Change, type: form, form_id: edit, each: true, all_matching: true}
        - id: archive
          label: Archive
          type: command
          command_id: edit
          params: {status: a}
          conditions: [{field: active, operator: eq, value: true}]
          each: true
          all_matching: true
        - {id: one, label: Add one, type: command, command_id: restock, params: {amount: 1}, each: true}
forms:
  - id: edit
    title: Edit product
    capabilities: [edit]
    submit_command: edit
    load_source: {operation_id: getProduct, rules: [regional]}
    sections: [{id: s, title: Product, fields: *fields}]
  - {id: new, title: New product, capabilities: [edit], submit_command: create, sections: [{id: s, title: Product, fields: *fields}]}
  - id: restocking
    title: Restock
    capabilities: [edit]
    submit_command: restock
    sections: [{id: s, title: Delivery, fields: [{field: amount, label: Units, type: number, required: true, validation: {min: 1}}]}]
commands:
  - id: edit
    capabilities: [edit]
    operation: {operation_id: editProduct}
    input: {path_params: {id: route.id}}
    record: {operation_id: getProduct}
    rules: [regional]
    EDIT
  - {id: create, capabilities: [edit], operation: {operation_id: createProduct}, rules: [regional]}
  - id: restock
    capabilities: [edit]
    operation: {operation_id: restock}
    input: {path_params: {id: route.id}, field_projection: {amount: input.amount}}
    record: {operation_id: getProduct}
    rules: [regional]
    RESTOCK
"""
MAKERS = [
    {"id": 1, "name": "Müller"},
    {"id": 2, "name": "Acme, Inc."},
    {"id": 3, "name": "Twin"},
    {"id": 4, "name": "Twin"},
]


def domain(more="", **parts):
    text = _DOMAIN
    for name in ("import_", "filter", "action", "edit", "restock"):
        text = text.replace(name.rstrip("_").upper(), parts.pop(name, ""))
    assert not parts
    return text + more


def product(id, **values):
    usual = {
        "id": id, "sku": f"{id:05}", "name": f"Product {id}", "price": f"{id}.50",
        "cost": Decimal("4242.42"), "stock": 0, "status": "dp"[id % 2], "active": True, "maker": 1,
        "tags": [], "released": "2024-01-31", "seen": None, "region": ("north", "south")[id % 2],
    }  # fmt: skip
    return usual | values


class Catalogue:
    """A restock counts each time that it arrives."""

    def __init__(self, count=12):
        self.products = {id: product(id) for id in range(1, count + 1)}
        self._lock = threading.Lock()

    def __call__(self, request):
        _, collection, id, action = f"{request.path}//".split("/")[:4]
        with self._lock:
            if collection == "makers":
                return MAKERS
            if not id:
                return self.list(request) if request.method == "GET" else self.create(request.json)
            if (found := self.products.get(int(id))) is None:
                return Reply({}, 404)
            if action:
                found["stock"] += request.json["amount"]
            elif request.method == "PATCH":
                self.edit(found, request.json)
            return dict(found)

    def list(self, request):
        wanted = {name: request.param(name) for name in ("status", "sku") if request.param(name)}
        found = [each for each in self.products.values() if wanted.items() <= each.items()]
        start, size = int(request.param("offset", "0")), min(int(request.param("limit", "50")), 50)
        return {"total": len(found), "items": [dict(each) for each in found[start : start + size]]}

    def create(self, values):
        id = max(self.products, default=0) + 1
        self.products[id] = {"id": id, "stock": 0} | values
        return Reply(self.products[id], 201)

    def edit(self, found, changes):
        found |= changes

    def column(self, name):
        return [each.get(name) for each in self.products.values()]


def upload(user, content, name="prices.csv", path="/ui/pages/products/import", **parts):
    content = content.encode() if isinstance(content, str) else content
    if "columns" in parts:
        parts["columns"] = json.encode(parts["columns"]).decode()
    files = {"file": (name, content)} | {part: (None, text) for part, text in parts.items()}
    return user.post(path, files=files)


class Batch:
    """A batch as one user sees it. It is made of the answer that has planned it."""

    def __init__(self, user, answer, seconds=20):
        self.user, self._seconds = user, seconds
        self.id = answer if isinstance(answer, str) else body(answer, 201)["id"]
        self.url = f"/ui/batches/{self.id}"
        self.wait()

    @classmethod
    def of_file(cls, user, content, **parts):
        return cls(user, upload(user, content, **parts))

    @classmethod
    def of_action(cls, user, action, **request):
        return cls(user, user.post("/ui/pages/products/batches", {"action": action} | request))

    def read(self):
        self.view = body(self.user.get(self.url))
        return self.view

    def wait(self):
        until(lambda: self.read()["status"] not in ("planning", "running"), self._seconds)
        return self

    def start(self):
        body(self.user.post(f"{self.url}/run"))
        return self

    def run(self):
        return self.start().wait()

    def undo(self):
        return Batch(self.user, self.user.post(f"{self.url}/undo"), self._seconds)

    def decide(self, user, event="approve", **input):
        url = f"/ui/workflows/{self.view['approval_id']}/advance"
        return user.post(url, {"event": event, "input": input})

    @property
    def status(self):
        return self.view["status"]

    @property
    def counts(self):
        return {name: count for name, count in self.view["counts"].items() if count}

    def rows(self, **query):
        return body(self.user.get(f"{self.url}/rows", page_size=200, **query))["items"]

    @property
    def changes(self):
        """By each row's name and then by field, the values before and after."""
        return {
            row["record"]["name"]: {c["field"]: (c["before"], c["after"]) for c in row["changes"]}
            for row in self.rows()
            if row["kind"] in ("create", "update")
        }

    @property
    def reasons(self):
        return {row["number"]: row["reason"] for row in self.rows() if row["reason"]}

    def file(self, **query):
        answer = self.user.get(f"{self.url}/rows", format="csv", **query)
        assert answer.status_code == 200, answer.text
        return answer.content


def cells_of(content):
    return [*csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))]
