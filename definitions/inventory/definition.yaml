domain: inventory
version: 1.0.0
default_service: inventory-svc

navigation:
  label: Inventory
  icon: inventory
  order: 2
  capabilities: [inventory:nav:view]
  children:
    - {label: Stock Levels, icon: list, route: /inventory, page_id: inventory.list}
    - {label: Movements, icon: swap_vert, route: /movements, page_id: inventory.movements}
    - {label: Warehouses, icon: store, route: /warehouses, page_id: inventory.warehouses}

pages:
  # The backend pages by number, as the service says.
  - id: inventory.list
    title: Stock Levels
    route: /inventory
    layout: table
    capabilities: [inventory:list:view]
    table:
      data_source:
        operation_id: listItems
        mapping:
          total_path: count
          field_map: &item-fields
            id: sku
            on_hand: onHand
            unit_cost: unitCost
      columns:
        - {field: name, label: Item, sortable: true, link: {route: "/inventory/{id}"}}
        - {field: warehouse, label: Warehouse, visible: desktop}
        - {field: on_hand, label: On Hand, type: number, sortable: true}
        - field: unit_cost
          label: Unit Cost
          type: currency
          format: USD
          sortable: true
          visible: inventory:cost:view
      filters:
        - field: warehouse
          label: Warehouse
          type: multi_select
          options: {operation_id: listWarehouses, value_field: code, label_field: name}
      row_actions:
        - {id: adjust, label: Adjust, icon: tune, type: form, form_id: inventory.adjust_form}
      default_sort: name
      page_size: 10

  - id: inventory.item
    title: "{name}"
    route: /inventory/{id}
    layout: detail
    capabilities: [inventory:list:view]
    data_source:
      operation_id: getItem
      mapping: {field_map: *item-fields}
    sections:
      - id: stock
        title: Stock
        layout: grid
        columns: 3
        fields:
          - {field: warehouse, label: Warehouse}
          - {field: on_hand, label: On Hand, type: number}
          - field: unit_cost
            label: Unit Cost
            type: currency
            format: USD
            visibility: inventory:cost:view

  # This operation pages by cursor instead.
  - id: inventory.movements
    title: Movements
    route: /movements
    layout: table
    capabilities: [inventory:movements:view]
    table:
      data_source:
        operation_id: listMovements
        pagination: {style: cursor, cursor_param: after, next_cursor_path: next}
      columns:
        - {field: at, label: When, type: datetime}
        - {field: sku, label: SKU, filterable: true, link: {route: "/inventory/{sku}"}}
        - {field: delta, label: Change, type: number}
        - {field: reason, label: Reason}
      page_size: 10

  # This one returns everything, so the gateway pages, sorts and filters.
  - id: inventory.warehouses
    title: Warehouses
    route: /warehouses
    layout: table
    capabilities: [inventory:warehouses:view]
    table:
      data_source:
        operation_id: listWarehouses
        pagination: {style: none}
        mapping:
          field_map: {id: code, fill: fillPercent}
      columns:
        - {field: name, label: Name, sortable: true}
        - {field: fill, label: Filled, type: progress, sortable: true, filterable: true}
        - {field: refrigerated, label: Refrigerated, type: boolean, filterable: true}

forms:
  - id: inventory.adjust_form
    title: Adjust Stock
    capabilities: [inventory:adjust:execute]
    submit_command: inventory.adjust
    sections:
      - id: adjustment
        title: Adjustment
        fields:
          - field: delta
            label: Change
            type: number
            required: true
            help_text: Negative to take stock out.
            validation: {min: -1000, max: 1000}
          - {field: reason, label: Reason, required: true, validation: {max_length: 80}}

commands:
  - id: inventory.adjust
    capabilities: [inventory:adjust:execute]
    operation: {type: openapi, operation_id: adjustStock}
    input:
      path_params: {sku: route.id}
      field_projection: {delta: input.delta, reason: input.reason}
    output:
      fields: {on_hand: onHand}
      success_message: Stock adjusted
      error_map:
        INSUFFICIENT_STOCK: There is not that much in stock.
    idempotency: {ttl: 1h}

searches:
  - id: inventory.search
    domain: inventory
    capabilities: [inventory:search:execute]
    operation: {type: openapi, operation_id: searchItems}
    query_param: query
    result_mapping:
      id_field: sku
      title_field: name
      subtitle_field: sku
      route: /inventory/{id}
    weight: 0.8
