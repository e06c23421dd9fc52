# PUT /users/{id}: the spec does not say what it takes, and an empty edit could erase the record
--- # policies/api.yaml
roles:
  viewer: ['api:view:*']
  editor: {inherits: [viewer], capabilities: ['api:edit:*']}
--- # openapi-specs/services.yaml
services:
  api: {spec: api/sparse.in.yaml, base_url: 'http://127.0.0.1:9', auth: {type: none}, error_messages: show}
--- # definitions/api/c1ajbfp.yaml
domain: c1ajbfp
version: '1'
default_service: api

pages:
  - id: c1ajbfp.list
    title: Книги
    route: /книги
    layout: table
    capabilities: ['api:view:c1ajbfp']
    table:
      data_source: {operation_id: GET /книги}
      columns:
        - {field: id, label: ID, sortable: true}
        - {field: название, label: Название, sortable: true}
    actions:
      - {id: create, label: New книги, type: form, form_id: c1ajbfp.create_form, style: primary}

forms:
  - id: c1ajbfp.create_form
    title: New книги
    capabilities: ['api:edit:c1ajbfp']
    submit_command: c1ajbfp.create
    sections:
      - id: main
        title: Details
        fields:
          - {field: название, label: Название}

commands:
  - id: c1ajbfp.create
    capabilities: ['api:edit:c1ajbfp']
    operation: {operation_id: POST /книги}
    idempotency: {ttl: 1h}
--- # definitions/api/users.yaml
domain: users
version: '1'
default_service: api

pages:
  - id: users.list
    title: Users
    route: /users
    layout: table
    capabilities: ['api:view:users']
    table:
      data_source: {operation_id: GET /users}
      columns:
        - {field: id, label: ID, sortable: true, link: {route: '/users/{id}'}}
      row_actions: &users_actions
        - {id: delete, label: Delete user, type: confirm, command_id: users.delete, style: danger}

  - id: users.detail
    title: User {id}
    route: /users/{id}
    layout: detail
    capabilities: ['api:view:users']
    breadcrumb: [{label: Users, route: /users}]
    data_source: {operation_id: 'GET /users/{id}', mapping: {field_map: {content: $}}}
    sections:
      - id: details
        title: Details
        fields:
          - {field: id, label: ID}
      - id: raw
        title: Raw data
        capabilities: ['api:edit:users']
        fields:
          - {field: content, label: Content, format: json}
    actions: *users_actions

commands:
  - id: users.delete
    capabilities: ['api:edit:users']
    operation: {operation_id: 'DELETE /users/{id}'}
    input: {path_params: {id: route.id}}
--- # definitions/api/api.yaml
domain: api
version: '1'

navigation:
  label: Names in another script and answers that are not described
  children:
    - {label: Книги, route: /книги, page_id: c1ajbfp.list}
    - {label: Users, route: /users, page_id: users.list}
--- # definitions/api/c1ajbfp.test.yaml
scenarios:
  - name: A viewer sees книги and cannot make changes
    as: viewer
    steps:
      - request: GET /ui/pages/c1ajbfp.list/data
        backend: [{operation: GET /книги, returns: [{id: 1}]}]
        expect: {contains: {items: [{id: 1}]}}
      - request: POST /ui/commands/c1ajbfp.create
        body: {input: {}}
        expect: {status: 403}
--- # definitions/api/users.test.yaml
scenarios:
  - name: A viewer sees users and cannot make changes
    as: viewer
    steps:
      - request: GET /ui/pages/users.list/data
        backend: [{operation: GET /users, returns: [{id: '1001'}]}]
        expect: {contains: {items: [{id: '1001'}]}}
      - request: POST /ui/commands/users.delete
        body: {input: {}}
        expect: {status: 403}
