apiVersion: gateway/v1
kind: Addon
metadata: {key: shipping, name: Shipping, version: 1.0.0, description: A carrier's own service.}
# The demo starts this service, and allows its address.
runtime: {type: external, base_url: "http://127.0.0.1:9004"}
provides:
  - key: shipping.labels
    permission: shipping.label.read
contributions:
  subscriptions:
    - event: workflow.orders.approval.completed
      filter: payload.stepId == 'approved'
rbac:
  permissions: [{key: shipping.label.read}]
settings:
  - {key: api_key, type: secret, required: true}
lifecycle:
  install: Install
  uninstall: Uninstall
