openapi: 3.0.3
info: {title: "Children, envelopes and foreign keys", version: "1"}
x-team: &team {required: [name], properties: {id: {type: integer}, name: {type: string}}}
x-task: &task {properties: {id: {type: integer}, title: {type: string}, owner_id: {type: integer}}}
x-one: &one
  description: A task.
  content: {application/json: {schema: {properties: {data: *task}}}}
paths:
  /v1/users:
    get:
      parameters: [{name: search, in: query, schema: {type: string}}]
      responses: &teams
        200: {description: Rows., content: {application/json: {schema: {type: array, items: *team}}}}
  /v1/users/{id}:
    get: {responses: {200: {description: One., content: {application/json: {schema: *team}}}}}
  /v1/teams/filter: {post: {responses: *teams}}
  /v1/teams/count:
    post: {responses: {200: {description: How many., content: {application/json: {schema: {type: integer}}}}}}
  /v1/teams/{teamId}/tasks:
    get:
      responses:
        200:
          description: Rows.
          content: {application/json: {schema: {properties: {data: {type: array, items: *task}}}}}
  /v1/teams/{teamId}/tasks/{id}:
    get: {responses: {200: *one}}
    patch: {requestBody: *one, responses: {200: *one}}
    delete: {responses: {204: {description: Done.}}}
