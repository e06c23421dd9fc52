assertions:
  - name: Large refunds take a manager
    only: [order_manager, admin]
    reach: [permission orders:refund:large]

  - name: Internal codes stay with administrators
    only: [admin]
    reach: [field orders.edit_form/internal_code]
