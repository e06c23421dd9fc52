openapi: 3.0.3
info: {title: Names in another script and answers that are not described, version: "1"}
x-open: &open {responses: {200: {description: Something.}}}
x-book: &book {properties: {id: {type: integer}, название: {type: string}}}
paths:
  /книги:
    get: {responses: {200: {description: Rows., content: {application/json: {schema: {items: *book}}}}}}
    post: {<<: *open, requestBody: {content: {application/json: {schema: *book}}}}
  /users: {get: *open}
  /users/{id}: {get: *open, put: *open, delete: *open}
