domain: orders
version: 1.0.0
default_service: orders-svc

x-status-styles: &status-styles
  draft: default
  pending: warning
  confirmed: success
  shipped: info
  delivered: success
  cancelled: danger

x-priorities: &priorities
  static:
    - {value: normal, label: Normal}
    - {value: high, label: High}
    - {value: urgent, label: Urgent}

navigation:
  label: Orders
  icon: shopping_cart
  order: 1
  capabilities: [orders:nav:view]
  children:
    - label: All Orders
      icon: list
      route: /orders
      page_id: orders.list
      badge:
        operation_id: countOrders
        input:
          query_params: {status: "'pending'"}
        field: count
        style: warning
    - label: Create Order
      icon: add
      route: /orders/new
      page_id: orders.create
    - {label: Refunds, icon: undo, route: /refunds, page_id: orders.refunds}

pages:
  - id: orders.list
    title: Orders
    route: /orders
    layout: table
    capabilities: [orders:list:view]
    table:
      data_source:
        operation_id: listOrders
        mapping:
          items_path: data.orders
          total_path: meta.total
          field_map:
            order_number: orderNumber
            customer_name: customerName
            total_amount: totalAmount
            currency: currency
            created_at: createdAt
      columns:
        - field: order_number
          label: "Order #"
          sortable: true
          link: {route: "/orders/{id}"}
        - {field: customer_name, label: Customer, sortable: true}
        - {field: status, label: Status, type: badge, sortable: true, status_map: *status-styles}
        - {field: total_amount, label: Total, type: currency, format: USD, sortable: true}
        - {field: created_at, label: Date, type: datetime, sortable: true}
      filters:
        - field: status
          label: Status
          type: select
          options: {lookup_id: orders.statuses}
        - field: date_range
          label: Date Range
          type: date_range
          param: {from: createdFrom, to: createdTo}
        - {field: priority, label: Priority, type: select, options: *priorities}
      row_actions:
        - id: edit
          label: Edit
          icon: edit
          type: navigate
          navigate_to: /orders/{id}/edit
          capabilities: [orders:detail:edit]
        - id: cancel
          label: Cancel
          icon: cancel
          style: danger
          type: command
          command_id: orders.cancel
          params: {reason: Cancelled from the order list, refund_type: full}
          confirmation: {title: "Cancel Order?", message: This action cannot be undone.}
          conditions:
            - {field: status, operator: in, value: [draft, pending, confirmed], effect: show}
        - &request-approval
          id: approve
          label: Request Approval
          icon: how_to_reg
          type: workflow
          workflow_id: orders.approval
          params: {order_id: "{id}"}
          conditions:
            - {field: status, operator: eq, value: pending, effect: show}
      bulk_actions:
        - {id: export, label: Send to accounting, icon: send, type: command, command_id: orders.export}
      export: {capabilities: [orders:export:execute]}
      default_sort: created_at
      sort_dir: desc
      page_size: 25
    actions:
      - id: create
        label: Create Order
        icon: add
        style: primary
        type: navigate
        navigate_to: /orders/new
        capabilities: [orders:create:view]

  - id: orders.detail
    title: Order {order_number}
    route: /orders/{id}
    layout: detail
    capabilities: [orders:detail:view]
    breadcrumb:
      - {label: Orders, route: /orders}
      - {label: "{order_number}"}
    data_source:
      operation_id: getOrder
      mapping:
        field_map:
          order_number: orderNumber
          customer_name: customerName
          total_amount: totalAmount
          refunded_amount: refundedAmount
          refundable: "= row.totalAmount - (has(row.refundedAmount) ? row.refundedAmount : 0)"
          shipping_address: shippingAddress
          notes: internalNotes
    sections:
      - id: summary
        title: Summary
        layout: grid
        columns: 3
        fields:
          - {field: customer_name, label: Customer}
          - {field: status, label: Status, type: badge, status_map: *status-styles}
          - {field: total_amount, label: Total, type: currency, format: USD}
          - {field: shipping_address, label: Shipping Address, span: 2}
          - {field: refunded_amount, label: Refunded, type: currency, format: USD}
      - id: notes
        title: Internal Notes
        capabilities: [orders:notes:view]
        fields:
          - {field: notes, label: Notes, type: textarea}
    actions:
      - {id: edit, label: Edit, icon: edit, type: form, form_id: orders.edit_form}
      - *request-approval
      - id: refund
        label: Refund
        icon: undo
        type: form
        form_id: orders.refund_form
        conditions:
          - {field: refundable, operator: gte, value: 0.01, effect: show}
    history: {capabilities: [orders:history:view]}
    blocks:
      - id: customer
        title: Customer
        data_source:
          operation_id: getOrder
          joins:
            customer:
              key: customerId
              service_id: customers-svc
              operation_id: getCustomer
              rules: [customers.own_countries]
          mapping:
            field_map: {name: customer.name, tier: customer.tier, email: customer.contact.email}
        sections:
          - id: customer
            title: Customer
            columns: 3
            fields:
              - {field: name, label: Name}
              - {field: tier, label: Tier, type: badge, status_map: {gold: warning, silver: info}}
              - {field: email, label: Email, visibility: customers:detail:view}
      - id: lines
        title: Lines
        data_source:
          operation_id: getOrder
          mapping:
            field_map:
              units: "= row.lines.map(line, line.quantity).sum()"
        sections:
          - id: lines
            title: Lines
            fields:
              - &lines
                field: lines
                label: Items
                type: list
                validation: {min_length: 1}
                fields:
                  - &product
                    field: sku
                    label: Product
                    type: reference
                    required: true
                    lookup: {lookup_id: orders.products}
                  - &quantity
                    {field: quantity, label: Quantity, type: number, required: true, default: 1}
                  - {field: unitPrice, label: Price, type: currency, format: USD, required: true}
              - {field: units, label: Units, type: number}
        actions:
          - {id: invoice, label: Invoice, icon: download, type: command, command_id: orders.invoice}
          - {id: change, label: Change Lines, icon: edit, type: form, form_id: orders.lines_form}
      - id: refunds
        title: Refunds
        capabilities: [orders:refunds:view]
        table:
          data_source:
            operation_id: listRefunds
            input:
              query_params: {orderId: route.id}
          columns:
            - &refunded-at {field: createdAt, label: Date, type: datetime}
            - &refund-amount {field: amount, label: Amount, type: currency, currency_field: currency}
            - &refund-reason {field: reason, label: Reason}

  - id: orders.refunds
    title: Refunds
    route: /refunds
    layout: table
    capabilities: [orders:refunds:view]
    table:
      data_source: {operation_id: listRefunds}
      columns:
        - {field: orderNumber, label: "Order #", link: {route: "/orders/{orderId}"}}
        - *refunded-at
        - *refund-amount
        - *refund-reason
      export: {capabilities: [orders:export:execute]}

  - id: orders.dashboard
    title: Home
    route: /
    layout: dashboard
    capabilities: [orders:list:view]
    blocks:
      - id: pending
        title: Pending orders
        stat:
          data_source:
            operation_id: countOrders
            input:
              query_params: {status: "'pending'"}
          field: count
      - id: sales
        title: Sales
        stat: {data_source: {operation_id: getSales}, field: amount, type: currency, format: USD}
      - id: average
        title: Average order
        stat:
          data_source:
            operation_id: getSales
            mapping:
              field_map:
                average: "= row.orders > 0 ? round(double(row.amount) / row.orders, 2) : null"
          field: average
          type: currency
          format: USD
      - id: days
        title: Orders by day
        chart:
          type: bar
          data_source:
            operation_id: getSales
            pagination: {style: none}
            mapping:
              field_map: {date: "= date(row.day).formatDate('%b %d')"}
          x: date
          y: [orders]
      - id: latest
        title: Latest orders
        table:
          data_source:
            operation_id: listOrders
            joins:
              customer:
                key: customerId
                service_id: customers-svc
                operation_id: listCustomers
                ids_param: ids
                rules: [customers.own_countries]
            mapping:
              items_path: data.orders
              field_map: {customer: customer.name, tier: customer.tier}
          columns:
            - {field: orderNumber, label: "Order #", link: {route: "/orders/{id}"}}
            - {field: customer, label: Customer}
            - {field: tier, label: Tier, type: badge, status_map: {gold: warning, silver: info}}
            - {field: totalAmount, label: Total, type: currency, format: USD, sortable: true}
            - {field: createdAt, label: Date, type: datetime, sortable: true}
          default_sort: createdAt
          sort_dir: desc
          page_size: 5
          export: {capabilities: [orders:list:view]}

forms:
  - id: orders.lines_form
    title: Order Lines
    route: /orders/{id}/lines
    capabilities: [orders:lines:edit]
    submit_command: orders.update_lines
    success_route: /orders/{id}
    load_source: {operation_id: getOrder}
    sections:
      - {id: lines, title: Lines, fields: [*lines]}

  - id: orders.edit_form
    title: Edit Order
    route: /orders/{id}/edit
    capabilities: [orders:detail:edit]
    submit_command: orders.update
    success_route: /orders/{id}
    load_source:
      operation_id: getOrder
      mapping:
        field_map:
          shipping_address: shippingAddress
          notes: internalNotes
          internal_code: internalCode
    sections:
      - id: details
        title: Order Details
        fields:
          - {field: shipping_address, label: Shipping Address, required: true}
          - {field: priority, label: Priority, type: select, lookup: *priorities}
          - {field: notes, label: Notes, type: textarea, visibility: orders:notes:edit}
          - {field: internal_code, label: Internal Code, visibility: orders:internal:edit}

  - id: orders.create
    title: Create Order
    route: /orders/new
    capabilities: [orders:create:view]
    submit_command: orders.create
    success_route: /orders/{id}
    sections:
      - id: details
        title: Order Details
        fields:
          - field: customer_id
            label: Customer
            type: reference
            required: true
            lookup: {lookup_id: customers.by_name}
          - {field: lines, label: Items, type: list, fields: [*product, *quantity]}
          - field: total_amount
            label: Agreed Total
            type: currency
            format: USD
            help_text: Leave it empty to charge the products' list prices.
            validation: {min: 0.01, max: 1000000}
          - {field: shipping_address, label: Shipping Address, type: textarea, required: true}
          - {field: priority, label: Priority, type: select, lookup: *priorities}

  - id: orders.refund_form
    title: Refund
    capabilities: [orders:refund:execute]
    submit_command: orders.refund
    sections:
      - id: refund
        title: Refund
        fields:
          - {field: amount, label: Amount, type: currency, format: USD, required: true}
          - {field: reason, label: Reason, validation: {max_length: 80}}

  - id: orders.approval_form
    title: Review Order
    capabilities: [orders:approve:execute]
    sections:
      - id: approval
        title: Approval
        fields:
          - {field: approval_notes, label: Notes, type: textarea}

commands:
  - id: orders.create
    capabilities: [orders:create:execute]
    operation: {type: openapi, operation_id: createOrder}
    input:
      field_projection:
        customerId: input.customer_id
        lines: input.lines
        totalAmount: input.total_amount
        shippingAddress: input.shipping_address
        priority: input.priority
    output:
      fields: {id: id, order_number: orderNumber}
      success_message: Order created
      error_map:
        UNKNOWN_CUSTOMER: This customer does not exist.
        EMPTY_ORDER: Add a product, or give a total.
    idempotency: {ttl: 24h}
    agents: true

  - id: orders.update
    capabilities: [orders:edit:execute]
    operation: {type: openapi, operation_id: updateOrder}
    input:
      path_params: {orderId: route.id}
      field_projection:
        priority: input.priority
        shippingAddress: input.shipping_address
        internalNotes: input.notes
        internalCode: input.internal_code
    output:
      fields: {id: id}
      success_message: Order updated
    agents: true

  - id: orders.update_lines
    capabilities: [orders:lines:edit]
    operation: {operation_id: updateOrder}
    input:
      path_params: {orderId: route.id}
      field_projection: {lines: input.lines}
    record: {operation_id: getOrder}
    allow_if: record.status == "pending" || can("orders:edit:execute")
    output:
      success_message: Lines saved
      error_map:
        403: Only a manager can change an order that is no longer pending.

  - id: orders.invoice
    capabilities: [orders:detail:view]
    operation: {operation_id: getInvoice}
    input:
      path_params: {orderId: route.id}
    output: {type: file}

  - id: orders.cancel
    capabilities: [orders:cancel:execute]
    operation: {type: openapi, operation_id: cancelOrder}
    input:
      path_params: {orderId: route.id}
      body_mapping: projection
      field_projection:
        cancellationReason: input.reason
        refundType: input.refund_type
    output:
      fields: {refund_amount: refundAmount, refund_status: refundStatus}
      success_message: Order cancelled successfully
      error_map:
        ORDER_ALREADY_CANCELLED: This order has already been cancelled.
        ORDER_SHIPPED: Cannot cancel an order that has already shipped.
    idempotency: {ttl: 24h}

  - id: orders.refund
    capabilities: [orders:refund:execute]
    operation: {operation_id: refundOrder}
    input:
      path_params: {orderId: route.id}
      field_projection: {amount: input.amount, reason: input.reason}
    record: {operation_id: getOrder}
    allow_if: "(has(record.refundedAmount) ? record.refundedAmount : 0) + input.amount <= record.totalAmount"
    approval:
      when: "(has(record.refundedAmount) ? record.refundedAmount : 0) + input.amount > 500"
      by: [orders:refund:approve]
      title: Refund {input.amount} on {record.orderNumber}
      show:
        - {field: totalAmount, label: Order total, type: currency, format: USD}
        - {field: refundedAmount, label: Refunded so far, type: currency, format: USD}
      timeout: 3d
      remind_every: 1d
    output:
      success_message: Refund made
      error_map:
        403: That is more than is left to refund.
        REFUND_TOO_LARGE: That is more than is left to refund.
    idempotency: {ttl: 24h}

  - id: orders.export
    capabilities: [orders:export:execute]
    operation: {type: openapi, operation_id: exportOrders}
    input:
      body_template: {orderIds: input.selected_ids}
    output:
      fields: {queued: queued}
      success_message: Accounting gets these orders with its next import
    rate_limit: {max_requests: 5, window: 1m, scope: user}

  - id: orders.quote_shipping
    capabilities: [orders:create:execute]
    operation: {type: sdk, handler: orders.QuoteShipping}
    output:
      type: full
      error_map:
        TOO_HEAVY: Parcels over 30 kg go by freight.
        INVALID_WEIGHT: Give the weight in kilograms.

workflows:
  - id: orders.approval
    name: Order Approval
    capabilities: [orders:approve:start]
    agents: true
    title: Confirm {record.order_number} for {record.total_amount}
    subject: {page_id: orders.detail, id: workflow.order_id}
    unique: true
    initial_step: review
    timeout: 72h
    on_timeout: expired
    steps:
      - id: review
        name: Review Order
        type: action
        capabilities: [orders:approve:execute]
        form_id: orders.approval_form
        exclude_starter: true
        show:
          - {field: customer_name, label: Customer}
          - {field: total_amount, label: Total, type: currency, format: USD}
          - {field: status, label: Status, type: badge, status_map: *status-styles}
      - id: process
        name: Process Order
        type: system
        operation: {type: openapi, operation_id: confirmOrder}
        input:
          path_params: {orderId: workflow.order_id}
          body_template:
            approvedBy: workflow.approved_by
            approvalNotes: workflow.approval_notes
        output:
          fields: {confirmed_at: confirmedAt}
      - id: notify
        name: Send Notification
        type: notification
        operation: {type: sdk, handler: notifications.SendOrderApproved}
        input:
          body_template:
            orderId: workflow.order_id
            customerEmail: workflow.customer_email
            orderTotal: workflow.order_total
      - {id: approved, name: Approved, type: terminal, outcome: success}
      - {id: rejected, name: Rejected, type: terminal, outcome: rejected}
      - {id: expired, name: Expired, type: terminal, outcome: failed}
    transitions:
      - {from: review, to: process, event: approved, label: Approve, icon: check, style: primary}
      - {from: review, to: rejected, event: rejected, label: Reject, icon: close, style: danger}
      - {from: process, to: notify, event: completed}
      - {from: notify, to: approved, event: completed}

searches:
  - id: orders.search
    domain: orders
    capabilities: [orders:search:execute]
    operation: {type: openapi, operation_id: searchOrders}
    query_param: searchQuery
    result_mapping:
      id_field: id
      title_field: orderNumber
      subtitle_field: customerName
      category_field: status
      score_field: score
      route: /orders/{id}

lookups:
  - id: orders.statuses
    operation: {type: openapi, operation_id: getOrderStatuses}
    value_field: code
    label_field: displayName
    cache: {ttl: 5m, scope: tenant}

  - id: orders.products
    capabilities: [orders:detail:view]
    operation: {service_id: inventory-svc, operation_id: listItems}
    by_id: {service_id: inventory-svc, operation_id: getItem}
    value_field: sku
    label_field: name
    cache: {ttl: 1m}
