# DELETE /books: it writes to a whole collection, and nothing names the records
# The spec does not say where GET /books starts to count its pages. If that is 0 rather than 1, set `pagination: {first_page: 0}` on the service.
--- # policies/api.yaml
roles:
  viewer: ['api:view:*']
  editor: {inherits: [viewer], capabilities: ['api:edit:*']}
--- # openapi-specs/services.yaml
services:
  api: {spec: api/crud.in.yaml, base_url: 'http://127.0.0.1:9', auth: {type: none}, error_messages: show}
--- # definitions/api/books.yaml
domain: books
version: '1'
default_service: api

pages:
  - id: books.list
    title: Books
    route: /books
    layout: table
    capabilities: ['api:view:books']
    table:
      data_source: {operation_id: GET /books, pagination: {style: page, sort_param: sort}}
      columns:
        - {field: title, label: Title, sortable: true, link: {route: '/books/{id}'}}
        - {field: subtitle, label: Subtitle}
        - {field: state, label: State, type: badge}
        - {field: tags, label: Tags}
      filters:
        - field: state
          label: State
          type: select
          lookup: &state_options {static: [{value: draft, label: Draft}, {value: out, label: Out}]}
      row_actions: &books_actions
        - {id: replace, label: Edit book, type: form, form_id: books.replace_form}
        - {id: delete, label: Delete book, type: confirm, command_id: books.delete, style: danger}
      export: {capabilities: ['api:view:books']}
      import: {capabilities: ['api:edit:books'], form_id: books.replace_form, create_form_id: books.create_form}
    actions:
      - {id: create, label: New book, type: form, form_id: books.create_form, style: primary}

  - id: books.detail
    title: '{title}'
    route: /books/{id}
    layout: detail
    capabilities: ['api:view:books']
    breadcrumb: [{label: Books, route: /books}]
    data_source: {operation_id: 'GET /books/{id}'}
    sections:
      - id: details
        title: Details
        columns: 2
        fields:
          - {field: id, label: ID}
          - {field: title, label: Title}
          - {field: subtitle, label: Subtitle}
          - {field: state, label: State, type: badge}
          - {field: tags, label: Tags, type: list}
    actions: *books_actions

forms:
  - id: books.create_form
    title: New book
    capabilities: ['api:edit:books']
    submit_command: books.create
    sections:
      - id: main
        title: Details
        fields:
          - {field: id, label: ID, type: number, required: true}
          - {field: title, label: Title, required: true, validation: {max_length: 80}}
          - {field: subtitle, label: Subtitle}
          - {field: state, label: State, type: select, lookup: *state_options}
          - {field: tags, label: Tags, type: list}

  - id: books.replace_form
    title: Edit book
    capabilities: ['api:edit:books']
    submit_command: books.replace
    load_source: {operation_id: 'GET /books/{id}'}
    sections:
      - id: main
        title: Details
        fields:
          - {field: title, label: Title, required: true, validation: {max_length: 80}}
          - {field: subtitle, label: Subtitle}
          - {field: state, label: State, type: select, lookup: *state_options}
          - {field: tags, label: Tags, type: list}

commands:
  - id: books.create
    capabilities: ['api:edit:books']
    operation: {operation_id: POST /books}
    idempotency: {ttl: 1h}

  - id: books.replace
    capabilities: ['api:edit:books']
    operation: {operation_id: 'PUT /books/{id}'}
    input:
      path_params: {id: route.id}
      field_projection:
        id: route.id
        title: input.title
        subtitle: input.subtitle
        state: input.state
        tags: input.tags

  - id: books.delete
    capabilities: ['api:edit:books']
    operation: {operation_id: 'DELETE /books/{id}'}
    input: {path_params: {id: route.id}}
--- # definitions/api/api.yaml
domain: api
version: '1'

navigation:
  label: Books
  children:
    - {label: Books, route: /books, page_id: books.list}
--- # definitions/api/books.test.yaml
scenarios:
  - name: A viewer sees books and cannot make changes
    as: viewer
    steps:
      - request: GET /ui/pages/books.list/data
        backend: [{operation: GET /books, returns: {results: [{id: 1, title: Title 1, subtitle: Subtitle 1}]}}]
        expect: {contains: {items: [{title: Title 1}]}}
      - request: POST /ui/commands/books.create
        body: {input: {}}
        expect: {status: 403}
