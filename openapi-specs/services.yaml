services:
  orders-svc:
    spec: orders-svc.yaml
    base_url: ${ORDERS_URL:-http://127.0.0.1:9001}
    timeout: 10s
    pagination:
      style: offset
      page_param: offset
      size_param: limit
      sort_param: sort_by
      sort_dir_param: order
    circuit_breaker:
      failure_threshold: 5
      timeout: ${ORDERS_BREAKER_TIMEOUT:-30s}
    retry: {max_attempts: 2, backoff_initial: 50ms}

  inventory-svc:
    spec: inventory-svc.yaml
    base_url: ${INVENTORY_URL:-http://127.0.0.1:9002}
    pagination: {style: page, page_param: page, size_param: per_page, sort_param: ordering}

  customers-svc:
    spec: customers-svc.yaml
    base_url: ${CUSTOMERS_URL:-http://127.0.0.1:9003}
    auth: {type: none}
    pagination: {style: link, size_param: limit}
