groups:
  - name: gateway
    rules:
      - alert: GatewayErrors
        expr: |
          sum(rate(gateway_http_requests_total{status=~"5.."}[5m]))
            / sum(rate(gateway_http_requests_total{route!~"/healthz|/readyz|/metrics"}[5m])) > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail."
      - alert: GatewaySlow
        expr: |
          histogram_quantile(0.99, sum by (le) (
            rate(gateway_http_request_duration_seconds_bucket{route!="/ui/changes"}[5m])
          )) > 2
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: One request in a hundred takes over {{ $value | humanizeDuration }}.
      - alert: GatewayOverloaded
        expr: sum(rate(gateway_http_requests_total{route="overloaded"}[5m])) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Requests are being refused for load. Look for a slow backend, or add a replica.
      - alert: GatewayBreakerOpen
        expr: max by (service_id) (gateway_circuit_breaker_state) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.service_id }} keeps failing and is not being called."
      - alert: GatewayRevisionRefused
        expr: max(gateway_definition_refused) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The latest revision does not load. GET /api/admin/config says why.
      - alert: GatewayGitUnreachable
        expr: |
          sum(rate(gateway_git_fetches_total{status="failure"}[5m])) > 0
            unless sum(rate(gateway_git_fetches_total{status="success"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The repository cannot be fetched, so pushes are not being served.
      - alert: GatewayEventsStuck
        expr: max(gateway_event_oldest_seconds) > 900
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: An event has waited for {{ $value | humanizeDuration }}.
      - alert: GatewayDeadLetters
        # A series begins at its first letter, which increase() alone would miss.
        expr: |
          sum by (extension) (
            increase(gateway_dead_letters_total[15m]) > 0
              or (gateway_dead_letters_total unless gateway_dead_letters_total offset 15m)
          )
        labels: {severity: warning}
        annotations:
          summary: Events for {{ $labels.extension }} have been given up. They can be replayed.
      - alert: GatewayRecordsMissing
        expr: |
          sum(increase(gateway_audit_write_failures_total[15m]))
            + sum(increase(gateway_events_lost_total[15m])) > 0
        labels: {severity: critical}
        annotations:
          summary: Commands ran while the database was away. Their audit entries are in the log only.
