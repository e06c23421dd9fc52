openapi: 3.1.0
info: {title: Every kind of field, version: "1"}
paths:
  /payments:
    post:
      requestBody:
        content:
          application/json:
            schema:
              required: [amount, method]
              properties:
                amount: {type: string, format: decimal, description: Before tax.}
                copies: {type: integer, default: 1, minimum: 1, maximum: 2147483647}
                speed:
                  default: s
                  oneOf: [{const: s, title: Standard}, {const: x, title: Express}]
                days: {type: array, items: {enum: [1, 2], x-enum-varnames: [MONDAY, TUESDAY]}}
                tags: {type: array, items: {type: string}}
                limits: {type: object, additionalProperties: {type: integer}}
                api_key: {type: string}
                extra: {}
                address:
                  required: [city]
                  properties: {city: {type: string}, verified: {type: boolean, default: true}}
                method:
                  oneOf:
                    - required: [kind, number]
                      properties: {kind: {const: card, title: Kind}, number: {type: string}}
                    - properties: {kind: {const: bank}, iban: {type: string}}
      responses: {204: {description: Done.}}
  /imports:
    post:
      requestBody: {content: {application/zip: {schema: {type: string, format: binary}}}}
      responses: {204: {description: Done.}}
  /events:
    post:
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: array, items: {properties: {at: {type: string, format: date-time}}}}
      responses: {204: {description: Done.}}
