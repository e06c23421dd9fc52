"""A bike shop whose backend knows nothing of countries, behind definitions that do."""

from gateway.demo.server import Reply

SPEC = """
openapi: 3.1.0
info: {title: Bikes, version: "1"}
x-bike: &bike
  type: object
  properties: {id: {type: string}, name: {type: string}, country: {type: string}, price: {type: number}}
x-one: &one {"200": {description: A bike, content: {application/json: {schema: *bike}}}}
x-body: &body {content: {application/json: {schema: *bike}}}
x-any: &any {content: {application/json: {schema: {type: object}}}}
x-id: &id [{name: bikeId, in: path, required: true, schema: {type: string}}]
paths:
  /bikes:
    get:
      operationId: listBikes
      parameters:
        - {name: country, in: query, schema: {type: array, items: {type: string}}}
        - {name: ids, in: query, schema: {type: array, items: {type: string}}}
        - {name: q, in: query, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer}}
        - {name: offset, in: query, schema: {type: integer}}
      responses:
        "200":
          description: Bikes
          content:
            application/json:
              schema: {type: object, properties: {items: {type: array, items: *bike}, total: {type: integer}, next: {type: string}}}
    post: {operationId: createBike, requestBody: *body, responses: *one}
  /bikes/{bikeId}:
    parameters: *id
    get: {operationId: getBike, responses: *one}
    patch: {operationId: updateBike, requestBody: *body, responses: *one}
    put: {operationId: replaceBike, requestBody: *body, responses: *one}
    delete: {operationId: deleteBike, responses: *one}
  /bikes/{bikeId}/refund:
    parameters: *id
    post: {operationId: refundBike, requestBody: *any, responses: *one}
  /retirements:
    post: {operationId: retireBikes, requestBody: *any, responses: {"204": {description: Done}}}
  /rentals:
    get:
      operationId: listRentals
      parameters: [{name: bike, in: query, schema: {type: string}}]
      responses:
        "200":
          description: Rentals
          content:
            application/json:
              schema: {type: array, items: {type: object, properties: {id: {type: string}, bikeId: {type: string}}}}
"""
POLICY = """
roles:
  user: ["shop:use"]
  boss: ["shop:*"]
"""
DOMAIN = """
row_rules:
  - {id: own, field: country, equals: context.claims.countries, unless: shop:everywhere}
x-list: &list {operation_id: listBikes, rules: [own]}
x-one: &one {operation_id: getBike, rules: [own]}
x-sections: &sections
  - {id: s, title: S, fields: [{field: name, label: Name}, {field: country, label: Country}]}
navigation:
  label: Shop
  children:
    - {label: Bikes, route: /bikes, page_id: bikes, badge: {operation_id: listBikes, field: total, rules: [own]}}
pages:
  - id: bikes
    title: Bikes
    route: /bikes
    layout: table
    table: &table
      data_source: *list
      columns: [{field: name, label: Name}, {field: price, label: Price}]
      filters: [{field: country, label: Country, type: text}]
      export: {capabilities: []}
  - id: sale
    title: Sale
    route: /sale
    layout: table
    table:
      <<: *table
      row_actions: [{id: delete, label: Delete, type: command, command_id: delete}]
      bulk_actions: [{id: retire, label: Retire, type: command, command_id: retire}]
  - id: bike
    title: "{name}"
    route: /bikes/{id}
    layout: detail
    data_source: *one
    sections: *sections
    history: {capabilities: [shop:use]}
    actions: [{id: edit, label: Edit, type: form, form_id: edit}]
    blocks:
      - {id: others, title: Others, table: *table}
      - id: rentals
        title: Rentals
        table:
          data_source: {operation_id: listRentals, pagination: {style: none}, input: {query_params: {bike: route.id}}}
          columns: [{field: id, label: Rental}]
      - {id: again, title: Again, data_source: *one, sections: *sections}
      - {id: count, title: Count, stat: {data_source: *list, field: total}}
      - {id: prices, title: Prices, chart: {type: bar, data_source: *list, x: name, y: [price]}}
  - id: rentals
    title: Rentals
    route: /rentals
    layout: table
    table:
      data_source:
        operation_id: listRentals
        pagination: {style: none}
        joins:
          one: {key: bikeId, operation_id: getBike, rules: [own], cache: {ttl: 1h}}
          batch: {key: bikeId, operation_id: listBikes, ids_param: ids, rules: [own]}
      columns:
        - {field: one.name, label: One}
        - {field: batch.name, label: Batch}
        - {field: bikeId, label: Bike, type: reference, lookup: {lookup_id: names}}
forms:
  - {id: edit, title: Edit, submit_command: update, load_source: *one, sections: *sections}
lookups:
  - id: names
    operation: {operation_id: listBikes}
    rules: [own]
    label_field: name
    value_field: id
    cache: {ttl: 1h, scope: tenant}
searches:
  - id: bikes
    operation: {operation_id: listBikes}
    rules: [own]
    result_mapping: {id_field: id, title_field: name, route: "/bikes/{id}"}
x-by-id: &by-id {path_params: {bikeId: route.id}}
commands:
  - {id: create, operation: {operation_id: createBike}, rules: [own]}
  - {id: update, operation: {operation_id: updateBike}, input: *by-id, rules: [own]}
  - {id: replace, operation: {operation_id: replaceBike}, input: *by-id, rules: [own]}
  - id: delete
    operation: {operation_id: deleteBike}
    input: *by-id
    rules: [own]
    allow_if: record.price < 100
  - id: refund
    operation: {operation_id: refundBike}
    input: *by-id
    record: {operation_id: getBike}
    rules: [own]
    allow_if: "input.amount <= 500 || can('shop:refund:large')"
  - id: retire
    operation: {operation_id: retireBikes}
    input: {field_projection: {ids: input.selected_ids}}
    record: {operation_id: getBike}
    rules: [own]
workflows:
  - id: recall
    name: Recall
    record: {operation_id: getBike}
    rules: [own]
    initial_step: recall
    steps:
      - {id: recall, name: Recall, type: system, operation: {operation_id: deleteBike}, input: {path_params: {bikeId: workflow.id}}}
      - {id: end, name: End, type: terminal}
    transitions: [{from: recall, event: completed, to: end}]
"""


def bike(number, **members):
    return {"id": f"b{number}", "name": f"Bike {number}!", "price": 40 * number, **members}


class Bikes:
    """It pages, and unless `filters` is set it ignores every other parameter."""

    def __init__(self, bikes, *, filters=False):
        self.bikes, self.filters = {each["id"]: each for each in bikes}, filters
        #: The ids of the bikes that a write has reached.
        self.touched = []

    def __call__(self, request):
        kind, id, *_ = [*request.path.strip("/").split("/"), None]
        if kind == "rentals":
            return [{"id": f"r{n}", "bikeId": id} for n, id in enumerate(self.bikes)]
        if kind == "retirements":
            self.touched += request.json["ids"]
            return Reply(b"", 204)
        if id is None:
            return self._list(request) if request.method == "GET" else self._create(request.json)
        if id not in self.bikes:
            return Reply({}, 404)
        self.touched += [id] * (request.method != "GET")
        if request.method in ("PATCH", "PUT"):
            kept = self.bikes[id] if request.method == "PATCH" else {"id": id}
            self.bikes[id] = kept | request.json
        return self.bikes[id]

    def _list(self, request):
        wanted = request.query.get("country") if self.filters else None
        rows = [each for each in self.bikes.values() if not wanted or each["country"] in wanted]
        start, size = int(request.param("offset", "0")), int(request.param("limit", "50"))
        more = {"next": str(start + size)} if rows[start + size :] else {}
        return {"items": rows[start : start + size], "total": len(rows), **more}

    def _create(self, members):
        self.bikes["new"] = members | {"id": "new"}
        return self.bikes["new"]
