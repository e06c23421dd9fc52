apiVersion: gateway/v1
kind: Preset
metadata: {key: sales_suite, name: Sales Suite, version: 1.0.0, description: "CRM, Chat and Visits together."}
preset:
  addons:
    - {key: crm, version: ^1.0.0}
    - {key: chat, version: ^1.0.0}
    - {key: visits, version: ^1.0.0, optional: true}
  defaults:
    chat.default_channel: deals
