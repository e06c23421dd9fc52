apiVersion: gateway/v1
kind: Addon
metadata: {key: crm, name: CRM, version: 1.0.0, description: Companies and their deals.}
compatibility:
  requires: [{key: kernel, version: ^3.0.0}]
runtime: {type: python, module: crm}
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
      - {name: company_id, type: uuid}
      - {name: title, type: text, not_null: true}
      - {name: amount, type: text}
    foreign_keys:
      - {columns: [company_id], references: {model: Company}, on_delete: set_null}
rbac:
  permissions: [{key: crm.deal.read}, {key: crm.deal.write}]
  roles:
    - {key: crm_seller, permissions: [crm.deal.read, crm.deal.write]}
settings:
  - {key: first_company, type: string, default: Harbor Lights Cafe}
lifecycle:
  install: Install
