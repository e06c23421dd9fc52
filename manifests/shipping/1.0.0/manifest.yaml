apiVersion: gateway/v1
kind: Addon
metadata: {key: shipping, name: Shipping, version: 1.0.0, description: A carrier's own service.}
# The demo starts this service, and allows its address.
runtime: {type: external, base_url: "http://127.0.0.1:9004"}
settings:
  - {key: api_key, type: secret, required: true}
lifecycle:
  install: Install
  uninstall: Uninstall
