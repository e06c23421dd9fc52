openapi: 3.0.3
info: {title: Orders, version: 1.0.0}
paths:
  /api/v1/orders:
    get:
      operationId: listOrders
      parameters:
        - {name: offset, in: query, schema: {type: integer, minimum: 0}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 200}}
        - name: sort_by
          in: query
          schema: {type: string, enum: [orderNumber, customerName, status, totalAmount, createdAt]}
        - {name: order, in: query, schema: {type: string, enum: [asc, desc]}}
        - {name: q, in: query, schema: {type: string}}
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
        - {name: priority, in: query, schema: {$ref: "#/components/schemas/Priority"}}
        - {name: customerId, in: query, schema: {type: string}}
        - {name: createdFrom, in: query, schema: {type: string, format: date}}
        - {name: createdTo, in: query, schema: {type: string, format: date}}
      responses:
        "200":
          description: A page of orders.
          content:
            application/json:
              schema:
                type: object
                required: [data, meta]
                properties:
                  data:
                    type: object
                    properties:
                      orders: {type: array, items: {$ref: "#/components/schemas/Order"}}
                  meta:
                    type: object
                    properties:
                      total: {type: integer}
                      offset: {type: integer}
                      limit: {type: integer}
        default: {$ref: "errors.yaml#/Error"}
    post:
      operationId: createOrder
      requestBody:
        required: true
        content:
          application/json:
            schema:
              allOf:
                - $ref: "#/components/schemas/OrderChanges"
                - required: [customerId, shippingAddress]
                  properties:
                    customerId: {type: string}
                    totalAmount: {type: number, minimum: 0, description: "Without it, that of the lines."}
      responses:
        "201": {$ref: "#/components/responses/Order"}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/orders/count:
    get:
      operationId: countOrders
      parameters:
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
      responses:
        "200":
          description: How many orders match.
          content:
            application/json:
              schema: {type: object, required: [count], properties: {count: {type: integer}}}
  /api/v1/orders/sales:
    get:
      operationId: getSales
      responses:
        "200":
          description: The orders that are not cancelled, in all and by day.
          content:
            application/json:
              schema:
                type: object
                properties:
                  orders: {type: integer}
                  amount: {type: number}
                  days:
                    type: array
                    items:
                      type: object
                      properties:
                        day: {type: string, format: date}
                        orders: {type: integer}
                        amount: {type: number}
  /api/v1/orders/statuses:
    get:
      operationId: getOrderStatuses
      responses:
        "200":
          description: Every status.
          content:
            application/json:
              schema:
                type: object
                properties:
                  statuses:
                    type: array
                    items:
                      type: object
                      properties:
                        code: {$ref: "#/components/schemas/Status"}
                        displayName: {type: string}
  /api/v1/orders/search:
    get:
      operationId: searchOrders
      parameters:
        - {name: searchQuery, in: query, required: true, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer}}
      responses:
        "200":
          description: The best matches.
          content:
            application/json:
              schema:
                type: object
                properties:
                  results:
                    type: array
                    items:
                      allOf:
                        - $ref: "#/components/schemas/Order"
                        - properties: {score: {type: number}}
  /api/v1/orders/export:
    post:
      operationId: exportOrders
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [orderIds]
              properties:
                orderIds: {type: array, minItems: 1, items: {type: string}}
      responses:
        "200":
          description: The orders are marked for the next export to accounting.
          content:
            application/json:
              schema: {type: object, properties: {queued: {type: integer}}}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/orders/{orderId}:
    parameters: [{$ref: "#/components/parameters/OrderId"}]
    get:
      operationId: getOrder
      responses:
        "200": {$ref: "#/components/responses/Order"}
        default: {$ref: "errors.yaml#/Error"}
    patch:
      operationId: updateOrder
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/OrderChanges"}
      responses:
        "200": {$ref: "#/components/responses/Order"}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/orders/{orderId}/invoice:
    parameters: [{$ref: "#/components/parameters/OrderId"}]
    get:
      operationId: getInvoice
      responses:
        "200":
          description: The invoice.
          content:
            text/plain:
              schema: {type: string}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/orders/{orderId}/cancel:
    parameters: [{$ref: "#/components/parameters/OrderId"}]
    post:
      operationId: cancelOrder
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [cancellationReason]
              properties:
                cancellationReason: {type: string, minLength: 1}
                refundType: {type: string, enum: [full, partial]}
      responses:
        "200":
          description: The order is cancelled.
          content:
            application/json:
              schema:
                type: object
                properties:
                  id: {type: string}
                  status: {$ref: "#/components/schemas/Status"}
                  cancelledAt: {type: string, format: date-time}
                  cancelledBy: {type: string}
                  refundAmount: {type: number}
                  refundStatus: {type: string}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/orders/{orderId}/refund:
    parameters: [{$ref: "#/components/parameters/OrderId"}]
    post:
      operationId: refundOrder
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [amount]
              properties:
                amount: {type: number, minimum: 0.01}
                reason: {type: string}
      responses:
        "200": {$ref: "#/components/responses/Order"}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/orders/{orderId}/confirm:
    parameters: [{$ref: "#/components/parameters/OrderId"}]
    post:
      operationId: confirmOrder
      parameters:
        - name: Idempotency-Key
          in: header
          description: A repeat with the same key gets the first answer, and confirms nothing.
          schema: {type: string}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [approvedBy]
              properties:
                approvedBy: {type: string}
                approvalNotes: {type: string}
      responses:
        "200":
          description: The order is confirmed.
          content:
            application/json:
              schema:
                type: object
                properties:
                  status: {$ref: "#/components/schemas/Status"}
                  confirmedAt: {type: string, format: date-time}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/refunds:
    get:
      operationId: listRefunds
      parameters:
        - {name: offset, in: query, schema: {type: integer, minimum: 0}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 200}}
        - {name: orderId, in: query, schema: {type: string}}
      responses:
        "200":
          description: A page of refunds, the newest first.
          content:
            application/json:
              schema:
                type: object
                properties:
                  total: {type: integer}
                  refunds:
                    type: array
                    items:
                      type: object
                      properties:
                        id: {type: string}
                        orderId: {type: string}
                        orderNumber: {type: string}
                        amount: {type: number}
                        currency: {type: string}
                        reason: {type: string, nullable: true}
                        createdAt: {type: string, format: date-time}
components:
  parameters:
    OrderId: {name: orderId, in: path, required: true, schema: {type: string}}
  responses:
    Order:
      description: One order.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Order"}
  schemas:
    Status: {type: string, enum: [draft, pending, confirmed, shipped, delivered, cancelled]}
    Priority: {type: string, enum: [normal, high, urgent]}
    OrderChanges:
      type: object
      properties:
        priority: {$ref: "#/components/schemas/Priority"}
        shippingAddress: {type: string, minLength: 1, maxLength: 500}
        internalNotes: {type: string, nullable: true}
        internalCode: {type: string, nullable: true}
        lines:
          type: array
          items:
            type: object
            required: [sku, quantity]
            properties:
              sku: {type: string}
              quantity: {type: integer, minimum: 1}
              unitPrice: {type: number, minimum: 0}
    Order:
      allOf:
        - $ref: "#/components/schemas/OrderChanges"
        - type: object
          required: [id, orderNumber, customerName, status, totalAmount, currency, createdAt]
          properties:
            id: {type: string}
            orderNumber: {type: string}
            customerId: {type: string}
            customerName: {type: string}
            status: {$ref: "#/components/schemas/Status"}
            totalAmount: {type: number}
            refundedAmount: {type: number}
            currency: {type: string}
            createdAt: {type: string, format: date-time}
            exported: {type: boolean}
