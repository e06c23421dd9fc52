# DELETE /things: it writes to a whole collection, and nothing names the records
--- # policies/api.yaml
roles:
  viewer: ['api:view:*']
  editor: {inherits: [viewer], capabilities: ['api:edit:*']}
--- # openapi-specs/services.yaml
services:
  api: {spec: api/keys.in.yaml, base_url: 'http://127.0.0.1:9', auth: {type: none}, error_messages: show}
--- # definitions/api/categories.yaml
domain: categories
version: '1'
default_service: api

pages:
  - id: categories.list
    title: Categories
    route: /categories
    layout: table
    capabilities: ['api:view:categories']
    table:
      data_source: {operation_id: GET /categories, mapping: {field_map: {id: slug, category_id: id}}}
      columns:
        - {field: slug, label: Slug, sortable: true}
        - {field: category_id, label: Category ID, sortable: true}
      row_actions:
        - {id: delete, label: Delete category, type: confirm, command_id: categories.delete, style: danger}

commands:
  - id: categories.delete
    capabilities: ['api:edit:categories']
    operation: {operation_id: 'DELETE /categories/{category}'}
    input: {path_params: {category: route.id}}
--- # definitions/api/shelves.yaml
domain: shelves
version: '1'
default_service: api

pages:
  - id: shelves.list
    title: Shelves
    route: /shelves
    layout: table
    capabilities: ['api:view:shelves']
    table:
      data_source: {operation_id: GET /shelves}
      columns:
        - {field: slug, label: Slug, sortable: true}
        - {field: id, label: ID, sortable: true}
    actions:
      - {id: delete, label: Delete shelf, type: form, form_id: shelves.delete_form, style: danger}

forms:
  - id: shelves.delete_form
    title: Delete shelf
    capabilities: ['api:edit:shelves']
    submit_command: shelves.delete
    success_message: 'Delete shelf: done'
    actions:
      - id: submit
        label: Delete shelf
        type: command
        command_id: shelves.delete
        style: danger
        confirmation: {title: 'Delete shelf?', message: 'Are you sure?'}
    sections:
      - id: main
        title: Details
        fields:
          - {field: shelve, label: Shelve, required: true}

commands:
  - id: shelves.delete
    capabilities: ['api:edit:shelves']
    operation: {operation_id: 'DELETE /shelves/{shelve}'}
    input: {path_params: {shelve: input.shelve}}
--- # definitions/api/api.yaml
domain: api
version: '1'

navigation:
  label: Which member names a record
  children:
    - {label: Categories, route: /categories, page_id: categories.list}
    - {label: Shelves, route: /shelves, page_id: shelves.list}
--- # definitions/api/categories.test.yaml
scenarios:
  - name: A viewer sees categories and cannot make changes
    as: viewer
    steps:
      - request: GET /ui/pages/categories.list/data
        backend: [{operation: GET /categories, returns: [{slug: Slug 1}]}]
        expect: {contains: {items: [{slug: Slug 1}]}}
      - request: POST /ui/commands/categories.delete
        body: {input: {}}
        expect: {status: 403}
--- # definitions/api/shelves.test.yaml
scenarios:
  - name: A viewer sees shelves and cannot make changes
    as: viewer
    steps:
      - request: GET /ui/pages/shelves.list/data
        backend: [{operation: GET /shelves, returns: [{slug: Slug 1}]}]
        expect: {contains: {items: [{slug: Slug 1}]}}
      - request: POST /ui/commands/shelves.delete
        body: {input: {}}
        expect: {status: 403}
