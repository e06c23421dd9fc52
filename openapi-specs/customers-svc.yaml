openapi: 3.0.3
info: {title: Customers, version: 1.0.0}
paths:
  /api/v1/customers:
    get:
      operationId: listCustomers
      parameters:
        - {name: q, in: query, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1}}
        - {name: ids, in: query, schema: {type: array, items: {type: string}}}
        - {name: country, in: query, schema: {type: array, items: {type: string}}}
        - {name: since, in: query, schema: {type: string}}
      responses:
        "200":
          description: A page of customers.
          headers:
            Link: {description: The next page, schema: {type: string}}
          content:
            application/json:
              schema: {type: array, items: {$ref: "#/components/schemas/Customer"}}
    post:
      operationId: createCustomer
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Customer"}
      responses:
        "201": {$ref: "#/components/responses/Customer"}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/customers/{customerId}:
    get:
      operationId: getCustomer
      parameters:
        - {name: customerId, in: path, required: true, schema: {type: string}}
      responses:
        "200": {$ref: "#/components/responses/Customer"}
        default: {$ref: "errors.yaml#/Error"}
components:
  responses:
    Customer:
      description: One customer.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Customer"}
  schemas:
    Customer:
      type: object
      required: [id, name, contact]
      properties:
        id: {type: string, readOnly: true}
        name: {type: string, minLength: 1}
        kind: {type: string, enum: [person, company]}
        tier: {type: string, enum: [standard, silver, gold], readOnly: true}
        country: {type: string, pattern: "^[A-Z]{2}$"}
        card: {type: string, readOnly: true}
        taxId: {type: string, nullable: true}
        contact:
          type: object
          required: [email]
          properties:
            email: {type: string, format: email}
