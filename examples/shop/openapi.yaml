openapi: 3.0.3
info: {title: Shop, version: 1.0.0, description: The service of the manual's examples.}
servers: [{url: "http://127.0.0.1:9000"}]
paths:
  /orders:
    get:
      operationId: listOrders
      parameters:
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/q"
        - {name: sort, in: query, schema: {type: string, enum: [number, -number, total, -total]}}
        - {name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}
        - {name: customerId, in: query, schema: {type: integer}}
        - {name: owner, in: query, schema: {type: string}}
        - {name: country, in: query, schema: {type: array, items: {type: string}}}
        - {name: created_from, in: query, schema: {type: string, format: date}}
        - {name: created_to, in: query, schema: {type: string, format: date}}
      responses:
        "200":
          description: A page of orders.
          content:
            application/json:
              schema:
                type: object
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Order"}}
                  total: {type: integer}
    post:
      operationId: createOrder
      requestBody: {$ref: "#/components/requestBodies/Order"}
      responses: {"201": {$ref: "#/components/responses/Order"}}
  /orders/count:
    get:
      operationId: countOrders
      parameters: [{name: status, in: query, schema: {$ref: "#/components/schemas/Status"}}]
      responses:
        "200":
          description: How many there are.
          content: {application/json: {schema: {type: integer}}}
  /orders/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getOrder
      responses: {"200": {$ref: "#/components/responses/Order"}}
    patch:
      operationId: updateOrder
      requestBody: {$ref: "#/components/requestBodies/Order"}
      responses: {"200": {$ref: "#/components/responses/Order"}}
  /orders/{id}/cancel:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: cancelOrder
      requestBody:
        content:
          application/json:
            schema: {type: object, required: [reason], properties: {reason: {type: string}}}
      responses: {"200": {$ref: "#/components/responses/Order"}}
  /orders/{id}/refund:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: refundOrder
      requestBody:
        content:
          application/json:
            schema: {type: object, required: [amount], properties: {amount: {type: number}}}
      responses: {"200": {$ref: "#/components/responses/Order"}}
  /orders/{id}/invoice:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getInvoice
      responses:
        "200":
          description: The invoice.
          content: {application/pdf: {schema: {type: string, format: binary}}}
  /orders/{id}/receipt:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: attachReceipt
      summary: Attach a receipt
      requestBody:
        content:
          multipart/form-data:
            schema: {type: object, required: [file], properties: {file: {type: string, format: binary}}}
      responses: {"204": {description: It is stored.}}
  /customers:
    get:
      operationId: listCustomers
      parameters:
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/q"
        - {name: ids, in: query, schema: {type: array, items: {type: integer}}}
      responses:
        "200":
          description: A page of customers.
          content:
            application/json:
              schema: {type: array, items: {$ref: "#/components/schemas/Customer"}}
  /customers/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getCustomer
      responses:
        "200":
          description: One customer.
          content: {application/json: {schema: {$ref: "#/components/schemas/Customer"}}}
  /products:
    get:
      operationId: listProducts
      parameters:
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/q"
      responses:
        "200":
          description: A page of products.
          content:
            application/json:
              schema: {type: array, items: {$ref: "#/components/schemas/Product"}}
    post:
      operationId: createProduct
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Product"}}}
      responses: {"201": {$ref: "#/components/responses/Product"}}
  /products/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getProduct
      responses: {"200": {$ref: "#/components/responses/Product"}}
    patch:
      operationId: updateProduct
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Product"}}}
      responses: {"200": {$ref: "#/components/responses/Product"}}
    delete:
      operationId: deleteProduct
      responses: {"200": {$ref: "#/components/responses/Product"}}
  /sales:
    get:
      operationId: listSales
      responses:
        "200":
          description: Sales by month.
          content:
            application/json:
              schema:
                type: array
                items: {type: object, properties: {month: {type: string}, amount: {type: number}}}
components:
  parameters:
    id: {name: id, in: path, required: true, schema: {type: integer}}
    offset: {name: offset, in: query, schema: {type: integer}}
    limit: {name: limit, in: query, schema: {type: integer}}
    q: {name: q, in: query, schema: {type: string}}
  requestBodies:
    Order:
      content: {application/json: {schema: {$ref: "#/components/schemas/Order"}}}
  responses:
    Order:
      description: One order.
      content: {application/json: {schema: {$ref: "#/components/schemas/Order"}}}
    Product:
      description: One product.
      content: {application/json: {schema: {$ref: "#/components/schemas/Product"}}}
  schemas:
    Status: {type: string, enum: [open, paid, cancelled]}
    Order:
      type: object
      properties:
        id: {type: integer, readOnly: true}
        number: {type: string, readOnly: true}
        customerId: {type: integer}
        status: {$ref: "#/components/schemas/Status"}
        country: {type: string, enum: ["NO", SE, US]}
        owner: {type: string, readOnly: true}
        total: {type: number, readOnly: true}
        currency: {type: string, readOnly: true}
        refunded: {type: number, readOnly: true}
        cost: {type: number, readOnly: true}
        created: {type: string, format: date, readOnly: true}
        tags: {type: array, items: {type: string}}
        labels: {type: object, additionalProperties: {type: string}}
        lines:
          type: array
          items:
            type: object
            required: [productId, quantity]
            properties:
              productId: {type: integer}
              quantity: {type: integer, minimum: 1}
              discount: {type: number}
    Customer:
      type: object
      properties:
        id: {type: integer, readOnly: true}
        name: {type: string}
        email: {type: string, format: email}
    Product:
      type: object
      properties:
        id: {type: integer, readOnly: true}
        name: {type: string}
        cents: {type: integer}
        stock: {type: integer}
