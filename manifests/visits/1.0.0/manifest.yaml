apiVersion: gateway/v1
kind: Addon
metadata: {key: visits, name: Visits, version: 1.0.0, description: A counter in WebAssembly.}
runtime: {type: wasm}
provides:
  - {key: visits.count, permission: visits.counter.write}
capabilities:
  - {kind: db:write, target: counters, reason: To count.}
  - {kind: db:read, target: counters, reason: To answer with the count.}
models:
  - key: Counter
    table: counters
    columns:
      - {name: name, type: text, primary_key: true}
      - {name: count, type: bigint, not_null: true, default: 0}
lifecycle:
  install: Install
