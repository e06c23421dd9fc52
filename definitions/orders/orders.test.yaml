x-order: &order
  id: ord-1
  orderNumber: ORD-1
  customerName: Bob Smith
  status: pending
  totalAmount: 19.90
  currency: USD
  createdAt: 2025-01-14T08:30:00Z
  internalCode: IC-1

scenarios:
  - name: The list asks for the newest pending orders
    as: order_viewer
    steps:
      - request: GET /ui/pages/orders.list/data?status=pending&page=2
        backend:
          - operation: listOrders
            receives:
              query: {status: pending, offset: 25, limit: 25, sort_by: createdAt, order: desc}
            returns:
              data: {orders: [*order]}
              meta: {total: 26}
        expect:
          contains:
            items: [{order_number: ORD-1, total_amount: 19.90}]
            pagination: {total_pages: 2}

  - name: A manager cancels an order once, however often it is sent
    as: order_manager
    steps:
      - &cancel
        request: POST /ui/commands/orders.cancel
        headers: {Idempotency-Key: once}
        body:
          route_params: {id: ord-1}
          input: {reason: Changed plans}
        backend:
          - operation: cancelOrder
            receives:
              path: /api/v1/orders/ord-1/cancel
              body: {cancellationReason: Changed plans}
            returns: {refundAmount: 19.90, refundStatus: pending}
        expect:
          body:
            success: true
            message: Order cancelled successfully
            result: {refund_amount: 19.90, refund_status: pending}
      - <<: *cancel
        backend: []

  - name: A shipped order cannot be cancelled
    as: order_manager
    steps:
      - <<: *cancel
        backend:
          - operation: cancelOrder
            status: 422
            returns: {error: {code: ORDER_SHIPPED, message: no transition}}
        expect:
          status: 422
          contains: {error: {message: Cannot cancel an order that has already shipped.}}

  - name: A manager can neither read nor write the internal code
    as: order_manager
    steps:
      - request: GET /ui/forms/orders.edit_form/data?id=ord-1
        backend: [{operation: getOrder, returns: *order}]
        expect: {absent: [internal_code]}
      - request: POST /ui/commands/orders.update
        body:
          route_params: {id: ord-1}
          input: {shipping_address: 1 Elm St, internal_code: IC-2}
        expect: {status: 403}

  - name: A clerk's request is approved by somebody else
    as: {roles: [order_clerk, order_approver], subject: bob}
    steps:
      - request: POST /ui/workflows/orders.approval/start
        body: {order_id: ord-1}
        save: {instance: id}
      - request: POST /ui/workflows/${instance}/advance
        body: {event: approved}
        expect: {status: 403}
      - request: POST /ui/workflows/${instance}/advance
        as: {roles: [order_approver], subject: carol}
        body: {event: approved}
        backend:
          - operation: confirmOrder
            receives:
              path: /api/v1/orders/ord-1/confirm
              body: {approvedBy: carol}
            returns: {status: confirmed}
          - operation: notifications.SendOrderApproved
        expect:
          contains: {status: completed, current_step: {id: approved}}

  - name: A large refund is paid only once somebody else has approved it
    as: {roles: [order_manager], subject: alice}
    steps:
      - &refund
        request: POST /ui/commands/orders.refund
        body: {route_params: {id: ord-1}, input: {amount: 500.01}}
        backend: [{operation: getOrder, returns: &large {<<: *order, totalAmount: 900}}]
        expect: {status: 202}
        save: {request: approval.id}
      - &approve
        request: POST /ui/workflows/${request}/advance
        body: {event: approve}
        expect: {status: 403}
      - <<: *approve
        as: {roles: [order_approver], subject: carol}
        backend:
          - {operation: getOrder, returns: *large}
          - {operation: refundOrder, receives: {body: {amount: 500.01}}, returns: *order}
        expect: {contains: {outcome: success}}

  - name: A refund that nobody approves in three days is not paid
    as: order_clerk
    steps:
      - *refund
      - wait: 3d
      - request: GET /ui/workflows/${request}
        expect: {contains: {status: completed, current_step: {id: expired}}}

  - name: An order is not refunded beyond its total
    as: order_clerk
    steps:
      - request: POST /ui/commands/orders.refund
        body: {route_params: {id: ord-1}, input: {amount: 1}}
        backend: [{operation: getOrder, returns: {<<: *order, refundedAmount: 19.90}}]
        expect:
          status: 403
          contains: {error: {message: That is more than is left to refund.}}
