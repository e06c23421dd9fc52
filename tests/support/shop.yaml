openapi: 3.0.3
info: {title: Shop, version: "1"}
paths:
  /things:
    get:
      operationId: listThings
      parameters:
        - {name: offset, in: query, schema: {type: integer}}
        - {name: page, in: query, schema: {type: integer}}
        - {name: limit, in: query, schema: {type: integer, maximum: 100}}
        - {name: cursor, in: query, schema: {type: string}}
        - {name: sort, in: query, schema: {type: string}}
        - {name: dir, in: query, schema: {type: string, enum: [ASC, DESC]}}
        - {name: q, in: query, schema: {type: string}}
        - {name: name, in: query, schema: {type: string}}
        - {name: cost_from, in: query, schema: {type: number}}
        - {name: cost_to, in: query, schema: {type: number}}
        - {name: tags, in: query, explode: false, schema: {type: array, items: {type: string}}}
      responses:
        200:
          description: Things.
          content:
            application/json:
              schema:
                type: object
                properties:
                  items: {type: array, items: {$ref: "#/components/schemas/Thing"}}
                  total: {type: integer}
                  next_cursor: {type: string}
    post:
      operationId: createThing
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Thing"}
      responses:
        201: {$ref: "#/components/responses/Thing"}
  /all:
    get:
      operationId: allThings
      responses:
        200:
          description: Things.
          content:
            application/json:
              schema: {type: array, items: {$ref: "#/components/schemas/Thing"}}
  /things/{thingId}:
    parameters:
      - {name: thingId, in: path, required: true, schema: {type: string}}
    get:
      operationId: getThing
      responses:
        200: {$ref: "#/components/responses/Thing"}
    delete:
      operationId: deleteThing
      responses:
        204: {description: Gone.}
  /rpc/Find:
    post:
      operationId: findThings
      requestBody:
        content:
          application/json:
            schema:
              type: object
              properties:
                id: {type: integer}
                q: {type: string}
                paging: {type: object, properties: {skip: {type: integer}, take: {type: integer}}}
                active: {type: boolean}
                tags: {type: array, items: {type: string}}
      responses:
        200: {description: Anything.}
  /upload:
    post:
      operationId: upload
      requestBody:
        content:
          multipart/form-data:
            schema:
              type: object
              required: [file]
              properties:
                file: {type: string, format: binary}
                caption: {type: string}
      responses:
        204: {description: Stored.}
  /subscribe:
    post:
      operationId: subscribe
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: {type: object, properties: {email: {type: string}}}
      responses:
        204: {description: Done.}
components:
  responses:
    Thing:
      description: A thing.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Thing"}
  schemas:
    Thing:
      type: object
      required: [id, name]
      properties:
        id: {type: string, readOnly: true}
        name: {type: string, minLength: 1}
        cost: {type: number, minimum: 0}
        note: {type: string, nullable: true}
        active: {type: boolean}
        madeAt: {type: string, format: date-time}
        tags: {type: array, items: {type: string}}
        maker:
          type: object
          properties:
            name: {type: string, maxLength: 10}
            city: {type: string}
        parts: {type: array, items: {$ref: "#/components/schemas/Thing"}}
