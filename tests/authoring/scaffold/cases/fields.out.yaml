--- # policies/api.yaml
roles:
  viewer: ['api:view:*']
  editor: {inherits: [viewer], capabilities: ['api:edit:*']}
--- # openapi-specs/services.yaml
services:
  api: {spec: api/fields.in.yaml, base_url: 'http://127.0.0.1:9', auth: {type: none}, error_messages: show}
--- # definitions/api/payments.yaml
domain: payments
version: '1'
default_service: api

forms:
  - id: payments.add_payment_form
    title: Add payment
    capabilities: ['api:edit:payments']
    submit_command: payments.add_payment
    success_message: 'Add payment: done'
    sections:
      - id: main
        title: Details
        fields:
          - {field: amount, label: Amount, type: number, required: true, help_text: Before tax.}
          - {field: copies, label: Copies, type: number, default: 1, validation: {min: 1}}
          - field: speed
            label: Speed
            type: select
            lookup: {static: [{value: s, label: Standard}, {value: x, label: Express}]}
            default: s
          - field: days
            label: Days
            type: multi_select
            lookup: {static: [{value: 1, label: Monday}, {value: 2, label: Tuesday}]}
          - {field: tags, label: Tags, type: list}
          - {field: limits, label: Limits, type: map, item: {type: number}}
          - {field: api_key, label: API key, type: password}
          - {field: extra, label: Extra, type: textarea, format: json}
          - {field: address.city, label: Address city}
          - field: address.verified
            label: Address verified
            type: select
            lookup: {static: [{value: true, label: 'Yes'}, {value: false, label: 'No'}]}
          - field: method.kind
            label: Method kind
            type: select
            required: true
            lookup: {static: [{value: card, label: Card}, {value: bank, label: Bank}]}
          - field: method.number
            label: Method number
            required: true
            depends_on: {field: method.kind, value: card}
          - {field: method.iban, label: Method iban, depends_on: {field: method.kind, value: bank}}

commands:
  - id: payments.add_payment
    capabilities: ['api:edit:payments']
    operation: {operation_id: POST /payments}
    idempotency: {ttl: 1h}
--- # definitions/api/imports.yaml
domain: imports
version: '1'
default_service: api

forms:
  - id: imports.add_import_form
    title: Add import
    capabilities: ['api:edit:imports']
    submit_command: imports.add_import
    success_message: 'Add import: done'
    sections:
      - id: main
        title: Details
        fields:
          - {field: file, label: File, type: file}

commands:
  - id: imports.add_import
    capabilities: ['api:edit:imports']
    operation: {operation_id: POST /imports}
    input: {body_template: input.file}
    idempotency: {ttl: 1h}
--- # definitions/api/events.yaml
domain: events
version: '1'
default_service: api

forms:
  - id: events.add_event_form
    title: Add event
    capabilities: ['api:edit:events']
    submit_command: events.add_event
    success_message: 'Add event: done'
    sections:
      - id: main
        title: Details
        fields:
          - field: items
            label: Items
            type: list
            required: true
            fields:
              - {field: at, label: At, type: datetime}

commands:
  - id: events.add_event
    capabilities: ['api:edit:events']
    operation: {operation_id: POST /events}
    input: {body_template: input.items}
    idempotency: {ttl: 1h}
--- # definitions/api/api.yaml
domain: api
version: '1'

navigation:
  label: Every kind of field
  children:
    - {label: Add payment, route: /forms/payments_add_payment_form, page_id: payments.add_payment_form}
    - {label: Add import, route: /forms/imports_add_import_form, page_id: imports.add_import_form}
    - {label: Add event, route: /forms/events_add_event_form, page_id: events.add_event_form}
