roles:
  order_viewer:
    - orders:nav:view
    - orders:list:view
    - orders:detail:view
    - orders:search:execute
    - customers:everywhere

  order_clerk:
    description: Takes orders and asks for their approval.
    inherits: [order_viewer]
    capabilities:
      - orders:create:*
      - orders:lines:edit
      - orders:approve:start
      - orders:refund:execute
      - orders:refunds:view
      - customers:nav:view
      - customers:list:view
      - customers:detail:view
      - customers:search:execute

  order_manager:
    description: Edits and cancels orders.
    inherits: [order_viewer, stock_viewer]
    capabilities:
      - orders:detail:edit
      - orders:edit:execute
      - orders:lines:edit
      - orders:cancel:execute
      - orders:refund:*
      - orders:history:view
      - orders:line_items:view
      - orders:notes:*

  order_approver:
    inherits: [order_viewer]
    capabilities: [orders:approve:execute, orders:refund:approve, orders:refunds:view]

  bookkeeper:
    description: Sees refunds, and exports them and the orders.
    inherits: [order_viewer]
    capabilities: [orders:refunds:view, orders:export:execute]

  regional_agent:
    description: Looks after the customers in the countries that their token names.
    capabilities:
      - customers:nav:view
      - customers:list:view
      - customers:detail:view
      - customers:search:execute
      - customers:create:execute
      - customers:card:reveal

  stock_viewer:
    - inventory:nav:view
    - inventory:list:view
    - inventory:search:execute

  stock_keeper: ["inventory:*"]

  stock_controller:
    description: Approves large imports of stock items.
    capabilities: [inventory:import:approve, inventory:list:view, inventory:cost:view]

  admin: ["*"]

tenants:
  acme-corp:
    partitions: [us-west, us-east]
  globex:
    roles:
      order_manager: [orders:export:execute]
