"""A payments service that ignores idempotency keys, and definitions that refund through it."""

import threading
from textwrap import dedent

from gateway.demo.server import Reply

SPEC = """
openapi: 3.1.0
info: {title: Payments, version: "1"}
x-id: &id [{name: id, in: path, required: true, schema: {type: string}}]
x-order: &order
  type: object
  properties: {id: {type: string}, refunded: {type: number}, owner: {type: string}}
x-one: &one {"200": {description: An order, content: {application/json: {schema: *order}}}}
x-refund: &refund
  content:
    application/json:
      schema:
        type: object
        properties:
          amount: {type: number}
          fee: {type: string, format: decimal}
          waive: {type: boolean}
          account: {type: integer}
          due: {type: string, format: date-time}
          note: {type: string}
x-any: &any {content: {application/json: {schema: {type: object}}}}
paths:
  /orders:
    get:
      operationId: listOrders
      responses:
        "200": {description: Orders, content: {application/json: {schema: {type: array, items: *order}}}}
    post: {operationId: createOrder, requestBody: *any, responses: *one}
  /orders/{id}:
    parameters: *id
    get: {operationId: getOrder, responses: *one}
  /orders/{id}/refunds:
    parameters: *id
    post: {operationId: refund, requestBody: *refund, responses: *one}
  /orders/{id}/keyed-refunds:
    parameters: *id
    post:
      operationId: keyedRefund
      parameters: [{name: Idempotency-Key, in: header, schema: {type: string}}]
      requestBody: *refund
      responses: *one
  /orders/{id}/reversals:
    parameters: *id
    post: {operationId: reverse, responses: *one}
  /batches:
    post: {operationId: batch, requestBody: *any, responses: *one}
"""

PAGE = """
pages:
  - id: order
    title: Order {id}
    route: /orders/{id}
    layout: detail
    data_source: {operation_id: getOrder}
    sections: [{id: s, title: S, fields: [{field: refunded, label: Refunded}]}]
    history: {capabilities: []}
"""
BY_ROUTE = "input: {path_params: {id: route.id}, field_projection: {amount: input.amount}}"
BY_STATE = "input: {path_params: {id: workflow.id}, body_template: {amount: workflow.amount}}"
LIMIT = "record: {operation_id: getOrder}, allow_if: record.refunded + input.amount <= 500"
PAY = f"operation: {{operation_id: refund}}, {BY_STATE}"


def refund_command(more="idempotency: {ttl: 1h}", operation="refund"):
    return f"commands:\n  - {{id: refund, operation: {{operation_id: {operation}}}, {BY_ROUTE}, {more}}}\n"


def refund_workflow(pay=PAY, *, steps="", transitions="", more=""):
    """It starts at `pay`, which leads to `end`."""
    return dedent(f"""
    workflows:
      - {{
        id: w, name: Refund, initial_step: pay, {more}
        steps: [{{id: pay, name: Pay, type: system, {pay}}}, {{id: end, name: End, type: terminal}}, {steps}],
        transitions: [{{from: pay, event: completed, to: end}}, {transitions}]
      }}
    """)


class Payments:
    """Every order exists. A refund is paid whenever it arrives, except by the keyed route."""

    def __init__(self):
        self.refunds, self._keys, self._lock = [], set(), threading.Lock()

    def order(self, id):
        refunded = sum(amount for order, amount in self.refunds if order == id)
        return {"id": id, "refunded": refunded, "owner": "user-alice"}

    def __call__(self, request):
        _, collection, id, action = f"{request.path}//".split("/")[:4]
        if collection == "orders" and not id:
            return Reply(self.order("new"), 201) if request.method == "POST" else [self.order("1")]
        with self._lock:
            key = request.headers.get("idempotency-key") if action == "keyed-refunds" else object()
            if action.endswith("refunds") and key not in self._keys:
                self._keys.add(key)
                self.refunds.append((id, request.json.get("amount", 0)))
            return self.order(id)
