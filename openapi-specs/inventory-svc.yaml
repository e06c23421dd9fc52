openapi: 3.0.3
info: {title: Inventory, version: 1.0.0}
paths:
  /api/v1/items:
    get:
      operationId: listItems
      parameters:
        - {name: page, in: query, schema: {type: integer, minimum: 1}}
        - {name: per_page, in: query, schema: {type: integer, minimum: 1, maximum: 100}}
        - name: ordering
          in: query
          description: A field's name, after a minus for descending order.
          schema: {type: string}
        - {name: warehouse, in: query, schema: {type: array, items: {type: string}}}
      responses:
        "200":
          description: A page of items.
          content:
            application/json:
              schema:
                type: object
                required: [count, results]
                properties:
                  count: {type: integer}
                  results: {type: array, items: {$ref: "#/components/schemas/Item"}}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/items/search:
    get:
      operationId: searchItems
      parameters:
        - {name: query, in: query, required: true, schema: {type: string}}
        - {name: limit, in: query, schema: {type: integer}}
      responses:
        "200":
          description: The best matches.
          content:
            application/json:
              schema:
                type: object
                properties:
                  results: {type: array, items: {$ref: "#/components/schemas/Item"}}
  /api/v1/items/{sku}:
    parameters: [{$ref: "#/components/parameters/Sku"}]
    get:
      operationId: getItem
      responses:
        "200": {$ref: "#/components/responses/Item"}
        default: {$ref: "errors.yaml#/Error"}
    patch:
      operationId: updateItem
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                name: {type: string, minLength: 1}
                warehouse: {type: string}
                unitCost: {type: number, minimum: 0}
      responses:
        "200": {$ref: "#/components/responses/Item"}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/items/{sku}/adjustments:
    parameters: [{$ref: "#/components/parameters/Sku"}]
    post:
      operationId: adjustStock
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [delta, reason]
              properties:
                delta: {type: integer}
                reason: {type: string}
      responses:
        "200": {$ref: "#/components/responses/Item"}
        default: {$ref: "errors.yaml#/Error"}
  /api/v1/movements:
    get:
      operationId: listMovements
      parameters:
        - {name: after, in: query, schema: {type: string}}
        - {name: per_page, in: query, schema: {type: integer, minimum: 1}}
        - {name: sku, in: query, schema: {type: string}}
      responses:
        "200":
          description: Movements, the newest first.
          content:
            application/json:
              schema:
                type: object
                properties:
                  next: {type: string, nullable: true}
                  movements:
                    type: array
                    items:
                      type: object
                      properties:
                        id: {type: integer, format: int64}
                        sku: {type: string}
                        delta: {type: integer}
                        reason: {type: string}
                        at: {type: string, format: date-time}
  /api/v1/warehouses:
    get:
      operationId: listWarehouses
      responses:
        "200":
          description: Every warehouse.
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  properties:
                    code: {type: string}
                    name: {type: string}
                    fillPercent: {type: integer}
                    refrigerated: {type: boolean}
components:
  parameters:
    Sku: {name: sku, in: path, required: true, schema: {type: string}}
  responses:
    Item:
      description: One item.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Item"}
  schemas:
    Item:
      type: object
      required: [sku, name, warehouse, onHand, unitCost]
      properties:
        sku: {type: string}
        name: {type: string}
        warehouse: {type: string}
        onHand: {type: integer}
        unitCost: {type: number}
