assertions:
  - name: Large refunds take a second person
    require_approval: [command orders.refund]

  - name: Clerks do not approve refunds
    only: [order_manager, order_approver, admin]
    reach: [step orders.refund.approval/review]

  - name: Internal codes stay with administrators
    only: [admin]
    reach: [field orders.edit_form/internal_code]

  - name: Only a customer's agent sees their whole card
    only: [regional_agent, admin]
    reach: [reveal customers.detail/card]
