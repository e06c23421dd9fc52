apiVersion: gateway/v1
kind: Addon
metadata: {key: crm, name: CRM, version: 1.1.0, description: Companies and their deals.}
compatibility:
  requires: [{key: kernel, version: ^3.0.0}]
runtime: {type: python, module: crm}
provides:
  - key: crm.deal.search
    permission: crm.deal.read
    input_schema:
      type: object
      properties: {q: {type: string, maxLength: 200}, stage: {enum: [open, won, lost]}}
  - {key: crm.deal.pipeline, permission: crm.deal.read}
capabilities:
  - {kind: event:emit, target: platform.notification, reason: To announce closed deals.}
models:
  - key: Company
    table: companies
    columns:
      - {name: id, type: uuid, primary_key: true, default: gen_random_uuid()}
      - {name: name, type: text, not_null: true}
    indices: [{columns: [name], unique: true}]
  - key: Deal
    table: deals
    columns:
      - {name: id, type: uuid, primary_key: true, default: gen_random_uuid()}
      - {name: title, type: text, not_null: true}
      - {name: company_id, type: uuid}
      - {name: amount, type: numeric}
      - name: stage
        type: text
        not_null: true
        default: open
        options: [{value: open, label: Open}, {value: won, label: Won}, {value: lost, label: Lost}]
    foreign_keys:
      - {columns: [company_id], references: {model: Company}, on_delete: set_null}
contributions:
  navigation:
    - title: CRM
      icon: business_center
      items:
        - {title: Deals, model: Deal, icon: local_offer}
        - {title: Companies, model: Company, icon: business}
        - {title: Pipeline, url: /x/crm/pipeline, icon: bar_chart}
  routes:
    - {path: /x/crm/pipeline, title: Pipeline, component: pipeline, permission: crm.deal.read}
  slots:
    - {slot_kind: home, title: Pipeline, entry: pipeline, permission: crm.deal.read}
  actions:
    - key: close
      label: Close deal
      icon: check
      target_model: Deal
      confirm: true
      confirm_message: "Mark {title} as won?"
      conditions: [{field: stage, operator: eq, value: open}]
  subscriptions:
    # A deal can also be closed by editing it.
    - event: crm.deal.updated
      filter: "'stage' in payload.changed && payload.record.stage == 'won'"
rbac:
  roles:
    - key: crm_seller
      permissions: [crm.deal.read, crm.deal.write, crm.company.read, crm.company.write]
settings:
  - {key: first_company, type: string, default: Harbor Lights Cafe}
  - {key: currency, type: string, default: USD}
lifecycle:
  install: Install
  upgrade:
    - {from: <1.1.0, type: sql, function: migrations/numeric_amounts.sql}
